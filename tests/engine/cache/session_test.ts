import { assert, assertEquals, assertLessOrEqual, assertRejects } from "@std/assert";
import {
  type CacheRequest,
  ConcurrentScheduler,
  MemoryCache,
  Pipeline,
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
  warnings,
} from "../../cache/support.ts";

const sleep = (ms: number): Promise<void> => new Promise((resolve) => setTimeout(resolve, ms));

const pipeline = mapped(
  node("Item <- Row", ({ Row }) => `${Row}`.repeat(600)),
  node("Size <- Items Y", ({ Items, Y }) => Items.join("").length + Y),
).set(k("Rows"), [1, 2]);

cacheTest("a cache that fails at any one call, or from it on, fails no run", async ({ cache }) => {
  for (const isLasting of [false, true]) {
    // Answers, branches, results, a long value, and the last write.
    for (const failing of range(5)) {
      await cache.purge();
      await pipeline.run(k("Size"), { cache, params: given({ Y: 0 }) });
      let call = 0;
      const flaky = intercepted(cache, (request) => {
        if (call++ === failing || (isLasting && call > failing)) throw new Error("gone");
        return cache.exchange(request);
      });
      const params = given({ Y: 1 });
      const run = await pipeline.run(k("Size"), { cache: flaky, params });
      assertEquals([run.outputs, warnings(run)], [{ Size: 1201 }, ["cache-failed"]]);
      assertEquals(await pipeline.compute(k("Size"), { cache, params }), 1201);
    }
  }
});

cacheTest("reads go on when only writes fail", async ({ cache }) => {
  await pipeline.run(k("Size"), { cache, params: given({ Y: 0 }) });
  const readOnly = intercepted(cache, (request) => {
    return request.write ? Promise.reject(new Error("read-only")) : cache.exchange(request);
  });
  const params = given({ Rows: [2, 3, 1], Y: 0 });
  const run = await pipeline.run(k("Size"), { cache: readOnly, params });
  assertEquals([run.outputs, calls(run)], [{ Size: 1800 }, { Item: 1, Size: 1 }]);
  assertEquals(warnings(run), ["cache-failed"]);
});

Deno.test("a cache that is down is not asked again on every level", async () => {
  let asked = 0;
  const down = intercepted(new MemoryCache(), () => Promise.reject(new Error(`${++asked}`)));
  await pipeline.run(k("Size"), { cache: down, params: given({ Y: 0 }) });
  assertEquals(asked, 2);
});

cacheTest("a slow result is saved before the next task starts", async ({ cache }) => {
  const slow = mapped(node("Item <- Row", async ({ Row }) => {
    const { entries } = await cache.stats();
    if (Row === 0) await sleep(60);
    return entries;
  })).set(k("Rows"), [0, 1]);
  assertEquals(await slow.compute(k("Items"), { cache }), [0, 1]);
});

Deno.test("slow results that finish together share their saves", async () => {
  const memory = new MemoryCache();
  const requests: CacheRequest[] = [];
  const cache = intercepted(memory, async (request) => {
    requests.push(request);
    await sleep(5);
    return memory.exchange(request);
  });
  let wave: Promise<void> | undefined;
  const slow = mapped(node("Item <- Row", ({ Row }) => (wave ??= sleep(60)).then(() => Row)));
  const scheduler = new ConcurrentScheduler({ limit: Infinity });
  await slow.set(k("Rows"), range(1000)).run(k("Items"), { cache, scheduler });
  assertLessOrEqual(requests.length, 10);
  assertEquals(requests.map(({ last }) => last).indexOf(true), requests.length - 1);
  assert(requests.at(-1)!.write!.every(({ kind }) => kind !== "result"));
});

Deno.test("nothing is sent after a run's last request", async () => {
  const memory = new MemoryCache();
  const lasts: unknown[] = [];
  const cache = intercepted(
    memory,
    (request) => (lasts.push(request.last), memory.exchange(request)),
  );
  const late = sleep(70);
  const failing = new Pipeline([
    node("Late", () => late),
    node("Failing", () => Promise.reject(new Error("no"))),
  ]);
  const scheduler = new ConcurrentScheduler();
  await assertRejects(() => failing.run([k("Late"), k("Failing")], { cache, scheduler }));
  await late.then(() => sleep(1));
  assertEquals(lasts.indexOf(true), lasts.length - 1);
});
