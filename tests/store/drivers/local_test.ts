import { assertEquals, assertLessOrEqual, assertRejects } from "@std/assert";
import { setTimeout as sleep } from "node:timers/promises";
import { DatabaseError } from "../../../lib/store/database.ts";
import { openLocalDatabase } from "../../../lib/store/drivers/local.ts";
import { systemTest, tempDir } from "../../support/system.ts";
import {
  assertFault,
  checkDatabaseContract,
  CREATE,
  ids,
  insert,
  read,
  sql,
  writeTogether,
} from "./contract.ts";
import { committedIds, start } from "./processes.ts";

async function itemsFile(busyTimeoutMs?: number) {
  const dir = await tempDir();
  const path = `${dir.path}/test.db`;
  const db = await openLocalDatabase(`file:${path}`, { busyTimeoutMs });
  await db.batch([CREATE], "write");
  async function dispose() {
    await db.close();
    await dir[Symbol.asyncDispose]();
  }
  return { db, path, [Symbol.asyncDispose]: dispose };
}

/** Counts the frames of the write-ahead log that end a transaction. */
async function commitsInLog(path: string): Promise<number> {
  const log = new DataView((await Deno.readFile(`${path}-wal`)).buffer);
  let commits = 0;
  for (let frame = 32; frame < log.byteLength; frame += 24 + log.getUint32(8)) {
    if (log.getUint32(frame + 4) !== 0) commits++;
  }
  return commits;
}

systemTest("a local file keeps the contract", async (t) => {
  await using dir = await tempDir();
  await checkDatabaseContract(t, await openLocalDatabase(`file:${dir.path}/test.db`));
});

systemTest("a database in memory keeps the contract", async (t) => {
  await checkDatabaseContract(t, await openLocalDatabase(":memory:"));
});

systemTest("a local file uses WAL and syncs every commit", async () => {
  await using file = await itemsFile();
  const settings = [sql("PRAGMA journal_mode"), sql("PRAGMA synchronous")];
  assertEquals(await file.db.batch(settings, "read"), [[["wal"]], [[2]]]);
});

systemTest("a write fails as busy past the timeout, and no later write is lost", async () => {
  await using file = await itemsFile(50);
  await using holder = await start("lock", file.path, "BEGIN IMMEDIATE");
  await assertFault(file.db.batch([insert(1)], "write"), "busy");
  assertEquals(await writeTogether(file.db, [[insert(2)], [insert(3)]]), ["busy", "busy"]);
  await holder.finish();
  await file.db.batch([insert(4)], "write");
  assertEquals(await committedIds(file.path), [4]);
  // Another process can write, so no lock was left behind.
  await (await start("lock", file.path, "INSERT INTO items (id) VALUES (5)")).finish();
  await file.db.batch([insert(6)], "write");
  assertEquals(await committedIds(file.path), [4, 5, 6]);
});

systemTest("timers and reads go on while writes wait for a lock", async () => {
  await using file = await itemsFile(60_000);
  await using holder = await start("lock", file.path, "BEGIN IMMEDIATE");
  const first = file.db.batch([insert(1)], "write");
  assertEquals(await Promise.race([first, sleep(30, "waiting")]), "waiting");
  const second = file.db.batch([sql("UPDATE items SET id = 2 RETURNING id")], "write");
  assertEquals(await ids(file.db), []);
  await holder.finish();
  assertEquals(await Promise.all([first, second]), [[[]], [[[2]]]]);
});

systemTest("no read leaves the connection on an old snapshot", async () => {
  await using file = await itemsFile(50);
  await file.db.batch([insert(1), insert(2)], "write");
  assertEquals(await read(file.db, "SELECT id FROM items LIMIT 1"), [[1]]);
  await assertFault(read(file.db, "SELECT x'00' FROM items"), "failed");
  await (await start("lock", file.path, "INSERT INTO items (id) VALUES (3)")).finish();
  await file.db.batch([insert(4)], "write");
  assertEquals(await ids(file.db), [1, 2, 3, 4]);
});

systemTest("opening waits for a lock, and fails as busy past the timeout", async () => {
  await using dir = await tempDir();
  const path = `${dir.path}/test.db`;
  await using holder = await start("lock", path, `${CREATE.sql}; BEGIN EXCLUSIVE`);
  await assertFault(openLocalDatabase(`file:${path}`, { busyTimeoutMs: 20 }), "busy");
  const [db] = await Promise.all([openLocalDatabase(`file:${path}`), holder.finish()]);
  assertEquals(await read(db, "PRAGMA journal_mode"), [["wal"]]);
  await db.close();
});

