import { assert, assertEquals, assertFalse, assertNotMatch, assertRejects } from "@std/assert";
import * as fc from "fast-check";
import { SignatureError } from "../../lib/webhooks/receive.ts";
import { SCHEME_NAMES, type SchemeName } from "../../lib/webhooks/schemes/mod.ts";
import { sign, type SignOptions, testSecret } from "../support/senders.ts";
import { deliver, deliverEvent, SECRET } from "./deliver.ts";

const NOW = Date.UTC(2026, 0, 1);
const FORM = "application/x-www-form-urlencoded";
// Spaced oddly, so that verifying re-serialised JSON would fail.
const body = '{ "id":"d1",  "event_id": "d1", "type": "push", "note": "雨 ☔" }\r\n';

const SENDERS: [SchemeName, SignOptions["variant"]][] = [
  ...SCHEME_NAMES.map((name): [SchemeName, undefined] => [name, undefined]),
  ["standard", "svix"],
  ["gitlab", "signing-token"],
];

for (const [scheme, variant] of SENDERS) {
  const sender = `${scheme}${variant ? ` (${variant})` : ""}`;
  const signed = (secret = SECRET, now = NOW) =>
    sign(scheme, secret, body, { id: "d1", now, variant });
  const signsBody = scheme !== "token" && (scheme !== "gitlab" || variant !== undefined);
  const signsTime = signsBody && !["github", "shopify", "hmac"].includes(scheme);

  Deno.test(`receive() gives the id, type and body of a ${sender} delivery, and no proof`, async () => {
    const headers = await signed();
    const { id, type, event } = await deliverEvent(scheme, { body, headers, now: NOW });
    assertEquals([id, type, event.body], ["d1", "push", JSON.parse(body)]);
    const again = { body, headers: event.headers, now: NOW };
    await assertRejects(() => deliver(scheme, again), SignatureError, "has no");
  });

  Deno.test(`receive() takes either live secret from ${sender}, and no other`, async () => {
    const secrets = [SECRET, testSecret("previous")];
    for (const secret of secrets) {
      await deliverEvent(scheme, { body, headers: await signed(secret), secrets, now: NOW });
    }
    const forged = { body, headers: await signed(testSecret("other")), secrets, now: NOW };
    const error = await assertRejects(() => deliver(scheme, forged), SignatureError, "not match");
    assertNotMatch(error.message, /[\w+/]{30}/, "it quotes no secret or signature");
  });

  Deno.test(`receive() refuses ${sender} when the trigger has no usable secret`, async () => {
    for (const secrets of [[], [""], [" "]]) {
      const sent = { body, headers: await signed(), secrets, now: NOW };
      await assertRejects(() => deliver(scheme, sent), SignatureError, "no secret fit");
    }
  });

  if (signsBody) {
    Deno.test(`receive() refuses a ${sender} body that changed by a byte`, async () => {
      const sent = { body: body.trimEnd() + "\n", headers: await signed(), now: NOW };
      await assertRejects(() => deliver(scheme, sent), SignatureError, "does not match");
    });
  }

  if (signsTime) {
    Deno.test(`receive() allows ${sender} five minutes either way, or what it is told`, async () => {
      const headers = await signed();
      const after = (seconds: number, toleranceSeconds?: number) =>
        deliverEvent(scheme, { body, headers, now: NOW + seconds * 1000, toleranceSeconds });
      await Promise.all([after(300), after(-300), after(900, 900)]);
      await assertRejects(() => after(301), SignatureError, "301 seconds old");
      await assertRejects(() => after(-301), SignatureError, "301 seconds ahead");
    });

    Deno.test(`receive() refuses a captured ${sender} delivery under a new time`, async () => {
      const later = NOW + 3_600_000;
      const headers = JSON.stringify(await signed()).replace(`${NOW / 1000}`, `${later / 1000}`);
      const sent = { body, headers: JSON.parse(headers), now: later };
      await assertRejects(() => deliver(scheme, sent), SignatureError, "does not match");
    });
  }

  Deno.test(`receive() answers any forged ${sender} headers with a SignatureError`, async () => {
    const genuine = await signed(testSecret("other"));
    const piece = fc.oneof(
      fc.constantFrom("v1,", "v1a,", "v1=", "v0=", "t=", "sha256=", "Bearer ", ",", " ", "=", "-"),
      fc.constantFrom(
        "0".repeat(64),
        "A".repeat(43) + "=",
        "9".repeat(400),
        `${NOW / 1000}`,
        "1e9",
      ),
      fc.string({ unit: fc.integer({ min: 32, max: 255 }).map((n) => String.fromCharCode(n)) }),
    );
    const valueFor = (value: string) =>
      fc.oneof(
        fc.constant(value),
        fc.array(piece, { maxLength: 6 }).map((pieces) => pieces.join("")),
        fc.tuple(fc.nat(value.length), piece, fc.nat(value.length))
          .map(([end, middle, start]) => value.slice(0, end) + middle + value.slice(start)),
      );
    const forged = fc.record(
      Object.fromEntries(Object.entries(genuine).map(([name, value]) => [name, valueFor(value)])),
    );
    await fc.assert(
      fc.asyncProperty(forged, async (headers) => {
        const sent = { body, headers: { ...headers }, now: NOW };
        await assertRejects(() => deliver(scheme, sent), SignatureError);
      }),
      { seed: 5, numRuns: 300 },
    );
  });
}

