/** Round trips, counted at the database. */
import { assert, assertEquals, assertFalse, assertLessOrEqual } from "@std/assert";
import {
  type Cache,
  ConcurrentScheduler,
  MemoryCache,
  Pipeline,
} from "../../../lib/pipeline/mod.ts";
import { sleep } from "../../../lib/waiting.ts";
import {
  calls,
  chain,
  given,
  intercepted,
  k,
  mapped,
  node,
  range,
  sqliteTest,
  warnings,
} from "../../cache/support.ts";

const End = k("N200");

/** Payload -> N0 -> … -> N200, with more results of each step than a survey takes. */
async function crowded(cache: Cache): Promise<Pipeline> {
  const pipeline = new Pipeline([node("N0 <- Payload", ({ Payload }) => Payload.n), ...chain(200)]);
  for (const n of range(34)) {
    await pipeline.run(End, { cache, params: given({ Payload: { n: n * 1000 } }) });
  }
  return pipeline;
}

sqliteTest("a cached run is one lookup and one record, and reads no intermediate", async (f) => {
  const { cache, db } = f;
  const timed = node("Item <- Row", ({ Row }) => `intermediate ${Row}`, {
    cache: { ttlSeconds: 60 },
  });
  const count = node("N0 <- Items", ({ Items }) => Items.length);
  const pipeline = mapped(timed, count, ...chain(200)).set(k("Rows"), range(1000));
  const run = () => pipeline.run([End, k("N100")], { cache });
  await run();
  const { result, trips, read } = await db.during(run);
  assertEquals([result.outputs, result.executed, trips], [{ N200: 1200, N100: 1100 }, 0, 2]);
  assertFalse(read.includes("intermediate"));
  assertLessOrEqual(read.length, 500);
});

sqliteTest("a long value is read only for a task that has to run", async ({ cache, db }) => {
  const pipeline = new Pipeline([
    node("Long <- X", () => "intermediate".repeat(100)),
    node("Size <- Long", ({ Long }) => Long.length),
    node("Out <- Size Y", ({ Size, Y }) => Size + Y),
  ]);
  const run = (X: number, Y: number) => pipeline.run(k("Out"), { cache, params: given({ X, Y }) });
  await run(0, 0);
  const { result, read } = await db.during(() => run(0, 1));
  assertEquals(calls(result), { Out: 1 });
  assertFalse(read.includes("intermediate"));
});

sqliteTest("a 200-deep chain takes few round trips, cold or warm", async ({ cache, db }) => {
  const pipeline = new Pipeline(chain(200));
  for (const N0 of [0, 1000, 2000]) {
    const { result, trips } = await db.during(() =>
      pipeline.run(End, { cache, params: given({ N0 }) })
    );
    assertEquals([result.outputs, result.executed], [{ N200: N0 + 200 }, 200]);
    assertLessOrEqual(trips, 10);
  }
});

sqliteTest("a 200-deep chain takes few round trips in a crowded cache", async ({ cache, db }) => {
  const pipeline = await crowded(cache);
  const run = (Payload: object) =>
    db.during(() => pipeline.run(End, { cache, params: given({ Payload }) }));
  const novel = await run({ n: -5000 });
  assertEquals([novel.result.outputs, novel.result.executed], [{ N200: -4800 }, 201]);
  assertLessOrEqual(novel.trips, 32);
  for (const n of [7000, -5000]) {
    const { result, trips } = await run({ n, id: "another delivery" });
    assertEquals([result.outputs, calls(result)], [{ N200: n + 200 }, { N0: 1 }]);
    assertLessOrEqual(trips, 12);
  }

  const params = given({ Payload: { n: -9000 } });
  const elsewhere = await db.during(() => pipeline.run(End, { cache, params, scope: "new" }));
  assertEquals(elsewhere.result.executed, 201);
  assertLessOrEqual(elsewhere.trips, 32);

  // One more node at the top moves every other to a new depth.
  pipeline.insert(node("Body <- Payload", ({ Payload }) => Payload))
    .insert(node("N0 <- Body", ({ Body }) => Body.n));
  assertLessOrEqual((await run({ n: 8000 })).trips, 12);
  await db.sql("delete from edgeline_cache_entries where kind = 'note'");
  await run({ n: 9000, id: "leaves a new trail" });
  assertLessOrEqual((await run({ n: 9000 })).trips, 12);
});

