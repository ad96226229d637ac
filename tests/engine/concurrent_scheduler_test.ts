import { assertEquals, assertRejects, assertThrows } from "@std/assert";
import {
  ConcurrentScheduler,
  EdgelineError,
  key,
  Pipeline,
  provider,
  type ProviderContext,
  ProviderError,
} from "../../lib/mod.ts";
import { A, B, C, D } from "../graph/support.ts";
import { testScheduler } from "./scheduler_contract.ts";

testScheduler("ConcurrentScheduler", new ConcurrentScheduler());
testScheduler("ConcurrentScheduler with a limit of 1", new ConcurrentScheduler({ limit: 1 }));
testScheduler("ConcurrentScheduler with no limit", new ConcurrentScheduler({ limit: Infinity }));

/** Runs `work` for each of 0 to 9. */
function mapTen(limit: number, work: (n: number, context: ProviderContext) => Promise<number>) {
  const [Items, Results] = [key<number[]>("Items"), key<number[]>("Results")];
  const each = provider({ name: "p", inputs: { A }, output: B, run: (i, c) => work(i.A, c) });
  return new Pipeline([each]).set(Items, [...Array(10).keys()]).each(A, Items)
    .collect(Results, B, { over: A })
    .compute(Results, { scheduler: new ConcurrentScheduler({ limit }) });
}

Deno.test("ConcurrentScheduler reaches its limit, and never passes it", async () => {
  for (const [limit, expected] of [[1, 1], [3, 3], [Infinity, 10]]) {
    let [active, most] = [0, 0];
    await mapTen(limit, async () => {
      most = Math.max(most, ++active);
      await new Promise((resolve) => setTimeout(resolve));
      return --active;
    });
    assertEquals(most, expected);
  }
});

Deno.test("ConcurrentScheduler does not hold one branch up for another", async () => {
  // D ends only once B, on the second level of the other branch, has run.
  const { promise, resolve } = Promise.withResolvers<number>();
  const pipeline = new Pipeline([
    provider({ name: "slow", output: D, run: () => promise }),
    provider({ name: "first", output: A, run: () => Promise.resolve(1) }),
    provider({ name: "second", inputs: { A }, output: B, run: () => (resolve(5), 2) }),
  ]).alias(C, D);
  assertEquals(await pipeline.compute([C, B], { scheduler: new ConcurrentScheduler() }), [5, 2]);
});

Deno.test("ConcurrentScheduler aborts the other calls at a failure, and starts none", async () => {
  const signals: AbortSignal[] = [];
  const run = () =>
    mapTen(3, (n, { signal }) => {
      signals.push(signal);
      return n === 0 ? Promise.reject(new Error("no")) : new Promise(() => {});
    });
  await assertRejects(run, ProviderError, "A[0] = 0: no");
  assertEquals(signals.map(({ aborted }) => aborted), [true, true, true]);
});

Deno.test("ConcurrentScheduler starts nothing when a success comes just after a failure", async () => {
  const tasks = Array.from({ length: 3 }, () => Promise.withResolvers<void>());
  const started: number[] = [];
  const done = new ConcurrentScheduler({ limit: 2 }).schedule({
    steps: 1,
    after: () => [],
    open: () => tasks.length,
    run: (_, task) => (started.push(task), tasks[task].promise),
    close() {},
  });
  tasks[0].reject(new RangeError("no"));
  tasks[1].resolve();
  await assertRejects(() => done, RangeError);
  assertEquals(started, [0, 1]);
});

Deno.test("ConcurrentScheduler refuses a limit that is no whole number from 1", () => {
  for (const limit of [0, -1, 1.5, NaN]) {
    assertThrows(() => new ConcurrentScheduler({ limit }), EdgelineError, `not ${limit}`);
  }
});
