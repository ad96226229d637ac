/**
 * `deno task cluster`: what `deno task start` serves, with Restate and two workers behind it.
 *
 * @module
 */
import { fileURLToPath } from "node:url";
import { EdgelineError } from "@edgeline/edgeline";
import { readSettings } from "@edgeline/edgeline/app";
import { serve, type Server } from "@edgeline/edgeline/local";
import { drainOnSignals } from "../functions/platforms/process.ts";
import { Cluster } from "../functions/restate/cluster/cluster.ts";
import { exampleDocuments, registry } from "./mod.ts";

const worker = fileURLToPath(new URL("cluster_worker.ts", import.meta.url));
let api: Server | undefined;
let stopping: Promise<never> | undefined;

const cluster = new Cluster({
  // With the lock file in use, Deno would write the SDK into it.
  worker: ["run", "-A", "--no-lock", "--unstable-no-legacy-abort", worker],
  onExit(child): void {
    // Ctrl-C reaches the children too, and may end them first.
    setTimeout(() => {
      if (stopping) return;
      console.error(`Starting ${child.name} again, since it has stopped`);
      child.start().catch(fail);
    }, 500);
  },
});

function stop(code: number): Promise<never> {
  return stopping ??= (async () => {
    // Runs under way go back to the queue, and the next start takes them up.
    await api?.close().catch(console.error);
    await cluster.stop();
    Deno.exit(code);
  })();
}

function fail(error: unknown): Promise<never> {
  if (!stopping) console.error(error instanceof EdgelineError ? error.message : error);
  return stop(1);
}

drainOnSignals(() => stop(0));
if (Deno.build.os !== "windows") Deno.addSignalListener("SIGHUP", () => stop(0));
addEventListener("unhandledrejection", (event) => {
  event.preventDefault();
  fail(event.reason);
});

try {
  const variables = Deno.env.toObject();
  if (readSettings(variables).databaseUrl === ":memory:") {
    throw new EdgelineError(
      "Workers cannot share a database in memory; set DATABASE_URL to a file",
    );
  }
  const { restate, workers } = await cluster.start();
  const csv = await Deno.readTextFile(new URL("weather.csv", import.meta.url));
  api = await serve({
    registry,
    seed: exampleDocuments(csv),
    variables: { ...variables, RESTATE_URL: restate.ingress },
    signals: false,
    graceSeconds: 0,
  });
  const auth = api.hasToken ? ' -H "Authorization: Bearer $EDGELINE_TOKEN"' : "";
  console.log(`Restate is at ${restate.ingress}, with its admin API at ${restate.admin}
Its workers are at ${workers.map(({ url }) => url).join(" and ")}
Edgeline is listening on ${api.url}
Run a pipeline on the workers:

  curl ${api.url}/v1/pipelines/weather-by-year/runs --json '{"scheduler":"restate"}'${auth}
`);
} catch (error) {
  await fail(error);
}
