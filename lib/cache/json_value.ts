/**
 * Encodes any storable value as JSON, without loss.
 *
 * What JSON lacks becomes `{ "$edgeline": type, "value": data }`. The one
 * encoding serves hashing, the cache, documents and HTTP, so values of
 * different types or contents never share a text. Both directions build a new
 * tree, which makes a round trip a deep copy.
 *
 * @module
 */
import { EdgelineError, messageOf, pointerTo } from "../errors.ts";
import { DEFAULT_LIMITS, LimitError } from "../limits.ts";
import { type CodecList, type Codecs, codecsOf } from "./codec.ts";
import { isPrototypeOfType } from "./read_only_view.ts";
import { DEEPEST, fromJson, MOST_DIGITS, Opaque, TAG } from "./from_json.ts";

export { fromJson, TAG };

/** A cycle is looked for only this often on the way down, since most values are shallow. */
const LEVELS_BETWEEN_CYCLE_CHECKS = 16;

/** A value holds something that has no encoding: a function, a cycle, an unknown class. */
export class UnstorableError extends EdgelineError {
  /** The class name. */
  override name = "UnstorableError";
}

/**
 * How {@linkcode encode} and {@linkcode toJson} work.
 *
 * @internal
 */
export interface SpellOptions {
  /** The codecs of classes. */
  readonly codecs?: CodecList;
  /** Stops a value whose shared parts would multiply past about this size. */
  readonly maxBytes?: number;
  /** Encodes an object with no prototype as an ordinary one, for readers of plain JSON. */
  readonly plainObjects?: boolean;
}

/** A copy of a value as a tree. With a `fault` the tree can be revived, but is not JSON. */
export interface Encoded {
  /** What {@linkcode fromJson} takes. */
  readonly tree: unknown;
  /** The first reason why the value cannot be hashed or stored. */
  readonly fault?: UnstorableError | LimitError;
}

function tagged(type: string, value?: unknown): unknown {
  return value === undefined ? { [TAG]: type } : { [TAG]: type, value };
}

function isPlainNumber(value: number): boolean {
  return value === 0 ? 1 / value > 0 : value - value === 0;
}

class Encoder {
  fault: UnstorableError | undefined;
  readonly #options: SpellOptions;
  readonly #codecs: Codecs;
  readonly #maxBytes: number;
  readonly #path: PropertyKey[] = [];
  readonly #ancestors: object[] = [];
  #charactersLeft: number;
  #partsLeft: number;

  constructor(options: SpellOptions) {
    this.#options = options;
    this.#codecs = codecsOf(options.codecs);
    this.#charactersLeft = this.#maxBytes = options.maxBytes ?? DEFAULT_LIMITS.outputBytes;
    // A copied part takes far more memory than its two bytes of JSON.
    this.#partsLeft = Math.max(this.#maxBytes / 8, 1_000_000);
  }

  encode(value: unknown, depth: number): unknown {
    switch (typeof value) {
      case "string":
        this.#charactersLeft -= value.length;
        return value;
      case "boolean":
        return value;
      case "number":
        return isPlainNumber(value) ? value : tagged("number", value === 0 ? "-0" : `${value}`);
      case "undefined":
        return tagged("undefined");
      case "bigint":
        return this.#bigint(value, depth);
      case "object":
        return value === null ? null : this.#container(value, depth);
      default:
        return this.#opaque(value, `a ${typeof value}`, depth);
    }
  }

  checkSize(): void {
    if (this.#partsLeft >= 0 && this.#charactersLeft >= 0) return;
    throw new LimitError("it is too large", { limit: "outputBytes", max: this.#maxBytes });
  }

  #bigint(value: bigint, depth: number): unknown {
    const digits = `${value}`;
    this.#charactersLeft -= digits.length;
    if (digits.length <= MOST_DIGITS) return tagged("bigint", digits);
    return this.#opaque(value, `a bigint of more than ${MOST_DIGITS} digits`, depth);
  }

  #container(value: object, depth: number): unknown {
    if (depth > DEEPEST) throw new UnstorableError(`it is nested deeper than ${DEEPEST} levels`);
    this.#ancestors[depth] = value;
    if (depth % LEVELS_BETWEEN_CYCLE_CHECKS === 0 && this.#ancestors.indexOf(value) < depth) {
      throw new UnstorableError("it contains itself");
    }
    this.checkSize();
    const prototype = Object.getPrototypeOf(value);
    if (prototype === Array.prototype) return this.#list(value as unknown[], depth);
    if (prototype !== Object.prototype && prototype !== null) {
      return this.#instance(value, prototype, depth);
    }
    const fields = this.#fields(value, depth);
    if (fields instanceof Opaque) return fields;
    if (prototype === null && !this.#options.plainObjects) {
      return tagged("NullObject", Object.entries(fields));
    }
    return TAG in fields ? tagged("Object", Object.entries(fields)) : fields;
  }

  #list(list: unknown[], depth: number): unknown {
    const irregular = "an array with holes or named fields";
    if (Object.values(list).length !== list.length || Object.getOwnPropertySymbols(list).length) {
      return this.#opaque(list, irregular, depth);
    }
    this.#partsLeft -= list.length + 1;
    const copy = list.slice();
    for (let i = 0; i < copy.length; i++) {
      const item = copy[i];
      if (typeof item === "number" && isPlainNumber(item)) continue;
      // As many holes as named fields pass the count above.
      if (item === undefined && !(i in copy)) return this.#opaque(list, irregular, depth);
      this.#path[depth] = i;
      copy[i] = this.encode(item, depth + 1);
    }
    return copy;
  }

