/**
 * Operations that traverse a whole value. A small expression can build a value that is
 * circular or shares its parts exponentially, so each operation is metered and limited in depth.
 *
 * @module
 */
import { fail } from "./errors.ts";
import { CONTAINER_STEPS } from "./meter.ts";
import { admit, fieldOf, itemsOf, namesOf } from "./reading.ts";
import type { NodeOf } from "./syntax.ts";
import {
  Callable,
  extend,
  type Fields,
  isFields,
  isList,
  isNumber,
  kindOf,
  mark,
  type Run,
  setField,
  type Value,
} from "./values.ts";

const MAX_DEPTH = 1_000;

/** The depth of a value's contents. */
export function deeper(depth: number): number {
  if (depth < MAX_DEPTH) return depth + 1;
  fail({ message: `A value holds itself, or is nested more than ${MAX_DEPTH} levels deep` });
}

/** Calls `visit` with each item of nested lists that is not itself a list. */
export function forEachLeaf(value: Value, run: Run, visit: (leaf: Value) => void, depth = 0): void {
  if (!isList(value)) return visit(value);
  for (const item of itemsOf(value, run)) forEachLeaf(item, run, visit, deeper(depth));
}

/** The field of an object, or the fields of all the objects in a list. */
export function lookup(value: Value, field: string | NodeOf<"name">, run: Run): Value {
  if (isList(value)) {
    const found: unknown[] = [];
    forEachLeaf(value, run, (leaf) => extend(found, lookup(leaf, field, run), run));
    return mark(found);
  }
  if (!isFields(value)) return undefined;
  if (typeof field === "string") return fieldOf(value, field, run);
  const found = fieldOf(value, field.value, run);
  run.misspellings?.record(field, value, found !== undefined);
  return found;
}

/** `*`: the values of an object's fields, with lists flattened. */
export function children(context: Value, run: Run): Value {
  const value = isList(context) && kindOf(context) === "root" ? admit(context[0], run) : context;
  let values: readonly Value[] = isList(value) ? itemsOf(value, run) : [];
  if (isFields(value)) values = namesOf(value, run).map((name) => fieldOf(value, name, run));
  const found: Value[] = [];
  forEachLeaf(values, run, (leaf) => found.push(leaf));
  return values.some(isList) ? found : mark(found);
}

/** `**`: a value and all that it holds, but for lists and functions. */
export function descendants(value: Value, run: Run, found: Value[] = [], depth = 0): Value[] {
  forEachLeaf(value, run, (leaf) => {
    if (!(leaf instanceof Callable)) found.push(leaf);
    if (!isFields(leaf)) return;
    run.meter.spend(1);
    for (const name of namesOf(leaf, run)) {
      descendants(fieldOf(leaf, name, run), run, found, deeper(depth));
    }
  }, depth);
  return found;
}

/** One field name of each large object. Listing a shared table's names on every call is slow. */
const knownNames = new WeakMap<Fields, string>();

function hasFields(fields: Fields, run: Run): boolean {
  if (fields instanceof Map) return fields.size > 0;
  const knownName = knownNames.get(fields);
  if (knownName !== undefined && Object.hasOwn(fields, knownName)) return true;
  const names = namesOf(fields, run);
  if (names.length > 128) knownNames.set(fields, names[0]);
  return names.length > 0;
}

/** JSONata's truth: not empty, not zero, not null, and for a list, true of some item. */
export function isTrue(value: Value, run: Run, depth = 0): boolean {
  if (typeof value === "number") return isNumber(value) && value !== 0;
  if (typeof value !== "object" || value === null) return Boolean(value);
  if (!isList(value)) return isFields(value) && hasFields(value, run);
  return value.some((item) => {
    run.meter.spend(1);
    return isTrue(admit(item, run), run, deeper(depth));
  });
}

/** `===`, charging for the comparison of strings. */
export function isSame(a: Value, b: Value, run: Run): boolean {
  if (typeof a === "string" && typeof b === "string" && a.length === b.length) {
    run.meter.spendOnText(a.length);
  }
  return a === b;
}

/** Whether two values have the same contents, whatever the order of their fields. */
export function isEqual(a: Value, b: Value, run: Run, depth = 0): boolean {
  if (isSame(a, b, run)) return true;
  if (isList(a)) {
    if (!isList(b) || a.length !== b.length) return false;
    for (let i = 0; i < a.length; i++) {
      run.meter.spend(1);
      if (!isEqual(admit(a[i], run), admit(b[i], run), run, deeper(depth))) return false;
    }
    return true;
  }
  if (!isFields(a) || !isFields(b)) return false;
  const names = namesOf(a, run);
  return names.length === namesOf(b, run).length && names.every((name) => {
    const other = fieldOf(b, name, run);
    if (other === undefined && !Object.hasOwn(b, name)) return false;
    return isEqual(fieldOf(a, name, run), other, run, deeper(depth));
  });
}

/** A number that equal values share. */
export function hashOf(value: Value, run: Run, depth = 0): number {
  let hash = 0;
  if (isList(value)) {
    for (const item of itemsOf(value, run)) {
      hash = Math.imul(hash + hashOf(item, run, deeper(depth)), 0x01000193);
    }
  } else if (isFields(value)) {
    for (const name of namesOf(value, run)) {
      const inner = hashOf(fieldOf(value, name, run), run, deeper(depth));
      const mixed = Math.imul(hashOf(name, run) ^ inner, 0x2c1b3c6d);
      hash = (hash + (mixed ^ mixed >>> 15)) | 0;
    }
  } else {
    const text = value instanceof Callable ? "" : String(value);
    run.meter.spendOnText(text.length);
    hash = 0x811c9dc5;
    for (let i = 0; i < text.length; i++) hash = Math.imul(hash ^ text.charCodeAt(i), 0x01000193);
  }
  return hash;
}

/** A fresh copy as JSON would give it back: fifteen digits of a fraction, `""` for a function. */
export function jsonCopy(value: Value, run: Run, depth = 0): unknown {
  // The depth accounts for indentation, in case the copy is printed.
  run.meter.spendOnText(2 * depth + (typeof value === "string" ? value.length : 0));
  if (typeof value === "number") {
    if (Number.isInteger(value)) return value + 0;
    run.meter.spend(4);
    return isNumber(value) ? Number(value.toPrecision(15)) : null;
  }
  if (typeof value !== "object" || value === null) return value ?? null;
  if (value instanceof Callable) return "";
  run.meter.spend(CONTAINER_STEPS);
  if (isList(value)) {
    return Array.from(itemsOf(value, run), (item) => jsonCopy(item, run, deeper(depth)));
  }
  const copy = {};
  for (const name of namesOf(value, run)) {
    const field = fieldOf(value, name, run);
    run.meter.spendOnText(name.length);
    if (field !== undefined) setField(copy, name, jsonCopy(field, run, deeper(depth)));
  }
  return copy;
}

/** `$string`: a text as it is, and anything else as JSON. No match is the empty text. */
export function textOf(value: Value, run: Run, indent = 0): string {
  if (typeof value === "string") return value;
  if (value === undefined || value instanceof Callable) return "";
  if (typeof value === "number" && !Number.isFinite(value)) fail({ code: "D3001", value });
  const shown = isList(value) && kindOf(value) === "root" ? admit(value[0], run) : value;
  const text = JSON.stringify(jsonCopy(shown, run), null, indent);
  run.meter.spendOnText(text.length);
  return text;
}
