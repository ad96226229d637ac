import { assertEquals, assertRejects, assertStringIncludes, assertThrows } from "@std/assert";
import { decorator, GraphError, MemoryCache, Pipeline, toDocument, toDot } from "../../lib/mod.ts";
import { A, B, C, plusOne, reloaded } from "./support.ts";

const double = decorator({
  name: "double",
  wrap: (run) => async (inputs, context) => Number(await run(inputs, context)) * 2,
});
const addTen = decorator({
  name: "addTen",
  version: 3,
  wrap: (run) => async (inputs, context) => Number(await run(inputs, context)) + 10,
});

function plain(): Pipeline {
  return new Pipeline([plusOne(B, A)]).set(A, 1);
}

Deno.test("a decorator wraps present and future providers, and no parameter", async () => {
  const pipeline = plain().decorate(double).insert(plusOne(C, B));
  assertEquals(await pipeline.compute([A, B, C]), [1, 4, 10]);
});

Deno.test("a later decorator goes around an earlier one, also in a document", async () => {
  const pipeline = plain().decorate(double).decorate(addTen);
  assertEquals(await pipeline.compute(B), 14);
  assertEquals(toDocument(pipeline, B).decorators, ["addTen@3", "double@1"]);
  const loaded = reloaded(pipeline, B, { providers: [plusOne(B)], decorators: [double, addTen] });
  assertEquals(await loaded.compute(B), 14);
  assertStringIncludes(toDot(loaded.diagram()), "addTen@3");
});

Deno.test("a decorator's name and version are part of the cache key", async () => {
  const cache = new MemoryCache();
  const runs = [];
  for (const used of [undefined, double, double, decorator({ ...double, version: 2 }), addTen]) {
    const { outputs, executed } = await (used ? plain().decorate(used) : plain()).run(B, { cache });
    runs.push([outputs.B, executed]);
  }
  assertEquals(runs, [[2, 1], [4, 1], [4, 0], [4, 1], [12, 1]]);
});

Deno.test("a bare function, or a wrap that gives no function, is refused", async () => {
  assertThrows(() => plain().decorate(double.wrap as never), GraphError, "made by decorator(");
  const broken = decorator({ name: "broken", wrap: () => undefined as never });
  await assertRejects(() => plain().decorate(broken).compute(B), GraphError, "broken@1");
});
