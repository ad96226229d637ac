import { assertEquals, assertRejects } from "@std/assert";
import { MemoryCache, Pipeline } from "../../../lib/pipeline/mod.ts";
import { sleep } from "../../../lib/waiting.ts";
import { calls, intercepted, k, node } from "../../cache/support.ts";

const pipeline = new Pipeline([node("A", () => 1), node("B <- A", ({ A }) => A + 1)]);

Deno.test("a cancelled run or forecast does not wait for a read, and sends no more", async () => {
  // Answers, branches, and the first level.
  for (const stalled of [1, 2, 3]) {
    for (const method of ["run", "forecast"] as const) {
      if (method === "forecast" && stalled === 3) continue;
      const memory = new MemoryCache();
      const controller = new AbortController();
      let requests = 0;
      const cache = intercepted(memory, (request) => {
        if (++requests < stalled) return memory.exchange(request);
        controller.abort(new RangeError("too late"));
        return new Promise(() => {});
      });
      const options = { cache, signal: controller.signal };
      await assertRejects(() => pipeline.plan(k("B"))[method](options), RangeError, "too late");
      assertEquals(requests, stalled);
    }
  }
});

Deno.test("a cancelled run saves its finished results, and leaves no write under way", async () => {
  for (const during of ["call", "write"]) {
    const memory = new MemoryCache();
    const controller = new AbortController();
    const cancel = () => controller.abort(new RangeError("too late"));
    let writes = 0;
    const cache = intercepted(memory, async (request) => {
      if (request.write) {
        writes++;
        if (during === "write") cancel();
        await sleep(5);
      }
      return memory.exchange(request);
    });
    // After a slow call, the run saves before it goes on.
    const cancelling = pipeline.copy()
      .insert(node("C", () => during === "call" ? cancel() : sleep(60), { cache: false }));
    const run = () => cancelling.run([k("B"), k("C")], { cache, signal: controller.signal });
    await assertRejects(run, RangeError, "too late");
    assertEquals([writes, calls(await pipeline.run(k("B"), { cache: memory }))], [1, { B: 1 }]);
  }
});
