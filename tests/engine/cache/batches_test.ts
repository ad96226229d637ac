import { assertEquals, assertLessOrEqual, assertRejects } from "@std/assert";
import * as fc from "fast-check";
import {
  type CacheRequest,
  ConcurrentScheduler,
  type Job,
  MemoryCache,
  NaiveScheduler,
  Pipeline,
  ProviderError,
  type RunOptions,
} from "../../../lib/pipeline/mod.ts";
import { sleep } from "../../../lib/waiting.ts";
import {
  cacheTest,
  calls,
  chain,
  given,
  intercepted,
  k,
  mapped,
  node,
  range,
} from "../../cache/support.ts";

const scheduler = new ConcurrentScheduler();

/** The requests of one run on an empty cache that takes `ms` for each. */
async function requestsOf(
  pipeline: Pipeline,
  targets: string[],
  { ms = 0, ...options }: RunOptions & { ms?: number },
): Promise<CacheRequest[]> {
  const memory = new MemoryCache();
  const requests: CacheRequest[] = [];
  const cache = intercepted(memory, async (request) => {
    requests.push(request);
    if (ms > 0) await sleep(ms);
    return memory.exchange(request);
  });
  await pipeline.run(targets.map(k), { cache, ...options });
  return requests;
}

const lookups = (requests: CacheRequest[]) => requests.flatMap(({ find }) => find ? [find] : []);

cacheTest("a slow call holds up only what reads it", async ({ cache }) => {
  // Each chain waits at its own depth until all have got there.
  const all = Promise.withResolvers<void>();
  let waiting = 0;
  const providers = range(5).flatMap((c) =>
    range(5).map((s) =>
      node(`C${c}S${s} <- ${s > 0 ? `C${c}S${s - 1}` : "In"}`, async (inputs) => {
        if (c === s && ++waiting === 5) all.resolve();
        if (c === s) await all.promise;
        return Object.values<number>(inputs)[0] + c;
      })
    )
  );
  const pipeline = new Pipeline(providers).set(k("In"), 1);
  const ends = range(5).map((c) => k(`C${c}S4`));
  assertEquals(await pipeline.compute(ends, { cache, scheduler }), [1, 6, 11, 16, 21]);
  assertEquals((await pipeline.run(ends, { cache, scheduler })).executed, 0);
});

Deno.test("a quick graph makes the same lookups as by levels, however slow the cache", async () => {
  const pipeline = mapped(
    node("Item <- Row", ({ Row }) => Promise.resolve(Row)),
    node("Count <- Items", ({ Items }) => Items.length),
    ...chain(3),
  ).set(k("Rows"), range(600)).set(k("N0"), 0);
  const seen = [];
  for (const each of [new NaiveScheduler(), scheduler]) {
    seen.push(lookups(await requestsOf(pipeline, ["Count", "N3"], { scheduler: each, ms: 30 })));
  }
  assertEquals(seen[1], seen[0]);
});

Deno.test("a run that is short of round trips keeps to its levels", async () => {
  const pipeline = new Pipeline([
    node("Slow", () => sleep(60)),
    node("After <- Slow", () => 0),
    ...chain(2),
  ]).set(k("N0"), 0);
  const requests = await requestsOf(pipeline, ["After", "N2"], { scheduler, maxRoundTrips: 6 });
  assertEquals(lookups(requests).map(({ length }) => length), [4, 2, 2]);
});

Deno.test("jobs overlap only on a scheduler that states its concurrency", async () => {
  async function jobsOn(concurrency?: number) {
    const jobs: string[] = [];
    const second = Promise.withResolvers<void>();
    async function schedule(job: Job) {
      if (jobs.push(`begin ${job.steps}`) > 1) second.resolve();
      await new ConcurrentScheduler().schedule(job);
      jobs.push("end");
    }
    const slow = node("Slow", () => concurrency ? second.promise : sleep(60));
    const pipeline = new Pipeline([slow, ...chain(2)]).set(k("N0"), 0);
    await requestsOf(pipeline, ["Slow", "N2"], { scheduler: { concurrency, schedule } });
    return jobs;
  }
  assertEquals(await jobsOn(), ["begin 2", "end", "begin 1", "end"]);
  assertEquals(await jobsOn(16), ["begin 2", "begin 1", "end", "end"]);
});

