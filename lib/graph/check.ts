/**
 * Rejects a graph that cannot run.
 *
 * @module
 */
import { quoteSome } from "../suggest.ts";
import { CycleError, GraphError, type MissingInput, MissingInputError } from "./errors.ts";
import { axisNames, type Graph, type GraphNode } from "./graph.ts";
import { kindOf } from "./rule_kinds.ts";

/** Looking for a similar name costs a scan of the names, so only the first few get one. */
const HINTED = 10;

/** Why a `collect` node cannot gather its axis, if it cannot. */
export function collectFault(node: GraphNode, graph: Graph): string | undefined {
  const over = kindOf(node.rule).collectsOver(node.rule)?.name;
  if (over === undefined) return undefined;
  const axis = graph.byName.get(over)?.index ?? -1;
  const from = graph.nodes[node.inputs[0]];
  const action = `Cannot collect "${from.key.name}" over "${over}" into "${node.key.name}"`;
  if (!from.axes.includes(axis)) {
    return from.axes.length === 0
      ? `${action}: "${from.key.name}" is on no axis; it must depend on a key made by each()`
      : `${action}: it is not on that axis, but on ${quoteSome(axisNames(from, graph))}`;
  }
  const inner = node.axes.find((other) => graph.nodes[other].axes.includes(axis));
  if (inner === undefined) return undefined;
  return `${action}: the axis "${graph.nodes[inner].key.name}" is nested in it; collect that first`;
}

/** Why a node cannot be asked for, if it cannot. */
export function targetFault(node: GraphNode, graph: Graph): string | undefined {
  if (node.axes.length === 0) return undefined;
  return `Cannot compute "${node.key.name}": it has one value for each ` +
    `${quoteSome(axisNames(node, graph))}; collect it and ask for the list`;
}

/** Throws for a cycle, or for a mistake with an axis. Parameters may still be missing. */
export function checkShape(graph: Graph): void {
  if (graph.cycle) throw new CycleError(graph.cycle);
  const checks = [[graph.mapped, collectFault], [graph.targets, targetFault]] as const;
  for (const [nodes, faultOf] of checks) {
    for (const node of nodes) {
      const fault = faultOf(node, graph);
      if (fault !== undefined) throw new GraphError(fault, { key: node.key.name });
    }
  }
}

/** For each node, the next node on a shortest path to a target. */
function towardsTargets(graph: Graph): Map<GraphNode, GraphNode | undefined> {
  const next = new Map<GraphNode, GraphNode | undefined>(graph.targets.map((t) => [t, undefined]));
  // A map visits what is added while it is iterated, which makes this breadth first.
  for (const node of next.keys()) {
    for (const input of node.inputs) {
      if (!next.has(graph.nodes[input])) next.set(graph.nodes[input], node);
    }
  }
  return next;
}

function hintFor({ key }: GraphNode, provided: readonly string[]): string | undefined {
  const family = key.generic && provided.filter((name) => name.startsWith(`${key.generic!.name}[`));
  if (family?.length) return `there is only ${quoteSome(family, 4)}`;
  const similar = provided.find((name) => name.toLowerCase() === key.name.toLowerCase());
  return similar && `there is "${similar}"`;
}

/** Reports all `missing` parameters at once. `provided` names the keys that have a rule. */
export function missingInputs(
  graph: Graph,
  missing: readonly GraphNode[],
  provided: readonly string[],
): MissingInputError {
  const next = towardsTargets(graph);
  return new MissingInputError(missing.map((node, place): MissingInput => {
    return {
      key: node.key.name,
      // Computed on demand: all the paths together can be quadratic in size.
      get path(): string[] {
        const path: string[] = [];
        for (let at: GraphNode | undefined = node; at; at = next.get(at)) path.push(at.key.name);
        return path;
      },
      hint: place < HINTED ? hintFor(node, provided) : undefined,
    };
  }));
}
