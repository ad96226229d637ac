/**
 * Tests that need the senders' heavy packages. They have a lock file of their
 * own, because Deno downloads all that the root one lists on first start.
 *
 * @module
 */
import examples from "@octokit/webhooks-examples" with { type: "json" };
import { assertEquals, assertRejects } from "@std/assert";
import Stripe from "stripe";
import { SignatureError } from "../../../lib/webhooks/receive.ts";
import { sign, testSecret } from "../../support/senders.ts";
import { deliver, deliverEvent, SECRET } from "../../webhooks/deliver.ts";

Deno.test("receive() reads each of GitHub's example payloads, as JSON and as a form", async () => {
  let sent = 0;
  for (const { name, examples: payloads } of examples as { name: string; examples: unknown[] }[]) {
    for (const payload of payloads) {
      const json = JSON.stringify(payload);
      for (
        const [contentType, body] of [
          ["application/json", json],
          ["application/x-www-form-urlencoded", new URLSearchParams({ payload: json }).toString()],
        ]
      ) {
        const id = `delivery-${sent++}`;
        const headers = await sign("github", SECRET, body, { id, event: name, contentType });
        const received = await deliver("github", { body, headers });
        assertEquals(
          received.kind === "event" ? [received.id, received.type, received.event.body] : "ping",
          name === "ping" ? "ping" : [id, name, payload],
        );
      }
    }
  }
  assertEquals(sent, 2 * 329);
});

const body = JSON.stringify({ id: "evt_1", type: "invoice.paid", data: { name: "Zoë" } }, null, 2);

Deno.test("receive() takes what Stripe's package signs, unless it is stale or foreign", async () => {
  const from = async (secret: string, age: number) => {
    const timestamp = Math.floor(Date.now() / 1000) - age;
    const signature = await Stripe.webhooks
      .generateTestHeaderStringAsync({ payload: body, secret, timestamp });
    return deliverEvent("stripe", { body, headers: { "stripe-signature": signature } });
  };
  const { id, type, event } = await from(SECRET, 0);
  assertEquals([id, type, event.body], ["evt_1", "invoice.paid", JSON.parse(body)]);
  await assertRejects(() => from(SECRET, 600), SignatureError, "seconds old");
  await assertRejects(() => from(testSecret("other"), 0), SignatureError, "does not match");
});

Deno.test("Stripe's package takes what the default suite's sign() makes", async () => {
  const { "stripe-signature": signature } = await sign("stripe", SECRET, body);
  assertEquals((await Stripe.webhooks.constructEventAsync(body, signature, SECRET)).id, "evt_1");
});
