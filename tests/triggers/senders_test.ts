/** What particular senders need: their signatures, ids, handshakes and answers. */
import { createHmac } from "node:crypto";
import { gzipSync } from "node:zlib";
import { assert, assertEquals, assertStringIncludes } from "@std/assert";
import type { Json } from "../support/api.ts";
import { postAsSender } from "../support/deliveries.ts";
import { systemTest } from "../support/system.ts";
import { bench, dump, hook, logOf, SECRET, SECRET_NAME, TRIGGER } from "../service/support.ts";

const FORM = "application/x-www-form-urlencoded";
const body = '{"in": 1}';

function mac(hash: string, encoding: Json, signed: string | Uint8Array = body): string {
  return createHmac(hash, SECRET).update(signed).digest(encoding);
}

systemTest("the scheme hmac takes each sender's form, and stores no signature", async () => {
  await using app = await bench(["echo"]);
  const hex = mac("sha256", "hex");
  const senders: [Json, string][] = [
    [{ header: "Linear-Signature" }, hex],
    [{ header: "X-Sig" }, hex.toUpperCase()],
    [
      { header: "X-Sig", prefix: "sha256=", encoding: "base64" },
      `sha256=${mac("sha256", "base64")}`,
    ],
    [{ header: "x-vercel-signature", algorithm: "sha1" }, mac("sha1", "hex")],
    [{ header: "X-Sig", algorithm: "SHA-512", encoding: "base64" }, mac("sha512", "base64")],
    [{ header: "X-Sig", algorithm: "sha384", encoding: "base64" }, mac("sha384", "base64")],
    [{ header: "X-Sig", encoding: "base64url" }, mac("sha256", "base64url")],
    [{ header: "Authorization", prefix: "HMAC " }, `HMAC ${hex}`],
    [{ header: "X-Sig", prefix: "v1=" }, `v1=${"0".repeat(64)}, v1=${hex}`],
    [{ header: "X-Sig", prefix: "v1," }, `v1,${hex}`],
  ];
  for (const [hmac, signature] of senders) {
    await hook(app.api, { scheme: "hmac", hmac });
    const post = (text: string, value: string) =>
      postAsSender(app.api, "t", { body: text, headers: { [hmac.header]: value } });
    assertEquals((await post(body, signature)).body.duplicate, false, signature);
    assertEquals((await post(`${body} `, signature)).status, 401);
    assertEquals((await post(body, signature.slice(0, -4))).status, 401);
    assert(!(await dump(app)).includes(signature));
  }
});

systemTest("a compressed body is verified as it was sent, before it is unpacked", async () => {
  await using app = await bench(["echo"], { limits: { bodyBytes: 5_000 } });
  await hook(app.api, { scheme: "hmac" });
  const post = (bytes: Uint8Array, signed: string | Uint8Array) =>
    app.api.call("POST", "/webhooks/t", bytes, {
      "content-encoding": "gzip",
      "x-proof": mac("sha256", "hex", signed),
    });
  const packed = gzipSync(body);
  assertEquals((await post(packed, packed)).body.duplicate, false);
  assertStringIncludes((await post(packed, body)).body.detail, "signed as it is sent");
  assertEquals((await post(gzipSync(" ".repeat(9_000)), body)).status, 401);
});

systemTest("a trigger's new fields are checked when it is stored", async () => {
  await using app = await bench(["echo"]);
  const cases: [object, string][] = [
    [{ scheme: "hmac" }, "/hmac"],
    [{ hmac: { header: "X-Sig" } }, "/hmac"],
    [{ scheme: "hmac", hmac: { header: "X Sig:" } }, "/hmac/header"],
    [{ scheme: "hmac", hmac: { header: "X-Sig", algorithm: "md5" } }, "/hmac/algorithm"],
    [{ scheme: "hmac", hmac: { header: "X-Sig" }, toleranceSeconds: 5 }, "/toleranceSeconds"],
    [{ bodyFormat: "xml" }, "/bodyFormat"],
    [{ scheme: "slack", bodyFormat: "bytes" }, "/bodyFormat"],
    [{ senderId: "id" }, "/senderId"],
    [{ senderId: "headers.`Linear-Delivery`" }, "/senderId"],
    [{ verifyToken: "hunter2" }, "/verifyToken"],
    [{ verifyToken: "EDGELINE_SECRET_UNSET" }, "/verifyToken"],
  ];
  for (const [fields, pointer] of cases) {
    const { status, body } = await app.api.call("PUT", "/v1/triggers/t", { ...TRIGGER, ...fields });
    assertEquals([status, body.errors?.map((issue: Json) => issue.pointer)], [422, [pointer]]);
  }
});

