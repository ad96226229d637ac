import { assert, assertEquals, assertRejects, assertStringIncludes } from "@std/assert";
import * as fc from "fast-check";
import {
  ConcurrentScheduler,
  MemoryCache,
  Pipeline,
  provider,
  ProviderError,
} from "../../../lib/pipeline/mod.ts";
import {
  cacheTest,
  calls,
  given,
  intercepted,
  k,
  mapped,
  node,
  range,
  runResumed,
  warnings,
} from "../../cache/support.ts";
import { anyValue, LOOKALIKES, observed } from "../../cache/values.ts";

cacheTest("a hit gives any value exactly as a miss does", async ({ cache }) => {
  const pipeline = new Pipeline([
    node("Same <- X", ({ X }) => X),
    node("Pair <- Same Y", ({ Same, Y }) => [Same, Y]),
  ]);
  async function check(X: unknown): Promise<void> {
    const run = (target: string, Y: number) =>
      pipeline.run(k(target), { cache, params: given({ X, Y }) });
    const [miss, hit, read] = [await run("Same", 0), await run("Same", 0), await run("Pair", 1)];
    assertEquals([hit.executed, calls(read).Same, warnings(miss)], [0, undefined, []]);
    const seen = [miss.outputs.Same, hit.outputs.Same, read.outputs.Pair];
    assertEquals(seen.map(observed), [X, X, [X, 1]].map(observed));
  }
  for (const value of LOOKALIKES) await check(value);
  await fc.assert(fc.asyncProperty(anyValue, check), { seed: 1, numRuns: 60 });
});

cacheTest("elements that only look alike share no result", async ({ cache }) => {
  const pipeline = mapped(node("Item <- Row", ({ Row }) => Row));
  for (const [Rows, executed] of [[LOOKALIKES, LOOKALIKES.length], [LOOKALIKES.toReversed(), 0]]) {
    const run = await pipeline.run(k("Items"), { cache, params: given({ Rows }) });
    assertEquals([observed(run.outputs.Items), run.executed], [observed(Rows), executed]);
  }
});

cacheTest("a parameter that cannot be hashed is reported, and not left out", async ({ cache }) => {
  const pipeline = new Pipeline([
    node("Applied <- Options", ({ Options }) => Options.apply(10)),
    node("Label <- Applied", ({ Applied }) => `${Applied}`),
  ]);
  for (const [by, expected] of [[1, 2], [2, 2], [2, 1]]) {
    const params = given({ Options: { apply: (n: number) => n * by } });
    const run = await pipeline.run(k("Label"), { cache, params });
    assertEquals([run.outputs, run.executed], [{ Label: `${10 * by}` }, expected]);
    assertEquals(warnings(run), ["unstorable Options"]);
    assertStringIncludes(run.warnings![0].detail, "at /apply it holds a function");
  }
});

cacheTest("a list that cannot be hashed still caches the rows that can", async ({ cache }) => {
  const pipeline = mapped(node("Item <- Row", ({ Row }) => typeof Row))
    .set(k("Rows"), [1, () => 1, "a"]);
  await pipeline.run(k("Items"), { cache });
  const run = await pipeline.run(k("Items"), { cache });
  assertEquals([run.outputs, run.executed], [{ Items: ["number", "function", "string"] }, 1]);
});

cacheTest("a node whose inputs come out as in any earlier run is not rerun", async ({ cache }) => {
  const pipeline = new Pipeline([
    node("Repo <- Payload", ({ Payload }) => Payload.repo),
    node("Stats <- Repo", ({ Repo }) => Repo.repeat(600)),
    node("Report <- Stats", ({ Stats }) => Stats.slice(0, 2)),
  ]);
  const seen = [];
  for (const [id, repo] of [..."abcab"].entries()) {
    const run = await pipeline.run(k("Report"), {
      cache,
      params: given({ Payload: { id, repo } }),
    });
    seen.push([run.outputs.Report, run.executed]);
  }
  assertEquals(seen, [["aa", 3], ["bb", 3], ["cc", 3], ["aa", 1], ["bb", 1]]);
});

cacheTest("one more row in 1,000 runs its own tasks and the reduce", async ({ cache }) => {
  const pipeline = mapped(
    node("Item <- Square", ({ Square }) => Square + 1),
    node("Square <- Row", ({ Row }) => Row.n ** 2),
    node("Sum <- Items", ({ Items }) => Items.reduce((a: number, b: number) => a + b)),
  );
  const Rows = range(1000).map((n) => ({ n }));
  await pipeline.run(k("Sum"), { cache, params: given({ Rows }) });
  for (const place of [0, 500, 1002]) {
    Rows.splice(place, 0, { n: 2000 + place });
    const run = await pipeline.run(k("Sum"), { cache, params: given({ Rows }) });
    assertEquals(calls(run), { Square: 1, Item: 1, Sum: 1 });
    assertEquals(run.outputs.Sum, await pipeline.compute(k("Sum"), { params: given({ Rows }) }));
  }
});

Deno.test("equal tasks of one run are called once, unless they are uncached", async () => {
  for (const [cache, executed] of [[true, 2], [false, 4]] as const) {
    const run = await mapped(node("Item <- Row", ({ Row }) => [Row], { cache }))
      .set(k("Rows"), [1, 2, 1, 1]).run(k("Items"), { cache: new MemoryCache() });
    assertEquals([run.outputs, run.executed], [{ Items: [[1], [2], [1], [1]] }, executed]);
  }
});

