/** Requests a second at 32 connections. This process makes the load, and each server has its own. */
import { createHmac } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import { assert, assertEquals } from "@std/assert";
import { documentOf, lattice, outputsOf } from "../lattice.ts";
import { figure, inTurns, report, timed } from "../measure.ts";
import { load, SECRET, startServer } from "../processes.ts";

const REQUESTS = 2_000;

await using ours = await startServer("edgeline");
await using bare = await startServer("bare");

const graph = lattice(10, 1);
const outputs = outputsOf(graph);
await ours.call("PUT", "/v1/pipelines/small", JSON.stringify(documentOf(graph)));
await ours.call("POST", "/v1/pipelines/small/runs", "{}");
const params = { N0: "body.seed" };
const trigger = { pipeline: "small", scheme: "github", secret: "EDGELINE_SECRET_BENCH", params };
await ours.call("PUT", "/v1/triggers/small", JSON.stringify(trigger));

/** The runs of acknowledged deliveries must not take the processor from the other side's turn. */
async function settle(): Promise<void> {
  for (const status of ["queued", "running"]) {
    while ((await ours.call("GET", `/v1/runs?status=${status}&limit=1`)).items.length > 0) {
      await sleep(50);
    }
  }
  assertEquals((await ours.call("GET", "/v1/runs?status=failed")).items, []);
}

async function compare(work: string, ...calls: (() => Promise<void>)[]): Promise<void> {
  const rates = await inTurns(
    calls.map((call) => async () => {
      const { ms } = await timed(() => load(REQUESTS, call));
      await settle();
      return REQUESTS / ms * 1000;
    }),
    { warmUp: 3, turns: 5 },
  );
  report({
    work,
    against: "bare Hono, one read and one insert",
    figures: rates.map((rate) => figure(rate, "/s")),
    result: rates[0] / rates[1],
    unit: "× speed",
    atLeast: 1,
  });
}

const request = JSON.stringify({ params: { N0: 0 } });
await compare(
  "Cached runs, at 32 connections",
  async () => {
    const run = await ours.call("POST", "/v1/pipelines/small/runs", request);
    assertEquals([run.executed, run.outputs], [0, outputs]);
  },
  async () => assertEquals((await bare.call("POST", "/small", request)).outputs, outputs),
);

const event = JSON.stringify({ seed: 0, note: "An event of about a kilobyte. ".repeat(33) });
const signature = `sha256=${createHmac("sha256", SECRET).update(event).digest("hex")}`;
const headers = () => ({
  "x-github-event": "push",
  "x-github-delivery": crypto.randomUUID(),
  "x-hub-signature-256": signature,
});
await compare(
  "Deliveries acknowledged, at 32 connections",
  async () => {
    const { run, duplicate } = await ours.call("POST", "/webhooks/small", event, headers());
    assert(run && !duplicate);
  },
  async () => assert((await bare.call("POST", "/small", event, headers())).run),
);
const [last] = (await ours.call("GET", "/v1/runs?trigger=small&limit=1")).items;
assertEquals((await ours.call("GET", `/v1/runs/${last.id}`)).outputs, outputs);
