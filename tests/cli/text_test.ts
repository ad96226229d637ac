import * as fc from "fast-check";
import { assertEquals, assertNotMatch } from "@std/assert";
import { duration, jsonText, safeLine, table } from "../../cli/text.ts";

Deno.test("no text reaches a terminal with a control character, and JSON keeps its value", async () => {
  const unit = fc.constantFrom(...'\0\x1b\x07\r\n\t\x7f\x9b\u202e\u2028\\a"é😀');
  const property = fc.property(fc.string({ unit }), (text) => {
    const json = jsonText({ [text]: text }, { pretty: false });
    assertNotMatch(safeLine(text) + json.slice(0, -1), /[\p{Cc}\u202e\u2028]/u);
    assertEquals(JSON.parse(json), { [text]: text });
  });
  await fc.assert(property, { seed: 1 });
});

Deno.test("table() aligns wide characters, and cuts only its last column", () => {
  assertEquals(
    table([["降水", "x".repeat(40)], ["e\u0301", "y"]], 36),
    `降水  ${"x".repeat(29)}…\ne\u0301     y\n`,
  );
});

Deno.test("duration() picks a unit", () => {
  assertEquals(
    [0.04, 4.26, 999.6, 119_900].map(duration),
    ["0 ms", "4.3 ms", "1.0 s", "2 min 0 s"],
  );
});
