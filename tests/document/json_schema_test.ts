import {
  assert,
  assertEquals,
  assertNotStrictEquals,
  assertStrictEquals,
  assertStringIncludes,
  assertThrows,
} from "@std/assert";
import type { StandardSchemaV1 } from "@standard-schema/spec";
import * as fc from "fast-check";
import * as z from "zod";
import { compileJsonSchema } from "../../lib/document/json_schema.ts";
import { type Issue, ValidationError } from "../../lib/errors.ts";
import { issuesOf } from "../../lib/graph/validate.ts";

function validate(schema: unknown, value: unknown): { value?: unknown; issues?: Issue[] } {
  const result = compileJsonSchema(schema)["~standard"].validate(value);
  const verdict = result as StandardSchemaV1.Result<unknown>;
  return verdict.issues ? { issues: issuesOf(verdict.issues) } : verdict;
}

const NUMBER = { type: "number" };

/** A schema, a value that it takes, and values that it refuses. */
const ENFORCED: [unknown, unknown, ...unknown[]][] = [
  [{ type: ["integer", "null"] }, null, 1.5, "1", NaN],
  [{ minimum: 0, exclusiveMaximum: 5, multipleOf: 0.01 }, 4.99, -1, 5, 0.001],
  [{ type: "integer", format: "int32" }, 1, 2 ** 31],
  [{ minLength: 2, maxLength: 2 }, "😀😀", "😀", "abc"],
  [{ pattern: "^\\p{L}+$" }, "é", "é1"],
  [{ pattern: "^\\_a" }, "_a", "a"],
  [{ format: "int64" }, 2 ** 40, 0.5],
  [{ format: "date" }, "2024-02-29", "2023-02-29"],
  [{ format: "date-time" }, "2024-02-29T14:30:00+01:00", "2024-02-29T14:30:00", "2024-02-29"],
  [{ format: "time" }, "14:30:00.5-08:00", "14:30:00", "14:30Z", "24:00:00Z", "14:30:00+1"],
  [{ format: "duration" }, "P1DT2H", "1 day"],
  [{ format: "email" }, "a@example.com", "a@", `${"a".repeat(1_024)}@example.com`],
  [{ format: "email" }, "r&d@example.com", "r d@example.com", "a..b@example.com", "a@example"],
  [{ format: "email" }, '"r d"@[192.0.2.1]', "a@[192.0.2.256]", "a@-a.com"],
  [{ format: "hostname" }, "example.com", "exa mple.com"],
  [{ format: "ipv4" }, "192.0.2.1", "192.0.2.256"],
  [{ format: "ipv6" }, "2001:db8::1", "2001:db8:::1"],
  [{ format: "uri" }, "https://example.com/a", "example"],
  [{ format: "uri" }, "https://example.org/a%20b", "https://example.org/a b", " a:b", "a:%2"],
  [{ format: "uri-reference" }, "../a?b#c", "a b"],
  [{ format: "uri-template" }, "https://example.org/a{/b}{?c,d*}", "a{b", "a{}", "a b"],
  [{ format: "json-pointer" }, "/a~1b/0", "a", "/~"],
  [{ format: "relative-json-pointer" }, "1/a", "/a", "01"],
  [{ format: "byte" }, "YQ==", "Y"],
  [{ format: "uuid4" }, crypto.randomUUID(), "11111111-1111-1111-8111-111111111111"],
  [{ format: "uuid" }, "11111111-1111-1111-1111-111111111111", "1111"],
  [{ format: "base64url" }, "a-_A", "a+/A"],
  [{ format: "credit_card" }, "4242424242424242", "4242424242424241"],
  [{ format: "e164" }, "+14155550100", "4155550100"],
  [{ format: "emoji" }, "😀", "a"],
  [{ format: "iban" }, "DE89370400440532013000", "DE89370400440532013001"],
  [{ format: "jwt" }, `${btoa('{"alg":"HS256"}')}.e30.c2ln`, "a.b"],
  [{ format: "email", pattern: "\\.com$" }, "a@b.com", "b.com", "a@b.org"],
  [{ contentEncoding: "base64" }, "YQ==", "Y"],
  [{ type: "string", enum: ["a", "bb", 1], maxLength: 1 }, "a", "bb", 1, "c"],
  [{ const: { a: 1, b: [null] } }, { b: [null], a: 1 }, { a: 1 }, { a: "1", b: [null] }],
  [{ required: ["a", "constructor"] }, { a: null, constructor: 1 }, { a: 1 }],
  [{ properties: { a: NUMBER } }, { b: "x" }, { a: "x" }, { a: null }],
  [
    { patternProperties: { "^n": NUMBER }, additionalProperties: { type: "null" } },
    { n: 1, x: null },
    { n: null },
    { x: 1 },
  ],
  [
    { propertyNames: { maxLength: 1 }, minProperties: 1, maxProperties: 1 },
    { a: 1 },
    { ab: 1 },
    {},
    { a: 1, b: 1 },
  ],
  [
    { dependentRequired: { a: ["b"] }, dependentSchemas: { b: { required: ["c"] } } },
    { a: 1, b: 1, c: 1 },
    { a: 1 },
    { b: 1 },
  ],
  [{ type: "array", minItems: 1, maxItems: 2 }, [1], [], [1, 2, 3]],
  [{ prefixItems: [NUMBER], items: false }, [1], ["a"], [1, 2]],
  [{ items: [NUMBER], additionalItems: { type: "null" } }, [1, null], [1, 2]],
  [{ uniqueItems: true }, [1, "1", [1]], [{ a: 1, b: 2 }, { b: 2, a: 1 }]],
  [{ contains: NUMBER, maxContains: 1 }, ["a", 1], [], [1, 2]],
  [{ $ref: "#/$defs/a~1b", minimum: 1, $defs: { "a/b": NUMBER } }, 1, 0, "a"],
  [{ properties: { a: NUMBER, b: { $ref: "#/properties/a" } } }, { b: 1 }, { b: "x" }],
  [{ type: "array", items: { $ref: "#" } }, [[], [[]]], [[1]]],
  [{ anyOf: [NUMBER, { type: "null" }], oneOf: [{ minimum: 1 }, { maximum: 2 }] }, 3, 1.5, "a"],
  [{ allOf: [{ minimum: 1 }], not: { const: 2 } }, 1, 0, 2],
  [{ type: "string", nullable: true }, null, 1],
  [{ type: "string", nullable: false }, "a", null],
  [{ minimum: 0, exclusiveMinimum: true, maximum: 1, exclusiveMaximum: false }, 1, 0, 2],
  [{ maximum: 1, exclusiveMaximum: true }, 0, 1],
  [{ dependencies: { a: ["b"], b: { required: ["c"] } } }, { b: 1, c: 1 }, { a: 1 }, { b: 1 }],
  [
    {
      allOf: [{ properties: { id: NUMBER } }],
      anyOf: [{ properties: { mm: NUMBER } }, { properties: { inch: NUMBER } }],
      if: { required: ["mm"] },
      then: { properties: { gauge: {} } },
      unevaluatedProperties: false,
    },
    { id: 1, mm: 1, inch: 1, gauge: 1 },
    { id: 1, other: 1 },
    { mm: 1, inch: "x" },
    { inch: 1, gauge: 1 },
  ],
  [
    { allOf: [{ prefixItems: [{}] }], contains: { const: "end" }, unevaluatedItems: NUMBER },
    [null, 1, "end"],
    [null, null, "end"],
  ],
  [{ $ref: "#mm", $defs: { a: { $anchor: "mm", ...NUMBER } } }, 1, "a"],
  [{ $ref: "#/components/schemas/Mm", components: { schemas: { Mm: NUMBER } } }, 1, "a"],
  [
    {
      $id: "https://example.com/order.json",
      items: { $ref: "price.json" },
      $defs: {
        n: { type: "string" },
        price: { $id: "price.json", allOf: [{ $ref: "#/$defs/n" }], $defs: { n: NUMBER } },
      },
    },
    [1],
    ["a"],
  ],
  [{ if: NUMBER, then: { minimum: 1 }, else: { type: "null" } }, null, 0, "a"],
  [
    { title: "t", description: "d", examples: [], $comment: "c", "x-unit": "mm" },
    new Date(0),
    undefined,
  ],
];

