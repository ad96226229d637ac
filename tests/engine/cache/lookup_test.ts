/** Round trips, counted at the database. */
import { assertEquals, assertFalse, assertLessOrEqual } from "@std/assert";
import { ConcurrentScheduler, MemoryCache, Pipeline } from "../../../lib/pipeline/mod.ts";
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

sqliteTest("a run takes at most one round trip a level and four more", async ({ cache, db }) => {
  for (const depth of [1, 5, 30]) {
    const pipeline = new Pipeline([node("N0 <- Body", ({ Body }) => Body.n), ...chain(depth)]);
    const run = (Body: object) =>
      db.during(() => pipeline.run(k(`N${depth}`), { cache, params: given({ Body }) }));
    const n = depth * 1000;
    const [cold, warm] = [await run({ n }), await run({ n, id: "another delivery" })];
    assertEquals([cold.result.executed, calls(warm.result)], [depth + 1, { N0: 1 }]);
    assertLessOrEqual(Math.max(cold.trips, warm.trips), depth + 1 + 4);
  }
});

Deno.test("a quick run writes once, at its end", async () => {
  const memory = new MemoryCache();
  const writes: unknown[] = [];
  const cache = intercepted(memory, (request) => {
    if (request.write) writes.push(request.last);
    return memory.exchange(request);
  });
  await new Pipeline(chain(10)).run(k("N10"), { cache, params: given({ N0: 0 }) });
  assertEquals([writes, (await memory.stats()).entries], [[true], 10]);
});

Deno.test("a result is found in any scope, after any number of misses above it", async () => {
  const cache = new MemoryCache();
  const sign = node("Sign <- N40", ({ N40 }) => Math.sign(N40));
  const pipeline = new Pipeline([...chain(40), sign, node("Paid <- Sign", ({ Sign }) => Sign)]);
  const run = (N0: number) =>
    pipeline.run(k("Paid"), { cache, scope: `${N0}`, params: given({ N0 }) });
  assertEquals(calls(await run(0)).Paid, 1);
  for (const n of range(40)) assertEquals(calls(await run(1000 * n + 1)).Paid, undefined);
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
  // Past the cap a run finds nothing more, and still gives the right answer.
  const deep = new Pipeline(chain(20)).set(k("N0"), 0);
  const blind = await db.during(() => deep.run(k("N20"), { cache, maxRoundTrips: 4 }));
  assertEquals([blind.result.outputs, warnings(blind.result)], [{ N20: 20 }, []]);
  assertEquals([blind.result.executed, blind.trips], [18, 5]);
});
