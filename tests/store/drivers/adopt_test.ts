import { assertEquals, assertRejects, assertStrictEquals, assertThrows } from "@std/assert";
import type { Config } from "@libsql/client";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { DatabaseError } from "../../../lib/store/database.ts";
import { asDatabase, type DatabaseSource } from "../../../lib/store/drivers/adopt.ts";
import { serveHrana } from "../../support/hrana.ts";
import { systemTest, tempDir } from "../../support/system.ts";
import { checkDatabaseContract, CREATE, ids, insert, read } from "./contract.ts";
import { committedIds, start } from "./processes.ts";

/** Importing the client's root loads the addon, which needs permissions. */
async function connect(config: Config) {
  const client = (await import("@libsql/client")).createClient(config);
  return Object.assign(client, { [Symbol.dispose]: () => client.close() });
}

systemTest("an adopted client keeps the contract", async (t) => {
  await using dir = await tempDir();
  await using server = serveHrana(`${dir.path}/remote.db`);
  const configs: Record<string, Config> = {
    "on a file": { url: `file:${dir.path}/local.db` },
    "in memory, reading bigints": { url: ":memory:", intMode: "bigint" },
    "over HTTP": { url: server.url },
  };
  for (const [name, config] of Object.entries(configs)) {
    using client = await connect(config);
    await t.step(name, (t) => checkDatabaseContract(t, asDatabase(client)));
    assertEquals(client.closed, false);
  }
});

systemTest("asDatabase() finds the client under drizzle, and keeps a Database", async () => {
  using client = await connect({ url: ":memory:" });
  const { drizzle } = await import("drizzle-orm/libsql/web");
  const db = asDatabase(drizzle(client));
  assertEquals(await read(db, "SELECT 1"), [[1]]);
  assertStrictEquals(asDatabase(db), db);
});

for (const journal of ["WAL", "DELETE"]) {
  systemTest(`an adopted client waits for a lock and loses no write (${journal})`, async () => {
    await using dir = await tempDir();
    const path = `${dir.path}/test.db`;
    using client = await connect({ url: `file:${path}` });
    await client.executeMultiple(`PRAGMA journal_mode = ${journal}; ${CREATE.sql}`);
    const db = asDatabase(client);
    await using holder = await start("lock", path, "BEGIN EXCLUSIVE");
    const [write, rows] = [db.batch([insert(1)], "write"), read(db, "SELECT label FROM items")];
    assertEquals(await Promise.race([write, sleep(30, "waiting")]), "waiting");
    await Promise.all([holder.finish(), write, rows]);
    await client.execute("INSERT INTO items (id) VALUES (2)");
    assertEquals(await committedIds(path), [1, 2]);
  });
}

systemTest("a write commits though the owner has spoilt a connection", async () => {
  await using dir = await tempDir();
  const path = `${dir.path}/test.db`;
  using client = await connect({ url: `file:${path}` });
  await client.executeMultiple(`PRAGMA journal_mode = WAL; ${CREATE.sql}`);
  await using holder = await start("lock", path, "BEGIN IMMEDIATE");
  await assertRejects(() => client.batch(["DELETE FROM items"], "write"), Error, "SQLITE_BUSY");
  await holder.finish();
  await asDatabase(client).batch([insert(1)], "write");
  assertEquals(await committedIds(path), [1]);
});

systemTest("an adopted client's owner keeps its transactions and meets no lock", async () => {
  await using dir = await tempDir();
  for (const url of [`file:${dir.path}/test.db`, ":memory:"]) {
    using client = await connect({ url });
    const db = asDatabase(client);
    await db.batch([CREATE], "write");
    const transaction = await client.transaction("write");
    const waiting = db.batch([insert(2)], "write");
    await sleep(20);
    await transaction.execute("INSERT INTO items (id) VALUES (1)");
    await Promise.all([transaction.commit(), waiting]);
    await Promise.all([3, 5, 7].map(async (id) => {
      await db.batch([insert(id)], "write");
      await client.execute(`INSERT INTO items (id) VALUES (${id + 1})`);
    }));
    assertEquals(await ids(db), [1, 2, 3, 4, 5, 6, 7, 8]);
  }
});

systemTest("an adopted remote client retries, and explains a refused token", async () => {
  await using dir = await tempDir();
  await using server = serveHrana(`${dir.path}/test.db`, { token: "right" });
  using client = await connect({ url: server.url, authToken: "right" });
  server.inject(500, "drop");
  assertEquals(await read(asDatabase(client), "SELECT 2"), [[2]]);
  using stranger = await connect({ url: server.url, authToken: "wrong" });
  await assertRejects(() => ids(asDatabase(stranger)), DatabaseError, "refused the auth token");
  assertEquals(server.requests, 4);
});

systemTest("a client that reads integers as text is refused", async () => {
  using client = await connect({ url: ":memory:", intMode: "string" });
  await assertRejects(() => read(asDatabase(client), "SELECT 2"), DatabaseError, "intMode");
});

Deno.test("asDatabase() says what it was given and what it takes", () => {
  const cases: [unknown, string][] = [
    [undefined, "Cannot use undefined"],
    ["file:test.db", "a string as the database; pass the result of openDatabase()"],
    [Promise.resolve(), "await it first"],
    [{ $client: { query() {} }, batch() {} }, "this object"],
  ];
  for (const [source, advice] of cases) {
    assertThrows(() => asDatabase(source as DatabaseSource), DatabaseError, advice);
  }
});

systemTest("the drivers of a worker reach no local driver, and no package but HTTP's", async () => {
  const files = new Set(
    ["adopt", "d1", "remote"].map((name) =>
      import.meta.resolve(`../../../lib/store/drivers/${name}.ts`)
    ),
  );
  const packages = new Set<string>();
  for (const file of files) {
    const source = await Deno.readTextFile(fileURLToPath(file));
    for (const [, name] of source.matchAll(/(?:from |import\()"([^"]+)"/g)) {
      if (name.startsWith(".")) files.add(new URL(name, file).href);
      else packages.add(name);
    }
  }
  assertEquals([...packages], ["@libsql/client/http"]);
});
