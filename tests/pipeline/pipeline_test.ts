import { assertEquals, assertObjectMatch, assertRejects, assertThrows } from "@std/assert";
import {
  CycleError,
  genericKey,
  GraphError,
  key,
  MissingInputError,
  Pipeline,
  provider,
  typeVar,
} from "../../lib/mod.ts";
import {
  A,
  B,
  C,
  City,
  constant,
  D,
  Difference,
  difference,
  MinRain,
  names,
  plusOne,
  Rain,
  WetDays,
  wetDays,
  withRain,
} from "../graph/support.ts";

Deno.test("compute() answers in the shape of its targets", async () => {
  const pipeline = withRain();
  const Seattle = WetDays.of("Seattle");
  assertEquals(await pipeline.compute(Difference), 1);
  assertEquals(await pipeline.compute([Seattle, Difference, Seattle]), [2, 1, 2]);
  assertEquals(await pipeline.compute({ d: Difference, of: Seattle }), { d: 1, of: 2 });
  assertEquals(await pipeline.compute([]), []);
});

Deno.test("run() computes a shared input once, and nothing that is not needed", async () => {
  // A -> B -> C -> D, and B -> D
  const pipeline = new Pipeline([plusOne(B, A), plusOne(C, B), plusOne(D, B, C)])
    .insert(plusOne(key("Unasked"), A)).set(A, 0);
  const { outputs, executed, nodes } = await pipeline.run(D);
  assertEquals({ outputs, executed }, { outputs: { D: 4 }, executed: 3 });
  assertEquals(nodes.map(({ key, executed }) => [key, executed]), [["B", 1], ["C", 1], ["D", 1]]);
});

Deno.test("the last word on a key stands, also after a run", async () => {
  const pipeline = new Pipeline([plusOne(B, A)]).set(A, 1);
  assertEquals(await pipeline.compute(B), 2);
  assertEquals(await pipeline.set(B, 10).compute(B), 10);
  assertEquals(await pipeline.insert(constant("seven", B, 7)).compute(B), 7);
  assertEquals(await pipeline.alias(B, A).compute(B), 1);
});

Deno.test("runs that share a pipeline do not see each other's parameters", async () => {
  const pipeline = withRain();
  const runs = [0, 3, 4, undefined]
    .map((min) => pipeline.compute(WetDays.of("Seattle"), { params: [MinRain.is(min)] }));
  assertEquals(await Promise.all(runs), [3, 1, 1, 2]);
  assertEquals(pipeline.has(MinRain), false);
});

Deno.test("a value for a computed key cuts off the branch above it", async () => {
  const pipeline = new Pipeline([plusOne(B, A), plusOne(C, B)]);
  assertObjectMatch(await pipeline.run(C, { params: [B.is(5)] }), {
    outputs: { C: 6 },
    executed: 1,
  });
  await assertRejects(() => pipeline.compute(C), MissingInputError);
});

Deno.test("all missing inputs are reported with a shortest path, before any call", async () => {
  // A -> B -> C -> D, A -> D, Other -> C
  let calls = 0;
  const First = key<number>("First");
  const pipeline = new Pipeline([
    provider({ name: "first", output: First, run: () => ++calls }),
    plusOne(B, First, A),
    plusOne(C, B, key("Other")),
    plusOne(D, C, A),
  ]).set(key("other"), 1);
  const error = await assertRejects(() => pipeline.compute(D), MissingInputError);
  assertEquals(
    error.message,
    'Cannot compute "D": nothing provides "A" (A -> D), "Other" (Other -> C -> D) ' +
      '[there is "other"]; add a provider or set a parameter',
  );
  assertEquals(error.missing.map(({ path }) => path), [["A", "D"], ["Other", "C", "D"]]);
  assertEquals(calls, 0);
});

Deno.test("a cycle is spelt out in the direction of the data, and a value breaks it", async () => {
  const pipeline = new Pipeline([plusOne(B, A), plusOne(C, B), plusOne(A, C), plusOne(D, C)]);
  const error = await assertRejects(() => pipeline.compute(D), CycleError, "C -> A -> B -> C");
  assertEquals(error.cycle, ["C", "A", "B", "C"]);
  assertEquals(await pipeline.compute(D, { params: [A.is(0)] }), 3);
  await assertRejects(() => new Pipeline([plusOne(A, A)]).compute(A), CycleError, "A -> A");
});

