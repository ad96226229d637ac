/** Triggers, deliveries and callbacks. Nothing here counts on a timer between requests. */
import { Buffer } from "node:buffer";
import * as zlib from "node:zlib";
import { assert, assertEquals, assertObjectMatch, assertStringIncludes } from "@std/assert";
import { Webhook } from "standardwebhooks";
import { SCHEME_NAMES } from "../../schema/trigger.ts";
import { type Api, eventually } from "../support/api.ts";
import { deliver, type Delivery, putTrigger } from "../support/deliveries.ts";
import { schemeFields, testSecret } from "../support/senders.ts";
import { chain } from "./chain.ts";
import { type Cases, WEBHOOK_SECRET } from "./target.ts";

const SECRET_NAME = "EDGELINE_SECRET_CONTRACT";

/** Stores a pipeline and a trigger of one name, and gives the way to send it deliveries. */
async function hook(api: Api, name: string, document: unknown, fields: object = {}) {
  await api.store(name, document);
  const trigger = {
    pipeline: name,
    scheme: "standard" as const,
    secret: SECRET_NAME,
    params: { In: "body.in" },
    ...fields,
  };
  await putTrigger(api, name, trigger);
  const send = (body: unknown, options: Partial<Delivery> = {}) =>
    deliver(api, name, { scheme: trigger.scheme, secret: WEBHOOK_SECRET, body, ...options });
  const log = async () => (await api.get(`/v1/triggers/${name}/deliveries`)).body.items;
  return { trigger, send, log };
}

