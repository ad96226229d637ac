import { assertEquals, assertRejects } from "@std/assert";
import { ConcurrentScheduler, MemoryCache, Pipeline } from "../../../lib/pipeline/mod.ts";
import { sleep } from "../../../lib/waiting.ts";
import { type Any, cacheTest, given, k, mapped, node, range } from "../../cache/support.ts";

const Paid = k("Paid");

/** A pipeline whose one provider counts its calls, and passes their number to `work`. */
function counting(work: (call: number, signal: AbortSignal) => unknown, options = {}) {
  const counter = { calls: 0 };
  const paid = node("Paid", (_, { signal }) => work(++counter.calls, signal), options);
  return { counter, pipeline: new Pipeline([paid]) };
}

cacheTest("twenty identical runs at once make each call once", async ({ cache }) => {
  for (const scheduler of [undefined, new ConcurrentScheduler()]) {
    await cache.purge();
    const called: number[] = [];
    const item = node("Item <- Row", ({ Row }) => sleep(called.push(Row) % 3).then(() => [Row]));
    const pipeline = mapped(item).set(k("Rows"), range(8));
    const runs = await Promise.all(
      range(20).map(() => pipeline.run(k("Items"), { cache, scheduler })),
    );
    assertEquals(called.sort(), range(8));
    assertEquals(runs.reduce((sum, { executed }) => sum + executed, 0), 8);
    for (const run of runs) assertEquals(run.outputs.Items, range(8).map((row) => [row]));
  }
});

Deno.test("runs that need the same calls in opposite orders both finish", async () => {
  const cache = new MemoryCache();
  const pipeline = mapped(node("Item <- Row", ({ Row }) => sleep(5).then(() => Row)));
  const runs = await Promise.all(
    [[1, 2], [2, 1]].map((Rows) => pipeline.run(k("Items"), { cache, params: given({ Rows }) })),
  );
  assertEquals(runs.map((run) => [run.outputs.Items, run.executed]), [[[1, 2], 1], [[2, 1], 1]]);
});

cacheTest("when a shared call fails, one waiter makes its own", async ({ cache }) => {
  const { counter, pipeline } = counting(async (call) => {
    await sleep(10);
    if (call === 1) throw new Error("unlucky");
    return call;
  });
  const runs = await Promise.allSettled(range(5).map(() => pipeline.compute(Paid, { cache })));
  assertEquals(runs.map((run) => (run as Any).value).sort(), [2, 2, 2, 2, undefined]);
  assertEquals(counter.calls, 2);
});

cacheTest("cancelling a caller or a waiter ends only that run", async ({ cache }) => {
  const started = Promise.withResolvers<void>();
  const { pipeline } = counting((call) =>
    call === 1 ? (started.resolve(), new Promise(() => {})) : call
  );
  const [caller, waiter] = [new AbortController(), new AbortController()];
  const calling = pipeline.compute(Paid, { cache, signal: caller.signal });
  await started.promise;
  const impatient = pipeline.compute(Paid, { cache, signal: waiter.signal });
  const patient = pipeline.compute(Paid, { cache });
  await sleep(10);
  waiter.abort(new RangeError("waiter"));
  await assertRejects(() => impatient, RangeError, "waiter");
  caller.abort(new RangeError("caller"));
  await assertRejects(() => calling, RangeError, "caller");
  assertEquals(await patient, 2);
});

Deno.test("no call is shared if it is uncached, refreshed, or made for another cache", async () => {
  const cache = new MemoryCache();
  for (
    const [policy, optionsOf] of [
      [false, () => ({ cache })],
      [true, () => ({ cache, refresh: true })],
      [true, () => ({ cache: new MemoryCache() })],
    ] as const
  ) {
    const { pipeline } = counting((call) => sleep(5).then(() => call), { cache: policy });
    const values = await Promise.all(range(3).map(() => pipeline.compute(Paid, optionsOf())));
    assertEquals(values, [1, 2, 3]);
  }
});

Deno.test("a result that holds one run's secret is not given to another run", async () => {
  const cache = new MemoryCache();
  const pipeline = new Pipeline([node("Paid", (_, c) => sleep(5).then(() => c.secrets.KEY))]);
  const keys = ["the first secret", "the second secret"];
  const runs = await Promise.all(
    keys.map((KEY) => pipeline.run(Paid, { cache, secrets: { KEY } })),
  );
  assertEquals(runs.map(({ executed }) => executed), [1, 1]);
});
