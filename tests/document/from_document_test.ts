import {
  assert,
  assertEquals,
  assertRejects,
  assertStringIncludes,
  assertThrows,
} from "@std/assert";
import * as fc from "fast-check";
import * as z from "zod";
import {
  decorator,
  fromDocument,
  genericKey,
  GraphError,
  key,
  type PipelineDocument,
  Registry,
  toDocument,
  typeVar,
  ValidationError,
} from "../../lib/mod.ts";
import { difference, wetDays } from "../graph/support.ts";
import { leadsInto, mutationsOf } from "./mutations.ts";

const Even = key("Even", z.number().refine((n) => n % 2 === 0, "It must be even"));
const registry = new Registry([wetDays, difference], {
  keys: [Even, genericKey("Run", [typeVar("Kind", ["sample"])])],
  decorators: [decorator({ name: "same", wrap: (run) => run })],
});

const VALID: PipelineDocument = {
  format: 1,
  decorators: ["same@1"],
  nodes: [
    { key: "Cities", kind: "parameter", schema: { type: "array" }, value: [[0, 2], [5, 6]] },
    { key: "MinRain", kind: "parameter", schema: { type: "number", maximum: 9, default: 2 } },
    { key: "Rain[Any]", kind: "each" },
    { key: "Wet", kind: "provider", provider: "wetDays@1" },
    { key: "All", kind: "collect", over: "Rain[Any]" },
    { key: "Sum", kind: "provider", provider: "expr@1", config: { expr: "$sum(all)" } },
    { key: "Total", kind: "alias" },
  ],
  edges: [
    { from: "Cities", to: "Rain[Any]" },
    { from: "Rain[Any]", to: "Wet", input: "rain" },
    { from: "MinRain", to: "Wet", input: "min" },
    { from: "Wet", to: "All" },
    { from: "All", to: "Sum", input: "all" },
    { from: "Sum", to: "Total" },
  ],
  outputs: ["Total"],
};

/** The valid document with other values at some paths; `undefined` removes one. */
function edited(changes: Record<string, unknown>): unknown {
  const document = structuredClone(VALID);
  for (const [path, value] of Object.entries(changes)) {
    const names = path.split("/");
    const last = names.pop()!;
    const parent = names.reduce((part, name) => Reflect.get(part, name), document as object);
    if (value !== undefined) Reflect.set(parent, last, value);
    else if (Array.isArray(parent)) parent.splice(+last, 1);
    else Reflect.deleteProperty(parent, last);
  }
  return document;
}

function issuesIn(document: unknown) {
  return assertThrows(() => fromDocument(document, registry), ValidationError).issues;
}

function nest(levels: number): unknown {
  return JSON.parse("[".repeat(levels) + "]".repeat(levels));
}

function extra(key: string, more?: object): Record<string, unknown> {
  return { "nodes/7": { key, kind: "parameter", ...more } };
}