Deno.test("compileJsonSchema() enforces each keyword, with or without a type beside it", () => {
  for (const [schema, good, ...bad] of ENFORCED) {
    assertEquals(validate(schema, good), { value: good }, JSON.stringify(schema));
    for (const value of bad) {
      assert(validate(schema, value).issues?.length, JSON.stringify([schema, value]));
    }
  }
});

/** A schema, the place of its fault, and words of the message. */
const REFUSED: [unknown, string, string][] = [
  [undefined, "", "must be an object"],
  [{ properties: { a: "string" } }, "/properties/a", "must be an object"],
  [{ type: "number", minimun: 0 }, "/minimun", 'did you mean "minimum"?'],
  [{ type: "strng" }, "/type", 'did you mean "string"?'],
  [{ min: 1 }, "/min", 'did you mean "minimum"?'],
  [{ max_length: 1 }, "/max_length", 'did you mean "maxLength"?'],
  [{ additonalPropeties: false }, "/additonalPropeties", '"additionalProperties"?'],
  [{ minimum: "0" }, "/minimum", "must be a number"],
  [{ exclusiveMinimum: true }, "/exclusiveMinimum", "must be a number"],
  [{ properties: { a: { required: true } } }, "/properties/a/required", "a list of names"],
  [{ format: "datetime" }, "/format", 'did you mean "date-time"?'],
  [{ format: "emial", pattern: "a" }, "/format", 'did you mean "email"?'],
  [{ pattern: "(" }, "/pattern", "Invalid regular expression"],
  [{ $dynamicRef: "#a" }, "/$dynamicRef", "not supported"],
  [{ dependencies: { a: [1] } }, "/dependencies", "lists of names"],
  [{ $id: "a", items: { $id: "b", $ref: "a" } }, "/items/$ref", "Drafts disagree"],
  [{ $ref: "a", $defs: { a: { $id: "a" }, b: { $id: "a", ...NUMBER } } }, "/$ref", "Several"],
  [
    { properties: { name: {} }, required: ["nmae"], additionalProperties: false },
    "/required/0",
    '"name"?',
  ],
  [{ $ref: "other.json" }, "/$ref", "into this schema"],
  [{ $ref: "#/$defs/rwo", $defs: { row: {} } }, "/$ref", 'did you mean "#/$defs/row"?'],
  [{ $ref: "#" }, "/$ref", "leads back"],
  [{ $defs: { a: { anyOf: [{ $ref: "#/$defs/a" }] } } }, "/$defs/a/anyOf/0/$ref", "leads back"],
  [{ minimum: 1, default: 0 }, "/default", "does not fit"],
  [{ $ref: "#/$defs/a", minimum: 1, $defs: { a: { default: 0 } } }, "", "does not fit"],
  [{ default: {}, properties: { next: { $ref: "#" } } }, "/properties/next", "nested too deeply"],
  [{ allOf: Array(20_000).fill({}) }, "", "fewer than"],
];

