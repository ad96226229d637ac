import { assert, assertEquals, assertRejects } from "@std/assert";
import { mapAll, runInSlices, visitAll } from "../../lib/input/slices.ts";

const MANY = Array.from({ length: 350_000 }, (_, at) => at);

Deno.test("runInSlices() returns the result of short work with no promise", () => {
  assertEquals(runInSlices(mapAll([1, 2], (n) => n * 2)), [2, 4]);
  assertEquals(runInSlices(visitAll([1, 2], (n) => n < 2)), false);
});

Deno.test("runInSlices() lets a timer fire during long work", async () => {
  let hasFired = false;
  setTimeout(() => hasFired = true, 0);
  const seen = await runInSlices(mapAll(MANY, () => hasFired));
  assertEquals([seen.length, seen[0], seen.at(-1)], [MANY.length, false, true]);
});

Deno.test("runInSlices() does no more work once its signal aborts", async () => {
  const controller = new AbortController();
  let visited = 0;
  const result = runInSlices(visitAll(MANY, () => void visited++), controller.signal);
  const before = visited;
  controller.abort(new Error("cancelled"));
  await assertRejects(async () => await result, Error, "cancelled");
  assert(visited === before && visited < MANY.length);
});
