/**
 * What an expression computes with, and how it reads its input.
 *
 * The input is read in place and never written to. The contents of a list or an
 * object are `unknown` until {@linkcode admit} has seen them, so a value that JSON
 * lacks is converted when it is reached, and what is not reached costs nothing.
 *
 * @module
 */
import { fail } from "./errors.ts";
import { CONTAINER_STEPS, type Work } from "./meter.ts";
import type { Run, Scope } from "./scope.ts";

const KIND = Symbol("kind");

/**
 * How a list that the evaluator made differs from an array of data.
 *
 * - `sequence`: matches, which stand for nothing or for one item when there are so few.
 * - `kept`: matches that stay a list when there is one.
 * - `root`: the wrapper that makes an input array one item.
 * - `constructed`: written as `[…]` in a path, which does not flatten it.
 * - `tuples`: matches that carry variables.
 */
type Kind = "sequence" | "kept" | "root" | "constructed" | "tuples";

/** An array. */
export type List = readonly unknown[] & { [KIND]?: Kind };

/** An object, or a `Map` that stands for one. */
export type Fields = Readonly<Record<string, unknown>> | ReadonlyMap<unknown, unknown>;

/** Anything that a node can give. `undefined` is no match. */
export type Value = undefined | null | boolean | number | string | List | Fields | Callable;

/** A call that a function leaves to its caller, so that a loop by recursion needs no stack. */
export class TailCall {
  /** `site` is where the call is written, if it is. */
  constructor(
    readonly callee: Value,
    readonly args: Value[],
    readonly site?: { context: Value; scope: Scope; position?: number; name?: string },
  ) {}
}

/** A function. It is no JavaScript function, so that the host never calls it as a `then`. */
export class Callable {
  /** How JSONata's signatures know a function. */
  readonly _jsonata_function = true;

  /** `arity` is how many arguments `$map` and its like pass. */
  constructor(
    readonly arity: number,
    readonly run: (args: Value[], context: Value, scope: Scope) => Work<Value | TailCall>,
  ) {}
}

/** An item of a path, with the variables that `@`, `#` and `%` gave it. */
export class Tuple {
  /** The tuple takes `variables` over. */
  constructor(readonly value: Value, readonly variables: Map<string, Value>) {}
}

/** Whether a value is an array. */
export const isList = Array.isArray as (value: unknown) => value is List;

/** Whether a value is an object with fields. */
export function isFields(value: Value): value is Fields {
  return typeof value === "object" && value !== null && !isList(value) &&
    !(value instanceof Callable);
}

/** Whether a value is a number. As in JSONata, NaN is none and an infinity is a fault. */
export function isNumber(value: unknown): value is number {
  if (typeof value !== "number" || Number.isNaN(value)) return false;
  return Number.isFinite(value) || fail({ code: "D1001", value });
}

/** The kind of a list that the evaluator made. */
export function kindOf(value: Value): Kind | undefined {
  return isList(value) ? value[KIND] : undefined;
}

/** Whether a value is a list of matches rather than an array. */
export function isSequence(value: Value): boolean {
  const kind = kindOf(value);
  return kind !== undefined && kind !== "constructed";
}

/** Marks a list that the evaluator made. The input's arrays are never given to it. */
export function mark<T extends List>(list: T, kind: Kind = "sequence"): T {
  list[KIND] = kind;
  return list;
}

/** Turns no matches into `undefined` and, unless `keep` is set, one match into itself. */
export function collapse(value: Value, run: Run, keep?: boolean): Value {
  if (!isList(value) || value.length > 1) return value;
  const kind = value[KIND];
  if (kind === undefined || kind === "constructed" || kind === "tuples") return value;
  if (value.length === 0) return undefined;
  if (kind === "kept") return value;
  return keep ? mark([value[0]], "kept") : admit(value[0], run);
}

function refuse(what: string): never {
  fail({ message: `The input holds ${what}, which an expression cannot read; pass plain data` });
}

