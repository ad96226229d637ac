import { assertEquals, assertNotMatch, assertRejects } from "@std/assert";
import { relative } from "node:path";
import { pathToFileURL } from "node:url";
import { DatabaseError } from "../../../lib/store/database.ts";
import { openDatabase } from "../../../lib/store/drivers/open.ts";
import { serveHrana } from "../../support/hrana.ts";
import { systemTest, tempDir } from "../../support/system.ts";
import { read } from "./contract.ts";

systemTest("openDatabase() finds one file by path or URL, whatever is in its name", async () => {
  await using dir = await tempDir();
  const path = `${await Deno.realPath(dir.path)}/100% sûr #1.db`;
  const nearby = relative(Deno.cwd(), path);
  const encoded = encodeURI(nearby).replace("#", "%23");
  for (const url of [path, nearby, pathToFileURL(path).href, `file:${encoded}`]) {
    const db = await openDatabase(url);
    assertEquals(await read(db, "SELECT file FROM pragma_database_list"), [[path]], url);
    await db.close();
  }
});

systemTest("openDatabase() hands the token to a remote database", async () => {
  await using dir = await tempDir();
  await using server = serveHrana(`${dir.path}/test.db`, { token: "secret" });
  for (const url of [server.url, `${server.url.replace("http", "libsql")}?tls=0`]) {
    assertEquals(await read(await openDatabase(url, { authToken: "secret" }), "SELECT 1"), [[1]]);
  }
});

Deno.test("openDatabase() needs no addon, so no permission, for a remote URL", async () => {
  const db = await openDatabase("http://127.0.0.1:1");
  assertEquals(await db.batch([], "read"), []);
});

Deno.test("openDatabase() refuses other URLs without quoting them", async () => {
  const cases = [
    ["postgres://user:s3cret@127.0.0.1/app", 'the scheme "postgres:" is not supported'],
    ['"libsql://127.0.0.1?authToken=s3cret"', "the URL is malformed"],
    [" ", "the URL is empty"],
  ];
  for (const [url, problem] of cases) {
    const error = await assertRejects(() => openDatabase(url), DatabaseError, problem);
    assertNotMatch(error.message, /s3cret/);
  }
});
