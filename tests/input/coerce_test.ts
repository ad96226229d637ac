import { assertEquals, assertStringIncludes, assertThrows } from "@std/assert";
import * as z from "zod";
import {
  type Coerced,
  coerceFields,
  type SchemaOrBoolean,
  type Upload,
} from "../../lib/input/coerce.ts";
import { LimitError } from "../../lib/limits.ts";
import { bytesOf, utf16, utf8 } from "./support.ts";

type Given = string | Upload;

function coerce(schema: z.ZodType | SchemaOrBoolean, given: Given | Given[]): Coerced {
  const json = schema instanceof z.ZodType ? z.toJSONSchema(schema, { io: "input" }) : schema;
  return coerceFields([given].flat().map((value) => ({ name: "X", value })), () => json);
}

/** `undefined` expects the field to be left out. */
function check(cases: [z.ZodType | SchemaOrBoolean, Given | Given[], unknown][]): void {
  for (const [schema, given, X] of cases) {
    const values = X === undefined ? {} : { X };
    assertEquals(coerce(schema, given), { values, issues: [] }, JSON.stringify(given));
  }
}

function file(bytes: Uint8Array, contentType?: string): Upload {
  return { bytes, filename: "file", contentType };
}

Deno.test("coerceFields() converts text to the declared type", () =>
  check([
    [z.number(), " -1.5e2 ", -150],
    [z.int(), "5", 5],
    [z.number(), "9007199254740993", "9007199254740993"],
    [z.string(), " 007 ", " 007 "],
    [z.string(), '{"a":1}', '{"a":1}'],
    [z.boolean(), "false", false],
    [z.boolean(), "on", true],
    [z.boolean(), ["false", "on"], true],
    [z.literal([1, 2]), "2", 2],
    [z.enum(["1", "true"]), "1", "1"],
    [z.number().nullable(), "null", null],
    [z.string().nullable(), "null", "null"],
    [z.object({ a: z.number() }), '{"a": 1}', { a: 1 }],
  ]));

Deno.test("coerceFields() passes on what does not convert", () =>
  check(["Infinity", "1e999", "five"].map((text) => [z.number(), text, text])));

Deno.test("coerceFields() says how to write a number that is in another notation", () => {
  const schemas = [z.number(), z.int().nullable(), z.literal([1.5, 2]), z.array(z.number())];
  for (const text of ["1,5", "1,000", "1.234,5", "1 000", "5 mm", "$5", "0x10", "1e", "２"]) {
    for (const schema of schemas) {
      const { values, issues: [{ detail }] } = coerce(schema, text);
      assertEquals(values, {});
      assertStringIncludes(detail, `Cannot read "${text}" as a number; write a point for decimals`);
      assertEquals(detail.includes("[1, 2]"), schema instanceof z.ZodArray);
    }
  }
  check([
    [z.union([z.number(), z.string()]), "1,5", "1,5"],
    [z.union([z.number(), z.literal("p95")]), "p95", "p95"],
    [z.union([z.number(), z.array(z.string())]), "1,5", ["1,5"]],
  ]);
});

Deno.test("coerceFields() follows unions and references", () =>
  check([
    [z.union([z.number(), z.literal("auto")]), "auto", "auto"],
    [z.union([z.number(), z.literal("auto")]), "3", 3],
    [{ type: ["string", "integer"] }, "7", 7],
    [{ type: ["string", "integer"] }, "007", "007"],
    [{ type: ["boolean", "number"] }, "1", 1],
    [{ oneOf: [{ const: false }, { type: "object" }] }, "off", false],
    [{ type: "number", nullable: true }, "null", null],
    [{ allOf: [{ $ref: "#/$defs/a~1b" }], $defs: { "a/b": { type: "number" } } }, "1", 1],
    [{ anyOf: [{ $ref: "#" }, { type: "boolean" }] }, "no", false],
    [{ type: "array", items: { $ref: "#" } }, ["[]", "x"], [[], "x"]],
  ]));

Deno.test("coerceFields() reads an untyped value as JSON only where nothing is lost", () =>
  check([[{}, "5", 5], [true, "[1]", [1]], [{}, '"5"', "5"], [{}, "1.10", "1.10"], [
    {},
    "[a]",
    "[a]",
  ]]));

Deno.test("coerceFields() makes lists", () =>
  check([
    [z.array(z.number()), ["1", "", "2"], [1, 2]],
    [z.array(z.number().nullable()), ["1", "", "2"], [1, null, 2]],
    [z.array(z.number()), "1", [1]],
    [z.array(z.number()), "[1, 2]", [1, 2]],
    [z.array(z.string()), "[draft] a, b", ["[draft] a, b"]],
    [z.array(z.string()), "[]", []],
    [z.array(z.object({})), "{}", [{}]],
    [z.array(z.string()).nullable(), "a", ["a"]],
    [z.tuple([z.string(), z.number()]), ["1", "2"], ["1", 2]],
    [z.union([z.number(), z.array(z.number())]), "1", 1],
    [z.union([z.string(), z.array(z.string())]), ["a", "b"], ["a", "b"]],
  ]));

Deno.test("coerceFields() leaves out a blank field, unless blank is its only reading", () =>
  check([
    [z.number().default(1), "", undefined],
    [z.number(), " ", undefined],
    [z.string().default("a"), "", undefined],
    [z.email().optional(), "", undefined],
    [z.array(z.string()), "", undefined],
    [z.string(), { bytes: new Uint8Array(), filename: "" }, undefined],
    [z.string(), "", ""],
    [z.number().nullable(), "", null],
  ]));

Deno.test("coerceFields() decodes uploads", () =>
  check([
    [z.string(), ["", file(bytesOf("Caf\xe9"))], "Café"],
    [z.string(), file(bytesOf("\xcc\xe8\xf0"), "text/csv; charset=windows-1251"), "Мир"],
    [z.object({}), file(utf16('\ufeff{"é": 1}', "le")), { é: 1 }],
    [z.array(z.number()), file(utf8("[1]\n")), [1]],
    [z.array(z.string()), [file(utf8("a")), file(utf8("b"))], ["a", "b"]],
  ]));

Deno.test("coerceFields() reports what it cannot read at the field's pointer", () => {
  const cases: [z.ZodType, Given | Given[], string][] = [
    [z.object({}), "{'a': 1}", "line 1, column 2: single quotes"],
    [z.array(z.string()), '["a",]', "trailing comma"],
    [z.number(), ["1", "2"], "Takes one value"],
    [z.string(), file(bytesOf("PK\x03\x04\0xl/")), "workbook"],
  ];
  for (const [schema, given, detail] of cases) {
    const { values, issues } = coerce(schema, given);
    assertEquals([values, issues.map(({ pointer }) => pointer)], [{}, ["/X"]]);
    assertStringIncludes(issues[0].detail, detail);
  }
  assertThrows(() => coerce(z.array(z.unknown()), "[".repeat(200)), LimitError);
});

Deno.test("coerceFields() passes unknown names through as text", () => {
  const fields = ["__proto__", "constructor", "Tags[]"].map((name) => ({ name, value: "5" }));
  const { values } = coerceFields(
    fields,
    (name) => name === "Tags" ? { type: "array" } : undefined,
  );
  assertEquals(Object.entries(values), [["__proto__", "5"], ["constructor", "5"], ["Tags", [5]]]);
});