Deno.test("a task that an earlier batch is still calling is not called again", async () => {
  const reached = Promise.withResolvers<void>();
  let readings = 0;
  const read = node("Early <- N0", () => reached.promise.then(() => ++readings), {
    cache: { ttlSeconds: 60 },
  });
  const pipeline = new Pipeline([
    read,
    node("Same <- N0", ({ N0 }) => N0),
    read.wire({ inputs: { N0: k("Same") }, output: k("Late") }),
    node("Beside <- Same", () => reached.resolve()),
  ]).set(k("N0"), 0);
  const targets = [k("Early"), k("Late"), k("Beside")];
  const options = { cache: new MemoryCache(), scheduler };
  assertEquals(await pipeline.compute(targets, options), [1, 1, undefined]);
});

Deno.test("a failure in one wave stops the others, and keeps what has finished", async () => {
  const reached = Promise.withResolvers<void>();
  const signals: AbortSignal[] = [];
  const pipeline = mapped(
    node("Item <- Row", (_, { signal }) => {
      if (signals.push(signal) === 2) reached.resolve();
      return new Promise(() => {});
    }),
    node("Rows", () => range(10)),
    node("Failing", () => reached.promise.then(() => Promise.reject(new Error("no")))),
  );
  const options = { cache: new MemoryCache(), scheduler: new ConcurrentScheduler({ limit: 3 }) };
  await assertRejects(() => pipeline.run([k("Items"), k("Failing")], options), ProviderError, "no");
  await sleep(0);
  assertEquals(signals.map(({ aborted }) => aborted), [true, true]);
  assertEquals((await pipeline.run(k("Rows"), options)).executed, 0);
});

cacheTest("a value that is lost while a call is under way does not repeat it", async (f) => {
  const lost = Promise.withResolvers<void>();
  const pipeline = new Pipeline([
    node("Posted", () => lost.promise.then(() => sleep(5)), { cache: false }),
    node("Long", () => "x".repeat(600)),
    node("Out <- Long N1", ({ Long }) => Long.length),
    ...chain(1),
  ]).set(k("N0"), 0);
  await pipeline.run(k("Long"), { cache: f.cache });
  const cache = intercepted(f.cache, async (request) => {
    if (request.read) lost.resolve(void await f.cache.purge());
    return f.cache.exchange(request);
  });
  const run = await pipeline.run([k("Posted"), k("Out")], { cache, scheduler });
  assertEquals([run.outputs.Out, calls(run)], [600, { Posted: 1, N1: 1, Long: 1, Out: 1 }]);
});

Deno.test("waves keep the limit, call each task once, and give the uncached answer", async () => {
  const step = fc.record({ a: fc.nat(), b: fc.nat(), kind: fc.nat(5), isMapped: fc.boolean() });
  const graphs = fc.array(step, { minLength: 6, maxLength: 12 });
  const property = fc.asyncProperty(
    graphs,
    fc.integer({ min: 2, max: 4 }),
    async (steps, limit) => {
      const active = new Set<object>();
      const called: string[] = [];
      let isCached = true;
      const kinds = range(6).map((kind) =>
        node("Out <- A B", async (inputs) => {
          const result = (`${inputs.A} ${inputs.B}`.length + Number(`${inputs.A}`[0]) + kind) % 3;
          if (!isCached) return result;
          called.push(JSON.stringify([kind, inputs]));
          assertLessOrEqual(active.add(inputs).size, limit);
          await sleep(kind === 0 ? 45 : 0);
          active.delete(inputs);
          return result;
        }, { name: `kind${kind}` })
      );
      const pipeline = new Pipeline().each(k("Row"), k("Rows"));
      steps.forEach(({ a, b, kind, isMapped }, i) => {
        const inputs = { A: k(isMapped ? "Row" : `V${a % (i + 1)}`), B: k(`V${b % (i + 1)}`) };
        const [cell, output] = [k(`Cell${i}`), k(`V${i + 1}`)];
        pipeline.insert(kinds[kind].wire({ inputs, output: isMapped ? cell : output }));
        if (isMapped) pipeline.collect(output, cell, { over: k("Row") });
      });
      pipeline.set(k("Rows"), [0, 1, 2]);
      const targets = steps.map((_, i) => k(`V${i + 1}`));
      const params = given({ V0: 0 });
      const concurrent = new ConcurrentScheduler({ limit });
      const cache = new MemoryCache();
      const values = await pipeline.compute(targets, { cache, scheduler: concurrent, params });
      isCached = false;
      assertEquals(values, await pipeline.compute(targets, { params }));
      assertEquals(called.length, new Set(called).size);
    },
  );
  await fc.assert(property, { seed: 1, numRuns: 25 });
});
