/**
 * How an expression reads its input.
 *
 * The input is read in place and never written to. The contents of a list or an
 * object are `unknown` until {@linkcode admit} has seen them, so a value that JSON
 * lacks is converted when it is reached, and what is not reached costs nothing.
 *
 * @module
 */
import { fail } from "./errors.ts";
import { CONTAINER_STEPS } from "./meter.ts";
import {
  Callable,
  type Fields,
  isList,
  kindOf,
  mark,
  type Run,
  Tuple,
  type Value,
} from "./values.ts";

/** Turns no matches into `undefined` and, unless `keep` is set, one match into itself. */
export function collapse(value: Value, run: Run, keep?: boolean): Value {
  if (!isList(value) || value.length > 1) return value;
  const kind = kindOf(value);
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