systemTest("If-None-Match: * stores a trigger only if there is none", async () => {
  await using app = await bench(["echo"]);
  const put = (when: string, headers: Record<string, string> = { "if-none-match": "*" }) =>
    app.api.call("PUT", "/v1/triggers/t", { ...TRIGGER, when }, headers);
  const answers = await Promise.all(["1", "2", "3"].map((when) => put(when)));
  assertEquals(answers.map(({ status }) => status).sort(), [201, 412, 412]);
  const winner = answers.find(({ status }) => status === 201)!;
  assertEquals((await app.api.get("/v1/triggers/t")).body, winner.body);
  assertEquals((await put("4", { "if-match": "*" })).status, 422);
  assertEquals((await put("4", { "if-none-match": '"1"' })).status, 400);
});

systemTest("senderId decides what is a duplicate", async () => {
  await using app = await bench(["echo"]);
  const send = await hook(app.api, { senderId: "body.event", when: "body.in" });
  const { run } = (await send({ in: 1, event: 12 })).body;
  assertEquals((await send({ in: 1, event: 12 })).body, { run, duplicate: true });
  assertEquals((await app.api.ended(run)).senderId, "12");
  for (const event of ["a", "b"]) {
    assertEquals((await send({ in: 1, event }, { id: "shared" })).body.duplicate, false);
  }
  // With no id of its own, a delivery is known by the scheme's.
  for (const event of [undefined, null, ""]) {
    const id = `header-${event}`;
    assertEquals((await send({ in: 1, event }, { id })).body.duplicate, false);
    assertEquals((await send({ in: 1, event }, { id })).body.duplicate, true);
  }
  for (const event of [true, { id: 1 }, [1, 2]]) {
    assertEquals((await send({ in: 1, event })).body.errors[0].pointer, "/senderId");
    assertEquals((await send({ event })).body, { ignored: true });
  }
});

systemTest("a replayed delivery gains the id that its body could not give before", async () => {
  await using app = await bench(["echo"]);
  const send = await hook(app.api, { scheme: "hmac", senderId: "body.in" });
  const options = { contentType: "text/plain", id: "" };
  const { delivery } = (await send("in=5", options)).body;
  await hook(app.api, { scheme: "hmac", senderId: "body.in", bodyFormat: "form" });
  const { run } = (await app.api.call("POST", `/v1/triggers/t/deliveries/${delivery}/replay`)).body;
  assertEquals((await send("in=5", options)).body, { run, duplicate: true });
});

systemTest("Stripe's duplicates are known though the body is taken unparsed", async () => {
  await using app = await bench(["echo"]);
  for (const bodyFormat of ["text", "bytes"]) {
    const send = await hook(app.api, { scheme: "stripe", bodyFormat, params: { In: "body" } });
    const { run } = (await send({ id: bodyFormat })).body;
    assertEquals((await send({ id: bodyFormat })).body, { run, duplicate: true });
  }
});

systemTest("the scheme token takes Basic authentication, and asks for it", async () => {
  const secret = "pa:ss wörd";
  await using app = await bench(["echo"], { secrets: { [SECRET_NAME]: secret } });
  await hook(app.api, { scheme: "token" });
  const post = (pair: string) => {
    const encoded = btoa(String.fromCharCode(...new TextEncoder().encode(pair)));
    return postAsSender(app.api, "t", { body, headers: { authorization: `Basic ${encoded}` } });
  };
  for (const pair of [`anyone:${secret}`, `:${secret}`]) {
    assertEquals((await post(pair)).status, 200);
  }
  for (const pair of ["anyone:wrong", ":", "", "anyone:pa"]) {
    const { status, headers } = await post(pair);
    assertEquals(status, 401);
    assertStringIncludes(headers.get("www-authenticate")!, "Basic realm=");
  }
  await using other = await bench(["echo"]);
  await hook(other.api, { scheme: "token" });
  const asUser = { body, headers: { authorization: `basic ${btoa(`${SECRET}:`)}` } };
  assertEquals((await postAsSender(other.api, "t", asUser)).status, 200);
});