cacheTest("a failure is not cached, and what finished before it is", async ({ cache }) => {
  let isBroken = true;
  const pipeline = mapped(node("Item <- Row", ({ Row }) => {
    if (Row === 2 && isBroken) throw new Error("not now");
    return Row;
  })).set(k("Rows"), range(4));
  for (const _ of range(2)) {
    await assertRejects(() => pipeline.run(k("Items"), { cache }), ProviderError, "not now");
  }
  isBroken = false;
  const run = await pipeline.run(k("Items"), { cache });
  assertEquals([run.outputs, run.executed], [{ Items: [0, 1, 2, 3] }, 2]);
});

cacheTest("what a provider returns once it is told to stop is not cached", async ({ cache }) => {
  for (const cause of ["cancel", "sibling", "timeout"]) {
    const controller = new AbortController();
    let stops = true;
    const slow = provider({
      name: cause,
      output: k("Slow"),
      timeoutMs: cause === "timeout" ? 1 : undefined,
      run: (_, { signal }) =>
        !stops ? "whole" : new Promise((resolve) => {
          signal.addEventListener("abort", () => resolve("partial"));
          if (cause === "cancel") controller.abort();
        }),
    });
    const sibling = node("Sibling", () => cause === "sibling" && Promise.reject(new Error("no")), {
      cache: false,
    });
    // With a save under way, the run does not end the moment that it fails.
    const delayed = intercepted(cache, async (request) => {
      await new Promise((resolve) => setTimeout(resolve, 1));
      return cache.exchange(request);
    });
    const pipeline = new Pipeline([slow, sibling]);
    const options = { cache: delayed, scheduler: new ConcurrentScheduler() };
    await assertRejects(() =>
      runResumed(pipeline, [k("Slow"), k("Sibling")], { ...options, signal: controller.signal })
    );
    await new Promise((resolve) => setTimeout(resolve, 5));
    stops = false;
    assertEquals(await pipeline.compute(k("Slow"), { cache }), "whole", cause);
  }
});

cacheTest("a value that is lost in mid-run repeats no uncached call", async ({ cache }) => {
  let posts = 0;
  const pipeline = new Pipeline([
    node("Long", () => "x".repeat(600)),
    node("Posted <- X", () => ++posts, { cache: false }),
    node("Out <- Long Posted X", ({ Long, Posted, X }) => [Long.length, Posted, X]),
  ]);
  await pipeline.run(k("Long"), { cache });
  const X = [1];
  const losing = intercepted(cache, async (request) => {
    if (request.read) await cache.purge();
    X.push(0);
    return cache.exchange(request);
  });
  const run = await pipeline.run(k("Out"), { cache: losing, params: given({ X }) });
  assertEquals(run.outputs, { Out: [600, 1, [1]] });
  assertEquals([calls(run), warnings(run)], [{ Posted: 1, Long: 1, Out: 1 }, []]);
});

cacheTest("twenty identical runs at once all answer rightly", async ({ cache }) => {
  const pipeline = mapped(node("Item <- Row", ({ Row }) => Promise.resolve("x".repeat(Row * 200))))
    .set(k("Rows"), range(8));
  const runs = await Promise.all(range(20).map(() => pipeline.run(k("Items"), { cache })));
  const expected = [{ Items: await pipeline.compute(k("Items")) }, []];
  for (const run of runs) assertEquals([run.outputs, warnings(run)], expected);
  assertEquals((await cache.stats()).entries, 8);
});

cacheTest("a hook that sees values sees those of every hit", async ({ cache }) => {
  const pipeline = new Pipeline([
    node("Long", () => "x".repeat(600)),
    node("Size <- Long", ({ Long }) => Long.length),
  ]);
  await pipeline.run(k("Size"), { cache });
  const seen: unknown[] = [];
  await pipeline.run(k("Size"), {
    cache,
    hooks: { after: ({ kind, inputs, result }) => void seen.push([kind, inputs, result]) },
  });
  const Long = "x".repeat(600);
  assertEquals(seen, [["hit", {}, Long], ["hit", { Long }, 600]]);
  const { hits, misses } = await cache.stats();
  assert(hits === 2 && misses === 2);
});

Deno.test("the warning of a value that is too large names the limit, and no codec", async () => {
  const pipeline = mapped(node("Item <- Row", ({ Row }) => "x".repeat(Row)));
  for (const [Rows, key] of [[[2000], "Item"], [[600, 601], "Items"]]) {
    const options = { cache: new MemoryCache(), limits: { outputBytes: 1000 } };
    const run = await pipeline.run(k("Items"), { ...options, params: given({ Rows }) });
    assertEquals(warnings(run), [`unstorable ${key}`]);
    assert(run.warnings![0].detail.endsWith("or the option limits.outputBytes)"));
  }
});

cacheTest("a call that warns is not cached, so each run repeats its warning", async ({ cache }) => {
  const item = node("Item <- Row", ({ Row }, { warn }) => (Row < 0 && warn!("negative"), Row));
  const pipeline = mapped(item).set(k("Rows"), [1, -1, 2]);
  for (const expected of [3, 1]) {
    const run = await pipeline.run(k("Items"), { cache });
    assertEquals(run.executed, expected);
    assertEquals(run.warnings, [{ code: "provider", key: "Item", detail: "negative" }]);
  }
  assertEquals(warnings(await pipeline.run(k("Items"))), ["provider Item"]);
});
