import { assert, assertEquals, assertLessOrEqual } from "@std/assert";
import { fileURLToPath } from "node:url";
import { Pipeline } from "../../lib/pipeline/mod.ts";
import { openDatabase } from "../../lib/store/drivers/open.ts";
import { SqliteCache } from "../../lib/store/sqlite_cache.ts";
import { cacheContract, entry } from "../cache/contract.ts";
import { calls, given, k, node, range, sqliteTest, warnings } from "../cache/support.ts";
import { systemTest, tempDir } from "../support/system.ts";
import { pipeline } from "./cache_process.ts";

cacheContract("SqliteCache", sqliteTest);

systemTest("SqliteCache answers twenty identical runs at once, in two processes", async () => {
  await using folder = await tempDir();
  const path = `${folder.path}/new.db`;
  const args = ["run", "-A", fileURLToPath(import.meta.resolve("./cache_process.ts")), path];
  const children = range(2).map(() =>
    new Deno.Command(Deno.execPath(), { args, stdin: "piped", stdout: "piped" }).spawn()
  );
  for (const { stdout } of children) {
    const reader = stdout.getReader();
    await reader.read();
    reader.releaseLock();
  }
  const answers = await Promise.all(children.map(async (child) => {
    await child.stdin.close();
    return JSON.parse(new TextDecoder().decode((await child.output()).stdout));
  }));
  const outputs = { Length: await pipeline.compute(k("Length")) };
  assertEquals(answers.flat(), range(20).map(() => ({ outputs })));

  const db = await openDatabase(path);
  const cache = new SqliteCache(db);
  const later = await pipeline.run(k("Length"), { cache });
  const { entries, hits, misses } = await cache.stats();
  await db.close();
  assertEquals([later.outputs, later.executed, entries], [outputs, 0, 51]);
  assert(misses >= 51 && hits + misses >= 21);
});

sqliteTest("SqliteCache holds its budget when every write has its own process", async ({ db }) => {
  for (const i of range(300)) {
    const cache = new SqliteCache(db, { maxBytes: 50_000 });
    await cache.exchange({ write: [entry(`${i}`, `${i}`.padEnd(600))] });
    assertLessOrEqual((await cache.stats()).bytes, 50_000);
  }
  const [[stored]] = await db.sql("select total(length(text)) from edgeline_chunks");
  assertLessOrEqual(stored as number, 50_000);
});

sqliteTest("SqliteCache stores a 20 MB value once, in rows that fit D1", async ({ cache, db }) => {
  const big = node("Big <- Seed", () => "0123456789é😀".repeat(1_250_000));
  const size = node("Size <- Big Unit", ({ Big, Unit }) => Big.length / Unit);
  const run = (target: string, Seed: number, Unit = 1) =>
    new Pipeline([big, size]).run(k(target), { cache, params: given({ Seed, Unit }) });
  const { Big } = (await run("Big", 1)).outputs;
  assertEquals(calls(await run("Size", 2)), { Big: 1, Size: 1 });
  const reread = await run("Size", 1, 1000);
  assertEquals([reread.outputs, calls(reread)], [{ Size: 16_250 }, { Size: 1 }]);
  const hit = await run("Big", 2);
  assert(hit.outputs.Big === Big);
  assertEquals([hit.executed, warnings(hit)], [0, []]);

  const [[total, largest]] = await db.sql(
    "select sum(n), max(n) from (select length(cast(text as blob)) as n from edgeline_chunks)",
  );
  assertEquals(total, 20_000_002);
  assertLessOrEqual(largest as number, 2_000_000);
  assertLessOrEqual((await cache.stats()).bytes, 20_010_000);
  assertEquals(await db.sql("select * from edgeline_pins"), []);
});
