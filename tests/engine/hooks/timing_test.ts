import { assertEquals, assertMatch } from "@std/assert";
import { timingHooks } from "../../../lib/mod.ts";
import { runWith } from "./support.ts";

Deno.test("timingHooks() tallies calls and hits over runs, and prints an aligned table", async () => {
  const timing = timingHooks();
  await runWith(timing);
  await runWith(timing);
  const counts = timing.timings().map(({ key, calls, hits }) => [key, calls, hits]);
  assertEquals(counts.sort(), [["B", 2, 2], ["C", 2, 0]]);
  const lines = timing.summary().split("\n");
  assertMatch(lines[0], /^Key +Provider +Calls +Hits +Total ms +Mean ms +Max ms$/);
  assertMatch(timing.summary(), /^B +plusOne@1 +2 +2( +\d+\.\d\d){3}$/m);
  assertEquals(new Set(lines.map(({ length }) => length)).size, 1);
});