Deno.test("a slow or timed node is looked up however long the misses have gone on", async () => {
  const cache = new MemoryCache();
  const wait = () => new Promise((resolve) => setTimeout(resolve, 15));
  const pipeline = new Pipeline([
    ...chain(40),
    node("Sign <- N40", ({ N40 }) => N40 < 0 ? -1 : N40),
    node("Slow <- Sign", ({ Sign }) => Sign < 0 ? wait().then(() => Sign) : Sign),
    node("Timed <- Sign", ({ Sign }) => Sign, { cache: { ttlSeconds: 60 } }),
  ]);
  for (const target of ["Slow", "Timed"]) {
    const run = (N0: number) => pipeline.run(k(target), { cache, params: given({ N0 }) });
    await cache.purge();
    for (const N0 of [...range(40), -100]) await run(N0);
    const again = await run(-200);
    assertEquals([calls(again).Sign, calls(again)[target]], [1, undefined]);
  }
});

Deno.test("a slow result is found in any scope, and with no note of its speed", async () => {
  const paid = node("Paid <- Bucket", ({ Bucket }) => sleep(15).then(() => Bucket));
  const bucket = (from: string) =>
    node(`Bucket <- ${from}`, (inputs) => Object.values<number>(inputs)[0] % 40);
  const scheduler = new ConcurrentScheduler({ limit: 40 });
  for (const keepsNotes of [true, false]) {
    const memory = new MemoryCache();
    const cache = intercepted(memory, (request) => {
      const write = request.write?.filter(({ kind }) => keepsNotes || kind !== "note");
      return memory.exchange({ ...request, write });
    });
    // A shallow graph stores more results than a survey takes.
    await mapped(node("Item <- Paid", () => 0), paid, bucket("Row")).set(k("Rows"), range(40))
      .run(k("Items"), { cache, scheduler });
    for (const depth of range(18).slice(10)) {
      const pipeline = new Pipeline([...chain(depth), bucket(`N${depth}`), paid]);
      const run = (target: string, N0: number, scope?: string) =>
        pipeline.run(k(target), { cache, scope, params: given({ N0 }) });
      for (const n of range(34)) await run("Bucket", depth * 1e6 + n * 100);
      assertEquals(calls(await run("Paid", depth * 1e9, `${depth}`)).Paid, undefined);
    }
  }
});

sqliteTest("a 1,000-wide map takes few round trips, cold or warm", async ({ cache, db }) => {
  const pipeline = mapped(
    node("Item <- Text", ({ Text }) => Text.length),
    node("Text <- Row", ({ Row }) => `${Row}`.padEnd(600)),
    node("Count <- Items", ({ Items }) => Items.length),
  );
  for (const first of [0, 1000, 1500]) {
    const params = given({ Rows: range(1000).map((row) => first + row) });
    const { result, trips } = await db.during(() =>
      pipeline.run(k("Count"), { cache, params, scheduler: new ConcurrentScheduler() })
    );
    assertEquals(result.outputs, { Count: 1000 });
    assertLessOrEqual(trips, 25);
  }
});

sqliteTest("maxRoundTrips caps the calls to the cache, and loses no result", async (fixture) => {
  const { cache, db } = fixture;
  const long = node("Text <- N5", () => "x".repeat(600));
  const pipeline = new Pipeline([...chain(5), long]).set(k("N0"), 0);
  const { trips } = await db.during(() => pipeline.run(k("Text"), { cache, maxRoundTrips: 3 }));
  assertEquals(trips, 4);
  assertEquals((await cache.stats()).entries, 6);
  const deep = new Pipeline([
    ...chain(20),
    node("N0 <- Text", () => 0),
    node("Text", long.code.run),
  ]);
  await deep.run(k("N20"), { cache });
  const hooks = { after() {} };
  const blind = await deep.run(k("N20"), { cache, hooks, maxRoundTrips: 1 });
  assertEquals([blind.outputs, warnings(blind)], [{ N20: 20 }, []]);
  assert(blind.executed <= 1);
});