  #fields(value: object, depth: number): Record<string, unknown> | Opaque {
    // Spreading keeps an own "__proto__" as a field, and later assignments then reach that field.
    const copy: Record<string, unknown> = { ...value };
    let count = 0;
    for (const name in copy) {
      count++;
      this.#charactersLeft -= name.length;
      const field = copy[name];
      if (typeof field === "string") this.#charactersLeft -= field.length;
      else if (typeof field !== "number" || !isPlainNumber(field)) {
        this.#path[depth] = name;
        copy[name] = this.encode(field, depth + 1);
      }
    }
    this.#partsLeft -= count + 1;
    // Together these are several times faster than Reflect.ownKeys.
    const owned = Object.getOwnPropertyNames(value).length +
      Object.getOwnPropertySymbols(value).length;
    if (owned === count) return copy;
    return this.#opaque(value, "an object with symbol or hidden fields", depth);
  }

  #instance(value: object, prototype: object, depth: number): unknown {
    const codecs = this.#codecs;
    // A prototype that is made by hand inherits the `constructor` of another class.
    const { constructor } = prototype;
    const type = constructor && isPrototypeOfType(prototype, constructor) ? constructor : undefined;
    const codec = codecs.forType(type);
    if (codec === undefined) {
      const what = `an instance of ${type?.name || "an unnamed class"}, which has no codec`;
      return this.#opaque(value, what, depth);
    }
    if (!ArrayBuffer.isView(value) && !codecs.custom.includes(codec) && Object.keys(value).length) {
      return this.#opaque(value, `a ${codec.name} with fields of its own`, depth);
    }
    this.#path[depth] = "value";
    return tagged(codec.name, this.encode(codec.encode(value), depth + 1));
  }

  #opaque(value: unknown, what: string, depth: number): Opaque {
    this.fault ??= new UnstorableError(
      depth === 0
        ? `it is ${what}`
        : `at ${pointerTo(...this.#path.slice(0, depth))} it holds ${what}`,
    );
    return new Opaque(value);
  }
}

/** Copies a value into a tree. It never throws: what has no encoding is kept by reference. */
export function encode(value: unknown, options: SpellOptions = {}): Encoded {
  const encoder = new Encoder(options);
  try {
    const tree = encoder.encode(value, 0);
    encoder.checkSize();
    return { tree, fault: encoder.fault };
  } catch (error) {
    const fault = error instanceof UnstorableError || error instanceof LimitError
      ? error
      : new UnstorableError(`reading it failed: ${messageOf(error)}`, { cause: error });
    return { tree: new Opaque(value), fault };
  }
}

/**
 * Returns a value as data that `JSON.stringify` writes without loss.
 *
 * @throws {UnstorableError} For a function, a cycle or an instance of a class with no codec.
 *
 * @example A value that JSON lacks
 * ```ts
 * import { assertEquals } from "@std/assert";
 * import { fromJson, toJson } from "@edgeline/edgeline";
 *
 * assertEquals(toJson([1n]), [{ $edgeline: "bigint", value: "1" }]);
 * assertEquals(fromJson(toJson([1n])), [1n]);
 * ```
 */
export function toJson(value: unknown, options?: SpellOptions): unknown {
  const { tree, fault } = encode(value, options);
  if (fault instanceof UnstorableError) {
    throw new UnstorableError(`Cannot write a value as JSON: ${fault.message}`, { cause: fault });
  }
  if (fault) throw fault;
  return tree;
}

/** A deep copy. Only what has no encoding is shared with the original. */
export function copyOf(value: unknown, codecs: Codecs): unknown {
  if (typeof value !== "object" || value === null) return value;
  return fromJson(encode(value, { codecs }).tree, { codecs });
}