systemTest(
  "the handshakes of Trello, WooCommerce and Meta are answered, and not logged",
  async () => {
    const secrets = { [SECRET_NAME]: SECRET, EDGELINE_SECRET_VERIFY: "meta-token" };
    await using app = await bench(["echo"], { secrets });
    const ask = async (method: string, path: string) => {
      const response = await app.api.send(`/webhooks/${path}`, { method });
      return [response.status, await response.text(), response.headers.get("content-type")];
    };
    const subscribe = (token: string) =>
      ask(
        "GET",
        `t?hub.mode=subscribe&hub.challenge=<b>15&hub.verify_token=${encodeURIComponent(token)}`,
      );

    await hook(app.api, { scheme: "hmac" });
    assertEquals((await subscribe(SECRET))[0], 200);
    await hook(app.api, { scheme: "hmac", verifyToken: "EDGELINE_SECRET_VERIFY" });
    assertEquals(await subscribe("meta-token"), [200, "<b>15", "text/plain; charset=UTF-8"]);
    for (const token of ["", "wrong", SECRET]) assertEquals((await subscribe(token))[0], 401);

    assertEquals((await ask("HEAD", "t"))[0], 200);
    assertEquals((await ask("HEAD", "absent"))[0], 404);
    assertEquals((await ask("GET", "t?in=1"))[0], 405);

    const ping = (text: string) =>
      postAsSender(app.api, "t", { body: text, headers: { "content-type": FORM } });
    assertEquals((await ping("webhook_id=12")).status, 200);
    assertEquals((await ping("webhook_id=12&in=1")).status, 401);
    assertEquals(await logOf(app.api), []);
  },
);

systemTest(
  "Slack's commands and interactions get an empty 200, with the run in a header",
  async () => {
    await using app = await bench(["echo"]);
    const send = await hook(app.api, { scheme: "slack", when: "body.in != 'skip'" });
    const payload = encodeURIComponent('{"type": "view_submission", "in": "b"}');
    for (const [form, expected] of [["command=%2Frain&in=a", "a"], [`payload=${payload}`, "b"]]) {
      const { status, text, headers } = await send(form, { contentType: FORM });
      assertEquals([status, text, headers.get("content-type")], [200, "", null]);
      assertEquals((await app.api.ended(headers.get("x-run-id")!)).outputs, { Out: expected });
    }
    for (const form of ["command=%2Frain&in=skip", "payload=%7B"]) {
      const { status, text, headers } = await send(form, { contentType: FORM });
      assertEquals([status, text, headers.get("x-run-id")], [200, "", null]);
    }
    const event = await send({ type: "event_callback", in: "c" });
    assertEquals(event.body.run, event.headers.get("x-run-id"));
  },
);

systemTest("Slack's tokens are not stored, whatever becomes of the delivery", async () => {
  await using app = await bench(["echo"], { limits: { nesting: 6 } });
  const kept = { view: { token: "a field of the app" }, response_url: "https://example.com/r" };
  const sent = { token: "verif1cation", event: { bot_access_token: "xwfp-12-ab" }, ...kept };
  const deep = JSON.stringify({ ...sent, deep: [[[[[[1]]]]]] }, null, 1);
  for (const In of ["body.absent", "body"]) {
    const send = await hook(app.api, { scheme: "slack", params: { In } });
    await send("token=verif1cation&command=%2Frain", { contentType: FORM });
    for (const json of [deep, JSON.stringify(sent)]) {
      await send(`${new URLSearchParams({ payload: json })}`, { contentType: FORM });
      await send(json);
    }
  }
  const log = await logOf(app.api);
  assertEquals(log.length, 10);
  assertEquals((await app.api.ended(log[0].run)).outputs.Out, { event: {}, ...kept });
  assertEquals((await dump(app)).match(/verif1cation|xwfp/g), null);
});
