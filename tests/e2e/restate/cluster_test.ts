import { assertEquals, assertRejects, assertStringIncludes } from "@std/assert";
import { freePort } from "../../../functions/restate/cluster/child.ts";
import { Api, eventually, TOKEN } from "../../support/api.ts";
import { tempDir } from "../../support/system.ts";
import { here } from "./rig.ts";

const ROOT = here("../../..");

function launch(folder: string, env: Record<string, string>) {
  const child = new Deno.Command(Deno.execPath(), {
    ...{ args: ["task", "cluster"], cwd: ROOT, stdin: "null", stdout: "piped", stderr: "piped" },
    env: { DATABASE_URL: `file:${folder}/new/a.db`, EDGELINE_TOKEN: TOKEN, TMPDIR: folder, ...env },
  }).spawn();
  let output = "";
  async function listen(stream: ReadableStream<Uint8Array>): Promise<void> {
    for await (const bytes of stream) output += new TextDecoder().decode(bytes);
  }
  // The children share these pipes, which therefore close only when all of them have ended.
  const ended = Promise.all([child.status, listen(child.stdout), listen(child.stderr)]);
  return { child, output: () => output, code: ended.then(([{ code }]) => code) };
}

function restateFolders(folder: string): string[] {
  return Array.from(Deno.readDirSync(folder), ({ name }) => name).filter((n) => /restate/.test(n));
}

Deno.test("deno task cluster runs the examples on its workers, and stops everything", async () => {
  await using folder = await tempDir();
  const lock = await Deno.readTextFile(`${ROOT}/deno.lock`);
  const port = freePort();
  const { child, output, code } = launch(folder.path, { PORT: `${port}` });
  try {
    await eventually(() => output().includes("is listening"), "the cluster to start");
    const api = new Api(`http://127.0.0.1:${port}`);
    for (const name of ["weather", "weather-by-year"]) {
      const spread = await api.run(name, { scheduler: "restate" });
      assertEquals(spread.outputs, (await api.run(name, { cache: "off" })).outputs);
      await eventually(() => output().includes(`"step","run":"${spread.id}"`), "a worker's log");
    }
  } finally {
    child.kill("SIGTERM");
    await code;
  }
  const urls = new Set(output().match(/http:\/\/127\.0\.0\.1:\d+/g));
  assertEquals([await code, urls.size, restateFolders(folder.path)], [0, 5, []]);
  for (const url of urls) await assertRejects(() => fetch(url), TypeError);
  assertEquals(await Deno.readTextFile(`${ROOT}/deno.lock`), lock);
});

Deno.test("deno task cluster leaves nothing behind when it cannot start", async () => {
  await using folder = await tempDir();
  using taken = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  for (
    const [env, message] of [
      [{ PORT: `${taken.addr.port}` }, "it is in use; set PORT"],
      [{ DATABASE_URL: ":memory:" }, "cannot share a database in memory"],
    ] as const
  ) {
    const { output, code } = launch(folder.path, env);
    assertEquals([await code, restateFolders(folder.path)], [1, []]);
    assertStringIncludes(output(), message);
  }
});
