import { assertEquals, assertRejects } from "@std/assert";
import { MemoryCache, Pipeline, type RunOptions } from "../../../lib/pipeline/mod.ts";
import { cacheTest, given, intercepted, k, mapped, node } from "../../cache/support.ts";

async function told(pipeline: Pipeline, target: string, options: RunOptions): Promise<string[]> {
  const forecast = await pipeline.plan(k(target)).forecast(options);
  return forecast.map(({ key, status, reason, cached, tasks = "?" }) =>
    `${key} ${status} ${cached}/${tasks} ${reason}`
  );
}

// Text -> Rows -> each Row -> Item -> Items -> Sum <- Y
const pipeline = mapped(
  node("Item <- Row", ({ Row }) => Row.length),
  node("Rows <- Text", ({ Text }) => Text.split(" ")),
  node("Sum <- Items Y", ({ Items, Y }) => Items.length + Y),
).set(k("Text"), "a bb").set(k("Y"), 0);

cacheTest("a forecast tells what is cached, what will run and what may", async ({ cache }) => {
  const of = (values = {}) => told(pipeline, "Sum", { cache, params: given(values) });
  assertEquals(await of(), [
    "Rows run 0/1 first run",
    "Item maybe 0/? depends on Row",
    "Sum run 0/1 first run",
  ]);
  await pipeline.run(k("Sum"), { cache });
  const skipped = ["Rows skipped 0/? not needed", "Item skipped 0/? not needed"];
  assertEquals(await of(), [...skipped, "Sum cached 1/1 cached"]);
  assertEquals(await of({ Y: 1 }), [...skipped, "Sum run 0/1 input changed: Y"]);
  assertEquals(await of({ Rows: ["bb", "c", "c"] }), [
    "Item run 2/3 input changed: Row",
    "Sum maybe 0/1 depends on Items",
  ]);
});

cacheTest("a forecast calls nothing and writes nothing", async ({ cache }) => {
  await pipeline.run(k("Sum"), { cache });
  const requests: string[] = [];
  const watched = intercepted(cache, (request) => {
    requests.push(...Object.keys(request));
    return cache.exchange(request);
  });
  const hooks = { before: () => void requests.push("hook") };
  await told(pipeline, "Sum", { cache: watched, params: given({ Y: 1 }), hooks });
  assertEquals(new Set(requests), new Set(["find", "findWithValues", "survey"]));
});

Deno.test("a forecast knows that one call may serve two nodes", async () => {
  const abs = node("A <- X", ({ X }) => Math.abs(X));
  const wired = (X: string, output: string) => abs.wire({ inputs: { X: k(X) }, output: k(output) });
  const twice = new Pipeline([abs, wired("X", "B"), wired("A", "C"), node("All <- B C", () => 0)]);
  assertEquals(await told(twice, "All", { cache: new MemoryCache(), params: given({ X: 1 }) }), [
    "B run 0/1 first run",
    "A cached 1/1 cached",
    "C maybe 0/1 depends on A",
    "All run 0/1 first run",
  ]);
});

Deno.test("a forecast fails when the cache does, since it would be a guess", async () => {
  const cache = intercepted(new MemoryCache(), () => Promise.reject(new Error("gone")));
  await assertRejects(() => told(pipeline, "Sum", { cache }), Error, "gone");
});
