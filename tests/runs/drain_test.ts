/** The local server stops without losing or repeating work, however it was launched. */
import { existsSync } from "node:fs";
import { delimiter, dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { assertEquals } from "@std/assert";
import { serve } from "../../functions/platforms/local.ts";
import { chain } from "../contract/chain.ts";
import { registry } from "../contract/providers.ts";
import { loopback } from "../outbound/loopback.ts";
import { Api, eventually, TOKEN } from "../support/api.ts";
import { testApp } from "../support/app.ts";
import { systemTest, tempDir } from "../support/system.ts";
import { ASYNC, fetching, post } from "../service/support.ts";

const ROOT = fileURLToPath(new URL("../..", import.meta.url));
const TASK = ["deno", "task", "start"];
// With -c it launches as for a package, and needs no registry.
const NPX = ["npx", "--offline", "-c", TASK.join(" ")];

/** A terminal signals the whole process group, and `kill` only the launcher. */
async function checkDrain(
  [command, ...args]: string[],
  signal: Deno.Signal,
  to: "group" | "launcher",
) {
  const release = Promise.withResolvers<void>();
  await using remote = loopback((_, closing) =>
    Promise.race([release.promise, closing]).then(() => Response.json("done"))
  );
  await using folder = await tempDir();
  const file = `${folder.path}/edgeline.db`;
  const child = new Deno.Command(command, {
    args,
    cwd: ROOT,
    detached: true,
    stdin: "null",
    stdout: "piped",
    stderr: "null",
    env: {
      PATH: dirname(Deno.execPath()) + delimiter + Deno.env.get("PATH"),
      ...{
        PORT: "0",
        DATABASE_URL: file,
        EDGELINE_TOKEN: TOKEN,
        EDGELINE_ALLOW_HOSTS: remote.host,
      },
    },
  }).spawn();
  let output = "";
  let hasEnded = false;
  // The pipe closes when the last process of the group has ended.
  const ended = child.stdout.pipeThrough(new TextDecoderStream())
    .pipeTo(new WritableStream({ write: (text) => void (output += text) }))
    .then(() => hasEnded = true);
  try {
    const url = await eventually(() => /listening on (\S+)\s/.exec(output)?.[1], "the server");
    const api = new Api(url);
    await api.store("p", fetching({ url: remote.url }));
    await api.call("POST", "/v1/pipelines/p/runs", {}, ASYNC);
    const waiting = api.run("p");
    await eventually(() => remote.seen.length === 2, "both runs");
    Deno.kill(to === "group" ? -child.pid : child.pid, signal);
    await eventually(async () => (await api.get("/health")).status === 503, "the drain to begin");
    release.resolve();
    assertEquals((await waiting).outputs, { Out: "done" });
    await eventually(() => hasEnded, "the server's end");
    if (command === "deno") assertEquals((await child.status).code, 0);
  } finally {
    if (!hasEnded) Deno.kill(-child.pid, "SIGKILL");
    await Promise.all([ended, child.status]);
  }
  await using after = await testApp({ file });
  const { items } = (await after.api.get("/v1/runs?status=succeeded")).body;
  assertEquals([items.length, remote.seen.length], [2, 2]);
}

systemTest("the server drains on a signal to its launcher or its process group", async (t) => {
  const hasNpx = Deno.env.get("PATH")!.split(delimiter).some((bin) => existsSync(join(bin, "npx")));
  for (
    const [launcher, signal, to] of [
      [TASK, "SIGINT", "group"],
      [TASK, "SIGTERM", "launcher"],
      [NPX, "SIGINT", "group"],
      [NPX, "SIGTERM", "launcher"],
    ] as const
  ) {
    await t.step({
      name: `${signal} to the ${to} of ${launcher[0]}`,
      ignore: Deno.build.os === "windows" || (launcher === NPX && !hasNpx),
      fn: () => checkDrain(launcher, signal, to),
    });
  }
});

async function serveIn(folder: string, graceSeconds?: number) {
  const variables = { PORT: "0", DATABASE_URL: `${folder}/edgeline.db`, EDGELINE_TOKEN: TOKEN };
  const server = await serve({ registry, variables, graceSeconds, signals: false, log: false });
  return { ...server, api: new Api(server.url) };
}

systemTest("a drain hands back a run that outlasts the grace, and says where it is", async () => {
  await using folder = await tempDir();
  await using server = await serveIn(folder.path, 0.05);
  await server.api.store("p", chain({ slow: 600_000 }));
  const answer = post(server.api, 1, { "idempotency-key": "k" });
  await eventually(async () => (await server.api.get("/v1/runs")).body.items[0], "the run");
  await server.close();
  const { status, headers, body } = await answer;
  assertEquals([status, body.status], [202, "queued"]);
  assertEquals(headers.get("location"), `/v1/runs/${body.id}`);
});

systemTest("a drain waits for a request whose body is still arriving", async () => {
  await using folder = await tempDir();
  await using server = await serveIn(folder.path);
  // Longer than the time that is left for answers after the runs have drained.
  await server.api.store("p", chain({ slow: 2_300 }));
  const { readable, writable } = new TransformStream<Uint8Array>();
  const writer = writable.getWriter();
  const json = { "content-type": "application/json" };
  const answer = server.api.call("POST", "/v1/pipelines/p/runs", readable, json);
  // More than the sockets hold, so the server is reading when the writes are through.
  for (let n = 0; n < 20; n++) await writer.write(new Uint8Array(1_000_000).fill(32));
  const closed = server.close();
  await writer.write(new TextEncoder().encode('{"params": {"In": 1}}'));
  await writer.close();
  const { body, text } = await answer;
  assertEquals(body.outputs, { Out: 1 }, text);
  await closed;
});
