import { assertEquals } from "@std/assert";
import { Pipeline } from "../../../lib/pipeline/mod.ts";
import { entry } from "../../cache/contract.ts";
import {
  cacheTest,
  calls,
  given,
  intercepted,
  k,
  mapped,
  node,
  runResumed,
  warnings,
} from "../../cache/support.ts";

const [A, B] = [k("A"), k("B")];

/** A <- Source -> B, where both pass on what Source read from `world`. */
function fork(world: { value: unknown }, cache: boolean | { ttlSeconds: number }): Pipeline {
  return new Pipeline([
    node("Source", () => world.value, { cache }),
    node("A <- Source", ({ Source }) => Source),
    node("B <- Source Y", ({ Source }) => Source),
    node("Both <- A B", ({ A, B }) => [A, B]),
  ]).set(k("Y"), 0);
}

cacheTest("an uncached node runs every time, and what follows it if it must", async ({ cache }) => {
  const world = { value: 1 };
  const pipeline = fork(world, false);
  await pipeline.run(k("Both"), { cache });
  assertEquals(calls(await pipeline.run(k("Both"), { cache })), { Source: 1 });
  world.value = 2;
  assertEquals(await pipeline.compute(k("Both"), { cache }), [2, 2]);
});

cacheTest("a lifetime holds below its node, and no later run renews it", async (fixture) => {
  const { cache, clock } = fixture;
  const world = { value: 1 };
  const pipeline = fork(world, { ttlSeconds: 10 });
  await pipeline.run(A, { cache });
  world.value = 2;
  clock.advance(9.999);
  assertEquals(await pipeline.compute(k("Both"), { cache }), [1, 1]);
  assertEquals((await pipeline.run(k("Both"), { cache })).executed, 0);
  clock.ms = Math.round(clock.ms) + 1;
  assertEquals(await pipeline.compute(k("Both"), { cache }), [2, 2]);
  clock.advance(10);
  assertEquals(calls(await pipeline.run(k("Both"), { cache })), { Source: 1 });
});

cacheTest("each element has its own lifetime, and the list the shortest", async (fixture) => {
  const { cache, clock } = fixture;
  const start = clock.ms;
  const pipeline = mapped(
    node("Item <- Row", () => clock.ms - start, { cache: { ttlSeconds: 10 } }),
  );
  const run = (...Rows: number[]) =>
    pipeline.compute(k("Items"), { cache, params: given({ Rows }) });
  await run(1);
  clock.advance(6);
  assertEquals(await run(1, 2), [0, 6000]);
  clock.advance(6);
  assertEquals(await run(1, 2), [12_000, 6000]);
});

cacheTest("one run never mixes two readings of a node with a lifetime", async (fixture) => {
  const { cache, clock } = fixture;
  const world = { value: 1 };
  const pipeline = fork(world, { ttlSeconds: 10 });
  await pipeline.run(A, { cache });
  await pipeline.run([A, B], { cache });
  // As when two processes both miss it, and the second one's result is written last.
  const blind = intercepted(cache, ({ write }) => cache.exchange({ write }));
  world.value = 2;
  clock.advance(1);
  await pipeline.run(k("Source"), { cache: blind });
  const params = given({ Y: 1 });
  assertEquals(await pipeline.compute(k("Both"), { cache, params }), [2, 2]);
  assertEquals(await pipeline.compute([A, B], { cache, params }), [2, 2]);
  assertEquals(new Set(await pipeline.compute([A, B], { cache })).size, 1);
});

cacheTest("an answer does not outlive the evicted reading that it holds", async ({ cache }) => {
  const world = { value: "1".repeat(6_000) };
  const pipeline = fork(world, { ttlSeconds: 10 })
    .insert(node("First <- Source", ({ Source }) => Source[0]));
  await pipeline.run(k("First"), { cache });
  await pipeline.run(k("First"), { cache });
  await cache.exchange({ write: [entry("filler", "f".repeat(15_000))] });
  world.value = "2";
  assertEquals(await pipeline.compute(k("Source"), { cache }), "2");
  assertEquals(await pipeline.compute(k("First"), { cache }), "2");
}, { maxBytes: 20_000 });

