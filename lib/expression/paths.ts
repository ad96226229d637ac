/**
 * Paths: mapping, filtering and sorting, with JSONata's rules for flattening.
 *
 * From a step with `@`, `#` or a later `%` on, each item is a {@linkcode Tuple}
 * that carries those variables.
 *
 * @module
 */
import { fail } from "./errors.ts";
import type { Work } from "./meter.ts";
import { isOrdered, spendOnOrder } from "./operators.ts";
import { admit, collapse, itemsOf } from "./reading.ts";
import { ignoresContext, isBare } from "./shortcuts.ts";
import type { Node, NodeOf, Stage } from "./syntax.ts";
import {
  extend,
  isList,
  isNumber,
  isSequence,
  kindOf,
  type List,
  mark,
  type Run,
  type Scope,
  Tuple,
  type Value,
} from "./values.ts";
import { isTrue, lookup } from "./walks.ts";

const TUPLE_STEPS = 12;

/** Evaluates a node on an item of a path, with the item's variables if it has any. */
export function evaluateOn(node: Node, item: unknown, scope: Scope): Work<Value> {
  if (!(item instanceof Tuple)) return scope.evaluate(node, admit(item, scope.run));
  scope.run.meter.spend(2 + item.variables.size);
  return scope.child(new Map(item.variables)).evaluate(node, item.value);
}

function indexIn(list: List, position: number): number {
  return Math.floor(position) + (position < 0 ? list.length : 0);
}

/** The positions that a predicate's result names, unless it is a truth value. */
function positionsIn(verdict: Value, run: Run): readonly number[] | undefined {
  if (!isList(verdict)) return isNumber(verdict) ? [verdict] : undefined;
  const items = itemsOf(verdict, run);
  return items.every(isNumber) ? items as readonly number[] : undefined;
}

/** `opens`: a predicate follows, and looks inside an array that this one picks by position. */
function* filter(predicate: Node, input: Value, scope: Scope, opens: boolean): Work<List> {
  const { run } = scope;
  const items = isList(input) ? input : [input];
  const hasTuples = kindOf(input) === "tuples";
  const kept = mark<unknown[]>([], hasTuples ? "tuples" : "sequence");
  const isLiteral = predicate.type === "number";
  // One evaluation finds the item, so that a look-up in a loop is not quadratic.
  if (isLiteral || (items.length > 1 && !hasTuples && ignoresContext(predicate))) {
    const position = isLiteral ? predicate.value : yield* scope.evaluate(predicate, undefined);
    if (isNumber(position)) {
      const found = items[indexIn(items, position)];
      const item = hasTuples ? found : admit(found, run);
      if (isList(item) && (isLiteral || opens)) return item;
      if (item !== undefined) kept.push(item);
      return kept;
    }
  }
  let onlyPosition: number | null | undefined;
  for (let i = 0; i < items.length; i++) {
    const verdict = yield* evaluateOn(predicate, items[i], scope);
    const positions = positionsIn(verdict, run);
    const position = typeof verdict === "number" ? indexIn(items, verdict) : null;
    onlyPosition = i === 0 || position === onlyPosition ? position : null;
    if (positions === undefined && isTrue(verdict, run)) kept.push(items[i]);
    for (const named of positions ?? []) if (indexIn(items, named) === i) kept.push(items[i]);
  }
  const picked = opens && onlyPosition !== null && kept.length === 1 && admit(kept[0], run);
  return !hasTuples && isList(picked) ? picked : kept;
}

/** Applies predicates and position bindings in turn. */
export function* applyStages(stages: readonly Stage[], input: Value, scope: Scope): Work<Value> {
  for (let i = 0; i < stages.length; i++) {
    const stage = stages[i];
    scope.run.meter.spend(1);
    if (stage.type === "filter") {
      input = yield* filter(stage.expr, input, scope, stages[i + 1]?.type === "filter");
    } else if (isList(input)) {
      scope.run.meter.spend(input.length);
      input.forEach((item, at) => item instanceof Tuple && item.variables.set(stage.value, at));
    }
  }
  return input;
}

function compareKeys(a: Value, b: Value, position: number | undefined, run: Run): number {
  if (!isOrdered(a) || !isOrdered(b)) fail({ code: "T2008", position });
  if (typeof a !== typeof b) fail({ code: "T2007", position, value: a, value2: b });
  spendOnOrder(a, b, run);
  return a === b ? 0 : a < b ? -1 : 1;
}

