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

/** Groups nodes so that the providers of one level read only earlier levels and its other nodes. */
export function levelsOf(graph: Graph, nodes: readonly GraphNode[]): GraphNode[][] {
  const readyAt = new Int32Array(graph.nodes.length);
  const levels: GraphNode[][] = [];
  for (const node of nodes) {
    const level = node.inputs.reduce((latest, input) => Math.max(latest, readyAt[input]), 0);
    readyAt[node.index] = node.rule.kind === "provider" ? level + 1 : level;
    (levels[level] ??= []).push(node);
  }
  return levels;
}
