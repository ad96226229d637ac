import { assertEquals, assertThrows } from "@std/assert";
import * as z from "zod";
import example from "../../examples/wet_days.json" with { type: "json" };
import {
  codec,
  CycleError,
  expr,
  fromDocument,
  GraphError,
  key,
  Pipeline,
  provider,
  Registry,
  toDocument,
  ValidationError,
} from "../../lib/mod.ts";
import { documentSchema } from "../../schema/document.ts";
import { A, B, C, constant, plusOne, reloaded, WetDays, withRain } from "../graph/support.ts";

Deno.test("toDocument() writes what a target needs, with generics filled in", () => {
  assertEquals(toDocument(withRain(), WetDays.of("Seattle"), { description: "Wet days" }), {
    format: 1,
    description: "Wet days",
    nodes: [
      {
        key: "Rain[Seattle]",
        kind: "parameter",
        schema: { type: "array", items: { type: "number" } },
        value: [0, 2, 5],
      },
      {
        key: "MinRain",
        kind: "parameter",
        schema: { type: "number", minimum: 0, default: 1, description: "Millimetres" },
      },
      { key: "WetDays[Seattle]", kind: "provider", provider: "wetDays@1" },
    ],
    edges: [
      { from: "Rain[Seattle]", to: "WetDays[Seattle]", input: "rain" },
      { from: "MinRain", to: "WetDays[Seattle]", input: "min" },
    ],
    outputs: ["WetDays[Seattle]"],
  });
});

Deno.test("a document that was read is written again as it was, in its own order", () => {
  const reversed = { ...example, nodes: example.nodes.toReversed(), scheduler: "concurrent" };
  for (const document of [example, reversed]) {
    assertEquals<unknown>(toDocument(fromDocument(document), key("Report")), document);
  }
});

Deno.test("values and configs that JSON lacks come back as they were", async () => {
  class Money {
    constructor(readonly cents: number) {}
  }
  const codecs = [
    codec({ name: "Money", type: Money, encode: (m) => m.cents, decode: (n) => new Money(n) }),
  ];
  const Out = key("Out");
  const both = provider({
    name: "both",
    inputs: { value: key("In") },
    output: Out,
    config: z.unknown(),
    run: ({ value }, { config }) => [value, config],
  });
  const values = [null, NaN, -0, 1n, new Date(1), new Set([1]), { $edgeline: 1 }, new Money(5)];
  for (const value of [...values, JSON.parse('{"__proto__":1}'), undefined]) {
    const pipeline = new Pipeline([both.wire({ config: value })], { codecs }).set(key("In"), value);
    const loaded = reloaded(pipeline, Out, { providers: [both], codecs });
    assertEquals(await loaded.compute(Out), [value, value]);
  }
});

Deno.test("one provider serves several nodes, each with its own config", async () => {
  const pipeline = new Pipeline([
    expr.wire({ inputs: { a: A }, output: B, config: { expr: "a + 1" } }),
    expr.wire({ inputs: { a: B }, output: C, config: { expr: "a * 10" } }),
  ]).set(A, 1);
  assertEquals(await reloaded(pipeline, C).compute(C), 20);
});

Deno.test("toDocument() refuses what could not be read back", () => {
  const withFunction = new Pipeline().set(key("F"), { call: Math.abs });
  assertThrows(() => toDocument(withFunction, key("F")), GraphError, "/call it holds a function");
  const twins = new Pipeline([constant("same", A, 1), constant("same", B, 2)]);
  assertThrows(() => toDocument(twins, [A, B]), GraphError, "both named same@1");
  assertThrows(() => toDocument(new Pipeline([plusOne(A, A)]), A), CycleError);
  assertThrows(() => toDocument(twins, []), ValidationError, "at least one output");
  assertThrows(() => toDocument(twins, key("K".repeat(201))), ValidationError, "/nodes/0/key");
});

Deno.test("the format has a JSON Schema, which accepts the example", () => {
  const published = z.fromJSONSchema(z.toJSONSchema(documentSchema));
  assertEquals(published.safeParse(example).success, true);
  assertEquals(published.safeParse({ ...example, nodes: [{ key: "A" }] }).success, false);
});

Deno.test("a registry holds versions side by side, and refuses two of one name", () => {
  const version = (version: number) => provider({ name: "p", version, output: A, run: () => 1 });
  const { providers } = new Registry([version(1), version(2), plusOne(B, A), plusOne(C, B)]);
  assertEquals([...providers.keys()].slice(-3), ["p@1", "p@2", "plusOne@1"]);
  assertThrows(() => new Registry([version(1), version(1)]), GraphError, "both named p@1");
  assertThrows(() => new Registry([constant("expr", A, 1)]), GraphError, "both named expr@1");
  assertThrows(() => new Registry(version(1) as never), GraphError, "a list of providers");
});
