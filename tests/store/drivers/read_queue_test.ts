import { setImmediate } from "node:timers";
import { assertEquals, assertNotStrictEquals, assertRejects } from "@std/assert";
import { DatabaseError } from "../../../lib/store/database.ts";
import { openDatabase } from "../../../lib/store/drivers/open.ts";
import { systemTest, tempDir } from "../../support/system.ts";

systemTest("reads that arrive together each get their own rows, or their own failure", async () => {
  const db = await openDatabase(":memory:");
  const read = (sql: string, ...args: (string | number)[]) => db.batch([{ sql, args }], "read");
  const reads = [1, "1", 1, 2].map((arg) => read("select ?", arg));
  const failing = read("select * from missing").catch((error) => error.fault);
  const last = read("select ? + 1", 1);
  await db.close();
  assertEquals((await Promise.all([...reads, last])).flat(3), [1, "1", 1, 2, 2]);
  assertEquals(await failing, "failed");
});

systemTest("equal reads share no row, and none outlives a write", async () => {
  const db = await openDatabase(":memory:");
  const write = (sql: string) => db.batch([{ sql, args: [] }], "write");
  const read = () => db.batch([{ sql: "select count(*) from t", args: [] }], "read");
  await write("create table t (n)");
  const [first, second] = await Promise.all([read(), read()]);
  assertEquals([first, second], [[[[0]]], [[[0]]]]);
  assertNotStrictEquals(first[0][0], second[0][0]);
  await write("insert into t values (1)");
  assertEquals(await read(), [[[1]]]);
  await db.close();
});

systemTest(
  "a read that may lag sees its own writes at once, and others' after a turn",
  async () => {
    await using folder = await tempDir();
    const { default: Engine } = await import("libsql");
    const [db, other] = [
      await openDatabase(`${folder.path}/a.db`),
      new Engine(`${folder.path}/a.db`),
    ];
    const write = (sql: string) => db.batch([{ sql, args: [] }], "write");
    const count = async (mayLag: boolean, table = "t") =>
      (await db.batch([{ sql: `select count(*) from ${table}`, args: [], mayLag }], "read"))[0][0][
        0
      ];
    await write("create table t (n)");
    assertEquals(await count(true), 0);
    await write("insert into t values (1)");
    assertEquals(await count(true), 1);
    other.exec("insert into t values (2)");
    assertEquals([await count(true), await count(false), await count(true)], [1, 2, 2]);
    other.exec("insert into t values (3)");
    await new Promise(setImmediate);
    assertEquals(await count(true), 3);
    await assertRejects(() => count(true, "missing"), DatabaseError);
    await write("insert into t values (4)");
    assertEquals(await count(true), 4);
    other.close();
    await db.close();
  },
);
