/**
 * The built-in functions that look inside lists and objects, or call a function on their parts.
 * Their arguments have passed JSONata's signatures.
 *
 * @module
 */
import { call } from "./calls.ts";
import { fail } from "./errors.ts";
import { CONTAINER_STEPS, type Work } from "./meter.ts";
import { spendOnOrder } from "./operators.ts";
import { admit, fieldOf, itemsOf, namesOf } from "./reading.ts";
import {
  Callable,
  extend,
  type Fields,
  isFields,
  isList,
  isNumber,
  isSequence,
  kindOf,
  type List,
  mark,
  type Run,
  type Scope,
  setField,
  type Value,
} from "./values.ts";
import { forEachLeaf, hashOf, isEqual, isTrue, jsonCopy, lookup } from "./walks.ts";

function extreme(pick: (a: number, b: number) => number) {
  return (_: Run, numbers?: number[]): Value =>
    numbers?.length ? numbers.reduce((best, next) => pick(best, next)) : undefined;
}

/** The functions that need no callback. */
export const LIST_FUNCTIONS = {
  max: extreme(Math.max),
  min: extreme(Math.min),
  boolean: (run: Run, value: Value): Value => value === undefined ? value : isTrue(value, run),
  not: (run: Run, value: Value): Value => value === undefined ? value : !isTrue(value, run),

  type(_: Run, value: Value): Value {
    if (value === undefined) return undefined;
    if (value instanceof Callable) return "function";
    return value === null ? "null" : isList(value) ? "array" : typeof value;
  },

  clone(run: Run, value: Value): Value {
    if (value === undefined) return undefined;
    return jsonCopy(
      kindOf(value) === "root" ? admit((value as List)[0], run) : value,
      run,
    ) as Value;
  },

  lookup(run: Run, value: Value, name?: string): Value {
    if (name === undefined) return undefined;
    run.meter.spendOnName(name);
    return lookup(value, name, run);
  },

  keys(run: Run, value: Value): Value {
    if (isFields(value)) return mark(namesOf(value, run));
    const seen: Record<string, true> = Object.create(null);
    forEachLeaf(value, run, (leaf) => {
      if (isFields(leaf)) { for (const name of namesOf(leaf, run)) seen[name] = true; }
    });
    return mark(Object.keys(seen));
  },

  append(run: Run, first: Value, second: Value): Value {
    if (first === undefined || second === undefined) return first === undefined ? second : first;
    const [a, b] = [first, second].map((value) => isList(value) ? value : [value]);
    run.meter.spend(CONTAINER_STEPS + a.length + b.length);
    return ([] as unknown[]).concat(a, b);
  },

  spread(run: Run, value: Value): Value {
    if (!isList(value) && !isFields(value)) return value;
    const parts: unknown[] = [];
    forEachLeaf(value, run, (leaf) => {
      if (!isFields(leaf)) return extend(parts, leaf, run);
      for (const name of namesOf(leaf, run)) {
        run.meter.spend(CONTAINER_STEPS);
        parts.push({ [name]: fieldOf(leaf, name, run) });
      }
    });
    return isList(value) && value.some((item) => item !== undefined) ? parts : mark(parts);
  },

  merge(run: Run, objects?: Fields[]): Value {
    if (objects === undefined) return undefined;
    const merged = {};
    for (const object of objects) {
      const names = namesOf(object, run);
      run.meter.spend(CONTAINER_STEPS + names.length);
      for (const name of names) setField(merged, name, fieldOf(object, name, run));
    }
    return merged;
  },

  distinct(run: Run, value: Value): Value {
    if (!isList(value) || value.length <= 1) return value;
    const buckets = new Map<number, Value[]>();
    const firsts = itemsOf(value, run).filter((item) => {
      const hash = hashOf(item, run);
      const alike = buckets.get(hash) ?? [];
      run.meter.spend(1 + alike.length);
      if (alike.some((other) => isEqual(item, other, run))) return false;
      run.meter.spend(CONTAINER_STEPS);
      buckets.set(hash, [...alike, item]);
      return true;
    });
    return isSequence(value) ? mark(firsts) : firsts;
  },
};

