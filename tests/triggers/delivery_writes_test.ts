/** What a replay or a duplicate does to a delivery that is in the log. */
import { Buffer } from "node:buffer";
import { assert, assertEquals, assertObjectMatch } from "@std/assert";
import { assertMistakes } from "../contract/problems.ts";
import { loopback } from "../outbound/loopback.ts";
import type { Api } from "../support/api.ts";
import { systemTest } from "../support/system.ts";
import {
  bench,
  dump,
  hook,
  logOf,
  one,
  SECRET,
  SECRET_NAME,
  senderTo,
  through,
} from "../service/support.ts";

const SHALLOW = { limits: { nesting: 6 } };
const DEEP = [[[[[[[1]]]]]]];

function replay(api: Api, id: string) {
  return api.call("POST", `/v1/triggers/t/deliveries/${id}/replay`);
}

async function sendBytes(api: Api, body: Uint8Array, type: string): Promise<string> {
  const headers = { "x-edgeline-token": SECRET, "content-type": type };
  return (await api.call("POST", "/webhooks/t", body, headers)).body.delivery;
}

systemTest("a replay parses an unreadable body again, and is refused while it fails", async () => {
  await using strict = await bench(["echo"], SHALLOW);
  const send = await hook(strict.api, { scheme: "stripe", when: "body.type = 'paid'" });
  const event = { id: "evt_1", type: "paid", in: "x".repeat(5_000), deep: DEEP };
  const [first, second] = [(await send(event)).body.delivery, (await send(event)).body.delivery];
  assertMistakes(await replay(strict.api, first), { "/body": "nesting" });
  assertEquals((await logOf(strict.api)).map(({ status }) => status), ["invalid", "invalid"]);

  await using raised = await bench([], { file: strict.file });
  const { run } = (await replay(raised.api, first)).body;
  assertObjectMatch(await raised.api.ended(run), { outputs: { Out: event.in }, senderId: "evt_1" });
  const logged = (await raised.api.get(`/v1/triggers/t/deliveries/${first}`)).body;
  assertEquals([logged.event.body, logged.type, logged.unreadable], [event, "paid", undefined]);
  assertEquals((await senderTo(raised.api, "stripe")(event)).body, { run, duplicate: true });
  assertEquals((await replay(raised.api, second)).body.duplicate, false);
});

systemTest("a replay reads the bytes that were sent, and they keep no secret", async () => {
  await using strict = await bench(["echo"], SHALLOW);
  await hook(strict.api, { scheme: "token" });
  const send = (value: string, encoding: "latin1" | "utf16le" | "utf8", charset: string) => {
    const bytes = Buffer.from(JSON.stringify({ in: value, deep: DEEP }), encoding);
    return sendBytes(strict.api, bytes, `application/json; charset=${charset}`);
  };
  const readable = [
    [await send("café", "latin1", "iso-8859-1"), "café"],
    [await send("雨", "utf16le", "utf-16le"), "雨"],
    [await send(SECRET, "utf8", "utf-8"), `[${SECRET_NAME}]`],
  ];
  const broken = await send("café", "latin1", "utf-8");
  await send(SECRET, "utf16le", "utf-16le");
  assert(!(await dump(strict)).replaceAll("\\u0000", "").includes(SECRET));

  await using raised = await bench([], { file: strict.file });
  for (const [id, Out] of readable) {
    const { run } = (await replay(raised.api, id)).body;
    assertEquals((await raised.api.ended(run)).outputs, { Out });
  }
  assertMistakes(await replay(raised.api, broken), { "/body": "UTF-8" });
});

systemTest("the log holds the event that a delivery's run was made from", async () => {
  await using app = await bench(["echo"]);
  const send = await hook(app.api);
  const { delivery } = (await send({ type: "draft" }, { id: "a" })).body;
  const mended = { type: "final", in: "x".repeat(5_000) };
  const { run } = (await send(mended, { id: "a" })).body;
  await send({ in: "y".repeat(5_000) }, { id: "a" });
  await app.api.ended(run);
  await app.api.call("DELETE", "/v1/cache");
  await app.app.service.maintain();
  const { type, event } = (await app.api.get(`/v1/triggers/t/deliveries/${delivery}`)).body;
  assertEquals([type, event.body], ["final", mended]);
  assertEquals(await one(app, "select count(*) from edgeline_pins where owner like 'del%'"), 1);
});

systemTest("a redelivery restarts a failed run only if the trigger would start it", async () => {
  await using app = await bench(["flaky"]);
  const { api } = app;
  const send = await hook(api);
  const { run } = (await send({ in: 1 }, { id: "a" })).body;
  await api.ended(run);
  app.probe.isBroken = false;
  async function statusAfterRedelivery(): Promise<string> {
    assertEquals((await send({ in: 1 }, { id: "a" })).body, { run, duplicate: true });
    return (await api.ended(run)).status;
  }
  await api.store("other", through(["echo"]));
  for (const fields of [{ when: "false" }, { pipeline: "other" }]) {
    await hook(api, fields);
    assertEquals(await statusAfterRedelivery(), "failed");
  }
  await hook(api);
  await api.call("DELETE", "/v1/pipelines/p");
  assertEquals(await statusAfterRedelivery(), "failed");
  await api.store("p", through(["flaky"]));
  assertEquals(await statusAfterRedelivery(), "succeeded");
  assertEquals(app.probe.calls.flaky, [1, 1]);
});

systemTest("a restarted run has the callback that its trigger has now", async () => {
  await using receiver = loopback();
  await using app = await bench(["flaky"], { allowHosts: [receiver.host] });
  const states = [];
  for (const callback of [undefined, { url: receiver.url, secret: SECRET_NAME }, undefined]) {
    const { run } = (await (await hook(app.api, { callback }))({ in: 1 }, { id: "a" })).body;
    await app.app.service.idle();
    states.push((await app.api.ended(run)).callback?.status);
  }
  assertEquals([states, receiver.seen.length], [[undefined, "delivered", undefined], 1]);
});
