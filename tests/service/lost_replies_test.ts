/** Every write commits, loses its reply, and is sent again. */
import { assert, assertEquals, assertObjectMatch } from "@std/assert";
import type { Database } from "../../lib/store/database.ts";
import { remoteDatabase } from "../../lib/store/drivers/remote.ts";
import { loopback } from "../outbound/loopback.ts";
import { eventually } from "../support/api.ts";
import { type HranaServer, serveHrana } from "../support/hrana.ts";
import { systemTest, tempDir } from "../support/system.ts";
import {
  bench,
  enqueue,
  hook,
  logOf,
  one,
  post,
  SECRET_NAME,
  senderTo,
  through,
  TRIGGER,
} from "./support.ts";

/** Batches go one at a time, so that each write meets the fault that is meant for it. */
function losingReplies(server: HranaServer): Database & { lost: number } {
  const db = remoteDatabase({ url: server.url });
  let turn: Promise<unknown> = Promise.resolve();
  return {
    lost: 0,
    batch(statements, mode) {
      const rows = turn.then(() => {
        if (mode === "write") this.lost++, server.inject("drop");
        return db.batch(statements, mode);
      });
      turn = rows.catch(() => {});
      return rows;
    },
    close: () => db.close(),
  };
}

systemTest("each write has its effect once, though its reply is lost", async (t) => {
  await using folder = await tempDir();
  await using server = serveHrana(`${folder.path}/remote.db`);
  await using receiver = loopback();
  const db = losingReplies(server);
  const options = { wrap: () => db, allowHosts: [receiver.host], queueLength: 1 };
  await using app = await bench(["flaky"], options);
  const { api, probe, app: { service } } = app;
  const direct = remoteDatabase({ url: server.url });
  const remote = {
    sql: (...statements: Parameters<Database["batch"]>[0]) => direct.batch(statements, "write"),
  };
  const settled = async (id: string) => (await service.idle(), await api.ended(id));
  const send = senderTo(api);
  const long = "x".repeat(20_000);

  await t.step("a trigger", async () => {
    const trigger = { ...TRIGGER, callback: { url: receiver.url, secret: SECRET_NAME } };
    assertEquals((await api.call("PUT", "/v1/triggers/t", trigger)).status, 201);
    assertEquals((await api.call("PUT", "/v1/triggers/t", trigger)).status, 200);
  });
  await t.step(
    "a delivery that fills the queue, its claim, ending, callback and restart",
    async () => {
      const { run, duplicate } = (await send({ in: long }, { id: "a" })).body;
      assertEquals(duplicate, false);
      const once = { attempts: 1, callback: { status: "delivered", attempts: 1 } };
      assertObjectMatch(await settled(run), { status: "failed", ...once });
      probe.isBroken = false;
      assertEquals((await send({ in: long }, { id: "a" })).body, { run, duplicate: true });
      assertObjectMatch(await settled(run), { outputs: { Out: long }, ...once });
      assertEquals([probe.calls.flaky.length, receiver.seen.length], [2, 2]);
    },
  );
  await t.step("an invalid delivery and its replay", async () => {
    const { delivery, duplicate } = (await send({ other: 1 })).body;
    assertEquals(duplicate, false);
    await hook(api, { params: { In: "body.other" } });
    const { run } = (await api.call("POST", `/v1/triggers/t/deliveries/${delivery}/replay`)).body;
    assertEquals((await settled(run)).outputs, { Out: 1 });
    assertEquals((await logOf(api)).length, 2);
  });
  await t.step("runs: synchronous, with a key, queued and replayed", async () => {
    const { id } = (await post(api, 2)).body;
    assertEquals((await post(api, 3, { "idempotency-key": "k" })).body.outputs, { Out: 3 });
    assertObjectMatch(await settled(await enqueue(api, 4)), { outputs: { Out: 4 }, attempts: 1 });
    assertEquals((await api.call("POST", `/v1/runs/${id}/replay`)).body.outputs, { Out: 2 });
    assertEquals(probe.calls.flaky.slice(2), [1, 2, 3, 4]);
    assertEquals(await one(remote, "select count(*) from edgeline_runs"), 6);
  });
  await t.step("recovery", async () => {
    const { id } = (await post(api, 5)).body;
    await one(
      remote,
      "update edgeline_runs set status = 'running', lease_until = 1 where id = ?",
      id,
    );
    assertEquals((await service.recover()).recovered, 1);
    assertObjectMatch(await settled(id), { status: "succeeded", attempts: 2 });
  });
  await t.step("a heartbeat, a cancel and a handing back", async () => {
    await api.store("p", through(["gate"]));
    const cancelled = await enqueue(api, 6);
    await eventually(
      () => one(remote, "select result from edgeline_runs where id = ?", cancelled),
      "a beat",
    );
    assertEquals((await api.call("POST", `/v1/runs/${cancelled}/cancel`)).body.status, "cancelled");
    await service.idle();
    const id = await enqueue(api, 7);
    await probe.holds(1);
    await one(remote, "update edgeline_runs set strikes = 3 where id = ?", id);
    await service.close({ graceMs: 0 });
    const state = "select status || ' ' || strikes from edgeline_runs where id = ?";
    assertEquals(await one(remote, state, id), "queued 2");
  });
  await t.step("pruning, and deleting a trigger", async () => {
    await using later = await bench([], { wrap: () => db, retentionDays: 1e-9 });
    await later.app.service.close();
    assertEquals((await later.app.service.maintain()).pruned, { runs: 8, deliveries: 2 });
    assertEquals((await api.call("DELETE", "/v1/triggers/t")).status, 204);
  });
  assert(db.lost > 30, `Only ${db.lost} replies were lost`);
  assertEquals(app.log.filter(({ event }) => event === "error"), []);
});

systemTest(
  "a delivery or restart that is sent again after its run failed runs nothing",
  async () => {
    let isLossy = false;
    const between = () => worker.app.service.recover().then(() => worker.app.service.idle());
    const wrap = (db: Database): Database => ({
      async batch(statements, mode) {
        const rows = await db.batch(statements, mode);
        if (mode === "read" || !isLossy) return rows;
        await between();
        return db.batch(statements, mode);
      },
      close: () => db.close(),
    });
    await using app = await bench(["flaky"], { wrap });
    await using worker = await bench([], { file: app.file });
    const send = await hook(app.api);
    await app.app.service.close();
    isLossy = true;
    for (const calls of [1, 2]) {
      assertEquals((await send({ in: 1 }, { id: "a" })).body.duplicate, calls > 1);
      await between();
      assertEquals(worker.probe.calls.flaky.length, calls);
    }
  },
);

systemTest("a claim that is sent twice takes one run, or one callback, of several", async () => {
  await using receiver = loopback();
  const allowHosts = [receiver.host];
  await using closed = await bench(["echo"], { allowHosts });
  const send = await hook(closed.api, { callback: { url: receiver.url, secret: SECRET_NAME } });
  await closed.app.service.close();
  const runs = [];
  for (const value of [1, 2, 3, 4, 5]) runs.push((await send({ in: value })).body.run);
  for (const id of runs.slice(2)) await closed.api.call("POST", `/v1/runs/${id}/cancel`);

  const wrap = (db: Database): Database => ({
    batch: (statements, mode) => db.batch(statements, mode).then(() => db.batch(statements, mode)),
    close: () => db.close(),
  });
  await using app = await bench([], { file: closed.file, allowHosts, wrap });
  await app.app.service.recover();
  await app.app.service.idle();
  assertEquals([app.probe.calls.echo, receiver.seen.length], [[1, 2], 5]);
});
