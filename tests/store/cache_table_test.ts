import { assert, assertEquals } from "@std/assert";
import { digest } from "../../lib/cache/digest.ts";
import { Pipeline } from "../../lib/pipeline/mod.ts";
import { lastResults } from "../../lib/engine/cache/last_execution.ts";
import { CacheTable } from "../../lib/store/cache_table.ts";
import { pin } from "../../lib/store/chunks.ts";
import { remoteDatabase } from "../../lib/store/drivers/remote.ts";
import { SqliteCache } from "../../lib/store/sqlite_cache.ts";
import { mergeWrites, Store } from "../../lib/store/store.ts";
import { entry } from "../cache/contract.ts";
import { calls, given, k, node, reasons, sqliteTest, warnings } from "../cache/support.ts";
import { serveHrana } from "../support/hrana.ts";
import { systemTest, tempDir } from "../support/system.ts";

// X -> Long (two chunks) -> Short -> Out <- Y
const pipeline = new Pipeline([
  node("Long <- X", ({ X }) => `${X}`.repeat(530_000)),
  node("Short <- Long Y", ({ Long, Y }) => `${Long.length} ${Long.at(-1)} ${Y}`),
  node("Out <- Short", ({ Short }) => [Short]),
]);

const GARBAGE = [
  "'garbage'",
  "''",
  "x'7b7d'",
  "x'ff80'",
  "cast(x'c328' as text)",
  "-1",
  "1.5",
  "9e18",
  "null",
];
const REQUIRED = ["key", "kind", "digest", "bytes", "used_at", "seq"];

/** For each column, whether damage to it could change an answer, and so has to be reported. */
const COLUMNS = {
  edgeline_cache_entries: {
    key: false,
    kind: true,
    provider: true,
    recipe: false,
    digest: true,
    bytes: false,
    expires_at: true,
    used_at: false,
    text: true,
    seal: true,
  },
  edgeline_chunks: { digest: true, seq: true, bytes: false, text: true },
  edgeline_cache_counts: {
    hits: false,
    misses: false,
    generation: false,
    written: false,
    measured: false,
  },
};

for (const [table, columns] of Object.entries(COLUMNS)) {
  sqliteTest(`damage to any column of ${table} is a miss that heals`, async ({ cache, db }) => {
    const names = await db.sql("select name from pragma_table_info(?) where name <> 'id'", table);
    assertEquals(names.flat(), Object.keys(columns));
    const run = (Y: number) => pipeline.run(k("Out"), { cache, params: given({ X: 7, Y }) });
    for (const [column, isReported] of Object.entries(columns)) {
      for (const garbage of GARBAGE) {
        const isRequired = REQUIRED.includes(column) || table !== "edgeline_cache_entries";
        if (garbage === "null" && (isRequired || column === "expires_at")) continue;
        const what = `${column} = ${garbage}`;
        await cache.purge();
        await run(0);
        await db.sql(`update or ignore ${table} set ${what}`);
        const [same, next, healed] = [await run(0), await run(1), await run(2)];
        for (const [Y, { outputs }] of [same, next, healed].entries()) {
          assertEquals(outputs, { Out: [`530000 7 ${Y}`] }, what);
        }
        const codes = new Set([same, next].flatMap((r) => r.warnings ?? []).map((w) => w.code));
        assert(!codes.has("cache-failed"), what);
        // This one changes only results, and these runs are answered by shortcuts.
        if (isReported && what !== "provider = null") assert(codes.has("damaged"), what);
        assertEquals([calls(healed), warnings(healed)], [{ Short: 1, Out: 1 }, []], what);
      }
    }
  });
}

sqliteTest("a row that holds another's sound value is damaged", async ({ cache, db }) => {
  const one = new Pipeline([node("One", () => 1)]);
  await one.run(k("One"), { cache });
  await db.sql("update edgeline_cache_entries set text = '2', digest = ?", digest("2"));
  const run = await one.run(k("One"), { cache });
  assertEquals([run.outputs, reasons(run)], [{ One: 1 }, { One: "damaged" }]);
  assertEquals(warnings(run), ["damaged One"]);
});

sqliteTest("a row whose lifetime was lengthened is damaged", async ({ cache, clock, db }) => {
  const time = new Pipeline([node("Time", () => clock.ms, { cache: { ttlSeconds: 1 } })]);
  for (const later of ["null", "expires_at + 5000"]) {
    await time.run(k("Time"), { cache });
    await db.sql(`update edgeline_cache_entries set expires_at = ${later}`);
    clock.advance(1);
    const run = await time.run(k("Time"), { cache });
    assertEquals([run.outputs, warnings(run)], [{ Time: clock.ms }, ["damaged Time"]]);
  }
});

sqliteTest("lastResults() gives no text that is damaged", async ({ cache, db }) => {
  await new Pipeline([node("One", () => 1)]).run(k("One"), { cache });
  await db.sql("update edgeline_cache_entries set text = '2' where kind = 'result'");
  assertEquals(await lastResults(cache, "", "One"), { tasks: 1, texts: [] });
  await db.sql("update edgeline_cache_entries set text = '{'");
  assertEquals(await lastResults(cache, "", "One"), undefined);
});

sqliteTest("CacheTable still reads when the database refuses writes", async ({ cache, db }) => {
  const run = (Y: number) => pipeline.run(k("Out"), { cache, params: given({ X: 7, Y }) });
  await run(0);
  await db.sql(`create trigger full before insert on edgeline_cache_entries
    begin select raise(fail, 'disk is full'); end`);
  const second = await run(1);
  assertEquals([second.outputs, calls(second)], [{ Out: ["530000 7 1"] }, { Short: 1, Out: 1 }]);
  assertEquals(warnings(second), ["cache-failed"]);
  assertEquals((await run(0)).executed, 0);
});

sqliteTest("eviction and purges spare a text that is pinned in the same write", async ({ db }) => {
  const [store, table] = [new Store(db), new CacheTable({ maxBytes: 1_000 })];
  const shared = entry("shared", "s".repeat(2_000));
  const texts = new Map([[shared.digest, shared.text!], [digest("[1]"), "[1]"]]);
  const holding = { statements: pin("run", texts.keys()), texts };
  await store.write(mergeWrites(table.writeFor({ write: [shared] }), holding));
  assertEquals((await table.stats(store)).entries, 0);
  await store.write({ statements: table.trim() });
  await table.purge(store, undefined);
  assertEquals(await store.texts(texts.keys()), texts);
});

systemTest("a lookup stays under a remote server's cap on replies, in any script", async () => {
  await using folder = await tempDir();
  await using server = serveHrana(`${folder.path}/remote.db`);
  const cache = new SqliteCache(remoteDatabase({ url: server.url }));
  const short = Array.from({ length: 7_000 }, (_, at) => entry(`${at}`, "語".repeat(505) + at));
  const long = entry("long", "語".repeat(2_500_000));
  await cache.exchange({ write: [...short, long] });
  for (const wanted of [short, [long, ...short.slice(0, 999)], [long, ...short.slice(0, 3_000)]]) {
    const { entries, values } = await cache.exchange({
      findWithValues: wanted.map(({ key }) => key),
    });
    assertEquals(entries.length, wanted.length);
    assert(wanted[0] !== long || values.get(long.digest) === long.text);
  }
});