Deno.test("receive() agrees with the example in GitHub's documentation", async () => {
  const digest = "757107ea0eb2509fc211221cce984b8a37570b6d7586c22c46f4379c8b043e17";
  const { event } = await deliverEvent("github", {
    body: "Hello, World!",
    secrets: ["It's a Secret to Everybody"],
    headers: { "X-Hub-Signature-256": `sha256=${digest}` },
  });
  assertEquals(event.body, "Hello, World!");
});

Deno.test("receive() finds its signature among those of a sender's rotation", async () => {
  const both = async (scheme: SchemeName, name: string, join: (a: string, b: string) => string) => {
    const [old, headers] = await Promise.all(
      [testSecret("old"), SECRET].map((s) => sign(scheme, s, body, { id: "d1", now: NOW })),
    );
    headers[name] = join(old[name], headers[name]);
    assertEquals((await deliverEvent(scheme, { body, headers, now: NOW })).id, "d1");
  };
  await both("standard", "webhook-signature", (a, b) => `v1a,AAAA ${a} ${b}`);
  await both("standard", "webhook-signature", (a, b) => `${b}, ${a}`);
  await both("stripe", "stripe-signature", (a, b) => `${a},v0=00,${b.split(",")[1]}`);
});

Deno.test("receive() refuses a signature with anything after it, or under another id", async () => {
  const hub = await sign("github", SECRET, body);
  hub["x-hub-signature-256"] += "zz";
  await assertRejects(
    () => deliver("github", { body, headers: hub }),
    SignatureError,
    "sha256=<hex>",
  );
  const headers = {
    ...await sign("standard", SECRET, body, { variant: "svix" }),
    "webhook-id": "x",
  };
  await assertRejects(() => deliver("standard", { body, headers }), SignatureError, "not match");
});

Deno.test("receive() takes Shopify's headers without X-", async () => {
  const headers = Object.entries(await sign("shopify", SECRET, body, { id: "s1" }))
    .map(([name, value]) => [name.replace(/^x-/, ""), value]);
  const { id, type } = await deliverEvent("shopify", { body, headers });
  assertEquals([id, type], ["s1", "push"]);
});

