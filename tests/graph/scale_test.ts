import { assertEquals, assertLessOrEqual, assertRejects, assertStringIncludes } from "@std/assert";
import {
  ConcurrentScheduler,
  CycleError,
  key,
  MissingInputError,
  Pipeline,
} from "../../lib/mod.ts";
import { plusOne, reloaded } from "./support.ts";

function chain(length: number) {
  const keys = Array.from({ length: length + 1 }, (_, place) => key<number>(`K${place}`));
  const providers = keys.slice(1).map((output, place) => plusOne(output, keys[place]));
  return { pipeline: new Pipeline(providers), first: keys[0], last: keys[length] };
}

Deno.test("a chain of 100,000 nodes builds, serialises, loads and runs", async () => {
  const { pipeline, first, last } = chain(100_000);
  assertEquals(await pipeline.set(first, 0).compute(last), 100_000);
  const loaded = reloaded(pipeline, last, { providers: [plusOne(last)] });
  assertEquals(await loaded.compute(last), 100_000);
  assertEquals(await loaded.compute(last, { scheduler: new ConcurrentScheduler() }), 100_000);
});

Deno.test("the errors of a long chain are short, and their fields hold the whole path", async () => {
  const { pipeline, first, last } = chain(20_000);
  const missing = await assertRejects(() => pipeline.compute(last), MissingInputError);
  assertLessOrEqual(missing.message.length, 250);
  assertEquals(missing.missing[0].path.length, 20_001);
  pipeline.insert(plusOne(first, last));
  const cycle = await assertRejects(() => pipeline.compute(last), CycleError);
  assertLessOrEqual(cycle.message.length, 250);
  assertEquals(cycle.cycle.length, 20_002);
});

Deno.test("a lattice of 150 nodes reports one shortest path, not every path", async () => {
  // 50 rows of 3; each node reads the whole row above, so there are 3^49 paths.
  const rows = Array.from(
    { length: 50 },
    (_, r) => [0, 1, 2].map((c) => key<number>(`N${r}_${c}`)),
  );
  const pipeline = new Pipeline(
    rows.slice(1).flatMap((row, above) => row.map((node) => plusOne(node, ...rows[above]))),
  );
  const error = await assertRejects(() => pipeline.compute(rows[49][0]), MissingInputError);
  assertEquals(error.missing.map(({ key, path }) => [key, path.length]), [
    ["N0_0", 50],
    ["N0_1", 50],
    ["N0_2", 50],
  ]);
  assertLessOrEqual(error.message.length, 500);
});

Deno.test("thousands of missing inputs are all listed, in a short message", async () => {
  const inputs = Array.from({ length: 5_000 }, (_, place) => key(`In${place}`));
  const Sum = key<number>("Sum");
  const pipeline = new Pipeline([plusOne(Sum, ...inputs)]);
  const error = await assertRejects(() => pipeline.compute(Sum), MissingInputError);
  assertEquals(error.missing.length, 5_000);
  assertStringIncludes(error.message, "and 4990 more");
  assertLessOrEqual(error.message.length, 500);
});
