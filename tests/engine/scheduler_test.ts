import { assertEquals, assertRejects } from "@std/assert";
import { EdgelineError, MemoryCache, NaiveScheduler, Pipeline, provider } from "../../lib/mod.ts";
import { A } from "../graph/support.ts";

Deno.test("what is no scheduler is refused at once, by a message that says what one is", async () => {
  let calls = 0;
  const pipeline = new Pipeline([provider({ name: "counts", output: A, run: () => ++calls })]);
  for (const scheduler of ["concurrent", NaiveScheduler, {}, null] as never[]) {
    await assertRejects(
      () => pipeline.compute(A, { scheduler, hooks: { start: () => ++calls } }),
      EdgelineError,
      "A scheduler is an object with a schedule(job) method, such as new NaiveScheduler()",
    );
  }
  assertEquals(calls, 0);
});

Deno.test("a scheduler that leaves work undone is an error, not an undefined result", async () => {
  const pipeline = new Pipeline([provider({ name: "one", output: A, run: () => 1 })]);
  for (const cache of [undefined, new MemoryCache()]) {
    const compute = () => pipeline.compute(A, { scheduler: { schedule() {} }, cache });
    await assertRejects(compute, EdgelineError, "after closing 0 of 1 steps");
  }
});
