/** Run as a program, this makes ten identical runs at once on the cache in a file. */
import { ConcurrentScheduler } from "../../lib/pipeline/mod.ts";
import { openDatabase } from "../../lib/store/drivers/open.ts";
import { SqliteCache } from "../../lib/store/sqlite_cache.ts";
import { k, mapped, node, range } from "../cache/support.ts";

/** Long and short values, on an axis and off it. */
export const pipeline = mapped(
  node("Item <- Row", async ({ Row }) => {
    await new Promise((resolve) => setTimeout(resolve, Row % 7));
    return "x".repeat(Row * 20);
  }),
  node("Length <- Items", ({ Items }) => Items.join("").length),
).set(k("Rows"), range(50));

if (import.meta.main) {
  // Loads the addon beforehand, so that both processes reach the file at the same moment.
  await (await openDatabase(":memory:")).close();
  console.log("");
  await Deno.stdin.read(new Uint8Array(1));
  const db = await openDatabase(Deno.args[0]);
  const options = { cache: new SqliteCache(db), scheduler: new ConcurrentScheduler() };
  const runs = await Promise.all(range(10).map(() => pipeline.run(k("Length"), options)));
  await db.close();
  console.log(JSON.stringify(runs.map(({ outputs, warnings }) => ({ outputs, warnings }))));
}
