/**
 * Codecs encode instances of classes as plain data, so that they can be hashed,
 * stored and sent.
 *
 * @module
 */
import { Buffer } from "node:buffer";
import { EdgelineError } from "../errors.ts";

/** Turns instances of exactly one class into data and back. */
export interface Codec<T = unknown, Data = unknown> {
  /** Marks the class in stored values. Change it when the shape of the data changes. */
  readonly name: string;
  /** The class. Its constructor may be private. A subclass needs a codec of its own. */
  readonly type:
    | (abstract new (...args: never[]) => T)
    | { readonly name: string; readonly prototype: T };
  /** Gives everything that tells one instance from another. It may hold any storable value. */
  encode(value: T): Data;
  /** Makes a new instance from what `encode` gave. */
  decode(data: Data): T;
}

/**
 * Declares a {@linkcode Codec}, inferring its types.
 *
 * @example A class that can be cached
 * ```ts
 * import { codec, Pipeline } from "@edgeline/edgeline";
 *
 * class Money {
 *   constructor(readonly cents: bigint) {}
 * }
 * const money = codec({
 *   name: "Money",
 *   type: Money,
 *   encode: ({ cents }) => cents,
 *   decode: (cents) => new Money(cents),
 * });
 * new Pipeline([], { codecs: [money] });
 * ```
 */
export function codec<T, Data>(definition: Codec<T, Data>): Codec<T, Data> {
  return definition;
}

function toBase64(view: ArrayBufferView): string {
  return Buffer.from(view.buffer, view.byteOffset, view.byteLength).toString("base64");
}

function fromBase64(text: string): ArrayBuffer {
  const bytes = Buffer.from(expectText(text), "base64");
  if (bytes.toString("base64") !== text) throw new TypeError("it is not base64");
  // A small Buffer is a window on a shared pool, so the bytes are copied out.
  return new Uint8Array(bytes).buffer;
}

function expectText(data: unknown): string {
  if (typeof data === "string") return data;
  throw new TypeError("it is not a string");
}

function expectList(data: unknown): unknown[] {
  if (Array.isArray(data)) return data;
  throw new TypeError("it is not a list");
}

/** Throws unless the data of an encoded value is a list of entries. */
export function expectPairs(data: unknown): [unknown, unknown][] {
  const list = expectList(data);
  if (list.every((pair) => Array.isArray(pair) && pair.length === 2)) return list as [0, 0][];
  throw new TypeError("it is not a list of pairs");
}

/** A time needs its offset: without one, the instant would depend on the host's zone. */
const ISO_DATE = /^(?:\d{4}|[+-]\d{6})-\d\d-(\d\d)(?=(?:T[\d:.]+(?:Z|[+-]\d\d:\d\d))?$)/;

function toDate(text: string | null): Date {
  if (text === null) return new Date(NaN);
  const [date = "", day] = ISO_DATE.exec(expectText(text)) ?? [];
  // Engines read 30 February as a day in March.
  if (new Date(date).getUTCDate() === Number(day) && !Number.isNaN(Date.parse(text))) {
    return new Date(text);
  }
  throw new TypeError("it is not a date such as 2024-01-31 or 2024-01-31T09:30:00Z");
}

// The engine's own messages would quote the whole text.

function toUrl(href: string): URL {
  if (URL.canParse(expectText(href))) return new URL(href);
  throw new TypeError("it is not an absolute URL");
}

function toRegExp(data: { source: string; flags: string; lastIndex: number }): RegExp {
  try {
    const { source, flags, lastIndex = 0 } = data;
    return Object.assign(RegExp(expectText(source), expectText(flags)), { lastIndex });
  } catch {
    throw new TypeError("it is not the source and flags of a regular expression");
  }
}

const VIEWS: Record<string, new (buffer: ArrayBuffer) => ArrayBufferView> = {
  DataView,
  Int8Array,
  Uint8Array,
  Uint8ClampedArray,
  Int16Array,
  Uint16Array,
  Int32Array,
  Uint32Array,
  Float32Array,
  Float64Array,
  BigInt64Array,
  BigUint64Array,
  // Node 20 lacks it.
  ...("Float16Array" in globalThis && { Float16Array: Reflect.get(globalThis, "Float16Array") }),
};

const BUILT_IN: readonly Codec[] = [
  codec({ name: "Date", type: Date, encode: (date) => date.toJSON(), decode: toDate }),
  codec({
    name: "Map",
    type: Map<unknown, unknown>,
    encode: (map) => [...map],
    decode: (entries) => new Map(expectPairs(entries)),
  }),
  codec({
    name: "Set",
    type: Set<unknown>,
    encode: (set) => [...set],
    decode: (items) => new Set(expectList(items)),
  }),
  codec({ name: "URL", type: URL, encode: (url) => url.href, decode: toUrl }),
  codec({
    name: "RegExp",
    type: RegExp,
    encode: ({ source, flags, lastIndex }) => ({ source, flags, lastIndex }),
    decode: toRegExp,
  }),
  codec({
    name: "ArrayBuffer",
    type: ArrayBuffer,
    encode: (buffer) => toBase64(new Uint8Array(buffer)),
    decode: fromBase64,
  }),
  codec({
    name: "Buffer",
    type: Buffer,
    encode: toBase64,
    decode: (text) => Buffer.from(fromBase64(text)),
  }),
  ...Object.entries(VIEWS).map(([name, type]) =>
    codec({ name, type, encode: toBase64, decode: (text) => new type(fromBase64(text)) })
  ),
];

/** Type names that `json_value.ts` encodes without a codec. */
const RESERVED = ["undefined", "number", "bigint", "Object", "NullObject"];

/** The built-in codecs and a user's, by class and by name. */
export class Codecs {
  /** The user's codecs. */
  readonly custom: readonly Codec[];
  readonly #byType = new Map<unknown, Codec>();
  readonly #byName = new Map<string, Codec>();

  /** Throws if two codecs claim one name or one class. */
  constructor(custom: readonly Codec[] = []) {
    this.custom = [...new Set(custom)];
    for (const entry of [...BUILT_IN, ...this.custom]) {
      const { name, type, encode, decode } = entry ?? {};
      const parts = [type, encode, decode];
      if (typeof name !== "string" || parts.some((part) => typeof part !== "function")) {
        throw new EdgelineError("Cannot register a codec: it needs name, type, encode and decode");
      }
      if (RESERVED.includes(name) || this.#byName.has(name) || this.#byType.has(type)) {
        const taken = this.#byType.has(type) ? `the class ${type.name}` : "that name";
        throw new EdgelineError(`Cannot register the codec "${name}": ${taken} has one already`);
      }
      this.#byName.set(name, entry);
      this.#byType.set(type, entry);
    }
  }

  /** The codec of a class. */
  forType(type: unknown): Codec | undefined {
    return this.#byType.get(type);
  }

  /** The codec that wrote a stored value. */
  named(name: string): Codec | undefined {
    return this.#byName.get(name);
  }
}

/** The codecs of a pipeline that registers none. */
export const BUILT_IN_CODECS: Codecs = new Codecs();

/**
 * Your codecs, as a pipeline takes them, or the set that was made of them.
 *
 * @internal
 */
export type CodecList = readonly Codec[] | Codecs;

/** The built-in codecs and those of `list`. */
export function codecsOf(list: CodecList | undefined): Codecs {
  return list === undefined ? BUILT_IN_CODECS : list instanceof Codecs ? list : new Codecs(list);
}