const MISTAKES: [string, Record<string, unknown>, pointer: string, detail: string][] = [
  ["another format", { format: 2 }, "/format", "must be 1"],
  ["a misspelt field", { "nodes/3/confg": {} }, "/nodes/3/confg", 'did you mean "config"'],
  ["a missing field", { outputs: undefined }, "/outputs", "It is missing"],
  ["an unknown kind", { "nodes/6/kind": "map" }, "/nodes/6/kind", '"kind" must be'],
  ["an unknown scheduler", { scheduler: "dask" }, "/scheduler", "concurrent"],
  ["an unknown provider", { "nodes/3/provider": "wetDay@1" }, "/nodes/3/provider", '"wetDays@1"?'],
  ["an unknown version", { "nodes/3/provider": "wetDays@2" }, "/nodes/3/provider", "not deployed"],
  ["no version", { "nodes/3/provider": "wetDays" }, "/nodes/3/provider", "names no version"],
  ["an unknown decorator", { "decorators/0": "sam@1" }, "/decorators/0", '"same@1"?'],
  ["a dangling source", { "edges/2/from": "MinRian" }, "/edges/2/from", '"MinRain"?'],
  ["a dangling target", { "edges/4/to": "Sun" }, "/edges/4/to", '"Sum"?'],
  ["a missing input", { "edges/2": undefined }, "/nodes/3", '"to":"Wet","input":"min"'],
  [
    "an unknown input",
    { "edges/6": { from: "Cities", to: "Wet", input: "max" } },
    "/edges/6/input",
    'no input "max"',
  ],
  ["an unnamed input", { "edges/4/input": undefined }, "/edges/4/input", "must name its"],
  ["an input fed twice", { "edges/6": VALID.edges[2] }, "/edges/6", "already fed by /edges/2"],
  [
    "an edge into a parameter",
    { "edges/6": { from: "Sum", to: "Cities" } },
    "/edges/6/to",
    "is a parameter",
  ],
  ["an input on an alias", { "edges/5/input": "x" }, "/edges/5/input", 'with no "input"'],
  ["an axis without a list", { "edges/0": undefined }, "/nodes/2", "it has none"],
  ["a duplicate key", extra("Sum"), "/nodes/7/key", "/nodes/5 has it too"],
  ["a bad name", extra("A]"), "/nodes/7/key", "may not contain"],
  ["a name outside a constraint", extra("Run[noise]"), "/nodes/7/key", 'one of "sample"'],
  ["too many type arguments", extra("Rain[a, b]"), "/nodes/7/key", "takes 1 type argument"],
  ["a bad config", { "nodes/5/config/expr": "1 +" }, "/nodes/5/config/expr", ""],
  ["a missing config", { "nodes/5/config": undefined }, "/nodes/5/config/expr", "expected string"],
  ["a needless config", { "nodes/3/config": {} }, "/nodes/3/config", "takes no config"],
  [
    "a schema that would be ignored",
    { "nodes/1/schema/maximun": 1 },
    "/nodes/1/schema/maximun",
    "",
  ],
  ["a value against its schema", { "nodes/1/value": 10 }, "/nodes/1/value", "9"],
  ["a value against its key", extra("Even", { value: 1 }), "/nodes/7/value", "must be even"],
  ["a default against its key", { "nodes/1/schema/default": -1 }, "/nodes/1/schema/default", ">=0"],
  [
    "a default against its schema",
    { "nodes/1/schema/default": 10 },
    "/nodes/1/schema/default",
    "9",
  ],
  [
    "a bad spelling",
    { "nodes/0/value": { $edgeline: "Mop", value: [] } },
    "/nodes/0/value",
    "no codec",
  ],
  ["a value that is no JSON", { "nodes/0/value": [new Date()] }, "/nodes/0/value", "of Date"],
  ["a bottomless value", { "nodes/0/value": nest(50_000) }, "/nodes/0/value", "nesting"],
  ["a bottomless config", { "nodes/5/config/expr": nest(50_000) }, "/nodes/5/config", "nesting"],
  ["a bottomless schema", { "nodes/0/schema/const": nest(50_000) }, "/nodes/0/schema", "nesting"],
  [
    "a cycle",
    { "edges/6": { from: "Total", to: "Sum", input: "x" } },
    "/edges/6",
    "Sum -> Total -> Sum",
  ],
  ["an unknown axis", { "nodes/4/over": "Rain" }, "/nodes/4/over", 'no node "Rain"'],
  ["a collect over no axis", { "nodes/4/over": "Wet" }, "/nodes/4/over", "is no axis"],
  ["a collect off its axis", { "edges/3/from": "MinRain" }, "/nodes/4/over", "is on no axis"],
  ["no output", { outputs: [] }, "/outputs", "at least one"],
  ["an unknown output", { "outputs/0": "Totl" }, "/outputs/0", '"Total"?'],
  ["an output listed twice", { "outputs/1": "Total" }, "/outputs/1", "listed twice"],
  ["an output on an axis", { "outputs/1": "Wet" }, "/outputs/1", "collect it"],
];

for (const [mistake, changes, pointer, detail] of MISTAKES) {
  Deno.test(`fromDocument() points at ${mistake}`, () => {
    const issues = issuesIn(edited(changes));
    assertEquals(issues.map(({ pointer }) => pointer), [pointer]);
    assertStringIncludes(issues[0].detail, detail);
  });
}

Deno.test("fromDocument() reports independent mistakes together", () => {
  const document = edited({ "nodes/3/provider": "x@1", "edges/5/from": "y", "outputs/0": "z" });
  assertEquals(issuesIn(document).map(({ pointer }) => pointer).sort(), [
    "/edges/5/from",
    "/nodes/3/provider",
    "/outputs/0",
  ]);
});

Deno.test("fromDocument() refuses what is no document, and what is no registry", () => {
  for (const source of [null, [], JSON.stringify(VALID)]) {
    assertEquals(issuesIn(source)[0].pointer, "");
  }
  assertThrows(() => fromDocument(VALID, [wetDays] as never), GraphError, "new Registry(");
});

Deno.test("a parameter is checked by the document's schema and by the registry's key", async () => {
  const pipeline = fromDocument(VALID, registry);
  const compute = (...given: number[]) =>
    pipeline.compute(pipeline.key("Total"), { params: given.map((n) => key("MinRain").is(n)) });
  assertEquals([await compute(), await compute(6)], [3, 1]);
  await assertRejects(() => compute(10), ValidationError, "9");
  await assertRejects(() => compute(-1), ValidationError, ">=0");
});

Deno.test("a pipeline shares nothing with the document that it came from", async () => {
  const document = structuredClone(VALID);
  const pipeline = fromDocument(document, registry);
  const [cities, minRain] = document.nodes as { value?: number[][]; schema?: { default?: 0 } }[];
  cities.value![0].push(9);
  minRain.schema!.default = 0;
  assertEquals(await pipeline.compute(pipeline.key("Total")), 3);
});

Deno.test("a damaged document either loads and round-trips, or is a ValidationError", async () => {
  const count = { loaded: 0, refused: 0 };
  await fc.assert(
    fc.property(mutationsOf(VALID), (document) => {
      let pipeline;
      try {
        pipeline = fromDocument(document, registry);
      } catch (error) {
        if (!(error instanceof ValidationError)) throw error;
        assert(error.issues.length > 0);
        for (const { pointer } of error.issues) assert(leadsInto(document, pointer), pointer);
        return void count.refused++;
      }
      const targets = (document as PipelineDocument).outputs.map((name) => pipeline.key(name));
      const written = toDocument(pipeline, targets);
      assertEquals(toDocument(fromDocument(written, registry), targets), written);
      count.loaded++;
    }),
    { seed: 7, numRuns: 1_500 },
  );
  assert(count.loaded > 50 && count.refused > 500, JSON.stringify(count));
});