Deno.test("compileJsonSchema() refuses what it would not enforce, and points to it", () => {
  for (const [schema, pointer, words] of REFUSED) {
    const { issues } = assertThrows(() => compileJsonSchema(schema), ValidationError, words);
    assertEquals(issues.map((issue) => issue.pointer), [pointer], words);
  }
});

/** A schema, the place of its warning, and words of the message. */
const WARNED: [unknown, string, string][] = [
  [{ constructor: 1 }, "/constructor", "unknown keyword"],
  [{ descripton: "a" }, "/descripton", 'did you mean "description"?'],
  [{ discriminator: { propertyName: "kind" } }, "/discriminator", "only annotates"],
  [{ xml: { name: "a" }, items: { xml: {} } }, "/xml", "here and in 1 more"],
  [{ id: "https://example.com/a" }, "/id", "only annotates"],
  [{ tsAdditionalProperties: false }, "/tsAdditionalProperties", "only annotates"],
  [{ format: "path" }, "/format", "not checked"],
  [{ contentEncoding: "7bit" }, "/contentEncoding", "not checked"],
  [{ type: "string", minimum: 1 }, "/minimum", "no effect on string"],
  [{ type: "number", format: "date" }, "/format", "no effect"],
  [{ then: {} }, "/then", 'without "if"'],
  [{ additionalItems: false }, "/additionalItems", "no effect"],
  [{ nullable: true, allOf: [NUMBER] }, "/nullable", "refuses null"],
  [{ type: "string", default: null }, "/default", "not used"],
  [{ items: { minimum: 1, default: 0 } }, "/items/default", "not used"],
];

