/**
 * Works out which nodes of a graph are needed, and which of them can be looked up together.
 *
 * @module
 */
import type { Graph, GraphNode } from "../../graph/graph.ts";

/** The nodes that the targets need, in order. Nothing is needed for one that `isSettled`. */
export function neededIn(graph: Graph, isSettled: (node: GraphNode) => boolean): GraphNode[] {
  const wanted = new Uint8Array(graph.nodes.length);
  for (const { index } of graph.targets) wanted[index] = 1;
  const needed: GraphNode[] = [];
  for (let index = wanted.length - 1; index >= 0; index--) {
    const node = graph.nodes[index];
    if (!wanted[index] || isSettled(node)) continue;
    needed.push(node);
    for (const input of node.inputs) wanted[input] = 1;
  }
  return needed.reverse();
}

/** How many levels some nodes take. A level's providers read only earlier ones and its other nodes. */
export function countLevels(graph: Graph, nodes: readonly GraphNode[]): number {
  const readyAt = new Int32Array(graph.nodes.length);
  let levels = 0;
  for (const node of nodes) {
    const level = node.inputs.reduce((latest, input) => Math.max(latest, readyAt[input]), 0);
    readyAt[node.index] = node.rule.kind === "provider" ? level + 1 : level;
    levels = Math.max(levels, level + 1);
  }
  return levels;
}

/** Hands out nodes as their inputs are settled. If each lot is settled whole, those are the levels. */
export class Frontier {
  readonly #readers = new Map<number, GraphNode[]>();
  readonly #unsettledInputs = new Map<GraphNode, number>();
  #ready: GraphNode[] = [];

  /** `nodes` are in order, and whatever else they read is settled. */
  constructor(nodes: readonly GraphNode[]) {
    for (const node of nodes) {
      const inputs = node.inputs.filter((input) => this.#readers.has(input));
      for (const input of inputs) this.#readers.get(input)!.push(node);
      this.#readers.set(node.index, []);
      if (inputs.length === 0) this.#ready.push(node);
      else this.#unsettledInputs.set(node, inputs.length);
    }
  }

  /** The nodes that are ready, in order. Only a provider keeps its readers out of the same lot. */
  take(): GraphNode[] {
    const lot = this.#ready;
    for (const node of lot) if (node.rule.kind !== "provider") this.pass(node);
    this.#ready = [];
    return lot.sort((a, b) => a.index - b.index);
  }

  /** Notes that the readers of a provider node need not wait for it any more. */
  pass({ index }: GraphNode): void {
    for (const reader of this.#readers.get(index)!) {
      const left = this.#unsettledInputs.get(reader)! - 1;
      this.#unsettledInputs.set(reader, left);
      if (left === 0) this.#ready.push(reader);
    }
  }
}
