import {
  assertEquals,
  assertNotEquals,
  assertObjectMatch,
  assertStringIncludes,
} from "@std/assert";
import { Webhook } from "standardwebhooks";
import { type Loopback, loopback, redirect } from "../outbound/loopback.ts";
import { eventually, type Json } from "../support/api.ts";
import { testSecret } from "../support/senders.ts";
import { systemTest } from "../support/system.ts";
import {
  type Bench,
  bench,
  hook,
  one,
  SECRET,
  SECRET_NAME,
  takeOver,
  through,
} from "../service/support.ts";

function hookTo(app: Bench, { url }: Loopback, secret: string | string[] = SECRET_NAME) {
  return hook(app.api, { callback: { url, secret } });
}

/** The runs that a receiver was sent, each verified by the senders' own package. */
function verified({ seen }: Loopback, secret = SECRET): Json[] {
  return seen.map(({ body, headers }) => new Webhook(secret).verify(body, headers));
}

/** Lets the time for the next attempt come, and gives the callback's state after it. */
async function retry(app: Bench, run: string): Promise<Json> {
  await app.app.service.idle();
  await one(app, "update edgeline_callbacks set next_at = 0");
  await app.app.service.recover();
  await app.app.service.idle();
  return (await app.api.get(`/v1/runs/${run}`)).body.callback;
}

systemTest("a callback posts the finished run, signed by each live secret", async () => {
  await using receiver = loopback();
  const secrets = { [SECRET_NAME]: SECRET, EDGELINE_SECRET_NEXT: testSecret("next") };
  await using app = await bench(["gate"], { allowHosts: [receiver.host], secrets });
  const { run } = (await (await hookTo(app, receiver, Object.keys(secrets)))({ in: "é" })).body;
  await app.probe.holds(1);
  await app.app.service.recover();
  app.probe.open();
  await app.app.service.idle();
  const { callback, ...record } = await app.api.ended(run);
  assertEquals(callback, { status: "delivered", attempts: 1 });
  for (const secret of Object.values(secrets)) assertEquals(verified(receiver, secret), [record]);
});

systemTest("a callback and the log say which delivery a run answers", async () => {
  await using receiver = loopback();
  await using app = await bench(["echo"], { allowHosts: [receiver.host] });
  const send = await hookTo(app, receiver);
  const { delivery } = (await send({}, { id: "evt_1" })).body;
  const { run } = (await send({ in: 1 }, { id: "evt_1" })).body;
  await eventually(() => receiver.seen.length === 1, "the callback");
  assertObjectMatch(verified(receiver)[0], { id: run, delivery, senderId: "evt_1" });
  assertEquals(
    app.log.filter(({ event }) => event === "delivery").map((l) => [l.delivery, l.status, l.run]),
    [[delivery, "invalid", null], [delivery, "accepted", run]],
  );
});

systemTest("every way for a run to end sends its callback", async () => {
  await using receiver = loopback();
  const allowHosts = [receiver.host];
  await using app = await bench(["flaky", "gate"], { allowHosts });
  const send = await hookTo(app, receiver);
  const posted = (count: number) => eventually(() => receiver.seen.length === count, "a callback");
  await send({ in: 1 });
  await posted(1);

  await app.app.service.close();
  const [cancelled, lost] = [(await send({ in: 2 })).body.run, (await send({ in: 3 })).body.run];
  await one(app, "update edgeline_runs set status = 'running', strikes = 9 where id = ?", lost);
  const invocation = { backgroundSeconds: 0.1 };
  await using next = await bench([], { file: app.file, allowHosts, invocation });
  await next.api.call("POST", `/v1/runs/${cancelled}/cancel`);
  await posted(2);
  await takeOver(next);
  await posted(3);

  await next.app.service.idle();
  await next.api.store("p", through(["gate"]));
  const late = (await send({ in: 4 })).body.run;
  await one(app, "update edgeline_runs set strikes = 9 where id = ?", late);
  await eventually(
    async () => (await next.app.service.recover(), receiver.seen.length === 4),
    "a callback",
  );
  assertEquals(
    verified(receiver).map(({ status, error }) => error?.code ?? status),
    ["node", "cancelled", "abandoned", "abandoned"],
  );
});

systemTest("a restarted run is a new message", async () => {
  await using receiver = loopback();
  await using app = await bench(["flaky"], { allowHosts: [receiver.host] });
  const send = await hookTo(app, receiver);
  for (const isBroken of [true, false, false]) {
    app.probe.isBroken = isBroken;
    await send({ in: 1 }, { id: "same" });
    await app.app.service.idle();
  }
  assertEquals(verified(receiver).map(({ status }) => status), ["failed", "succeeded"]);
  assertNotEquals(receiver.seen[0].headers["webhook-id"], receiver.seen[1].headers["webhook-id"]);
});