Deno.test("compileJsonSchema() warns of what checks nothing, and of nothing else", () => {
  for (const [schema, pointer, words] of WARNED) {
    const { warnings } = compileJsonSchema(schema);
    assertEquals(warnings.map((warning) => warning.pointer), [pointer], words);
    assertStringIncludes(warnings[0].detail, words);
  }
  for (const [schema] of ENFORCED) assertEquals(compileJsonSchema(schema).warnings, []);
});

Deno.test("validation does not fill in a default that its own schema refuses", () => {
  const box = { properties: { note: { type: "string", default: null }, n: { default: null } } };
  const schema = { $defs: { box }, properties: { box: { $ref: "#/$defs/box", default: {} } } };
  assertEquals(validate(schema, {}), { value: { box: { n: null } } });
  assertEquals(validate(schema, { box: { note: null } }).issues?.[0].pointer, "/box/note");
});

Deno.test("compileJsonSchema() meets any JSON with a schema or a ValidationError", async () => {
  const keywords = [...ENFORCED, ...REFUSED, ...WARNED].flatMap(([schema]) =>
    Object.keys(schema ?? {})
  );
  const json = fc.anything({
    key: fc.constantFrom("__proto__", ...keywords),
    values: [fc.constantFrom<unknown>(0, 1, -1, true, false, null, "#", "string", "date", "a")],
    maxKeys: 2,
  });
  await fc.assert(
    fc.property(json, json, (schema, value) => {
      try {
        const { issues } = validate(schema, value);
        assert(issues === undefined || issues.length > 0);
      } catch (error) {
        assert(
          error instanceof ValidationError && error.issues[0].detail.length > 0,
          String(error),
        );
      }
    }),
    { seed: 1, numRuns: 2_000 },
  );
});

Deno.test("validation reports every bad field at once, each at its place", () => {
  const circle = { properties: { kind: { const: "circle" }, radius: { minimum: 0 } } };
  const schema = {
    properties: {
      unit: { enum: ["mm", "inch"] },
      shape: { oneOf: [circle, { type: "null" }] },
      count: {},
    },
    required: ["count"],
    additionalProperties: false,
  };
  assertEquals(
    validate(schema, { unit: "inhc", shape: { kind: "circle", radius: -1 }, cuont: 1 }).issues,
    [
      { pointer: "/count", detail: "This field is required" },
      {
        pointer: "/unit",
        detail: 'Invalid option: expected one of "mm", "inch"; did you mean "inch"?',
      },
      { pointer: "/shape/radius", detail: "Too small: expected number to be >=0" },
      { pointer: "/cuont", detail: 'Unknown field; did you mean "count"?' },
    ],
  );
  assertEquals(validate({ items: NUMBER }, Array(5_000).fill("a")).issues?.length, 100);
});

Deno.test("validation gives a fresh copy of the default for undefined", () => {
  const { validate: check } = compileJsonSchema({ default: { tags: [] } })["~standard"];
  const [first, second] = [check(undefined), check(undefined)] as { value: { tags: [] } }[];
  assertEquals(first, { value: { tags: [] } });
  assertNotStrictEquals(first.value.tags, second.value.tags);
  assertEquals(validate({ default: null }, undefined), { value: null });
  assertEquals(validate({ default: 1 }, null), { value: null });
  assertEquals(validate(true, undefined).issues, [{ pointer: "", detail: "A value is required" }]);
});