function nameOfKey(key: unknown): string {
  if (typeof key !== "string" && typeof key !== "number") {
    refuse("a Map with a key that is neither text nor a number");
  }
  return String(key);
}

function convert(value: object, run: Run): Value {
  const isTypedArray = ArrayBuffer.isView(value) && !(value instanceof DataView);
  if (isTypedArray || value instanceof Set) {
    run.meter.spend(value instanceof Set ? value.size : (value as Uint8Array).length);
    return Array.from(value as Iterable<unknown>);
  }
  const json = "toJSON" in value && typeof value.toJSON === "function" ? value.toJSON() : value;
  if (json !== value) return admit(json, run);
  const entries = Object.entries(value);
  run.meter.spend(CONTAINER_STEPS + entries.length);
  if (entries.length === 0) refuse(`an instance of ${value.constructor?.name || "a class"}`);
  return Object.fromEntries(entries);
}

function admitInstance(value: object, run: Run): Value {
  if (value instanceof Callable) return value;
  if (value instanceof Tuple) return value.value;
  if (value instanceof Map) {
    if (value.size > 0) nameOfKey(value.keys().next().value);
    return value;
  }
  if (value instanceof Date) {
    run.meter.spend(CONTAINER_STEPS);
    return Number.isNaN(value.getTime()) ? refuse("an invalid Date") : value.toISOString();
  }
  const converted = run.converted ??= new Map();
  if (!converted.has(value)) converted.set(value, convert(value, run));
  return converted.get(value);
}

/** What an expression sees of a value. The table is in `docs/expressions.md`. */
export function admit(value: unknown, run: Run): Value {
  switch (typeof value) {
    case "object": {
      if (value === null || isList(value)) return value;
      const prototype = Object.getPrototypeOf(value);
      const isPlain = prototype === Object.prototype || prototype === null;
      return isPlain ? value as Fields : admitInstance(value, run);
    }
    case "bigint":
      return Number.isSafeInteger(Number(value)) ? Number(value) : String(value);
    case "function":
    case "symbol":
      return refuse(`a ${typeof value}`);
    default:
      return value as Value;
  }
}

/** The elements of a list, or a lone value as the only one. It does not copy JSON. */
export function itemsOf(value: Value, run: Run): readonly Value[] {
  if (!isList(value)) return [value];
  run.meter.spend(value.length);
  for (let i = 0; i < value.length; i++) {
    if (!Object.is(admit(value[i], run), value[i])) {
      return Array.from(value, (item) => admit(item, run));
    }
  }
  return value as readonly Value[];
}

/** An object's own field. */
export function fieldOf(fields: Fields, name: string, run: Run): Value {
  if (fields instanceof Map) {
    const isNumeric = !fields.has(name) && String(Number(name)) === name;
    return admit(fields.get(isNumeric ? Number(name) : name), run);
  }
  return Object.hasOwn(fields, name) ? admit(Reflect.get(fields, name), run) : undefined;
}

/** The names of an object's own fields. */
export function namesOf(fields: Fields, run: Run): string[] {
  const names = fields instanceof Map ? Array.from(fields.keys(), nameOfKey) : Object.keys(fields);
  // Listing a large object's names takes several times longer for each.
  run.meter.spend(names.length > 128 ? names.length * 4 : names.length);
  return names;
}

/** Sets a field of a new object, even one named `__proto__`. */
export function setField(object: Record<string, unknown>, name: string, value: unknown): void {
  if (name !== "__proto__") object[name] = value;
  else {Object.defineProperty(object, name, {
      value,
      writable: true,
      enumerable: true,
      configurable: true,
    });}
}

/** Adds a value to a new list, or the value's elements if it is a list. */
export function extend(list: unknown[], value: Value, run: Run): void {
  if (!isList(value)) {
    if (value !== undefined) list.push(value);
    return;
  }
  run.meter.spend(value.length);
  for (let i = 0; i < value.length; i++) list.push(value[i]);
}
