import * as fc from "fast-check";
import { assertEquals, assertLessOrEqual } from "@std/assert";
import { formatJson } from "../../../functions/dashboard/json_text.ts";

const SEEDED = { seed: 7, numRuns: 200 };

Deno.test("formatJson() writes JSON that reads back the same, at any width", async () => {
  await fc.assert(
    fc.property(fc.jsonValue(), fc.nat(100), (value, width) => {
      assertEquals(JSON.stringify(JSON.parse(formatJson(value, { width }))), JSON.stringify(value));
    }),
    SEEDED,
  );
});

Deno.test("formatJson() keeps what is short on one line", () => {
  const text = formatJson({ a: [1, 2], b: { c: {} } }, { width: 20 });
  assertEquals(text, '{\n  "a": [1, 2],\n  "b": { "c": {} }\n}');
});

Deno.test("formatJson() stops soon after the most that is wanted", () => {
  assertLessOrEqual(formatJson(Array(100_000).fill({ a: 1 }), { max: 100 }).length, 400);
});