Deno.test("validation fills defaults at any depth, and leaves its input as it was", () => {
  const schema = {
    properties: {
      mode: { default: "fast" },
      box: { default: {}, properties: { size: { $ref: "#/$defs/size" } } },
      pair: { prefixItems: [{}, { default: 0 }] },
    },
    required: ["mode"],
    if: { properties: { mode: { const: "fast" } }, required: ["mode"] },
    then: { properties: { speed: { default: 9 } } },
    $defs: { size: { default: 2 } },
  };
  const value = { mode: "fast", box: { size: 2 }, pair: [1, 0], speed: 9 };
  assertEquals(validate(schema, Object.freeze({ pair: Object.freeze([1]) })), { value });
  assertEquals(validate(schema, value), { value });
});

Deno.test("validation puts the fields of properties first, through references and unions", () => {
  const row = { type: "object", properties: { a: {}, b: {} } };
  const schema = { items: { anyOf: [{ type: "null" }, { $ref: "#/$defs/row" }] }, $defs: { row } };
  const { value } = validate(schema, [{ z: 1, b: 2, y: 3, a: 4 }]);
  assertEquals(JSON.stringify(value), '[{"a":4,"b":2,"z":1,"y":3}]');
});

Deno.test("validation treats __proto__ and constructor as names like any other", () => {
  const schema = JSON.parse(
    '{"properties": {"constructor": {"type": "number"}, "__proto__": {"type": "object", "default": {"a": 1}}}}',
  );
  const given = JSON.parse('{"__proto__": {"b": 2}, "constructor": 3}');
  assertEquals(
    JSON.stringify(validate(schema, given).value),
    '{"constructor":3,"__proto__":{"b":2}}',
  );
  assertEquals(validate(schema, {}).value, JSON.parse('{"__proto__": {"a": 1}}'));
  assertEquals(validate(schema, JSON.parse('{"__proto__": 1}')).issues?.[0].pointer, "/__proto__");
  assertEquals(validate({ additionalProperties: true }, given).value, given);
});

Deno.test("validation ends on a catastrophic pattern, a cycle and exponential references", () => {
  for (const schema of [{ pattern: "^(a+)+$" }, { not: { pattern: "^(a+)+$" } }]) {
    assertStringIncludes(
      validate(schema, `${"a".repeat(60)}!`).issues![0].detail,
      "takes too long",
    );
  }
  const cycle: unknown[] = [];
  cycle.push(cycle);
  assertStringIncludes(validate({ items: { $ref: "#" } }, cycle).issues![0].detail, "too deeply");

  const doubling = (level: (below: object) => object) => ({
    $ref: "#/$defs/40",
    $defs: Object.fromEntries(
      Array.from(
        { length: 41 },
        (_, i) => [i, i === 0 ? NUMBER : level({ $ref: `#/$defs/${i - 1}` })],
      ),
    ),
  });
  for (const keyword of ["allOf", "anyOf"]) {
    const schema = doubling((below) => ({ [keyword]: [below, below] }));
    assertStrictEquals(validate(schema, 1).value, 1);
    assert(validate(schema, {}).issues);
  }
  let nested: object = {};
  for (let i = 0; i < 60; i++) nested = { anyOf: [nested], unevaluatedProperties: false };
  assertEquals(validate(nested, {}), { value: {} });
  const defaults = doubling((below) => ({ default: {}, properties: { l: below, r: below } }));
  assertThrows(() => compileJsonSchema(defaults), ValidationError, "too large");
});

const Tree: z.ZodType = z.object({ n: z.int(), kids: z.lazy(() => z.array(Tree)).default([]) });