Deno.test("receive() takes either of GitLab's proofs when it sends both", async () => {
  const headers = {
    ...await sign("gitlab", "a plain token", body, { id: "g1" }),
    ...await sign("gitlab", SECRET, body, { id: "g1", variant: "signing-token" }),
  };
  for (const secret of ["a plain token", SECRET]) {
    assertEquals((await deliverEvent("gitlab", { body, headers, secrets: [secret] })).id, "g1");
  }
});

Deno.test("receive() takes a token from either header or the URL, and keeps none", async () => {
  const secret = "a+b/c=0123456789";
  for (
    const sent of [
      { headers: new Headers({ authorization: `bearer  ${secret}` }) },
      { headers: new Headers({ authorization: "Bearer gateway", "x-edgeline-token": secret }) },
      { search: `?token=${encodeURIComponent(secret)}` },
      { search: `?token=${secret}` },
    ]
  ) {
    const { id, event } = await deliverEvent("token", { body, secrets: [secret], ...sent });
    assertEquals([id, event.headers, event.query], [undefined, {}, {}]);
  }
});

Deno.test("receive() takes a token outside ASCII", async () => {
  const headers = {
    "x-edgeline-token": String.fromCharCode(...new TextEncoder().encode("clé-雨")),
  };
  for (const sent of [{ headers }, { search: "?token=clé-雨" }]) {
    assertEquals(
      (await deliverEvent("token", { body, secrets: ["clé-雨"], ...sent })).type,
      "push",
    );
  }
});

Deno.test("receive() unquotes an Idempotency-Key, and counts an empty one as none", async () => {
  for (const [given, expected] of [['"k1"', "k1"], ['""', undefined], ["", undefined]]) {
    const headers = await sign("token", SECRET, body, { id: given });
    assertEquals((await deliverEvent("token", { body, headers })).id, expected);
  }
});

Deno.test("receive() answers handshakes, but only authentic ones", async () => {
  const body = '{"type": "url_verification", "challenge": "c-1"}';
  for (
    const [scheme, answer] of [["slack", { challenge: "c-1" }], ["github", { ok: true }]] as const
  ) {
    const headers = await sign(scheme, SECRET, body, { event: "ping" });
    assertEquals(await deliver(scheme, { body, headers }), { kind: "handshake", body: answer });
    const secrets = [testSecret("other")];
    await assertRejects(() => deliver(scheme, { body, headers, secrets }), SignatureError);
  }
});

Deno.test("receive() answers Slack's unsigned ssl_check and discards its fields", async () => {
  const probe = { body: "token=t&ssl_check=1&command=%2Fdrop", headers: { "content-type": FORM } };
  assertEquals(await deliver("slack", probe), { kind: "handshake", body: { ok: true } });
  await assertRejects(() => deliver("github", probe), SignatureError);
  const body = '{"event": {"type": "message", "text": "a=b&ssl_check=1&c"}}';
  const { type } = await deliverEvent("slack", {
    body,
    headers: await sign("slack", SECRET, body),
  });
  assertEquals(type, "message");
});

Deno.test("receive() labels Slack's commands and interactions", async () => {
  const payload = encodeURIComponent('{"type": "block_actions", "trigger_id": "t2"}');
  for (
    const [body, ...expected] of [
      ["command=%2Frain&text=Seattle&trigger_id=t1", "t1", "/rain"],
      [`payload=${payload}`, "t2", "block_actions"],
    ]
  ) {
    const headers = await sign("slack", SECRET, body, { contentType: FORM });
    const { id, type } = await deliverEvent("slack", { body, headers });
    assertEquals([id, type], expected);
  }
});

Deno.test("receive() labels a body of any shape without failing", async () => {
  for (const body of ["null", "5", '"text"', "[]", '{"id": {}, "type": 1, "event": null}']) {
    for (const scheme of ["stripe", "slack"] as const) {
      const received = await deliverEvent(scheme, {
        body,
        headers: await sign(scheme, SECRET, body),
      });
      assert(received.id === undefined && received.type === undefined, body);
      assertFalse("unreadable" in received);
    }
  }
});