export const webhookCases: Cases = {
  async "a delivery of each scheme becomes a run, and a forged one stores nothing"({ api }) {
    for (const [place, scheme] of SCHEME_NAMES.entries()) {
      const { send, log } = await hook(api, `hook-${scheme}`, chain("square"), {
        scheme,
        ...schemeFields(scheme),
      });
      assertEquals((await send({ in: 1 }, { secret: testSecret("forged") })).status, 401, scheme);
      assertEquals(await log(), []);
      const { status, body } = await send({ in: place });
      assertEquals([status, body.duplicate], [200, false], scheme);
      assertObjectMatch(await api.ended(body.run), {
        status: "succeeded",
        trigger: `hook-${scheme}`,
        outputs: { Out: place * place },
      });
    }
  },

  async "compressed bodies and declared encodings are read, and a cut one is invalid"(
    { api, lacksBrotli },
  ) {
    const fields = { scheme: "token", params: { In: "$length($substringAfter(body, '€'))" } };
    await hook(api, "hook-packed", chain("square"), fields);
    const xml = Buffer.from('<?xml version="1.0" encoding="ISO-8859-15"?><a>\xa4</a>', "latin1");
    const post = (bytes: Uint8Array, coding: string) =>
      api.call("POST", "/webhooks/hook-packed", new Uint8Array(bytes), {
        "x-edgeline-token": WEBHOOK_SECRET,
        "content-type": "application/xml",
        "content-encoding": coding,
      });
    const figures = Array.from({ length: 9_000 }, (_, n) => Math.sin(n)).join();
    const tooLarge = Buffer.alloc(26 * 1024 * 1024);
    const quickly = { params: { [zlib.constants.BROTLI_PARAM_QUALITY]: 1 } };
    const codings = {
      gzip: zlib.gzipSync,
      deflate: zlib.deflateSync,
      br: (bytes: Uint8Array) => zlib.brotliCompressSync(bytes, quickly),
    };
    for (const [coding, pack] of Object.entries(codings)) {
      if (coding === "br" && lacksBrotli) {
        const { body } = await post(pack(xml), coding);
        assertEquals(body.run, null);
        assertStringIncludes(body.errors[0].detail, '"br" is not supported here; send gzip');
        continue;
      }
      for (const end of ["", " ".repeat(300_000), figures]) {
        const { body, text } = await post(pack(Buffer.concat([xml, Buffer.from(end)])), coding);
        assertEquals(typeof body.run, "string", text);
        assertEquals((await api.ended(body.run)).outputs, { Out: (4 + end.length) ** 2 }, coding);
      }
      assertEquals((await post(pack(xml).subarray(0, -6), coding)).body.run, null, coding);
      const refused = await post(pack(tooLarge), coding);
      assertEquals(refused.status, 413, refused.text);
    }
  },

  async "duplicates that arrive together make one run"({ api }) {
    const { send, log } = await hook(api, "hook-twins", chain("square"));
    const answers = await Promise.all([1, 2, 3, 4].map(() => send({ in: 7 }, { id: "twin" })));
    assertEquals(answers.map(({ body }) => body.duplicate).sort(), [false, true, true, true]);
    assertEquals(new Set(answers.map(({ body }) => body.run)).size, 1);
    assertEquals((await api.ended(answers[0].body.run)).outputs, { Out: 49 });
    assertEquals((await api.get("/v1/runs?trigger=hook-twins")).body.items.length, 1);
    assertEquals((await log()).length, 1);
  },

  async "when filters deliveries, and a handshake is answered but not logged"({ api }) {
    const fields = { scheme: "slack", when: "body.in > 0" };
    const { send, log } = await hook(api, "hook-filter", chain("square"), fields);
    const handshake = await send({ type: "url_verification", challenge: "say this" });
    assertEquals(handshake.body, { challenge: "say this" });
    assertEquals((await send({ in: -1 })).body, { ignored: true });
    assertEquals((await log()).map(({ status }: { status: string }) => status), ["ignored"]);
  },

  async "a redelivery restarts a failed run"({ api }) {
    const { send } = await hook(api, "hook-again", chain("failUntil"));
    const body = { in: Date.now() + 2_000 };
    const { run } = (await send(body, { id: "again" })).body;
    await api.ended(run);
    const last = await eventually(async () => {
      if (Date.now() < body.in) return;
      assertEquals((await send(body, { id: "again" })).body, { run, duplicate: true });
      return await api.ended(run);
    }, "the provider's time");
    assertObjectMatch(last, { status: "succeeded", outputs: { Out: "at last" } });
    assertEquals(last.error, undefined);
  },

  async "an invalid delivery is logged, and replayed once its trigger is mended"({ api }) {
    const { trigger, send, log } = await hook(api, "hook-mend", chain("square"));
    const { status, body } = await send({ number: 6 });
    assertEquals([status, body.run, body.errors[0].pointer], [200, null, "/params/In"]);
    assertObjectMatch((await log())[0], { status: "invalid", errors: body.errors });
    const replay = `/v1/triggers/hook-mend/deliveries/${body.delivery}/replay`;
    assertEquals((await api.call("POST", replay)).status, 422);

    await putTrigger(api, "hook-mend", { ...trigger, params: { In: "body.number" } });
    const { run } = (await api.call("POST", replay)).body;
    assertEquals((await api.ended(run)).outputs, { Out: 36 });
    assertObjectMatch((await log())[0], { status: "accepted", run, runStatus: "succeeded" });
  },

  async "a delivery of 3 MB is kept and run whole"({ api }) {
    const { send, log } = await hook(api, "hook-large", chain({ slow: 0 }));
    const text = "é雨😀 ".repeat(300_000);
    const { outputs } = await api.ended((await send({ in: text })).body.run);
    assert(outputs.Out === text, "The output differs from what was sent");
    const { event } =
      (await api.get(`/v1/triggers/hook-large/deliveries/${(await log())[0].id}`)).body;
    assert(event.body.in === text, "The log differs from what was sent");
  },

  async "a callback is signed, and retried under the same id"({ api, sql, outboundPort: port }) {
    const seen: { headers: Record<string, string>; text: string }[] = [];
    await using _ = Deno.serve({ hostname: "127.0.0.1", port, onListen() {} }, async (request) => {
      seen.push({ headers: Object.fromEntries(request.headers), text: await request.text() });
      const refusal = { status: 503, headers: { "retry-after": "3600" } };
      return new Response(null, seen.length === 1 ? refusal : { status: 204 });
    });
    const callback = { url: `http://127.0.0.1:${port}/done`, secret: SECRET_NAME };
    const { send } = await hook(api, "hook-callback", chain("square"), { callback });
    const { run } = (await send({ in: 9 })).body;
    const state = async () => (await api.get(`/v1/runs/${run}`)).body.callback;
    assertStringIncludes(await eventually(async () => (await state()).error, "a refusal"), "503");

    await sql({ sql: "update edgeline_callbacks set next_at = 0 where run_id = ?", args: [run] });
    await api.call("POST", "/v1/maintenance");
    await eventually(async () => (await state()).status === "delivered", "the second attempt");
    assertEquals(await state(), { status: "delivered", attempts: 2 });
    assertEquals(seen.length, 2);
    assertEquals(seen[0].headers["webhook-id"], seen[1].headers["webhook-id"]);
    const posted = new Webhook(WEBHOOK_SECRET).verify(seen[1].text, seen[1].headers) as object;
    assertObjectMatch({ ...posted }, { id: run, status: "succeeded", outputs: { Out: 81 } });
  },

  async "http.fetch sends a secret to an allowed host, and keeps it out of the run"(target) {
    const { api, outboundPort: port } = target;
    await using _ = Deno.serve(
      { hostname: "127.0.0.1", port, onListen() {} },
      ({ headers }) => Response.json({ key: headers.get("x-key") }),
    );
    const config = {
      url: `http://127.0.0.1:${port}/`,
      headers: { "X-Key": { secret: SECRET_NAME } },
    };
    const nodes = [{ key: "Echo", kind: "provider", provider: "http.fetch@1", config }];
    await api.store("hook-fetch", { format: 1, nodes, edges: [], outputs: ["Echo"] });
    assertEquals((await api.run("hook-fetch")).outputs, { Echo: { key: `[${SECRET_NAME}]` } });
  },
};
