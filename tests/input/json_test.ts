import { assertEquals, assertStringIncludes, assertThrows } from "@std/assert";
import * as fc from "fast-check";
import { InputError } from "../../lib/errors.ts";
import { parseJson } from "../../lib/input/json.ts";
import { parseJsonLines } from "../../lib/input/json_lines.ts";
import { inspectJson } from "../../lib/input/json_inspect.ts";
import { LimitError } from "../../lib/limits.ts";
import { SEEDED } from "./support.ts";

Deno.test("parseJson() gives the line, column and cause of a fault", () => {
  const cases: [string, number, number, string][] = [
    ["", 1, 1, "empty"],
    ['{\r\n  "a": 1,\r\n}', 2, 9, "trailing comma"],
    ["[1,\r2,]", 2, 2, "trailing comma"],
    ["{'a': 1}", 1, 2, "single quotes"],
    ["{“a”: 1}", 1, 2, "curly quotes"],
    ['{"a": 1 // one\n}', 1, 9, "comment"],
    ["{a: 1}", 1, 2, "the key a is unquoted"],
    ['{"😀": yes}', 1, 7, "the text yes is unquoted"],
    ['{"a" 1}', 1, 6, "a colon"],
    ['{"a": 1\n "b": 2}', 2, 2, "comma is missing"],
    ['{"a": [1}', 1, 9, 'expected "," or "]"'],
    ['\n{"a": [\n1', 3, 2, 'ends before the "[" of line 2'],
    ['["abc', 1, 2, "never closed"],
    ['["a\nb"]', 1, 4, "line break"],
    ['["a\tb"]', 1, 4, "write \\t"],
    ['"C:\\Users"', 1, 4, "backslash"],
    ["[NaN]", 1, 2, "no NaN"],
    ["[True]", 1, 2, "write True as true"],
    ["[007]", 1, 2, "leading zero"],
    ["[.5]", 1, 2, "not a JSON number"],
    ["[1e999]", 1, 2, "too large"],
    ["{}\n{}", 2, 1, "second value"],
    ["{\u00a0}", 1, 2, "U+00A0"],
    ["<html>", 1, 1, "HTML"],
    ["```json\n{}\n```", 1, 1, "code fence"],
    ['{"a": 1, "b": {"a": 2}, "\\u0061": 3}', 1, 25, 'duplicate key "a"'],
  ];
  for (const [text, line, column, cause] of cases) {
    const error = assertThrows(() => parseJson(text), InputError, cause);
    assertEquals([error.line, error.column], [line, column], text);
    assertStringIncludes(error.message, `line ${line}, column ${column}`);
  }
});

Deno.test("parseJson() keeps the digits of an integer past 2^53", () => {
  assertEquals(
    parseJson('[9007199254740991, 9007199254740993, {"a": -12345678901234567890}, 6.02e23]'),
    [9007199254740991, "9007199254740993", { a: "-12345678901234567890" }, 6.02e23],
  );
  assertEquals(parseJson("9007199254740993.0"), "9007199254740993");
  assertEquals(parseJson("9".repeat(400)), "9".repeat(400));
  assertEquals(parseJson('["9007199254740993", 0.12345678901234567890]'), [
    "9007199254740993",
    0.12345678901234568,
  ]);
});

Deno.test("parseJson() accepts a mark, any key, and a repeat that loses nothing", () => {
  assertEquals(parseJson('\ufeff{"a": 1, "a": 1}'), { a: 1 });
  const value = parseJson('{"__proto__": {"x": 1}, "constructor": 2, "名": "\\\\"}') as object;
  assertEquals(Object.entries(value), [["__proto__", { x: 1 }], ["constructor", 2], ["名", "\\"]]);
});

Deno.test("parseJson() refuses nesting past the limit, and only that", () => {
  const nested = (depth: number): string => "[".repeat(depth) + "]".repeat(depth);
  assertEquals(JSON.stringify(parseJson(nested(128))), nested(128));
  assertEquals(assertThrows(() => parseJson(nested(129)), LimitError).limit, "nesting");
  assertThrows(() => parseJson("[".repeat(1_000_000)), LimitError);
  assertThrows(() => parseJson('{"a": {}}', { nesting: 1 }), LimitError);
  assertEquals(parseJson('["[[[\\"[["]', { nesting: 1 }), ['[[["[[']);
});

Deno.test("parseJson() reads back what JSON.stringify wrote", async () => {
  await fc.assert(
    fc.property(fc.jsonValue(), fc.nat(2), (value, indent) => {
      const text = JSON.stringify(
        value,
        (_, item) => typeof item === "number" ? item % 1e15 : item,
        indent,
      );
      assertEquals(parseJson(text), JSON.parse(text));
      assertEquals(inspectJson(text, 128), text);
    }),
    SEEDED,
  );
});

Deno.test("parseJson() keeps every integer exact", async () => {
  await fc.assert(
    fc.property(fc.array(fc.bigInt({ min: -(2n ** 70n), max: 2n ** 70n })), (integers) => {
      assertEquals((parseJson(`[${integers}]`) as string[]).map(BigInt), integers);
    }),
    SEEDED,
  );
});

Deno.test("parseJson() agrees with JSON.parse on which damaged texts are broken", async () => {
  const damage = fc.constantFrom("", ..."{}[],:\"'\\ \n0-.eE+tu/\0");
  await fc.assert(
    fc.property(fc.json(), fc.nat(), fc.nat(2), damage, (json, position, cut, inserted) => {
      const at = position % (json.length + 1);
      const text = json.slice(0, at) + inserted + json.slice(at + cut);
      try {
        JSON.parse(text);
      } catch {
        return void assertThrows(() => parseJson(text), InputError, "Invalid JSON at line");
      }
      try {
        inspectJson(text, 128);
      } catch (error) {
        return error instanceof InputError && /too large|duplicate key/.test(error.message);
      }
    }),
    { ...SEEDED, numRuns: 2000 },
  );
});

Deno.test("parseJson() checks the end of a long text as it does the start", () => {
  const long = (end: string): string => `[${'{"a" : ":x", "b": "\\":"},'.repeat(100)}${end}]`;
  assertEquals((parseJson(long("9007199254740993")) as unknown[])[100], "9007199254740993");
  assertEquals(parseJson(long("[[]]"), { nesting: 3 }), JSON.parse(long("[[]]")));
  assertThrows(() => parseJson(long("[[[]]]"), { nesting: 3 }), LimitError);
  assertThrows(() => parseJson(long('{"a\\\\"\n: 1, "a\\\\": 2}')), InputError, "duplicate key");
  assertThrows(
    () => parseJson(`["${"x".repeat(2000)}", {"a" :1, "a":2}]`),
    InputError,
    "duplicate",
  );
});

Deno.test("parseJsonLines() counts the objects of all its lines together", () => {
  assertEquals(parseJsonLines("{}\n[]\n{}", { objects: 3 }).length, 3);
  assertThrows(() => parseJsonLines("{}\n[]\n{}", { objects: 2 }), LimitError, "objects is 2");
});
