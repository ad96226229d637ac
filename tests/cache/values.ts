/** Values of every type that has a spelling, and a comparison that owes nothing to it. */
import { Buffer } from "node:buffer";
import * as fc from "fast-check";

const VIEWS = [
  DataView,
  Int8Array,
  Uint8Array,
  Uint8ClampedArray,
  Int16Array,
  Uint16Array,
  Int32Array,
  Uint32Array,
  Float16Array,
  Float32Array,
  Float64Array,
  BigInt64Array,
  BigUint64Array,
] as (new (buffer: ArrayBuffer) => ArrayBufferView)[];

/** Values that careless hashing confuses. No two are equal. */
export const LOOKALIKES: readonly unknown[] = [
  ...[undefined, null, false, true, 0, -0, 1, NaN, Infinity, -Infinity, 0n, 1n, 2n ** 64n],
  ...["", "0", "1", "null", "undefined", "NaN", "[]", '"1"', "\0", "\ud800", "\udc00", "\ufffd"],
  ...["é", "e\u0301", "1970-01-01T00:00:00.000Z", "https://example.com/", "x".repeat(600)],
  ...[[], [[]], [undefined], [null], [1], [1, 2], [2, 1], ["1,2"], [[1, 2]], [["a", 1]]],
  ...[{}, { a: undefined }, { a: null }, { a: 1 }, { 0: 1 }, { a: 1, b: 2 }, { b: 2, a: 1 }],
  ...[Object.create(null), JSON.parse('{"__proto__": 1}'), { constructor: 1 }, { toJSON: 1 }],
  ...[{ $edgeline: "undefined" }, { $edgeline: "bigint", value: "1" }, { $edgeline: undefined }],
  ...[new Date(0), new Date(1), new Date(NaN), new Date(-8.64e15), new Date(8.64e15)],
  ...[new Map(), new Map([["a", 1]]), new Map([[1, 2]]), new Map([["1", 2]])],
  ...[new Set(), new Set([1, 2]), new Set([2, 1]), new Set([["a", 1]])],
  ...[new URL("https://example.com/"), /a/, /a/g, Object.assign(/a/g, { lastIndex: 1 })],
  ...[new ArrayBuffer(8), Buffer.alloc(8), ...VIEWS.map((View) => new View(new ArrayBuffer(8)))],
  ...[Uint8Array.of(1, 2, 3).subarray(0, 2), Uint8Array.of(1, 2, 3).subarray(1)],
  ...[Float64Array.of(-0), Float64Array.of(NaN), new DataView(Uint8Array.of(1, 2).buffer, 1)],
];

const anyString = fc.string({
  unit: fc.oneof(fc.nat(0xffff), fc.nat(0x7f)).map((code) => String.fromCharCode(code)),
});
const name = fc.oneof(anyString, fc.constantFrom("__proto__", "$edgeline", "value", "0", "a"));

/** Any value that has a spelling. */
export const anyValue: fc.Arbitrary<unknown> = fc.letrec((tie) => {
  const list = fc.array(tie("value"), { maxLength: 4 });
  const fields = fc.array(fc.tuple(name, tie("value")), { maxLength: 4 }).map(Object.fromEntries);
  const bytes = fc.uint8Array({ minLength: 16, maxLength: 16 });
  return {
    value: fc.oneof(
      { maxDepth: 3 },
      fc.oneof(anyString, fc.double(), fc.bigInt(), fc.date(), fc.constantFrom(...LOOKALIKES)),
      fc.tuple(fc.constantFrom(...VIEWS), bytes).map(([View, b]) => new View(b.slice().buffer)),
      list,
      list.map((items) => new Set(items)),
      fc.array(fc.tuple(tie("value"), tie("value")), { maxLength: 3 }).map((all) => new Map(all)),
      fields,
      fields.map((object) => Object.setPrototypeOf(object, null)),
    ),
  };
}).value;

/** All that a provider can observe of a value, the order of its fields and entries included. */
export function observed(value: unknown): unknown {
  if (typeof value !== "object" || value === null) return value;
  const type = Object.getPrototypeOf(value)?.constructor.name;
  if (value instanceof ArrayBuffer) return [type, ...new Uint8Array(value)];
  if (ArrayBuffer.isView(value)) {
    return [type, ...new Uint8Array(value.buffer, value.byteOffset, value.byteLength)];
  }
  if (value instanceof Date) return [type, value.getTime()];
  if (value instanceof URL) return [type, value.href];
  if (value instanceof RegExp) return [type, `${value}`, value.lastIndex];
  const parts = value instanceof Map || value instanceof Set ? [...value] : Object.entries(value);
  return [type, ...parts.map((part) => Array.isArray(part) ? part.map(observed) : observed(part))];
}
