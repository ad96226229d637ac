import { assert, assertEquals, assertLessOrEqual } from "@std/assert";
import type { Cache } from "../../lib/pipeline/mod.ts";
import { calls, given, k, mapped, node, range, sqliteTest } from "../cache/support.ts";

const doubled = mapped(node("Item <- Row", ({ Row }) => Row * 2));

/** The number of calls that a list takes. Its results must be right. */
async function callsFor(cache: Cache, Rows: number[]): Promise<number> {
  const run = await doubled.run(k("Items"), { cache, params: given({ Rows }) });
  assertEquals(run.outputs.Items, Rows.map((row) => row * 2));
  return calls(run).Item ?? 0;
}

sqliteTest("the results of a map share rows, and each is found alone", async ({ cache, db }) => {
  assertEquals(await callsFor(cache, range(1000)), 1000);
  const [[rows]] = await db.sql("select count(*) from edgeline_cache_entries");
  assertLessOrEqual(rows as number, 100);
  assertEquals((await cache.stats()).entries, 1000);
  assertEquals([await callsFor(cache, [500]), await callsFor(cache, range(1001).reverse())], [
    0,
    1,
  ]);
  assertEquals(await cache.purge({ provider: "item" }), 1001);
  assertEquals(await db.sql("select count(*) from edgeline_cache_packed"), [[0]]);
  assertEquals(await callsFor(cache, [500]), 1);
});

sqliteTest("a refreshed result hides its packed copy for good", async ({ cache, db }) => {
  let offset = 0;
  const pipeline = mapped(node("Item <- Row", ({ Row }) => Row + offset));
  const run = (Rows: number[], refresh = false) =>
    pipeline.compute(k("Items"), { cache, refresh, params: given({ Rows }) });
  await run(range(64));
  offset = 100;
  await run([5], true);
  assertEquals(await run([4, 5]), [4, 105]);
  await db.sql("delete from edgeline_cache_entries where kind <> 'pack'");
  assertEquals(await run([5, 4]), [105, 4]);
});

sqliteTest(
  "packs are evicted within the budget, and leave no index rows",
  async ({ cache, db }) => {
    for (const turn of range(12)) {
      await callsFor(cache, range(128).map((row) => turn * 1000 + row));
      assertLessOrEqual((await cache.stats()).bytes, 300_000);
    }
    const orphans = `select count(*) from edgeline_cache_packed
    where pack not in (select key from edgeline_cache_entries)`;
    assertEquals(await db.sql(orphans), [[0]]);
    assertEquals([await callsFor(cache, [11_003]), await callsFor(cache, [3])], [0, 1]);
  },
  { maxBytes: 300_000 },
);

sqliteTest("damage to a pack or its index is a miss that heals", async ({ cache, db }) => {
  const inPacks = (change: string) =>
    `update edgeline_cache_entries set ${change} where kind = 'pack'`;
  for (
    const damage of [
      ...["'garbage'", "x'ff80'", "null", "'[]'", `replace(text, '"2"]', '"3"]')`]
        .map((text) => inPacks(`text = ${text}`)),
      inPacks("provider = 'other@1'"),
      ...["place + 1", "'x'", "-1", "9e18"]
        .map((place) => `update edgeline_cache_packed set place = ${place}`),
      "update edgeline_cache_packed set pack = 'x'",
    ]
  ) {
    await cache.purge();
    await callsFor(cache, range(64));
    await db.sql(damage);
    assert(await callsFor(cache, [1]) === 1, damage);
    assertEquals(await callsFor(cache, [1, 1]), 0, damage);
  }
});
