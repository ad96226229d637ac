/**
 * Making objects: constructors, which also group, and transforms of a copy.
 *
 * @module
 */
import { fail } from "./errors.ts";
import { CONTAINER_STEPS, type Work } from "./meter.ts";
import { evaluateOn } from "./paths.ts";
import { admit, fieldOf, itemsOf, namesOf } from "./reading.ts";
import type { Grouping, Node, NodeOf } from "./syntax.ts";
import {
  extend,
  isFields,
  isList,
  kindOf,
  type Run,
  type Scope,
  setField,
  Tuple,
  type Value,
} from "./values.ts";
import { descendants, jsonCopy } from "./walks.ts";

/** The one value as it is, or several in one list. */
function joined(values: readonly unknown[], run: Run): Value {
  const present = values.length === 1 ? values : values.filter((value) => value !== undefined);
  if (present.length <= 1) return admit(present[0], run);
  const all: unknown[] = [];
  for (const value of present) extend(all, admit(value, run), run);
  return all;
}

/** The items of a group as one item, whose variables list those of its members. */
function merged(members: readonly unknown[], run: Run): unknown {
  if (members.length === 1) return members[0];
  if (!(members[0] instanceof Tuple)) return joined(members, run);
  const tuples = members as readonly Tuple[];
  const variables = new Map<string, Value>();
  for (const name of tuples[0].variables.keys()) {
    run.meter.spend(tuples.length);
    variables.set(name, joined(tuples.map((tuple) => tuple.variables.get(name)), run));
  }
  return new Tuple(joined(tuples, run), variables);
}

/** `{name: value, …}`: groups the items by each name, then evaluates each group's value. */
export function* group({ lhs, position }: Grouping, input: Value, scope: Scope): Work<Value> {
  const { run } = scope;
  let items = isList(input) ? input : [input];
  // With no items a constructor still gives its constant fields.
  if (items.length === 0 && kindOf(input) !== "tuples") items = [undefined];
  const groups: Record<string, { value: Node; members: unknown[] }> = Object.create(null);
  run.meter.spend(CONTAINER_STEPS);
  for (const item of items) {
    for (const [nameNode, value] of lhs) {
      run.meter.spend(1);
      const isConstant = nameNode.type === "string" && !nameNode.predicate && !nameNode.group;
      const name = isConstant ? nameNode.value : yield* evaluateOn(nameNode, item, scope);
      if (name === undefined) continue;
      if (typeof name !== "string") fail({ code: "T1003", position, value: name });
      run.meter.spendOnName(name);
      if (groups[name] === undefined && !isConstant) run.meter.spend(CONTAINER_STEPS);
      const entry = groups[name] ??= { value, members: [] };
      if (entry.value !== value) fail({ code: "D1009", position, value: name });
      entry.members.push(item);
    }
  }
  const object = {};
  for (const name of Object.keys(groups)) {
    const field = yield* evaluateOn(groups[name].value, merged(groups[name].members, run), scope);
    if (field !== undefined) setField(object, name, field);
  }
  return object;
}

/** `| pattern | update, delete |`: changes the matches in a copy of `input`. */
export function* transform(node: NodeOf<"transform">, input: Value, scope: Scope): Work<Value> {
  if (input === undefined) return undefined;
  const { run } = scope;
  const { position } = node;
  if (!isList(input) && !isFields(input)) {
    fail({ message: "Only an object or a list can be transformed" });
  }
  const copy = jsonCopy(input, run) as Value;
  const found = yield* scope.evaluate(node.pattern, copy);
  const matches = found === undefined ? [] : itemsOf(found, run);
  // A pattern can reach the input through a variable, and that must stay as it is.
  const own = new Set(descendants(copy, run));
  if (matches.some((match) => isFields(match) && !own.has(match))) {
    fail({ code: "D1014", position });
  }
  for (const match of matches) {
    if (!isFields(match)) continue;
    const target = match as Record<string, unknown>;
    const update = yield* scope.evaluate(node.update, match);
    if (update !== undefined) {
      if (!isFields(update)) fail({ code: "T2011", position, value: update });
      for (const name of namesOf(update, run)) setField(target, name, fieldOf(update, name, run));
    }
    const unwanted = node.delete && (yield* scope.evaluate(node.delete, match));
    for (const name of unwanted === undefined ? [] : itemsOf(unwanted, run)) {
      if (typeof name !== "string") fail({ code: "T2012", position, value: unwanted });
      run.meter.spendOnName(name);
      delete target[name];
    }
  }
  return copy;
}
