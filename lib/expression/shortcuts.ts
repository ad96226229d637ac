/**
 * Shapes of expression that can be evaluated with less work than the general case.
 *
 * @module
 */
import type { Node, NodeOf } from "./syntax.ts";
import { isList, type Scope, type Value } from "./values.ts";
import { lookup } from "./walks.ts";

/** Whether a node has no predicate or grouping of its own. */
export function isBare(node: Node): boolean {
  return node.predicate === undefined && node.stages === undefined && node.group === undefined;
}

/** Whether a path is only names, perhaps after a variable: `a.b` or `$row.a`. */
function isChain({ steps }: NodeOf<"path">): boolean {
  for (let i = 0; i < steps.length; i++) {
    const step = steps[i];
    const isLink = step.type === "name" || (i === 0 && step.type === "variable");
    if (!isLink || !isBare(step) || step.tuple || step.keepArray) return false;
  }
  return true;
}

/** A memo for each node, since a test of its shape takes no steps. */
function remembered<T extends Node>(test: (node: T) => boolean): (node: T) => boolean {
  const known = new WeakMap<Node, boolean>();
  return (node) => known.get(node) ?? known.set(node, test(node)).get(node)!;
}

const isPlainChain = remembered((path: NodeOf<"path">) =>
  isBare(path) && !path.keepSingletonArray && isChain(path)
);

/** Whether a node gives the same for every item, as `$i - 1` and `$$.index` do. */
export const ignoresContext: (node: Node) => boolean = remembered((node) => {
  if (!isBare(node)) return false;
  if (node.type === "variable") return node.value !== "";
  if (node.type === "binary") return ignoresContext(node.lhs) && ignoresContext(node.rhs);
  if (node.type === "path") return isPlainChain(node) && ignoresContext(node.steps[0]);
  return node.type === "number";
});

/** What {@linkcode followChain} gives for a path that needs the general case. */
export const NOT_A_CHAIN = Symbol("not a chain");

/** The commonest path, names that lead through no list, without the cost of the general case. */
export function followChain(
  path: NodeOf<"path">,
  context: Value,
  scope: Scope,
): Value | typeof NOT_A_CHAIN {
  if (isList(context) || !isPlainChain(path)) return NOT_A_CHAIN;
  const { run } = scope;
  const steps = path.steps as NodeOf<"name" | "variable">[];
  run.meter.spend(steps.length - 1);
  let value: Value = context;
  for (const step of steps) {
    if (step.type === "name") value = lookup(value, step, run);
    else if (step.value !== "") value = scope.lookup(step.value);
    if (isList(value)) return NOT_A_CHAIN;
  }
  return value;
}