Deno.test("what is no provider, key or list of parameters is refused by name", async () => {
  const pipeline = withRain();
  assertThrows(() => new Pipeline(wetDays as never), GraphError, "takes a list of providers");
  assertThrows(() => pipeline.insert(Math.abs as never), GraphError, "the plain function abs");
  assertThrows(() => pipeline.set("MinRain" as never, 1), GraphError, 'the text "MinRain"');
  assertThrows(
    () => pipeline.collect(key<number[]>("L"), A, undefined as never),
    GraphError,
    '"over"',
  );
  for (const targets of ["Difference", Rain, new Set([Difference]), undefined]) {
    await assertRejects(() => pipeline.compute(targets as never), GraphError, "A target");
  }
  const params = { MinRain: 4 } as never;
  await assertRejects(() => pipeline.compute(Difference, { params }), GraphError, "MinRain.is(4)");
});

Deno.test("getProvider() tells a function from a parameter whose value is a function", () => {
  const Callback = key<() => number>("Callback");
  const pipeline = withRain().set(Callback, Math.random).alias(A, Difference);
  assertEquals(pipeline.getProvider(Callback), { kind: "parameter", value: Math.random });
  assertEquals(pipeline.getProvider(A), { kind: "alias", from: Difference });
  assertEquals(pipeline.getProvider(MinRain), undefined);
  const found = pipeline.getProvider(WetDays.of("Oslo"));
  assertEquals(
    found?.kind === "function" &&
      [found.provider.id, names(Object.values(found.provider.inputs)), found.source],
    ["wetDays@1", ["Rain[Oslo]", "MinRain"], `${wetDays.code.run}`],
  );
});

Deno.test("has(), keys() and outputKeys() see through generics", () => {
  const pipeline = withRain();
  const asked = [WetDays.of("Oslo"), WetDays.of(City), Rain.of("Seattle"), Rain.of("Oslo"), A];
  assertEquals(asked.map((key) => pipeline.has(key)), [true, true, true, false, false]);
  assertEquals(names(pipeline.outputKeys()), ["Difference"]);
  assertEquals(names(new Pipeline([wetDays]).outputKeys()), ["WetDays[City]"]);
  assertEquals(names(new Pipeline([wetDays, difference]).keys()).sort(), [
    "Difference",
    "MinRain",
    "Rain[City]",
    "WetDays[City]",
    "WetDays[NewYork]",
    "WetDays[Seattle]",
  ]);
  assertThrows(() => pipeline.key("Diference"), GraphError, 'did you mean "Difference"');
});

Deno.test("outputKeys() keeps a key that a pattern with a repeated variable cannot read", () => {
  const Pair = genericKey<number>("Pair", [City, typeVar("Other")]);
  const pipeline = new Pipeline([plusOne(WetDays.of(City), Pair.of(City, City))])
    .set(Pair.of("a", "a"), 1).set(Pair.of("a", "b"), 2);
  assertEquals(names(pipeline.outputKeys()), ["Pair[a, b]", "WetDays[City]"]);
});

Deno.test("diagram() shows missing inputs, and cycles that no output reaches", () => {
  const kinds = (pipeline: Pipeline) =>
    Object.fromEntries(pipeline.diagram().nodes.map(({ key, kind }) => [key, kind]));
  assertEquals(kinds(new Pipeline([plusOne(B, A, MinRain)])), {
    A: "missing",
    MinRain: "parameter",
    B: "provider",
  });
  assertEquals(kinds(new Pipeline([plusOne(B, A), plusOne(A, B)])), {
    A: "provider",
    B: "provider",
  });
  const Dry = genericKey<number>("Dry", [City]).of(City);
  assertEquals(
    kinds(new Pipeline([plusOne(Dry, WetDays.of(City)), plusOne(WetDays.of(City), Dry)])),
    {
      "Dry[City]": "provider",
      "WetDays[City]": "provider",
    },
  );
});

Deno.test("new Pipeline() refuses a cache, which it would not use", () => {
  assertThrows(() => new Pipeline([], { cache: {} } as never), GraphError, "option of a run");
});