/** `^(…)`. Items with no key come last in either direction. */
function* orderBy({ terms, position }: NodeOf<"sort">, items: List, scope: Scope): Work<List> {
  if (items.length <= 1) return items;
  const { run } = scope;
  const keys: Value[] = [];
  for (const item of items) {
    for (const term of terms) keys.push(yield* evaluateOn(term.expression, item, scope));
  }
  const order = Array.from(items, (_, i) => i).sort((i, j) => {
    for (let t = 0; t < terms.length; t++) {
      run.meter.spend(0.5);
      const a = keys[i * terms.length + t];
      const b = keys[j * terms.length + t];
      const sign = a === undefined || b === undefined
        ? Number(a === undefined) - Number(b === undefined)
        : compareKeys(a, b, position, run) * (terms[t].descending ? -1 : 1);
      if (sign !== 0) return sign;
    }
    return 0;
  });
  const sorted = order.map((i) => items[i]);
  return kindOf(items) === "tuples" ? mark(sorted, "tuples") : sorted;
}

function* mapStep(step: Node, items: List, scope: Scope, isLast: boolean): Work<List> {
  const { run } = scope;
  const name = step.type === "name" && isBare(step) ? step : undefined;
  const results: Value[] = [];
  let hasLists = false;
  for (let i = 0; i < items.length; i++) {
    const item = admit(items[i], run);
    let result: Value;
    if (name === undefined) {
      result = yield* scope.evaluate(step, item);
      if (step.stages) result = yield* applyStages(step.stages, result, scope);
    } else {
      run.meter.spend(1);
      if (run.meter.due) yield;
      result = collapse(lookup(item, name, run), run, step.keepArray);
    }
    if (result !== undefined) results.push(result);
    hasLists ||= isList(result);
  }
  if (!hasLists) return mark(results);
  if (isLast && results.length === 1 && !isSequence(results[0])) return results[0] as List;
  const flat: unknown[] = [];
  for (const result of results) {
    if (kindOf(result) === "constructed") flat.push(result);
    else extend(flat, result, run);
  }
  return mark(flat);
}

function* tupleStep(step: Node, tuples: readonly Tuple[], scope: Scope): Work<List> {
  const { run } = scope;
  const results: Tuple[] = [];
  for (const tuple of tuples) {
    const found = yield* evaluateOn(step, tuple, scope);
    if (found === undefined) continue;
    // A constructed array stays one item, unless this step is about its elements.
    const opens = step.stages || step.index || step.focus;
    const isWhole = !isList(found) || (kindOf(found) === "constructed" && !opens);
    (isWhole ? [found] : found as List).forEach((item, position) => {
      run.meter.spend(TUPLE_STEPS + tuple.variables.size);
      const variables = new Map(tuple.variables);
      if (item instanceof Tuple) {
        run.meter.spend(item.variables.size);
        item.variables.forEach((value, name) => variables.set(name, value));
        return results.push(new Tuple(item.value, variables));
      }
      const value = admit(item, run);
      if (step.focus) variables.set(step.focus, value);
      if (step.index) variables.set(step.index, position);
      if (step.ancestor) variables.set(step.ancestor.label, tuple.value);
      results.push(new Tuple(step.focus ? tuple.value : value, variables));
    });
  }
  return mark(results, "tuples");
}

function toTuples(items: List, run: Run, index?: string): Tuple[] {
  run.meter.spend(TUPLE_STEPS * items.length);
  const tuples = Array.from(
    items,
    (item, at) => new Tuple(admit(item, run), new Map(index ? [[index, at]] : [])),
  );
  return mark(tuples, "tuples");
}

/** Evaluates a path. Its matches are tuples if a grouping or an outer path needs the variables. */
export function* evaluatePath(path: NodeOf<"path">, context: Value, scope: Scope): Work<Value> {
  const { run } = scope;
  const { steps } = path;
  let items = isList(context) && steps[0].type !== "variable" ? context : mark([context]);
  let hasTuples = false;
  for (let i = 0; i < steps.length; i++) {
    const step = steps[i];
    if (i === 0 && step.consarray && !step.tuple) {
      const first = yield* scope.evaluate(step, items);
      items = isList(first) ? first : mark(first === undefined ? [] : [first]);
    } else if (step.type === "sort") {
      items = yield* orderBy(step, items, scope);
      if (step.tuple && !hasTuples) items = toTuples(items, run, step.index);
      hasTuples ||= step.tuple === true;
      if (step.stages) items = (yield* applyStages(step.stages, items, scope)) as List;
    } else if (hasTuples || step.tuple) {
      items = yield* tupleStep(step, hasTuples ? items as Tuple[] : toTuples(items, run), scope);
      hasTuples = true;
      if (step.stages) items = (yield* applyStages(step.stages, items, scope)) as List;
    } else items = yield* mapStep(step, items, scope, i === steps.length - 1);
    if (items.length === 0) break;
  }
  if (hasTuples && (path.group || path.tuple)) return items;
  if (hasTuples) items = mark(items.map((tuple) => admit(tuple, run)));
  if (!path.keepSingletonArray) return items;
  if (kindOf(items) === "constructed") return mark([items], "kept");
  return items.length === 1 ? collapse(items, run, true) : items;
}
