/**
 * Codecs spell instances of classes as plain data, so that they can be hashed,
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
  /** The class. A subclass needs a codec of its own. */
  readonly type: abstract new (...args: never[]) => T;
  /** Gives everything that tells one instance from another. It may hold any storable value. */
  encode(value: T): Data;
  /** Makes a new instance from what `encode` gave. */
  decode(data: Data): T;
}

/** Declares a {@linkcode Codec}, inferring its types. */
export function codec<T, Data>(definition: Codec<T, Data>): Codec<T, Data> {
  return definition;
}

function toBase64(view: ArrayBufferView): string {
  return Buffer.from(view.buffer, view.byteOffset, view.byteLength).toString("base64");
}

function fromBase64(text: string): ArrayBuffer {
  const bytes = Buffer.from(expect("string", text), "base64");
  if (bytes.toString("base64") !== text) throw new TypeError("it is not base64");
  // A small Buffer is a window on a shared pool, so the bytes are copied out.
  return new Uint8Array(bytes).buffer;
}

function expect<T>(type: "string" | "list", data: T): T {
  if (type === "list" ? Array.isArray(data) : typeof data === "string") return data;
  throw new TypeError(`it is not a ${type}`);
}

function toDate(text: string | null): Date {
  const date = new Date(text === null ? NaN : expect("string", text));
  if (text !== null && Number.isNaN(date.getTime())) throw new TypeError("it is not a date");
  return date;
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
    decode: (entries) => new Map(expect("list", entries)),
  }),
  codec({
    name: "Set",
    type: Set<unknown>,
    encode: (set) => [...set],
    decode: (items) => new Set(expect("list", items)),
  }),
  codec({ name: "URL", type: URL, encode: (url) => url.href, decode: (href) => new URL(href) }),
  codec({
    name: "RegExp",
    type: RegExp,
    encode: ({ source, flags, lastIndex }) => ({ source, flags, lastIndex }),
    decode: ({ source, flags, lastIndex }) => Object.assign(RegExp(source, flags), { lastIndex }),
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

/** Type names that `json_value.ts` spells without a codec. */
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
      const { name, type } = entry;
      const parts = [type, entry.encode, entry.decode];
      if (typeof name !== "string" || parts.some((part) => typeof part !== "function")) {
        throw new EdgelineError("Cannot register a codec: it needs name, type, encode and decode");
      }
      if (RESERVED.includes(name) || this.#byName.has(name) || this.#byType.has(type)) {
        throw new EdgelineError(`Cannot register the codec "${name}": its name or class has one`);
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
