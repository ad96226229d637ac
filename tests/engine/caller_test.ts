import { assertEquals, assertRejects } from "@std/assert";
import { Pipeline, provider, ProviderError, type RetryPolicy } from "../../lib/mod.ts";
import { backoffMs } from "../../lib/graph/policies.ts";
import { A } from "../graph/support.ts";

function failure(thrown: unknown, retry?: RetryPolicy): Promise<ProviderError> {
  const fails = provider({ name: "fails", output: A, retry, run: () => Promise.reject(thrown) });
  const secrets = { EDGELINE_SECRET_API: "hunter2-hunter2" };
  return assertRejects(() => new Pipeline([fails]).compute(A, { secrets }), ProviderError);
}

Deno.test("the wait between attempts grows by its factor, up to its cap", () => {
  const waits = (policy: object) => [1, 2, 3, 5_000].map((attempt) => backoffMs(policy, attempt));
  assertEquals(waits({}), [100, 200, 400, 30_000]);
  assertEquals(waits({ delayMs: 10, factor: 3, maxDelayMs: 50 }), [10, 30, 50, 50]);
  assertEquals(waits({ delayMs: 0 }), [0, 0, 0, 0]);
});

Deno.test("retry.when decides what is retried, and its own fault hides no error", async () => {
  const when = (error: unknown) => (error as { reply: { busy: boolean } }).reply.busy;
  const attempts = [];
  for (const thrown of [{ reply: { busy: true } }, { reply: { busy: false } }, { reply: {} }, {}]) {
    const error = await failure(thrown, { attempts: 3, delayMs: 0, when });
    assertEquals(error.cause, thrown);
    attempts.push(error.attempts);
  }
  assertEquals(attempts, [3, 1, 1, 1]);
});

Deno.test("whatever a provider throws becomes a message, without the secrets", async () => {
  const ends = async (thrown: unknown) => (await failure(thrown)).message.split('"A": ')[1];
  assertEquals([await ends("text"), await ends(null), await ends({ code: 7 })], [
    "text",
    "null",
    '{"code":7}',
  ]);
  assertEquals((await ends(new Error("bad key hunter2-hunter2"))).includes("hunter2"), false);
});
