import { assertEquals, assertObjectMatch, assertStringIncludes } from "@std/assert";
import { Webhook } from "standardwebhooks";
import { type CallbackOptions, sendCallback } from "../../lib/webhooks/callback.ts";
import { type Loopback, loopback, redirect, silence } from "../outbound/loopback.ts";
import { testSecret } from "../support/senders.ts";
import { systemTest } from "../support/system.ts";

const secrets = [testSecret(), testSecret("previous")];
const run = { type: "run.succeeded", data: { city: "東京" } };

function send({ url, host }: Loopback, options: Partial<CallbackOptions> = {}) {
  const body = JSON.stringify(run);
  return sendCallback({ url, id: "run_1", body, secrets, allowHosts: [host], ...options });
}

systemTest("sendCallback() posts what standardwebhooks verifies with either secret", async () => {
  await using server = loopback();
  assertEquals(await send(server), { delivered: true, status: 200, gone: false });
  const [{ method, headers, body }] = server.seen;
  assertEquals([method, headers["content-type"], headers["webhook-id"]], [
    "POST",
    "application/json",
    "run_1",
  ]);
  for (const secret of secrets) assertEquals(new Webhook(secret).verify(body, headers), run);
});

systemTest("sendCallback() reports when to try again, and when to stop", async () => {
  const now = Date.UTC(2026, 0, 1);
  const answers: [number, Record<string, string>, number | undefined, boolean][] = [
    [500, {}, undefined, false],
    [429, { "retry-after": "120" }, 120, false],
    [503, { "retry-after": new Date(now + 90_000).toUTCString() }, 90, false],
    [503, { "retry-after": new Date(now - 90_000).toUTCString() }, 0, false],
    [503, { "retry-after": "9".repeat(400) }, 86_400, false],
    [503, { "retry-after": "-5" }, undefined, false],
    [410, {}, undefined, true],
    [400, { "webhook-delivery": "abort-message" }, undefined, true],
  ];
  for (const [status, headers, wait, gone] of answers) {
    await using server = loopback(() => new Response("no", { status, headers }));
    const { retryAfterSeconds, ...outcome } = await send(server, { now });
    assertEquals(outcome, {
      delivered: false,
      status,
      error: `The receiver answered ${status}`,
      gone,
    });
    assertEquals(retryAfterSeconds, wait);
  }
});

systemTest("sendCallback() does not take a redirect for delivery", async () => {
  await using server = loopback(({ path }) => path === "/" ? redirect("/login") : new Response());
  const outcome = await send(server);
  assertObjectMatch(outcome, { delivered: false, status: 302 });
  assertStringIncludes(outcome.error!, "final URL");
  assertEquals(server.seen.length, 1);
});

systemTest("sendCallback() sends nothing unsigned or to a host off the list", async () => {
  await using server = loopback();
  for (
    const [options, reason] of [
      [{ allowHosts: [] }, "EDGELINE_ALLOW_HOSTS"],
      [{ url: "not a URL" }, "http://"],
      [{ secrets: [] }, "not set"],
      [{ secrets: ["not base64!"] }, "not base64"],
    ] as const
  ) {
    const outcome = await send(server, options);
    assertObjectMatch(outcome, { delivered: false, gone: false });
    assertStringIncludes(outcome.error!, reason);
  }
  assertEquals(server.seen, []);
});

systemTest("sendCallback() gives up on a silent receiver", async () => {
  await using server = loopback(silence);
  assertStringIncludes((await send(server, { timeoutMs: 30 })).error!, "timed out after 30 ms");
});