cacheTest("no shortcut hides a value that cannot be hashed", async ({ cache }) => {
  class Connection {
    rows = 1;
  }
  const connection = new Connection();
  const pipeline = new Pipeline([
    node("Db", () => connection),
    node("Count <- Db", ({ Db }) => Db.rows),
    node("Label <- Count", ({ Count }) => `${Count} rows`),
  ]);
  await pipeline.run(k("Label"), { cache });
  connection.rows = 2;
  const run = await pipeline.run(k("Label"), { cache });
  assertEquals([run.outputs, warnings(run)], [{ Label: "2 rows" }, ["unstorable Db"]]);
});

cacheTest("a value with a secret is not stored, and no shortcut hides it", async ({ cache }) => {
  const pipeline = new Pipeline([
    node("Header", (_, { secrets }) => `Bearer ${secrets.TOKEN}`),
    node("Size <- Header", ({ Header }) => Header.length),
  ]);
  const checked = intercepted(cache, (request) => {
    assertEquals(JSON.stringify(request).includes("s3cret"), false);
    return cache.exchange(request);
  });
  for (const TOKEN of ["s3cret-1", "s3cret-rotated"]) {
    const run = await pipeline.run(k("Size"), { cache: checked, secrets: { TOKEN } });
    assertEquals([run.outputs.Size, warnings(run)], [7 + TOKEN.length, ["unstorable Header"]]);
  }
});

cacheTest("a value too large to store is skipped by what is cached below", async ({ cache }) => {
  const pipeline = new Pipeline([
    node("Huge", () => "x".repeat(30_000)),
    node("Size <- Huge", ({ Huge }) => Huge.length),
  ]);
  assertEquals(warnings(await pipeline.run(k("Size"), { cache })), ["unstorable Huge"]);
  assertEquals((await pipeline.run(k("Size"), { cache })).executed, 0);
}, { maxBytes: 20_000 });

cacheTest("a long value that is evicted in mid-run leaves no empty shortcut", async ({ cache }) => {
  const pipeline = new Pipeline([node("Long", () => "x".repeat(600))]);
  const evicting = intercepted(cache, async (request) => {
    if (request.last) await cache.exchange({ write: [entry("filler", "f".repeat(19_000))] });
    return cache.exchange(request);
  });
  await runResumed(pipeline, [k("Long")], { cache: evicting });
  const run = await pipeline.run(k("Long"), { cache });
  assertEquals([calls(run), warnings(run)], [{ Long: 1 }, []]);
}, { maxBytes: 20_000 });

cacheTest("a refresh reaches every target, though the old result has gone", async ({ cache }) => {
  const world = { value: 1 };
  const pipeline = fork(world, true);
  const withoutResults = intercepted(cache, ({ write, ...request }) => {
    return cache.exchange({ ...request, write: write?.filter(({ kind }) => kind !== "result") });
  });
  for (const first of [withoutResults, cache]) {
    await pipeline.run(A, { cache: first });
    world.value++;
    await pipeline.run(B, { cache, refresh: true });
    assertEquals(await pipeline.compute(A, { cache }), world.value);
  }
});

cacheTest("a refresh removes an old result that it cannot replace", async ({ cache }) => {
  const world: { value: unknown } = { value: 1 };
  const pipeline = fork(world, true);
  for (const value of [() => 2, "x".repeat(30_000)]) {
    world.value = 1;
    await pipeline.run(A, { cache, refresh: true });
    world.value = value;
    await pipeline.run(k("Source"), { cache, refresh: true });
    assertEquals((await pipeline.run(A, { cache })).outputs.A, value);
  }
}, { maxBytes: 20_000 });

cacheTest("a refresh that saves as it goes keeps all its own shortcuts", async ({ cache }) => {
  const pipeline = fork({ value: 1 }, true);
  await runResumed(pipeline, [k("Both")], { cache, refresh: true });
  assertEquals((await pipeline.run(A, { cache })).nodes.map(({ key }) => key), ["A"]);
});

cacheTest("a run that straddles a purge or a refresh leaves nothing stale", async ({ cache }) => {
  const world = { value: 1 };
  const pipeline = fork(world, true);
  const changes = [
    () => cache.purge({ provider: "source" }),
    () => pipeline.run(k("Source"), { cache, refresh: true }),
  ];
  for (const [Y, change] of changes.entries()) {
    await pipeline.run(k("Source"), { cache });
    const straddling = intercepted(cache, async (request) => {
      if (request.last) await (world.value++, change());
      return cache.exchange(request);
    });
    const params = given({ Y });
    await pipeline.run(B, { cache: straddling, params });
    assertEquals(await pipeline.compute(B, { cache, params }), world.value);
  }
});
