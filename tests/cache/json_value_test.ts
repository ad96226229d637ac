import { assert, assertEquals, assertStrictEquals, assertThrows } from "@std/assert";
import * as fc from "fast-check";
import { BUILT_IN_CODECS } from "../../lib/cache/codec.ts";
import { copyOf, fromJson, toJson, UnstorableError } from "../../lib/cache/json_value.ts";
import { LimitError } from "../../lib/limits.ts";
import type { Any } from "./support.ts";
import { anyValue, LOOKALIKES, observed } from "./values.ts";

const textOf = (value: unknown): string => JSON.stringify(toJson(value));

function nested(levels: number, wrap: (inner: unknown) => unknown): unknown {
  let value: unknown = undefined;
  for (let level = 0; level < levels; level++) value = wrap(value);
  return value;
}

Deno.test("toJson() loses nothing on the way through UTF-8, so no two values collide", async () => {
  const roundTrip = (value: unknown): void => {
    const sent = new TextDecoder().decode(new TextEncoder().encode(textOf(value)));
    const back = fromJson(JSON.parse(sent));
    assertEquals(observed(back), observed(value));
    assertEquals(textOf(back), sent);
  };
  LOOKALIKES.forEach(roundTrip);
  await fc.assert(fc.property(anyValue, roundTrip), { seed: 1, numRuns: 1000 });
  assertEquals(new Set(LOOKALIKES.map(textOf)).size, LOOKALIKES.length);
});

Deno.test("toJson() leaves plain JSON as it is, whatever it shares by reference", () => {
  const shared = { list: [1, "two", null, true] };
  assertEquals(textOf([shared, shared]), JSON.stringify([shared, structuredClone(shared)]));
});

Deno.test("toJson() can spell an object with no prototype as an ordinary one", () => {
  const bare = Object.assign(Object.create(null), { a: 1 });
  assertEquals(toJson(bare, { plainObjects: true }), { a: 1 });
});

Deno.test("toJson() names what has no encoding and where it is, and drops nothing", () => {
  class Point {}
  class Table extends Map {}
  const cycle: Any = { items: [] };
  cycle.items.push(cycle);
  const cases: [unknown, string][] = [
    [() => 1, "it is a function"],
    [{ a: [0, Symbol()] }, "at /a/1 it holds a symbol"],
    [{ p: new Point() }, "at /p it holds an instance of Point, which has no codec"],
    [new Map([["k", new Point()]]), "at /value/0/1 it holds an instance of Point"],
    [new Table(), "an instance of Table"],
    [new Error("x"), "an instance of Error"],
    [Promise.resolve(), "an instance of Promise"],
    [Object(1), "an instance of Number"],
    [Object.create({ inherited: 1 }), "an unnamed class"],
    [Object.setPrototypeOf(new Date(0), Object.create(Date.prototype)), "an unnamed class"],
    [Object.assign(new Date(0), { zone: "UTC" }), "a Date with fields of its own"],
    [{ [Symbol()]: 1 }, "symbol or hidden fields"],
    [Object.defineProperty({}, "hidden", { value: 1 }), "symbol or hidden fields"],
    [new Array(2), "holes or named fields"],
    ["a".match(/a/), "holes or named fields"],
    [Object.assign(new Array(1), { total: 1 }), "holes or named fields"],
    [Object.assign([1], { [Symbol()]: 1 }), "holes or named fields"],
    [Object.defineProperty({}, "a", { enumerable: true, get: () => cycle.no.such }), "failed"],
    [cycle, "it contains itself"],
    [nested(1_002, (inner) => [inner]), "nested deeper than 1000 levels"],
    [10n ** 100_000n, "more than 100000 digits"],
  ];
  for (const [value, message] of cases) assertThrows(() => toJson(value), UnstorableError, message);
});

Deno.test("toJson() spells nothing so deep that it could not be read back", () => {
  const deepest = nested(1_001, (inner) => ({ $edgeline: inner }));
  assertEquals(textOf(fromJson(JSON.parse(textOf(deepest)))), textOf(deepest));
});

Deno.test("toJson() stops at a value whose shared parts multiply past the limit", () => {
  const long = "x".repeat(1_000);
  for (const leaf of [[long], { [long]: 0 }, [10n ** 999n]]) {
    const value = nested(12, (inner) => [inner ?? leaf, inner ?? leaf]);
    assertThrows(() => toJson(value, { maxBytes: 1_000_000 }), LimitError, "too large");
  }
});

Deno.test("copyOf() shares only what has no encoding", () => {
  const original = { list: [new Date(0)], run: () => 1 };
  const copy = copyOf(original, BUILT_IN_CODECS) as typeof original;
  assertEquals(copy, original);
  assert(copy.list[0] !== original.list[0]);
  assertStrictEquals(copy.run, original.run);
});
