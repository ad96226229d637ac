import { assert, assertEquals, assertRejects } from "@std/assert";
import { pin, sweepTexts } from "../../lib/store/chunks.ts";
import { type Database, DatabaseError } from "../../lib/store/database.ts";
import { dropStaleUploads, Store, type Write } from "../../lib/store/store.ts";
import { range, sqliteTest } from "../cache/support.ts";

function holding(texts: Map<string, string>): Write {
  return { statements: pin("owner", texts.keys()), texts };
}

/** The same database, with `before` called ahead of each batch. */
function tapped(db: Database, before: (...batch: Parameters<Database["batch"]>) => unknown): Store {
  const batch: Database["batch"] = async (...args) => (await before(...args), db.batch(...args));
  return new Store({ batch, close() {} }, { migrated: true, stored: new Set() });
}

const large = (): Map<string, string> => new Map([["large", "\ufeff".repeat(7_000_000)]]);

sqliteTest("Store.texts() reads many texts whole, across pages and lists", async ({ db }) => {
  const store = new Store(db);
  const texts = new Map(range(15_000).map((i) => [`${i}`.padEnd(43, "-"), `${i}`.padEnd(600)]));
  await store.write(holding(texts));
  assertEquals(await store.texts([...texts.keys(), "absent"]), texts);
});

sqliteTest("Store.write() sends a text once, and again if it has gone", async ({ db }) => {
  let sent = 0;
  const store = tapped(db, (statements) => {
    if (JSON.stringify(statements).includes("payload")) sent++;
  });
  const texts = new Map([["d", '"payload"']]);
  await store.write(holding(texts));
  await store.fork().write(holding(texts));
  assertEquals(sent, 1);
  await db.sql("delete from edgeline_chunks");
  await store.write(holding(texts));
  assertEquals([sent, await store.texts(["d"])], [2, texts]);
});

sqliteTest("Store.write() shields an upload of many batches from a sweep", async ({ db }) => {
  const store = tapped(db, () => db.batch([sweepTexts({})], "write"));
  await store.write(holding(large()));
  assert(store.roundTrips > 1);
  assert((await store.texts(["large"])).get("large") === large().get("large"));
  assertEquals(await db.sql("select owner from edgeline_pins"), [["owner"]]);
});

sqliteTest("dropStaleUploads() frees an upload that died, after an hour", async ({ db }) => {
  let batches = 0;
  const store = tapped(db, () => {
    if (++batches === 2) throw new DatabaseError("unreachable");
  });
  await assertRejects(() => store.write(holding(large())), DatabaseError);
  const keptAfter = async (minutes: number): Promise<boolean> => {
    await db.batch(dropStaleUploads(Date.now() + minutes * 60_000), "write");
    return (await db.sql("select 1 from edgeline_chunks limit 1")).length > 0;
  };
  assertEquals([await keptAfter(59), await keptAfter(61)], [true, false]);
});