/** A zod schema, a value that it takes, and one that it refuses. */
const FROM_ZOD: [z.ZodType, unknown, unknown][] = [
  [z.int().positive(), 1, 1.5],
  [z.number().multipleOf(0.01), 19.99, 0.001],
  [z.email(), "a.b@example.com", "a..b@example.com"],
  [z.email({ pattern: z.regexes.unicodeEmail }), "é@é", "é"],
  [z.url(), "https://example.com/é", "example"],
  [z.guid(), "ffffffff-0000-0000-0000-000000000001", "f"],
  [z.uuid(), "123e4567-e89b-42d3-a456-426614174000", "ffffffff-0000-0000-0000-000000000001"],
  [z.iso.datetime(), "2020-01-01T00:00:00Z", "2020-01-01T00:00:00+01:00"],
  [z.iso.datetime({ local: true }), "2020-01-01T00:00", "2020-01-01"],
  [z.iso.time(), "12:30", "25:00"],
  [z.iso.duration(), "P1DT2H", "P"],
  [z.hostname(), "example.com", "-a"],
  [z.ipv6(), "::1", ":::"],
  [z.cidrv4(), "10.0.0.0/8", "10.0.0.0"],
  [z.base64(), "YWJj".repeat(100_000), "Y"],
  [z.emoji(), "😀", "a"],
  [z.mac({ delimiter: "-" }), "00-11-22-33-44-55", "00"],
  [z.hash("md5"), "0".repeat(32), "0"],
  [z.cuid2(), "abc", "ABC!"],
  [z.stringFormat("sku", /^S\d$/), "S1", "S"],
  [z.string().startsWith("a").endsWith("b"), `a${`${"x".repeat(2_000)}\n`.repeat(50)}b`, "ba"],
  [z.templateLiteral(["n", z.int()]), "n1", "n"],
  [z.enum(["a", "b"]).nullable().default("a"), undefined, "c"],
  [z.string().default("a").nullable(), undefined, 1],
  [z.literal([1, "a", null]), null, 2],
  [z.tuple([z.string(), z.number().default(1)]), ["a"], ["a", 1, 2]],
  [z.tuple([z.string()], z.number()).readonly(), ["a", 1, 2], []],
  [z.record(z.enum(["a", "b"]), z.number()), { a: 1, b: 2 }, { a: 1 }],
  [z.record(z.number(), z.string()), { 1: "a" }, { a: "a" }],
  [z.strictObject({ a: z.string().optional(), b: z.never().optional() }), {}, { b: 1 }],
  [z.strictObject({ a: z.int() }).and(z.strictObject({ b: z.int() })), { a: 1, b: 2 }, { a: 1 }],
  [
    z.discriminatedUnion("t", [
      z.object({ t: z.literal("a"), n: z.int().default(1) }),
      z.object({ t: z.literal("b"), s: z.string().default("") }),
    ]),
    { t: "b" },
    { t: "c" },
  ],
  [z.object({ tree: Tree }), { tree: { n: 1, kids: [{ n: 2 }] } }, { tree: { n: 1, kids: [{}] } }],
  [z.json(), { a: [1, null] }, { a: [NaN] }],
  [z.file().max(3), new File(["abc"], "a"), new File(["abcd"], "a")],
];

Deno.test("what zod writes is accepted, and gives what the zod schema gives", () => {
  for (const [schema, good, bad] of FROM_ZOD) {
    for (const target of ["draft-2020-12", "draft-07"] as const) {
      const written = z.toJSONSchema(schema, { io: "input", target });
      const label = JSON.stringify(written).slice(0, 200);
      assertEquals(validate(written, good), { value: schema.parse(good) }, label);
      assert(!schema.safeParse(bad).success && validate(written, bad).issues, label);
    }
  }
});

Deno.test("a compiled schema gives back the JSON Schema that it was made from", () => {
  const written = { type: "number", minimum: 0 };
  const { jsonSchema } = compileJsonSchema(written)["~standard"];
  written.minimum = 5;
  assertEquals(jsonSchema.input({ target: "draft-2020-12" }), { type: "number", minimum: 0 });
});
