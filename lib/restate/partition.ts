/**
 * Cuts the work that a run can do next into steps.
 *
 * A call through Restate costs far more than most providers, so nodes are fused
 * wherever that loses no parallelism:
 *
 * - Nodes on the same axes form one group, whose cells are cut into batches.
 * - A node on no axis is followed along its chain, up to a fork.
 * - With a `reach`, forks are fused too. A run asks for that after several quick
 *   rounds, so that a deep graph of cheap nodes does not take a round per level.
 *
 * @module
 */
import type { Graph, GraphNode } from "../graph/graph.ts";
import type { StepLimits } from "./protocol.ts";

/** What is left of a graph. */
export interface Remainder {
  /** The graph. */
  readonly graph: Graph;
  /** The provider nodes that have to run, each after those that it reads. */
  readonly pending: readonly GraphNode[];
  /** Whether all of a node's values are known. */
  isSettled(node: GraphNode): boolean;
}

/** The node whose values an alias passes on. Any other node is its own source. */
export function sourceOf(node: GraphNode, { nodes }: Graph): GraphNode {
  while (node.rule.kind === "alias") node = nodes[node.inputs[0]];
  return node;
}

/** Of the nodes in some groups, those that are targets or are read outside their group. */
export function exportsOf(graph: Graph, groups: readonly (readonly GraphNode[])[]): Set<GraphNode> {
  const groupOf = new Map(groups.flatMap((group) => group.map((node) => [node, group])));
  const sources: GraphNode[] = [];
  const exported = new Set<GraphNode>();
  for (const node of graph.nodes) {
    const isAlias = node.rule.kind === "alias";
    sources.push(isAlias ? sources[node.inputs[0]] : node);
    for (const input of isAlias ? [] : node.inputs) {
      if (groupOf.get(sources[input]) !== groupOf.get(node)) exported.add(sources[input]);
    }
  }
  for (const { index } of graph.targets) exported.add(sources[index]);
  return new Set([...groupOf.keys()].filter((node) => exported.has(node)));
}

function append<Key, Item>(lists: Map<Key, Item[]>, key: Key, item: Item): void {
  if (!lists.get(key)?.push(item)) lists.set(key, [item]);
}

/** The pending nodes that each one waits for. */
type Waits = ReadonlyMap<GraphNode, readonly GraphNode[]>;

/** The nodes, at most `reach` deep, that wait only for each other. */
function closure(nodes: readonly GraphNode[], waits: Waits, reach: number): GraphNode[] {
  const depths = new Map<GraphNode, number>();
  for (const node of nodes) {
    const above = waits.get(node)!.reduce((most, n) => Math.max(most, depths.get(n) ?? NaN), 0);
    if (above < reach) depths.set(node, above + 1);
  }
  return [...depths.keys()];
}

function chains(nodes: readonly GraphNode[], waits: Waits): GraphNode[][] {
  const readers = new Map<GraphNode, GraphNode[]>();
  for (const node of nodes) for (const source of waits.get(node)!) append(readers, source, node);
  return nodes.filter((node) => waits.get(node)!.length === 0).map((head) => {
    const chain = new Set([head]);
    // A set visits what is added while it is iterated.
    for (const last of chain) {
      const next = readers.get(last)?.filter((n) => waits.get(n)!.every((s) => chain.has(s)));
      if (next?.length === 1) chain.add(next[0]);
    }
    return [...chain];
  });
}

/** Joins pieces, in order, into about `count` lists of even size and at most `most` items. */
function pack<Item>(pieces: readonly (readonly Item[])[], count: number, most: number): Item[][] {
  const lists: Item[][] = [];
  const total = pieces.reduce((sum, { length }) => sum + length, 0);
  const share = total / Math.max(count, Math.ceil(total / most));
  let packed = 0;
  for (const piece of pieces) {
    piece.forEach((item, place) => {
      const isDue = place === 0 && (pieces.length <= count || packed + 0.5 > share * lists.length);
      if (isDue || lists[lists.length - 1].length >= most) lists.push([]);
      lists[lists.length - 1].push(item);
      packed++;
    });
  }
  return lists;
}

/** Groups the nodes that can run now. The nodes of a group have the same axes, and are in order. */
export function groupsOf(
  { graph, pending, isSettled }: Remainder,
  { steps, reach }: { steps: number; reach?: number },
): GraphNode[][] {
  const waits = new Map<GraphNode, GraphNode[]>();
  const byAxes = new Map<string, GraphNode[]>();
  for (const node of pending) {
    const open = node.inputs.map((input) => graph.nodes[input]).filter((n) => !isSettled(n));
    waits.set(node, [...new Set(open.map((input) => sourceOf(input, graph)))]);
    append(byAxes, node.axes.join(), node);
  }
  return [...byAxes].flatMap(([axes, nodes]) => {
    if (axes === "" && reach === undefined) return pack(chains(nodes, waits), steps, Infinity);
    const group = closure(nodes, waits, axes === "" ? reach! : Infinity);
    return group.length > 0 ? [group] : [];
  });
}

/**
 * Cuts cells into batches. Those of one `likeness` stay together as far as a batch has
 * room, since a step calls a provider once for equal inputs.
 */
export function batchesOf(
  cells: readonly number[],
  { steps, batch }: StepLimits,
  likeness: (cell: number) => unknown = (cell) => cell,
): number[][] {
  const alike = new Map<unknown, number[]>();
  for (const cell of cells) append(alike, likeness(cell), cell);
  return pack([...alike.values()], steps, batch);
}
