/**
 * Finds the names in an expression that cannot mean what their writer meant.
 *
 * JSONata takes a name that it does not know for "no match", so a typo gives a wrong
 * result and no error. Only the input's own fields are known before a run, so only
 * names that are read from the input itself can be judged. Uncertain cases are not reported.
 *
 * @module
 */
import { didYouMean, quoteSome } from "../suggest.ts";
import { builtinNames } from "./builtins.ts";
import { type Node, type NodeOf, nodesOf } from "./syntax.ts";

/** The parts of a node that are evaluated on the items that it selects. */
const ON_ITEMS = new Set(["predicate", "stages", "group", "terms", "pattern", "update", "delete"]);
const MAX_WARNINGS = 5;

/** The names that an expression uses. */
export interface Names {
  /** The paths that start at the input, as far as their steps are plain names. */
  readonly paths: readonly (readonly string[])[];
  /** The names that start a path at something else, as `min` does in `rows[mm > min]`. */
  readonly inner: ReadonlySet<string>;
  /** The names that are called with no `$`, as in `sum(a)`. */
  readonly called: ReadonlySet<string>;
  /** Whether it may reach a field of the input without naming it. */
  readonly readsAll: boolean;
  /** The variables that are neither built in nor bound, and whether each is called. */
  readonly unbound: ReadonlyMap<string, { readonly isCalled: boolean }>;
}

function unboundIn(root: Node): Names["unbound"] {
  const known = new Set(["", "$", ...builtinNames()]);
  const called = new Set<Node>();
  const variables: NodeOf<"variable">[] = [];
  for (const node of nodesOf(root)) {
    if (node.type === "variable") variables.push(node);
    if (node.type === "bind") known.add(node.lhs.value);
    if (node.type === "lambda") { for (const { value } of node.arguments) known.add(value); }
    if (node.type === "function" || node.type === "partial") called.add(node.procedure);
    if (node.type === "apply") called.add(node.rhs);
    const stages = [...node.stages ?? [], ...node.predicate ?? []];
    for (const stage of stages) if (stage.type === "index") known.add(stage.value);
    for (const name of [node.focus, node.index]) if (name !== undefined) known.add(name);
  }
  const unbound = new Map<string, { isCalled: boolean }>();
  // The text that `$eval` is given can bind any name.
  if (variables.some(({ value }) => value === "eval")) return unbound;
  for (const node of variables) {
    if (known.has(node.value) || unbound.get(node.value)?.isCalled) continue;
    unbound.set(node.value, { isCalled: called.has(node) });
  }
  return unbound;
}

function isInput(node: Node, isAtInput: boolean): boolean {
  return node.type === "variable" && (node.value === "$" || (node.value === "" && isAtInput));
}

function leadingNames(steps: readonly Node[]): string[] {
  const end = steps.findIndex((step) => step.type !== "name");
  return (end < 0 ? steps : steps.slice(0, end)).map((step) => (step as NodeOf<"name">).value);
}

/** Collects the names in a syntax tree. */
export function namesIn(root: Node): Names {
  const paths: string[][] = [];
  const inner = new Set<string>();
  const called = new Set<string>();
  const followed = new Set<Node>();
  let readsAll = false;
  // A map visits what is added while it is iterated. It tells if a part's context is the input.
  const parts = new Map<object, boolean>([[root, true]]);
  for (const [part, isAtInput] of parts) {
    const node = part as Node;
    if (node.type === "path") {
      const [first, ...rest] = node.steps;
      const isExplicit = isInput(first, isAtInput);
      const names = leadingNames(isExplicit ? rest : node.steps);
      if (names.length > 0 && (isExplicit || isAtInput)) paths.push(names);
      else if (names.length > 0) inner.add(names[0]);
      if (names.length > 0 && !first.stages && !first.predicate) followed.add(first);
      // `@` keeps the context where it is, which may be the input.
      readsAll ||= node.steps.some((step) => step.focus !== undefined);
      for (const step of rest) parts.set(step, false);
    }
    if (node.type === "function" && node.procedure.type === "path") {
      called.add(leadingNames(node.procedure.steps).join("."));
    }
    readsAll ||= node.type === "parent" || (isInput(node, isAtInput) && !followed.has(node)) ||
      (isAtInput && (node.type === "wildcard" || node.type === "descendant"));
    for (const [field, value] of Object.entries(part)) {
      if (typeof value !== "object" || value === null || parts.has(value)) continue;
      parts.set(value, isAtInput && !ON_ITEMS.has(field));
    }
  }
  return { paths, inner, called, readsAll, unbound: unboundIn(root) };
}

/** The message for an unknown function, with the nearest known name. */
export function noFunction(written: string): string {
  const hint = didYouMean(written, builtinNames().map((known) => `$${known}`));
  return `There is no function ${written}${hint}`;
}

function noField(name: string, { called }: Names, fields: readonly string[]): string {
  const hint = called.has(name) && builtinNames().includes(name)
    ? `; the function is written $${name}`
    : didYouMean(name, fields) || `; it has ${quoteSome(fields) || "none"}`;
  return `"${name}" matches nothing: the input has no such field${hint}`;
}

/** What is probably a mistake in an expression whose input has just these fields. */
export function doubtsOf(names: Names, fields: readonly string[]): string[] {
  const read = new Set(names.paths.map(([first]) => first));
  const known = new Set(fields);
  const warnings: (() => string)[] = [];
  for (const name of read) if (!known.has(name)) warnings.push(() => noField(name, names, fields));
  for (const name of names.unbound.keys()) {
    const hint = known.has(name) ? `; the input's field is written $$.${name}` : "";
    warnings.push(() => `$${name} matches nothing: no such variable is set${hint}`);
  }
  for (const name of names.readsAll ? [] : names.inner) {
    if (!known.has(name) || read.has(name)) continue;
    warnings.push(() =>
      `The input's "${name}" is never read: in a predicate or after a dot, "${name}" is a field ` +
      `of the item; write $$.${name}`
    );
  }
  return warnings.slice(0, MAX_WARNINGS).map((describe) => describe());
}
