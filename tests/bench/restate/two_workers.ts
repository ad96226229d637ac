/**
 * Times a CPU-bound map in the API's own process, on one Restate worker, and on two.
 * The three take turns, each run computes and stores every result, and all must agree.
 *
 * @module
 */
import { availableParallelism, cpus, loadavg } from "node:os";
import { fileURLToPath } from "node:url";
import { assertEquals } from "@std/assert";
import { serve } from "../../../functions/platforms/local.ts";
import { Cluster } from "../../../functions/restate/cluster/cluster.ts";
import { tempDir } from "../../support/system.ts";
import { document, registry } from "./collatz.ts";

const ELEMENTS = 1_000;
const WARM_UP_ELEMENTS = 64;
const TURNS = 3;
const WORKER = fileURLToPath(new URL("worker.ts", import.meta.url));

const load = loadavg()[0];
await using folder = await tempDir();
await using stack = new AsyncDisposableStack();

async function contender(name: string, workers: number) {
  const variables: Record<string, string> = { DATABASE_URL: `file:${folder.path}/${workers}.db` };
  if (workers > 0) {
    const cluster = new Cluster({ worker: ["run", "-A", WORKER], workers, variables });
    variables.RESTATE_URL = stack.use(await cluster.start()).restate.ingress;
  }
  const options = { registry, seed: { collatz: document }, log: false, signals: false } as const;
  const { app } = stack.use(await serve({ ...options, variables: { ...variables, PORT: "0" } }));

  async function run(length: number) {
    const started = performance.now();
    const { outputs, executed, nodes, error } = await app.service.runs.start("collatz", {
      params: { Blocks: Array.from({ length }, (_, block) => block) },
      scheduler: workers > 0 ? "restate" : "naive",
      cache: "refresh",
    });
    const ms = performance.now() - started;
    assertEquals([error, executed], [undefined, length]);
    return { outputs, ms, providerMs: nodes[0].ms / Math.max(workers, 1) };
  }

  await run(WARM_UP_ELEMENTS);
  return { name, run, timings: [] as Awaited<ReturnType<typeof run>>[] };
}

const contenders = [
  await contender("`naive`, in the API", 0),
  await contender("`restate`, one worker", 1),
  await contender("`restate`, two workers", 2),
];
for (let turn = 0; turn < TURNS; turn++) {
  for (const { run, timings } of contenders) {
    timings.push(await run(ELEMENTS));
    assertEquals(timings[turn].outputs, contenders[0].timings[0].outputs);
  }
}

const medians = contenders.map(({ timings }) => timings.sort((a, b) => a.ms - b.ms)[TURNS >> 1]);
const seconds = (ms: number): string => `${(ms / 1000).toFixed(2)} s`;
console.log(`
| Scheduler | Run | In the provider, per process | The rest | Speed against one worker |
| --- | --- | --- | --- | --- |`);
medians.forEach(({ ms, providerMs }, place) => {
  const times = [ms, providerMs, ms - providerMs].map(seconds).join(" | ");
  console.log(`| ${contenders[place].name} | ${times} | ${(medians[1].ms / ms).toFixed(2)} |`);
});
console.log(`
Measured on ${availableParallelism()} cores (${cpus()[0].model}) with Deno ${Deno.version.deno}, \
at a load of ${load.toFixed(1)} before the start.`);
