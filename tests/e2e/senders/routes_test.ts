/**
 * GitHub's real payloads and the senders' own packages, against a server process.
 *
 * @module
 */
import examples from "@octokit/webhooks-examples" with { type: "json" };
import { assert, assertEquals, assertObjectMatch } from "@std/assert";
import { Webhook } from "standardwebhooks";
import Stripe from "stripe";
import pushTrigger from "../../../examples/push_trigger.json" with { type: "json" };
import { loopback } from "../../outbound/loopback.ts";
import { eventually, type Json } from "../../support/api.ts";
import { ServerProcess } from "../../support/app.ts";
import { deliver, postAsSender, putTrigger } from "../../support/deliveries.ts";
import { testSecret } from "../../support/senders.ts";
import { tempDir } from "../../support/system.ts";

const secret = testSecret();
const SECRET_NAME = "EDGELINE_SECRET_GITHUB";
const EVENTS = (examples as { name: string; examples: Json[] }[])
  .flatMap(({ name, examples }) => examples.map((payload) => ({ name, payload })));

const ECHO = {
  format: 1,
  nodes: [
    { key: "In", kind: "parameter" },
    { key: "Out", kind: "provider", provider: "expr@1", config: { expr: "value" } },
  ],
  edges: [{ from: "In", to: "Out", input: "value" }],
  outputs: ["Out"],
};

/** What the example should report, worked out without it. */
function reportOf({ commits }: Json): object {
  const report: Record<string, Record<string, number>> = {};
  for (const { author, added, modified, removed } of commits) {
    for (const path of [...added, ...modified, ...removed]) {
      const folders = report[author.name] ??= {};
      const folder = path.includes("/") ? path.split("/")[0] : ".";
      folders[folder] = (folders[folder] ?? 0) + 1;
    }
  }
  return report;
}

Deno.test("the webhook route", async (t) => {
  await using receiver = loopback();
  await using folder = await tempDir();
  await using server = await ServerProcess.start({
    file: `${folder.path}/edgeline.db`,
    script: new URL("../../../examples/serve.ts", import.meta.url),
    env: { [SECRET_NAME]: secret, EDGELINE_ALLOW_HOSTS: receiver.host },
  });
  const { api } = server;
  await api.store("echo", ECHO);
  const echo = { pipeline: "echo", secret: SECRET_NAME, params: { In: "body" } };

  await t.step("runs each of GitHub's payloads whole, as JSON and as a form", async () => {
    await putTrigger(api, "github", { ...echo, scheme: "github" });
    const runs: [id: string, payload: unknown][] = [];
    for (const { name: event, payload } of EVENTS) {
      const form = new URLSearchParams({ payload: JSON.stringify(payload) }).toString();
      for (const body of [payload, form]) {
        const contentType = body === form ? "application/x-www-form-urlencoded" : undefined;
        const answer = await deliver(api, "github", {
          scheme: "github",
          secret,
          body,
          event,
          contentType,
        });
        if (event === "ping") assertEquals(answer.body, { ok: true });
        else runs.push([answer.body.run, payload]);
      }
    }
    assertEquals(EVENTS.length, 329);
    for (const [id, Out] of runs) assertEquals((await api.ended(id)).outputs, { Out });
  });

  await t.step(
    "reports on GitHub's pushes by the example, and ignores its other events",
    async () => {
      await putTrigger(api, "push", pushTrigger);
      const reports = [];
      for (const { name: event, payload } of EVENTS.filter(({ name }) => name !== "ping")) {
        const { body } = await deliver(api, "push", {
          scheme: "github",
          secret,
          body: payload,
          event,
        });
        if (event !== "push") assertEquals(body, { ignored: true });
        else {
          reports.push(reportOf(payload));
          assertEquals((await api.ended(body.run)).outputs, { Report: reports.at(-1) });
        }
      }
      assert(reports.some((report) => Object.keys(report).length > 0));
    },
  );

  await t.step("takes what Stripe's package signs, once, unless it is stale", async () => {
    await putTrigger(api, "stripe", { ...echo, scheme: "stripe" });
    const event = { id: "evt_1", type: "invoice.paid", data: { object: { name: "Zoë" } } };
    const body = JSON.stringify(event, null, 2);
    const send = async (age: number) => {
      const timestamp = Math.floor(Date.now() / 1000) - age;
      const signature = await Stripe.webhooks
        .generateTestHeaderStringAsync({ payload: body, secret, timestamp });
      const headers = { "stripe-signature": signature, "content-type": "application/json" };
      return postAsSender(api, "stripe", { body, headers });
    };
    assertEquals((await send(600)).status, 401);
    const { run } = (await send(60)).body;
    assertEquals((await send(0)).body, { run, duplicate: true });
    assertEquals((await api.ended(run)).outputs, { Out: event });
  });

  await t.step("takes what standardwebhooks signs, and calls back as it verifies", async () => {
    const callback = { url: receiver.url, secret: SECRET_NAME };
    await putTrigger(api, "standard", { ...echo, scheme: "standard", callback });
    const body = { type: "rain.fell", mm: 3 };
    const { run } = (await deliver(api, "standard", { scheme: "standard", secret, body })).body;
    const posted = await eventually(() => receiver.seen[0], "the callback");
    const verified: Json = new Webhook(secret).verify(posted.body, posted.headers);
    assertObjectMatch(verified, { id: run, status: "succeeded", outputs: { Out: body } });
  });
});
