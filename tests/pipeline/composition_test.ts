import { assertEquals, assertRejects, assertThrows } from "@std/assert";
import * as z from "zod";
import {
  decorator,
  fromDocument,
  GraphError,
  key,
  MissingInputError,
  Pipeline,
  provider,
  ProviderError,
} from "../../lib/mod.ts";
import {
  A,
  B,
  C,
  constant,
  D,
  Difference,
  difference,
  names,
  plusOne,
  Rain,
  WetDays,
  wetDays,
  withRain,
} from "../graph/support.ts";

Deno.test("copy() and its original change on their own", async () => {
  const original = new Pipeline([plusOne(B, A)]).set(A, 1);
  const copy = original.copy().set(A, 10);
  original.insert(plusOne(C, B));
  assertEquals([await original.compute(B), await copy.compute(B), copy.has(C)], [2, 11, false]);
});

Deno.test("subgraph() holds just what a key needs, with generics filled in", async () => {
  const part = withRain().subgraph(WetDays.of("Seattle"));
  assertEquals(names(part.keys()).sort(), ["MinRain", "Rain[Seattle]", "WetDays[Seattle]"]);
  assertEquals(await part.compute(WetDays.of("Seattle")), 2);
});

Deno.test("graft() makes another pipeline's only output the value of a key", async () => {
  const other = new Pipeline([plusOne(D, A, A)]).set(A, 5);
  const main = new Pipeline([plusOne(C, B)]).graft(B, other);
  other.set(A, 0);
  assertEquals(await main.compute(C), 12);
});

Deno.test("graft() replaces what fed only that key, and fills the branch's gaps", async () => {
  const branch = withRain().subgraph(WetDays.of("Seattle")).set(Rain.of("Seattle"), [9, 9, 9]);
  assertEquals(await withRain().graft(WetDays.of("Seattle"), branch).compute(Difference), 2);
  const main = new Pipeline([plusOne(C, A, B)]).set(A, 1);
  assertEquals(await main.graft(B, new Pipeline([plusOne(B, A)])).compute(C), 4);
});

Deno.test("graft() refuses a conflict, and leaves the pipeline as it was", async () => {
  const main = new Pipeline([plusOne(C, A, B)]).set(A, 1).set(B, 0);
  const branch = () => new Pipeline([plusOne(B, A)]);
  const twoEnds = new Pipeline([plusOne(D, A), plusOne(key("E"), A)]);
  const Typed = key("Typed", z.number());
  main.set(Typed, 1);
  const refused: [Pipeline, string][] = [
    [branch().set(A, 2), 'both pipelines define "A", and differently'],
    [branch().insert(constant("two", A, 2)), 'both pipelines define "A"'],
    [new Pipeline([plusOne(B, key("Typed", z.string()))]), "different schemas"],
    [twoEnds, 'has 2 outputs ("D", "E"); name one'],
    [new Pipeline([plusOne(D, B)]), 'the branch itself reads "B"'],
    [branch().decorate(decorator({ name: "same", wrap: (run) => run })), "other decorators"],
    [plusOne(B, A) as never, "must be a pipeline"],
  ];
  for (const [other, message] of refused) {
    assertThrows(() => main.graft(B, other), GraphError, message);
    assertEquals(await main.compute(C), 2);
  }
  assertEquals(await main.copy().graft(B, branch().set(A, 1)).compute(C), 4);
  assertEquals(await main.copy().graft(B, twoEnds, D).compute(C), 4);
});

Deno.test("graft() keeps the checks, conversion and default of a parameter", async () => {
  const Text = key("Text", z.string().regex(/^\d+$/).transform(Number).default(7));
  const grafted = (other: Pipeline) => new Pipeline([plusOne(B, A)]).graft(A, other, Text);
  assertEquals(await grafted(new Pipeline().set(Text, "41")).compute(B), 42);
  assertEquals(await grafted(new Pipeline()).compute(B), 8);
  await assertRejects(() => grafted(new Pipeline().set(Text, "x")).compute(B), Error, "/Text");
});

