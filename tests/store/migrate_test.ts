import { assertEquals, assertRejects } from "@std/assert";
import type { Database } from "../../lib/store/database.ts";
import { openDatabase } from "../../lib/store/drivers/open.ts";
import { remoteDatabase } from "../../lib/store/drivers/remote.ts";
import { migrate, type Migration, MigrationError } from "../../lib/store/migrate.ts";
import { serveHrana } from "../support/hrana.ts";
import { systemTest, tempDir } from "../support/system.ts";
import { assertFault, CREATE, ids, read, sql } from "./drivers/contract.ts";
import { committedIds, start } from "./drivers/processes.ts";

// Applied once each and in order, these leave the one id 11.
const START = { tag: "0000_start", statements: [CREATE.sql, "INSERT INTO items (id) VALUES (1);"] };
const SCALE = { tag: "0001_scale", statements: ["UPDATE items SET id = id * 10"] };
const SHIFT = {
  tag: "0002_shift",
  statements: ["-- A note\n", "", "UPDATE items SET id = id + 1"],
};
const ALL = [START, SCALE, SHIFT];

async function inMemory(): Promise<Database & AsyncDisposable> {
  const db = await openDatabase(":memory:");
  return Object.assign(db, { [Symbol.asyncDispose]: async () => await db.close() });
}

systemTest("migrate() applies only what is pending, in few round trips", async () => {
  await using dir = await tempDir();
  await using server = serveHrana(`${dir.path}/test.db`);
  const db = remoteDatabase({ url: server.url });
  for (const [migrations, trips] of [[[START, SCALE], 4], [ALL, 2], [ALL, 1]] as const) {
    server.requests = 0;
    await migrate(db, migrations);
    assertEquals(server.requests, trips);
  }
  assertEquals(await ids(db), [11]);
});

systemTest("migrate() records a hash that later versions must reproduce", async () => {
  await using db = await inMemory();
  await migrate(db, [{ tag: "first", statements: ["SELECT 1"] }]);
  assertEquals(await read(db, "SELECT position, tag, hash FROM edgeline_migrations"), [
    [0, "first", "a1879c30e1b528c8300b386d30c779597cb8d3c00df303e39f8e1994c6475760"],
  ]);
});

systemTest("processes that start together on a new file apply each migration once", async () => {
  await using dir = await tempDir();
  const path = `${dir.path}/test.db`;
  const counts = Array.from({ length: 20 }, (_, i) => ({ ...SHIFT, tag: `count_${i}` }));
  const migrations = JSON.stringify([...ALL, ...counts]);
  const processes = await Promise.all([1, 2, 3].map(() => start("migrate", path, migrations)));
  await Promise.all(processes.map((process) => process.finish()));
  assertEquals(await committedIds(path), [31]);
});

systemTest("callers that all find the same migrations pending apply each once", async () => {
  await using db = await inMemory();
  await Promise.all([migrate(db, ALL), migrate(db, ALL), migrate(db, ALL)]);
  assertEquals(await ids(db), [11]);
});

systemTest("a migration whose reply is lost is applied once, resent or not", async () => {
  for (const attempts of [1, 2]) {
    await using dir = await tempDir();
    await using server = serveHrana(`${dir.path}/test.db`);
    const db = remoteDatabase({ url: server.url, attempts });
    await migrate(db, [START]);
    server.inject(undefined, "drop");
    await migrate(db, ALL);
    assertEquals(await ids(db), [11]);
  }
});

systemTest("under another's lock, migrate() is busy only if it has work to do", async () => {
  await using dir = await tempDir();
  const path = `${dir.path}/test.db`;
  const db = await openDatabase(path, { busyTimeoutMs: 20 });
  await migrate(db, [START]);
  await using _holder = await start("lock", path, "BEGIN IMMEDIATE");
  await migrate(db, [START]);
  await assertFault(migrate(db, ALL), "busy");
  await db.close();
});

systemTest("migrate() refuses a history that is not its own, and changes nothing", async () => {
  await using db = await inMemory();
  await migrate(db, [START, SCALE]);
  const cases: [Migration[], string][] = [
    [[START], "is in the database but unknown to this version"],
    [[START, SHIFT], "is in the database but unknown to this version"],
    [[START, SHIFT, SCALE], "was applied in another order"],
    [[START, { ...SCALE, statements: ["SELECT 1"] }, SHIFT], "has changed since it was applied"],
  ];
  for (const [migrations, problem] of cases) {
    await assertRejects(() => migrate(db, migrations), MigrationError, `"0001_scale" ${problem}`);
  }
  assertEquals(await ids(db), [10]);
});

systemTest("a migration that fails is named and rolled back, and can be mended", async () => {
  await using db = await inMemory();
  const [scale] = SCALE.statements;
  for (
    const fault of [
      "DROP TABLE missing",
      "INSERT INTO items (id) VALUES (10)",
      `${scale}; ${scale}`,
    ]
  ) {
    const broken = { ...SCALE, statements: [scale, fault] };
    const error = await assertRejects(() => migrate(db, [START, broken, SHIFT]), MigrationError);
    assertEquals([error.tag, await ids(db)], [SCALE.tag, [1]]);
  }
  await migrate(db, ALL);
  assertEquals(await ids(db), [11]);
});

systemTest("migrate() leaves an application's table of the same name alone", async () => {
  await using db = await inMemory();
  await db.batch([CREATE, sql("INSERT INTO items (id) VALUES (7)")], "write");
  await assertRejects(() => migrate(db, ALL), MigrationError, "tables of the same names");
  assertEquals(await ids(db), [7]);
});