systemTest("a refused callback is tried twelve times, and waits as it is told", async () => {
  const headers = { "retry-after": "3600" };
  await using receiver = loopback(() => new Response(null, { status: 429, headers }));
  await using app = await bench(["echo"], { allowHosts: [receiver.host] });
  const began = Date.now();
  const { run } = (await (await hookTo(app, receiver))({ in: 1 })).body;
  await app.app.service.idle();
  assertEquals(await one(app, "select next_at >= ? from edgeline_callbacks", began + 3_600_000), 1);
  for (let attempts = 2; attempts < 12; attempts++) {
    assertObjectMatch(await retry(app, run), { status: "pending", attempts });
  }
  const last = { status: "failed", attempts: 12, error: "The receiver answered 429" };
  assertEquals([await retry(app, run), await retry(app, run)], [last, last]);
  assertEquals(new Set(receiver.seen.map(({ headers }) => headers["webhook-id"])).size, 1);
});

systemTest("a callback ends at a 410, and when its senders keep dying", async () => {
  await using receiver = loopback(() => new Response(null, { status: 410 }));
  await using app = await bench(["echo"], { allowHosts: [receiver.host] });
  const { run } = (await (await hookTo(app, receiver))({ in: 1 })).body;
  assertObjectMatch(await retry(app, run), { status: "failed", attempts: 1 });
  await one(app, "update edgeline_callbacks set status = 'pending', attempts = 12");
  assertEquals((await retry(app, run)).status, "failed");
  assertEquals(receiver.seen.length, 1);
});

systemTest(
  "a callback follows no redirect, and stops when its host is no longer allowed",
  async () => {
    await using elsewhere = loopback();
    await using receiver = loopback(() => redirect(elsewhere.url, 307));
    await using app = await bench(["echo"], { allowHosts: [receiver.host, elsewhere.host] });
    const { run } = (await (await hookTo(app, receiver))({ in: 1 })).body;
    assertStringIncludes((await retry(app, run)).error, "follows no redirect");
    await app.app.service.close();
    await using stricter = await bench([], { file: app.file });
    assertStringIncludes((await retry(stricter, run)).error, "EDGELINE_ALLOW_HOSTS");
    assertEquals([receiver.seen.length, elsewhere.seen.length], [2, 0]);
  },
);

systemTest("two processes that find one callback due send it once", async () => {
  await using receiver = loopback(() =>
    new Response(null, {
      status: receiver.seen.length > 1 ? 200 : 500,
      headers: { "retry-after": "3600" },
    })
  );
  const allowHosts = [receiver.host];
  await using app = await bench(["echo"], { allowHosts });
  await using other = await bench([], { file: app.file, allowHosts });
  await (await hookTo(app, receiver))({ in: 1 });
  await app.app.service.idle();
  await one(app, "update edgeline_callbacks set next_at = 0");
  await Promise.all([app, other].map(({ app }) => app.service.recover()));
  await Promise.all([app, other].map(({ app }) => app.service.idle()));
  assertEquals(receiver.seen.length, 2);
});

systemTest("a retry goes to the trigger's callback as it is now", async () => {
  await using wrong = loopback(() => new Response(null, { status: 404 }));
  await using right = loopback();
  const secrets = { [SECRET_NAME]: SECRET, EDGELINE_SECRET_NEXT: testSecret("next") };
  await using app = await bench(["echo"], { allowHosts: [wrong.host, right.host], secrets });
  const owed = async (): Promise<string> => {
    const { run } = (await (await hookTo(app, wrong))({ in: 1 })).body;
    await app.app.service.idle();
    return run;
  };
  const listed = async (state: string) =>
    (await app.api.get(`/v1/runs?callback=${state}`)).body.items.map(({ id }: Json) => id);

  const mended = await owed();
  assertEquals([await listed("pending"), await listed("failed")], [[mended], []]);
  await hookTo(app, right, "EDGELINE_SECRET_NEXT");
  assertEquals((await retry(app, mended)).status, "delivered");
  assertEquals(verified(right, secrets.EDGELINE_SECRET_NEXT).map(({ id }) => id), [mended]);

  const removed = await owed();
  await hook(app.api);
  assertStringIncludes((await retry(app, removed)).error, "no callback any more");
  assertEquals([await listed("pending"), await listed("failed")], [[], [removed]]);

  const orphan = await owed();
  await app.api.call("DELETE", "/v1/triggers/t");
  assertObjectMatch(await retry(app, orphan), { status: "pending", attempts: 2 });
  assertEquals(verified(wrong).map(({ id }) => id), [mended, removed, orphan, orphan]);
});

systemTest("a callback with a short key is still sent, and the log warns of the key", async () => {
  await using receiver = loopback();
  const keyOf = (bytes: number) => `whsec_${btoa("k".repeat(bytes))}`;
  const secrets = {
    [SECRET_NAME]: SECRET,
    EDGELINE_SECRET_A: keyOf(24),
    EDGELINE_SECRET_B: keyOf(23),
  };
  const warnings: unknown[] = [];
  await using app = await bench(["echo"], {
    allowHosts: [receiver.host],
    secrets,
    log: ({ event, warning }) => void (event === "callback" && warnings.push(warning)),
  });
  for (const names of [["EDGELINE_SECRET_A"], ["EDGELINE_SECRET_A", "EDGELINE_SECRET_B"]]) {
    await (await hookTo(app, receiver, names))({ in: names.length });
    await app.app.service.idle();
  }
  assertEquals([verified(receiver, keyOf(24)).length, warnings[0]], [2, undefined]);
  assertStringIncludes(`${warnings[1]}`, "EDGELINE_SECRET_B has fewer than 24 bytes");
});
