import * as fc from "fast-check";
import { assert, assertEquals, assertLessOrEqual } from "@std/assert";
import { formatJson, linesOf } from "../../../functions/dashboard/json_text.ts";
import { pointerTo } from "../../../lib/errors.ts";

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

Deno.test("linesOf() finds a value wherever it is, whatever stands before it", async () => {
  await fc.assert(
    fc.property(fc.jsonValue(), fc.string(), fc.nat(60), (before, name, width) => {
      const text = formatJson([before, { [name]: [before, "WANTED"] }], { width });
      const [line] = linesOf(text, [pointerTo(1, name, 1)]);
      assert(text.split("\n")[line - 1].includes('"WANTED"'));
    }),
    SEEDED,
  );
});

Deno.test("linesOf() gives what is missing the line of what should hold it", () => {
  const text = '\n{"a\\u002f": [\n],\n"b":\n{}}';
  assertEquals(linesOf(text, ["", "/a~1/0", "/b/c/d", "/z", "nonsense"]), [2, 2, 4, 2, 2]);
});