systemTest("writes that arrive together share one commit, even if some fail", async () => {
  await using file = await itemsFile();
  const before = await commitsInLog(file.path);
  const outcomes = await writeTogether(
    file.db,
    Array.from({ length: 32 }, (_, i) => [insert(i % 30)]),
  );
  assertEquals(outcomes, [...Array(30).fill("ok"), "constraint", "constraint"]);
  assertEquals(await commitsInLog(file.path) - before, 1);
});

systemTest("a burst of writes commits in order, in a few groups", async () => {
  await using file = await itemsFile();
  const before = await commitsInLog(file.path);
  const labels = Array.from({ length: 600 }, (_, i) => String(i));
  await writeTogether(
    file.db,
    labels.map((label) => [sql("INSERT INTO items (label) VALUES (?)", label)]),
  );
  assertEquals((await read(file.db, "SELECT label FROM items ORDER BY id")).flat(), labels);
  assertLessOrEqual(await commitsInLog(file.path) - before, 3);
});

systemTest("a batch that ruins the shared transaction fails alone", async () => {
  await using file = await itemsFile();
  await file.db.batch([
    sql("CREATE TABLE parts (item REFERENCES items (id) DEFERRABLE INITIALLY DEFERRED)"),
    sql("PRAGMA max_page_count = 20"),
  ], "write");
  const ruinous = [
    [sql("INSERT OR ROLLBACK INTO items (id) VALUES (9)"), "constraint"],
    [sql("INSERT INTO parts VALUES (404)"), "constraint"],
    [insert(8, "more than the file may hold".repeat(10_000)), "full"],
  ] as const;
  for (const [statement, fault] of ruinous) {
    const outcomes = await writeTogether(file.db, [[insert(1)], [insert(9), statement], [
      insert(2),
    ]]);
    assertEquals(outcomes, ["ok", fault, "ok"]);
    assertEquals(await ids(file.db), [1, 2]);
    await file.db.batch([sql("DELETE FROM items")], "write");
  }
});

systemTest("acknowledged writes outlive a process that never closes", async () => {
  await using file = await itemsFile();
  await (await start("crash", file.path, JSON.stringify([insert(1), insert(2)]))).finish();
  assertEquals(await ids(file.db), [1, 2]);
});

systemTest("close() finishes pending writes and leaves the main file complete", async () => {
  await using file = await itemsFile();
  await Promise.all([file.db.batch([insert(1)], "write"), file.db.close()]);
  await Deno.copyFile(file.path, `${file.path}.copy`);
  assertEquals(await committedIds(`${file.path}.copy`), [1]);
});

systemTest("statements work again after they have left the cache", async () => {
  await using file = await itemsFile();
  const numbers = Array.from({ length: 600 }, (_, i) => i % 300);
  const rows = await file.db.batch(numbers.map((n) => sql(`SELECT ${n} + ?`, 1)), "read");
  assertEquals(rows.flat(2), numbers.map((n) => n + 1));
});

systemTest("column names that D1 would merge or reorder are refused", async () => {
  await using file = await itemsFile();
  await assertFault(read(file.db, "SELECT a.id, b.id FROM items a, items b"), "failed");
  await assertFault(read(file.db, "SELECT id, 1 FROM items"), "failed");
});

systemTest("openLocalDatabase() says why a file cannot be used, and leaves it alone", async () => {
  await using dir = await tempDir();
  const notes = "These are somebody's notes.\n".repeat(50);
  await Deno.writeTextFile(`${dir.path}/notes.txt`, notes);
  const cases = [
    [`file:${dir.path}/missing/test.db`, 'missing/test.db": check that its folder exists'],
    [`file:${dir.path}`, "the path names a file"],
    [`file:${dir.path}/notes.txt`, "not a SQLite database"],
    [`file:${dir.path}/test.db?mode=ro`, "no host or query"],
    [`file:${dir.path}/100%.db`, "percent-encoded"],
    ["file:", "looks like"],
  ];
  for (const [url, advice] of cases) {
    await assertRejects(() => openLocalDatabase(url), DatabaseError, advice);
  }
  assertEquals(await Deno.readTextFile(`${dir.path}/notes.txt`), notes);
});

Deno.test("openLocalDatabase() refuses a timeout that is not a whole number", async () => {
  const open = () => openLocalDatabase(":memory:", { busyTimeoutMs: NaN });
  await assertRejects(open, RangeError, "busyTimeoutMs");
});