/** Calls a callback with as many of `args` as it declares, and at least the first. */
function callBack(callback: Callable, args: Value[], scope: Scope): Work<Value> {
  return call(callback, args.slice(0, Math.max(1, callback.arity)), null, scope);
}

function* select(
  scope: Scope,
  list: List,
  test: Callable | undefined,
  most: number,
): Work<Value[]> {
  const kept: Value[] = [];
  for (let i = 0; i < list.length && kept.length < most; i++) {
    const item = admit(list[i], scope.run);
    if (!test || isTrue(yield* callBack(test, [item, i, list], scope), scope.run)) kept.push(item);
  }
  return kept;
}

/** A stable sort by a comparison that may pause. It splits as JSONata's does, for equal results. */
function* mergeSort(
  items: readonly Value[],
  isAfter: Callable,
  scope: Scope,
): Work<readonly Value[]> {
  if (items.length <= 1) return items;
  const middle = items.length >> 1;
  const left = yield* mergeSort(items.slice(0, middle), isAfter, scope);
  const right = yield* mergeSort(items.slice(middle), isAfter, scope);
  const sorted: Value[] = [];
  let [l, r] = [0, 0];
  while (l < left.length && r < right.length) {
    const swaps = yield* call(isAfter, [left[l], right[r]], null, scope);
    sorted.push(swaps ? right[r++] : left[l++]);
  }
  return sorted.concat(left.slice(l), right.slice(r));
}

/** The functions that take a callback. */
export const CALLBACK_FUNCTIONS = {
  *map(scope: Scope, list: List | undefined, callback: Callable): Work<Value> {
    if (list === undefined) return undefined;
    const results: Value[] = [];
    for (let i = 0; i < list.length; i++) {
      const result = yield* callBack(callback, [admit(list[i], scope.run), i, list], scope);
      if (result !== undefined) results.push(result);
    }
    return mark(results);
  },

  *filter(scope: Scope, list: List | undefined, test: Callable): Work<Value> {
    return list && mark(yield* select(scope, list, test, Infinity));
  },

  *single(scope: Scope, list?: List, test?: Callable): Work<Value> {
    if (list === undefined) return undefined;
    const found = yield* select(scope, list, test, 2);
    return found.length === 1 ? found[0] : fail({ code: found.length > 1 ? "D3138" : "D3139" });
  },

  *reduce(scope: Scope, list: List | undefined, combine: Callable, initial: Value): Work<Value> {
    if (list === undefined) return undefined;
    if (combine.arity < 2) fail({ code: "D3050" });
    let total = initial === undefined ? admit(list[0], scope.run) : initial;
    for (let i = initial === undefined ? 1 : 0; i < list.length; i++) {
      total = yield* callBack(combine, [total, admit(list[i], scope.run), i, list], scope);
    }
    return total;
  },

  *each(scope: Scope, object: Fields = {}, callback: Callable): Work<Value> {
    const results: Value[] = [];
    for (const name of namesOf(object, scope.run)) {
      const result = yield* callBack(
        callback,
        [fieldOf(object, name, scope.run), name, object],
        scope,
      );
      if (result !== undefined) results.push(result);
    }
    return mark(results);
  },

  *sift(scope: Scope, object: Fields = {}, test?: Callable): Work<Value> {
    const { run } = scope;
    if (test === undefined) fail({ message: "$sift needs a function that picks the fields" });
    let kept: Record<string, unknown> | undefined;
    for (const name of namesOf(object, run)) {
      const field = fieldOf(object, name, run);
      const verdict = yield* callBack(test, [field, name, object], scope);
      if (isTrue(verdict, run)) setField(kept ??= {}, name, field);
    }
    return kept;
  },

  *sort(scope: Scope, list?: List, isAfter?: Callable): Work<Value> {
    if (list === undefined || list.length <= 1) return list;
    const { run } = scope;
    const items = itemsOf(list, run);
    if (isAfter) return yield* mergeSort(items, isAfter, scope);
    if (!items.every(isNumber) && items.some((item) => typeof item !== "string")) {
      fail({ code: "D3070" });
    }
    return (items as (string | number)[]).toSorted((a, b) => {
      run.meter.spend(0.5);
      spendOnOrder(a, b, run);
      return a > b ? 1 : a < b ? -1 : 0;
    });
  },
};
