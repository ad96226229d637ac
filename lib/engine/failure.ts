/**
 * Failures that a `try` node will catch. Such a failure does not end the run. It takes the place
 * of its task's value, and of every value that is made from that, up to the `try` node.
 *
 * @module
 */
import type { Graph } from "../graph/graph.ts";
import { kindOf } from "../graph/rule_kinds.ts";

/** The value of a `try` node. */
export type Outcome<T> =
  | { ok: true; value: T }
  | { ok: false; error: { node: string; message: string } };

/** What a cell holds in place of a value that failed. */
export class CaughtFailure {
  /** The key of the node that failed first. */
  readonly node: string;
  readonly message: string;

  constructor(node: string, message: string) {
    this.node = node;
    this.message = message;
  }

  get outcome(): Outcome<never> {
    return { ok: false, error: { node: this.node, message: this.message } };
  }
}

/** The keys of the nodes from which every way to a target passes a `try` node. */
export function caughtNodes({ nodes, targets, byName }: Graph): Set<string> {
  const caught = new Set<string>();
  if (!nodes.some(({ rule }) => kindOf(rule).catches)) return caught;
  const isNeeded = new Uint8Array(nodes.length);
  for (const { index } of targets) isNeeded[index] = 1;
  for (const { index, key, rule, inputs } of nodes.toReversed()) {
    const kind = kindOf(rule);
    if (!isNeeded[index]) caught.add(key.name);
    if (!isNeeded[index] || kind.catches) continue;
    for (const input of inputs) isNeeded[input] = 1;
    // A list that fails has no elements, so no `try` node on its axis can catch that.
    const axis = kind.collectsOver(rule);
    if (axis) isNeeded[byName.get(axis.name)!.index] = 1;
  }
  return caught;
}
