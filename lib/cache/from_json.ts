/**
 * Reads the encoding that `json_value.ts` writes. It also comes from callers
 * over HTTP, so what is malformed is refused, and never guessed at.
 *
 * @module
 */
import { InputError, messageOf } from "../errors.ts";
import { type CodecList, type Codecs, codecsOf, expectPairs } from "./codec.ts";

/** The field that marks an encoded value. */
export const TAG = "$edgeline";

/** The levels of nesting in a value that has an encoding. */
export const DEEPEST = 1_000;

/** Converting a bigint takes more than linear time, so its length is bounded. */
export const MOST_DIGITS = 100_000;

/** An object that is encoded as a list of pairs takes three levels, and an encoded leaf one more. */
const DEEPEST_TREE = 3 * (DEEPEST + 1);
const LONGEST_QUOTED = 60;
const SPECIAL_NUMBERS = new Map<unknown, number>([
  ["NaN", NaN],
  ["Infinity", Infinity],
  ["-Infinity", -Infinity],
  ["-0", -0],
]);

/** Stands in a tree for a part that has no encoding, so that the rest can still be copied. */
export class Opaque {
  /** The part itself. */
  readonly value: unknown;

  /** Holds `value` by reference. */
  constructor(value: unknown) {
    this.value = value;
  }
}

function toObject(data: unknown): object {
  const pairs = expectPairs(data);
  if (pairs.every(([name]) => typeof name === "string")) return Object.fromEntries(pairs);
  throw new TypeError("the name of a field is not a string");
}

function reviveTagged(fields: Record<string, unknown>, codecs: Codecs): unknown {
  const { [TAG]: type, value: data } = fields;
  const hasData = type !== "undefined";
  if (Object.keys(fields).length !== (hasData ? 2 : 1) || "value" in fields !== hasData) {
    throw new TypeError(hasData ? 'it takes "value" and no other field' : "it takes no field");
  }
  switch (type) {
    case "undefined":
      return undefined;
    case "number":
      if (SPECIAL_NUMBERS.has(data)) return SPECIAL_NUMBERS.get(data);
      throw new TypeError('it is not "NaN", "Infinity", "-Infinity" or "-0"');
    case "bigint":
      if (typeof data === "string" && data.length <= MOST_DIGITS && /^-?\d+$/.test(data)) {
        return BigInt(data);
      }
      throw new TypeError(`it is not a string of up to ${MOST_DIGITS} digits`);
    case "Object":
      return toObject(data);
    case "NullObject":
      return Object.setPrototypeOf(toObject(data), null);
  }
  const codec = codecs.named(type as string);
  if (codec === undefined) throw new TypeError("no codec has that name");
  return codec.decode(data);
}

function unreadable(type: unknown, error: unknown): InputError {
  const shown = typeof type === "string" && type.length <= LONGEST_QUOTED ? `"${type}"` : "…";
  return new InputError(`Cannot read { "${TAG}": ${shown} }: ${messageOf(error)}`);
}

function revive(tree: object, codecs: Codecs, depth: number): unknown {
  if (depth > DEEPEST_TREE) {
    throw new InputError(`Cannot read a value that is nested deeper than ${DEEPEST_TREE} levels`);
  }
  if (Array.isArray(tree)) {
    const copy = tree.slice();
    for (let i = 0; i < copy.length; i++) {
      const item = copy[i];
      if (typeof item === "object" && item !== null) copy[i] = revive(item, codecs, depth + 1);
    }
    return copy;
  }
  const prototype = Object.getPrototypeOf(tree);
  // An instance is no encoding, and copying its fields would turn it into {}.
  if (prototype !== Object.prototype && prototype !== null) {
    return tree instanceof Opaque ? tree.value : tree;
  }
  const copy: Record<string, unknown> = { ...tree };
  let isTagged = false;
  for (const name in copy) {
    const field = copy[name];
    if (typeof field === "object" && field !== null) copy[name] = revive(field, codecs, depth + 1);
    if (name === TAG) isTagged = true;
  }
  if (!isTagged) return copy;
  try {
    return reviveTagged(copy, codecs);
  } catch (error) {
    throw unreadable(copy[TAG], error);
  }
}

/**
 * Makes a new value from what `toJson` gave.
 *
 * @throws {InputError} For an encoding that is malformed or has no codec.
 */
export function fromJson(tree: unknown, options: { readonly codecs?: CodecList } = {}): unknown {
  if (typeof tree !== "object" || tree === null) return tree;
  return revive(tree, codecsOf(options.codecs), 0);
}
