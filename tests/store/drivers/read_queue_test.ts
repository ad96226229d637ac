import { assertEquals, assertNotStrictEquals } from "@std/assert";
import { openDatabase } from "../../../lib/store/drivers/open.ts";
import { systemTest } from "../../support/system.ts";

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
