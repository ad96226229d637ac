import type { Graph, GraphNode } from "../graph/graph.ts";
import type { Spaces } from "./spaces.ts";

/** The values of a run. Each evaluated node has a column, with one cell for each of its tasks. */
export class Columns<V> {
  readonly graph: Graph;
  readonly spaces: Spaces;
  readonly #columns: (V[] | undefined)[];

  constructor(graph: Graph, spaces: Spaces) {
    this.graph = graph;
    this.spaces = spaces;
    this.#columns = new Array(graph.nodes.length);
  }

  /** Whether a node has a column now. */
  has(index: number): boolean {
    return this.#columns[index] !== undefined;
  }

  /** The column of a node that has one. */
  of(index: number): V[] {
    return this.#columns[index]!;
  }

  set(index: number, cells: V[]): void {
    this.#columns[index] = cells;
  }

  delete(index: number): void {
    this.#columns[index] = undefined;
  }

  /** The value that a task of `node` reads from its input number `place`. */
  input(node: GraphNode, place: number, cell: number): V {
    const input = this.graph.nodes[node.inputs[place]];
    return this.of(input.index)[this.spaces.cellOf(input, node, cell)];
  }

  /** All values that a task reads. */
  inputs(node: GraphNode, cell: number): V[] {
    return node.inputs.map((_, place) => this.input(node, place, cell));
  }

  /**
   * The nodes without a column that the targets may need, in topological order. `supply` can
   * give such a node its column and return true, and the nodes above it are then left out.
   */
  missing(supply?: (node: GraphNode) => boolean): GraphNode[] {
    return neededNodes(this.graph, (node) => this.has(node.index) || Boolean(supply?.(node)));
  }
}

/** The nodes that the targets may need, in topological order. The search stops at known nodes. */
export function neededNodes(graph: Graph, isKnown: (node: GraphNode) => boolean): GraphNode[] {
  const wanted = new Uint8Array(graph.nodes.length);
  for (const { index } of graph.targets) wanted[index] = 1;
  const needed: GraphNode[] = [];
  for (let index = wanted.length - 1; index >= 0; index--) {
    const node = graph.nodes[index];
    if (!wanted[index] || isKnown(node)) continue;
    needed.push(node);
    for (const input of node.inputs) wanted[input] = 1;
  }
  return needed.reverse();
}
