/**
 * From starting workerd to the list of pipelines, read from a D1 database that is there already.
 * Both Workers go through `deno task build`. Miniflare's own start is in both times.
 */
import { fileURLToPath } from "node:url";
import { assert, assertEquals } from "@std/assert";
import { Miniflare } from "miniflare";
import { tempDir } from "../../support/system.ts";
import { figure, inTurns, report, timed } from "../measure.ts";
import { type Client, clientOf, type Json, TOKEN } from "../processes.ts";

const ROOT = fileURLToPath(new URL("../../..", import.meta.url));
await using folder = await tempDir();

async function workerOf(name: string, entry: string) {
  const path = `${folder.path}/${name}.js`;
  const args = ["task", "build", entry, path];
  const built = await new Deno.Command(Deno.execPath(), { args, cwd: ROOT }).output();
  assert(built.success, new TextDecoder().decode(built.stderr));
  const contents = await Deno.readTextFile(path);

  return async function start<T>(ask: (client: Client) => Promise<T>) {
    let miniflare: Miniflare | undefined;
    try {
      return await timed(async () => {
        miniflare = new Miniflare({
          cf: false,
          host: "127.0.0.1",
          port: 0,
          modules: [{ type: "ESModule", path: "worker.js", contents }],
          compatibilityDate: "2026-04-01",
          compatibilityFlags: ["nodejs_compat"],
          d1Databases: ["DB"],
          d1Persist: `${folder.path}/${name}`,
          bindings: { EDGELINE_TOKEN: TOKEN },
          handleRuntimeStdio: (...streams: { resume(): void }[]) =>
            streams.forEach((stream) => stream.resume()),
        });
        return ask(clientOf((await miniflare.ready).origin));
      });
    } finally {
      await miniflare?.dispose();
    }
  };
}

async function listNames(client: Client): Promise<string[]> {
  return (await client.call("GET", "/v1/pipelines")).items.map(({ name }: Json) => name);
}

const edgeline = await workerOf("edgeline", "examples/deploy/cloudflare.ts");
const bare = await workerOf("bare", "tests/bench/programs/bare_worker.ts");
const { value: names } = await edgeline(listNames);
await bare((client) => client.call("POST", "/set-up", JSON.stringify(names)));

const [ours, theirs] = await inTurns(
  [edgeline, bare].map((start) => async () => {
    const { ms, value } = await start(listNames);
    assertEquals(value, names);
    return ms;
  }),
  { warmUp: 1, turns: 9 },
);
report({
  work: "Spawn to first answer in workerd",
  against: "a bare Hono, zod and drizzle Worker",
  figures: [figure(ours, "ms"), figure(theirs, "ms")],
  result: ours / theirs,
  unit: "× time",
  atMost: 2,
});
