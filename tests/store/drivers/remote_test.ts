import {
  assertEquals,
  assertNotMatch,
  assertRejects,
  assertStringIncludes,
  assertThrows,
} from "@std/assert";
import { DatabaseError } from "../../../lib/store/database.ts";
import { remoteDatabase, type RemoteDatabaseOptions } from "../../../lib/store/drivers/remote.ts";
import { type HranaOptions, serveHrana } from "../../support/hrana.ts";
import { systemTest, tempDir } from "../../support/system.ts";
import { assertFault, checkDatabaseContract, CREATE, ids, insert, read, sql } from "./contract.ts";
import { start } from "./processes.ts";

const IDEMPOTENT = [sql("INSERT OR IGNORE INTO items (id) VALUES (1)")];
/** For tests that bring their own `fetch`, so nothing is sent here. */
const UNUSED_URL = "http://127.0.0.1:1";

async function itemsServer(options: HranaOptions = {}) {
  const dir = await tempDir();
  const path = `${dir.path}/test.db`;
  const server = serveHrana(path, options);
  const connect = (more: Partial<RemoteDatabaseOptions> = {}) =>
    remoteDatabase({ url: server.url, authToken: options.token, ...more });
  await connect().batch([CREATE], "write");
  server.requests = 0;
  async function dispose() {
    await server[Symbol.asyncDispose]();
    await dir[Symbol.asyncDispose]();
  }
  return { server, path, connect, [Symbol.asyncDispose]: dispose };
}

systemTest("a remote database keeps the contract", async (t) => {
  await using dir = await tempDir();
  await using server = serveHrana(`${dir.path}/test.db`, { token: "secret" });
  await checkDatabaseContract(t, remoteDatabase({ url: server.url, authToken: "secret\n" }));
});

systemTest("a batch costs one request, and a refused query is not sent again", async () => {
  await using remote = await itemsServer();
  const db = remote.connect();
  await db.batch([insert(1), insert(2)], "write");
  await assertFault(db.batch([insert(1)], "write"), "constraint");
  await assertFault(read(db, "SELECT * FROM missing"), "failed");
  assertEquals(remote.server.requests, 3);
});

for (const fault of ["drop", "stall", "hang", 500, 503, 429] as const) {
  systemTest(`a remote batch is sent again after the fault ${fault}`, async () => {
    await using remote = await itemsServer();
    remote.server.inject(fault);
    const timeoutMs = fault === "stall" || fault === "hang" ? 500 : undefined;
    await remote.connect({ timeoutMs }).batch(IDEMPOTENT, "write");
    assertEquals(remote.server.requests, 2);
    assertEquals(await ids(remote.connect()), [1]);
  });
}

systemTest("a remote batch gives up after its attempts", async () => {
  await using remote = await itemsServer();
  remote.server.inject(500, 502, 500);
  await assertFault(remote.connect({ attempts: 3 }).batch(IDEMPOTENT, "write"), "unreachable");
  assertEquals(remote.server.requests, 3);
  assertEquals(await ids(remote.connect()), []);
});

systemTest("a batch whose reply was lost never fails as busy", async () => {
  await using remote = await itemsServer();
  remote.server.inject("drop", 429);
  await assertFault(remote.connect({ attempts: 2 }).batch(IDEMPOTENT, "write"), "unreachable");
  assertEquals(await ids(remote.connect()), [1]);
});

systemTest("a locked remote database is tried again, then fails as busy", async () => {
  await using remote = await itemsServer({ busyTimeoutMs: 0 });
  await using _holder = await start("lock", remote.path, "BEGIN IMMEDIATE");
  await assertFault(remote.connect({ attempts: 2 }).batch(IDEMPOTENT, "write"), "busy");
  assertEquals(remote.server.requests, 2);
});

systemTest("a refused token or a wrong path is explained and not tried again", async () => {
  await using remote = await itemsServer({ token: "right" });
  for (const authToken of ["wrong", undefined]) {
    await assertRejects(() => ids(remote.connect({ authToken })), DatabaseError, "auth token");
  }
  const astray = remote.connect({ url: `${remote.server.url}/other/` });
  await assertRejects(() => ids(astray), DatabaseError, "check DATABASE_URL");
  assertEquals(remote.server.requests, 3);
});

Deno.test("a token that the server echoes stays out of the error", async () => {
  const fetch = () => Promise.resolve(Response.json({ message: "Bad s3cret" }, { status: 403 }));
  for (const options of [{ authToken: "s3cret" }, { url: `${UNUSED_URL}?authToken=s3cret` }]) {
    const error = await assertFault(
      ids(remoteDatabase({ url: UNUSED_URL, fetch, ...options })),
      "failed",
    );
    assertStringIncludes(error.message, "refused the auth token");
    assertNotMatch(Deno.inspect(error), /s3cret/);
  }
});

Deno.test("a broken network or a garbled reply counts as unreachable", async () => {
  const fetches = [
    () => Promise.reject(new TypeError("Connection refused")),
    () => Promise.resolve(new Response("<html>")),
    () => Promise.resolve(Response.json({ results: [] })),
  ];
  for (const fetch of fetches) {
    await assertFault(ids(remoteDatabase({ url: UNUSED_URL, fetch, attempts: 1 })), "unreachable");
  }
});

Deno.test("no remote batch waits behind another, and each times out alone", async () => {
  const signals: AbortSignal[] = [];
  const abortedAtSending: boolean[] = [];
  const db = remoteDatabase({
    url: UNUSED_URL,
    timeoutMs: 20,
    attempts: 1,
    fetch(_request, init) {
      signals.push(init!.signal!);
      abortedAtSending.push(signals[0].aborted);
      return new Promise(() => {});
    },
  });
  await Promise.all(Array.from({ length: 50 }, () => assertFault(ids(db), "unreachable")));
  assertEquals(abortedAtSending, Array(50).fill(false));
  assertEquals(signals.map((signal) => signal.aborted), Array(50).fill(true));
});

Deno.test("remoteDatabase() refuses bad options without quoting them", () => {
  const bad = [
    { url: "s3cret" },
    { url: "file:s3cret.db" },
    { url: "http://user:s3cret@127.0.0.1:1" },
    { url: `${UNUSED_URL}?token=s3cret` },
    { url: UNUSED_URL, authToken: "s3cret\nmore" },
  ];
  for (const options of bad) {
    const error = assertThrows(() => remoteDatabase(options), DatabaseError, "Cannot open");
    assertNotMatch(Deno.inspect(error), /s3cret/);
  }
  assertThrows(() => remoteDatabase({ url: UNUSED_URL, attempts: 0 }), RangeError, "attempts");
});
