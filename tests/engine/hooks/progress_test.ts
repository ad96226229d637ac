import { assertEquals } from "@std/assert";
import { key, Pipeline, progressHooks } from "../../../lib/mod.ts";
import { A, B, plusOne } from "../../graph/support.ts";
import { runWith } from "./support.ts";

Deno.test("progressHooks() raises its total as axes expand", async () => {
  const steps: string[] = [];
  await runWith(progressHooks(({ done, total }) => steps.push(`${done}/${total}`)));
  assertEquals(steps, ["0/2", "1/3", "2/3", "3/3"]);
});

Deno.test("progressHooks() ends complete when an axis turns out empty", async () => {
  const steps: string[] = [];
  const [As, Bs] = [key<number[]>("As"), key<number[]>("Bs")];
  await new Pipeline([plusOne(B, A)]).set(As, []).each(A, As).collect(Bs, B, { over: A })
    .compute(Bs, { hooks: progressHooks(({ done, total }) => steps.push(`${done}/${total}`)) });
  assertEquals(steps, ["0/1", "0/0"]);
});
