import { assertEquals } from "@std/assert";
import { loggingHooks } from "../../../lib/mod.ts";
import { runWith } from "./support.ts";

Deno.test("loggingHooks() writes one line for each task, and no value", async () => {
  const lines: string[] = [];
  await runWith(loggingHooks((line) => lines.push(line.replace(/[\d.]+ ms/, "… ms"))));
  assertEquals(lines, [
    "computing C",
    "read As",
    "reused B at A[0] (plusOne@1)",
    "ran B at A[1] (plusOne@1) in … ms",
    "ran C (plusOne@1) in … ms",
    "succeeded after 2 calls in … ms",
  ]);
});
