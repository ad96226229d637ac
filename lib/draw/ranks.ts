import type { LayoutInput } from "./geometry.ts";

/** Reverse post-order, in which only the edges that close a cycle lead backwards. */
function flowOrder(readers: readonly number[][]): number[] {
  const finished: number[] = [];
  const visitedEdges = new Int32Array(readers.length).fill(-1);
  for (let root = 0; root < readers.length; root++) {
    if (visitedEdges[root] >= 0) continue;
    visitedEdges[root] = 0;
    const path = [root];
    while (path.length > 0) {
      const node = path[path.length - 1];
      const next: number | undefined = readers[node][visitedEdges[node]++];
      if (next === undefined) finished.push(path.pop()!);
      else if (visitedEdges[next] < 0) {
        visitedEdges[next] = 0;
        path.push(next);
      }
    }
  }
  return finished.reverse();
}

/**
 * Gives each node a column, so that every edge leads to a later one unless it
 * closes a cycle. It takes linear time and does not recurse.
 */
export function ranksOf({ nodes, edges }: LayoutInput): number[] {
  const readers = nodes.map((): number[] => []);
  for (const { from, to } of edges) readers[from].push(to);
  const order = flowOrder(readers);
  const ranks = nodes.map(() => 0);
  const ranked = new Set<number>();
  for (const node of order) {
    ranked.add(node);
    readers[node] = readers[node].filter((reader) => !ranked.has(reader));
    for (const reader of readers[node]) ranks[reader] = Math.max(ranks[reader], ranks[node] + 1);
  }
  // A source moves next to its first reader, or all parameters would be in the first column.
  return ranks.map((rank, node) =>
    rank > 0 || readers[node].length === 0
      ? rank
      : readers[node].reduce((first, reader) => Math.min(first, ranks[reader]), Infinity) - 1
  );
}
