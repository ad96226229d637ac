/** What the cache costs when it cannot help: each request has an input that it has never seen. */
import { assertEquals } from "@std/assert";
import { ladder } from "../../contract/documents.ts";
import { figure, inTurns, report, timed } from "../measure.ts";
import { load, startServer } from "../processes.ts";

const NODES = 10;
const REQUESTS = 1_500;
const MODES = ["use", "off"] as const;

await using server = await startServer("edgeline");
await server.call("PUT", "/v1/pipelines/chain", JSON.stringify(ladder(NODES)));

let input = 0;
async function request(cache: string): Promise<void> {
  const In = input += 100;
  const body = JSON.stringify({ params: { In }, cache });
  const run = await server.call("POST", "/v1/pipelines/chain/runs", body);
  assertEquals([run.executed, run.outputs], [NODES, { [`N${NODES}`]: In + NODES }]);
}

function compare(work: string, [cached, uncached]: number[], atMost: number): void {
  report({
    work,
    against: "the cache off",
    figures: [figure(cached, "ms"), figure(uncached, "ms")],
    result: cached / uncached,
    unit: "× time",
    atMost,
  });
}

// This comes first, so that the single requests meet a cache that holds 100,000 results.
const loaded = await inTurns(
  MODES.map((cache) => async () =>
    (await timed(() => load(REQUESTS, () => request(cache)))).ms / REQUESTS
  ),
  { warmUp: 2, turns: 5 },
);
const single = await inTurns(
  MODES.map((cache) => async () => (await timed(() => request(cache))).ms),
  { warmUp: 100, turns: 1_001 },
);
compare("A new input to ten expressions, one request at a time", single, 1.75);
compare("New inputs to ten expressions, at 32 connections", loaded, 3);