/** A document whose output is its parameter `Rate`. */
function reading(output: string, schema?: object): Pipeline {
  return fromDocument({
    format: 1,
    nodes: [{ key: "Rate", kind: "parameter", schema }, { key: output, kind: "alias" }],
    edges: [{ from: "Rate", to: output }],
    outputs: [output],
  });
}

Deno.test("graft() never changes what a shared parameter takes or fills in", async () => {
  const rate = { type: "number", maximum: 1, default: 0.2 };
  const inCode = new Pipeline().alias(A, key("Rate", z.number().default(0.2)));
  for (const host of [reading("A", rate), inCode]) {
    const graft = () => host.graft(B, reading("B", { type: "number", default: 20 }));
    assertThrows(graft, GraphError, 'both pipelines define "Rate", and differently');
    assertEquals(await host.compute(A), 0.2);
  }
  const agreeing = [[rate, undefined], [undefined, rate], [rate, { ...rate, title: "Rate" }]];
  for (const [mine, theirs] of agreeing) {
    assertEquals(await reading("A", mine).graft(B, reading("B", theirs)).compute([A, B]), [
      0.2,
      0.2,
    ]);
  }
  // Here the parameter fed only the key that is replaced.
  assertEquals(await reading("A", rate).graft(A, reading("B", { default: 20 })).compute(A), 20);
});

Deno.test("bindAndCall() calls its functions in order, after one shared run", async () => {
  const log: string[] = [];
  const source = provider({ name: "source", output: A, run: () => log.push("source") });
  const pipeline = new Pipeline([source, plusOne(B, A)]);
  const results = await pipeline.bindAndCall([
    { inputs: { a: A, b: B }, run: ({ a, b }) => log.push(`${a} ${b}`) },
    { inputs: { b: B }, run: ({ b }) => Promise.resolve(b * 10) },
  ]);
  assertEquals({ results, log }, { results: [2, 20], log: ["source", "1 2"] });
  assertEquals(await pipeline.bindAndCall({ inputs: { b: B }, run: ({ b }) => `${b}` }), "4");
});

Deno.test("bindAndCall() has no side effect unless every input was computed", async () => {
  let calls = 0;
  const failing = provider({ name: "failing", output: B, run: () => Promise.reject("no") });
  const pipeline = new Pipeline([failing]).set(A, 1);
  const run = () => calls++;
  const both = [{ inputs: { value: A }, run }, { inputs: { value: B }, run }];
  await assertRejects(() => pipeline.bindAndCall(both), ProviderError);
  await assertRejects(() => pipeline.bindAndCall(run as never), GraphError, "{ inputs, run }");
  assertEquals(calls, 0);
});

Deno.test("a plan runs many times, and later changes to its pipeline do not reach it", async () => {
  const pipeline = new Pipeline([plusOne(B, A), plusOne(C, B)]);
  const plan = pipeline.plan({ c: C });
  pipeline.set(A, 100).set(B, 100);
  assertEquals(await plan.compute({ params: [A.is(1)] }), { c: 3 });
  assertEquals((await plan.run({ params: [B.is(7)] })).outputs, { C: 8 });
  await assertRejects(() => plan.compute(), MissingInputError);
});

Deno.test("a plan lists its concrete nodes, each after those that it reads", () => {
  const { nodes } = new Pipeline([wetDays, difference]).set(Rain.of("Seattle"), []).plan(
    Difference,
  );
  assertEquals(nodes.map(({ key, source, inputs }) => [key.name, source?.kind, ...inputs]), [
    ["Rain[Seattle]", "parameter"],
    ["MinRain", undefined],
    ["WetDays[Seattle]", "function", "Rain[Seattle]", "MinRain"],
    ["Rain[NewYork]", undefined],
    ["WetDays[NewYork]", "function", "Rain[NewYork]", "MinRain"],
    ["Difference", "function", "WetDays[Seattle]", "WetDays[NewYork]"],
  ]);
});
