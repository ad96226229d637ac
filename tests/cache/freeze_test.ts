import { assert, assertEquals, assertFalse, assertThrows } from "@std/assert";
import { deepFreeze } from "../../lib/cache/freeze.ts";
import { toJson } from "../../lib/cache/json_value.ts";

Deno.test("deepFreeze() makes every change throw, and leaves the spelling as it was", () => {
  const value = { list: [1], map: new Map([["a", { n: 1 }]]), set: new Set([1]), at: new Date(0) };
  const before = toJson(value);
  assert(deepFreeze(value));
  const changes = [
    () => value.list.push(2),
    () => value.map.clear(),
    () => value.map.get("a")!.n++,
    () => value.set.add(2),
    () => value.at.setUTCFullYear(2000),
  ];
  for (const change of changes) assertThrows(change, TypeError);
  assertEquals(toJson(value), before);
});

Deno.test("deepFreeze() leaves alone a value that it cannot freeze in full", () => {
  const value = { list: [1], map: new Map(), bytes: new Uint8Array(1) };
  assertFalse(deepFreeze(value));
  assertFalse([value, value.list, value.map].some(Object.isFrozen));
});
