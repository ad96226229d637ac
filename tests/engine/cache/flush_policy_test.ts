import { assertEquals, assertLessOrEqual } from "@std/assert";
import { FlushPolicy } from "../../../lib/engine/cache/flush_policy.ts";
import { range } from "../../cache/support.ts";

/** The tasks after which a save is due, when each takes `ms`. */
function savesOf(tasks: number, ms: number, policy = new FlushPolicy(false)): number[] {
  return range(tasks).filter(() => policy.isDueAfter(ms) && (policy.saved(), true));
}

Deno.test("FlushPolicy saves each slow result, and few times for 1,000 quicker ones", () => {
  assertEquals(savesOf(100, 500), range(100));
  for (const ms of [0, 1, 10, 100]) assertLessOrEqual(savesOf(1000, ms).length, 30);
});

Deno.test("FlushPolicy makes no save for tasks that are quicker than their saving", () => {
  assertEquals(savesOf(50_000, 0.002), []);
});

Deno.test("FlushPolicy saves though the clock stands still, and at once in a resumed run", () => {
  assertLessOrEqual(savesOf(1000, 0)[0], 500);
  assertEquals(savesOf(4, 0, new FlushPolicy(true)), [0, 2]);
});

Deno.test("FlushPolicy saves when much text is waiting", () => {
  const policy = new FlushPolicy(false);
  policy.queued(32_000_000);
  assertEquals(savesOf(2, 0, policy), [0]);
});
