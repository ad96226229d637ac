/**
 * A layout for graphs of any size: one sort of each column, and no recursion.
 *
 * It removes few crossings and leaves edges unlabelled. An edge that skips a column runs in a lane
 * above the nodes, and a cluster gets a frame in each column.
 *
 * @module
 */
import { addTo } from "./figure.ts";
import {
  type Box,
  type EdgeRoute,
  type GraphLayout,
  type LayoutInput,
  NODE_GAP,
} from "./geometry.ts";

const COLUMN_GAP = 88;
const FRAME_GAP = 30;
const LANES = { first: -44, gap: 7, count: 6 };

function routeBetween(from: Box, to: Box, lane: number): EdgeRoute {
  const way = Math.sign(to.x - from.x);
  const y = LANES.first - lane * LANES.gap;
  const start = from.x + way * (from.width / 2 + COLUMN_GAP);
  const end = to.x - way * (to.width / 2 + COLUMN_GAP);
  return { via: [{ x: start, y }, { x: end, y }] };
}

/** Stacks the nodes of each rank in a column, in the order of what they read. */
export function plainLayout(sketch: LayoutInput, ranks: readonly number[]): GraphLayout {
  const columns = new Map<number, number[]>();
  ranks.forEach((rank, node) => addTo(columns, rank, node));
  const firstInput = new Map<number, number>();
  for (const { from, to } of sketch.edges) {
    if (ranks[from] === ranks[to] - 1 && !firstInput.has(to)) firstInput.set(to, from);
  }
  const clusterOf = new Map(sketch.clusters.flatMap((all, i) => all.map((node) => [node, i])));

  const nodes: Box[] = new Array(ranks.length);
  const frames: GraphLayout["frames"][number][] = [];
  let left = 0;
  for (const [, column] of [...columns].sort(([a], [b]) => a - b)) {
    const pull = (node: number): number =>
      firstInput.has(node) ? nodes[firstInput.get(node)!].y : Number.MAX_VALUE;
    // A node outside any cluster is a group of its own, under a negative number.
    const groups = new Map<number, number[]>();
    for (const node of column.sort((a, b) => pull(a) - pull(b))) {
      addTo(groups, clusterOf.get(node) ?? -1 - node, node);
    }
    const width = column.reduce((max, node) => Math.max(max, sketch.nodes[node].width), 0);
    let top = 0;
    for (const [cluster, members] of groups) {
      if (cluster >= 0) frames.push({ cluster, members });
      if (cluster >= 0 && top > 0) top += FRAME_GAP;
      for (const node of members) {
        const { height } = sketch.nodes[node];
        nodes[node] = { x: left + width / 2, y: top + height / 2, width, height };
        top += height + NODE_GAP;
      }
    }
    left += width + COLUMN_GAP;
  }

  const routes = sketch.edges.map(({ from, to }) =>
    Math.abs(ranks[to] - ranks[from]) === 1
      ? { via: [] }
      : routeBetween(nodes[from], nodes[to], from % LANES.count)
  );
  return { nodes, routes, frames };
}
