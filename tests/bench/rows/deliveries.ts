/** Deliveries that are run to their end, against uncached requests to the same server. */
import { createHmac } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import { assert, assertEquals } from "@std/assert";
import { figure, inTurns, report, timed } from "../measure.ts";
import { load, SECRET, startServer } from "../processes.ts";

const REQUESTS = 2_000;
const NODES = 10;

await using server = await startServer("edgeline");

// N0 -> N1 -> … -> N10, each adding 1. Inputs are far apart, so that no two runs share a result.
const keys = Array.from({ length: NODES }, (_, node) => `N${node + 1}`);
const document = {
  format: 1,
  nodes: [
    { key: "N0", kind: "parameter" },
    ...keys.map((key) => ({
      key,
      kind: "provider",
      provider: "expr@1",
      config: { expr: "x + 1" },
    })),
  ],
  edges: keys.map((to, node) => ({ from: `N${node}`, to, input: "x" })),
  outputs: [`N${NODES}`],
};
await server.call("PUT", "/v1/pipelines/chain", JSON.stringify(document));
const params = { N0: "body.seed" };
const trigger = { pipeline: "chain", scheme: "github", secret: "EDGELINE_SECRET_BENCH", params };
await server.call("PUT", "/v1/triggers/chain", JSON.stringify(trigger));

let lastSeed = 0;
let lastDelivery = { run: "", seed: 0 };

async function request(): Promise<void> {
  const seed = lastSeed += 2 * NODES;
  const body = JSON.stringify({ params: { N0: seed }, cache: "off" });
  const { outputs } = await server.call("POST", "/v1/pipelines/chain/runs", body);
  assertEquals(outputs, { [`N${NODES}`]: seed + NODES });
}

async function deliver(): Promise<void> {
  const seed = lastSeed += 2 * NODES;
  const event = JSON.stringify({ seed, note: "An event of about a kilobyte. ".repeat(33) });
  const { run, duplicate } = await server.call("POST", "/webhooks/chain", event, {
    "x-github-event": "push",
    "x-github-delivery": crypto.randomUUID(),
    "x-hub-signature-256": `sha256=${createHmac("sha256", SECRET).update(event).digest("hex")}`,
  });
  assert(run && !duplicate);
  lastDelivery = { run, seed };
}

async function deliverAndRun(): Promise<void> {
  await load(REQUESTS, deliver);
  for (const status of ["queued", "running"]) {
    while ((await server.call("GET", `/v1/runs?status=${status}&limit=1`)).items.length > 0) {
      await sleep(10);
    }
  }
}

const rates = await inTurns(
  [deliverAndRun, () => load(REQUESTS, request)]
    .map((side) => async () => REQUESTS / (await timed(side)).ms * 1000),
  { warmUp: 2, turns: 5 },
);

assertEquals((await server.call("GET", "/v1/runs?status=failed")).items, []);
const { executed, outputs } = await server.call("GET", `/v1/runs/${lastDelivery.run}`);
assertEquals([executed, outputs], [NODES, { [`N${NODES}`]: lastDelivery.seed + NODES }]);
report({
  work: "Deliveries of new inputs run to their end, at 32 connections",
  against: 'requests with `cache: "off"`',
  figures: rates.map((rate) => figure(rate, "/s")),
  result: rates[0] / rates[1],
  unit: "× speed",
  atLeast: 0.25,
});
