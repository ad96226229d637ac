/** From an empty folder to a server that sees an edited helper, by the steps of the docs. */
import { join } from "node:path";
import { assert, assertEquals, assertMatch, assertRejects } from "@std/assert";
import { blocksUnder, Project, publishTo } from "./project.ts";

const [WITH_NPM, WITH_DENO] = blocksUnder("install.md", "A new project");

/** Starts a server, asks it something, and stops it with SIGTERM. */
async function served<T>(
  project: Project,
  [program, ...args]: string[],
  ask: (url: string) => Promise<T>,
) {
  await using server = new Deno.Command(program, {
    args,
    cwd: project.path,
    env: { PORT: "0" },
    stdout: "piped",
    stderr: "piped",
    signal: AbortSignal.timeout(120_000),
  }).spawn();
  const url = Promise.withResolvers<string>();
  let printed = "";
  const reading = Promise.all([server.stdout, server.stderr].map(async (stream) => {
    for await (const text of stream.pipeThrough(new TextDecoderStream())) {
      const found = /http:\/\/[\d.:]+/.exec(printed += text);
      if (found) url.resolve(found[0]);
    }
  })).then(() => url.reject(new Error(printed)));
  const answer = await ask(await url.promise);
  server.kill("SIGTERM");
  await reading;
  assertEquals((await server.status).code, 0, printed);
  return { answer, printed };
}

async function invoice(url: string): Promise<unknown> {
  const body = new URLSearchParams({ Rate: "0.123" });
  const response = await fetch(`${url}/v1/pipelines/invoice/runs`, { method: "POST", body });
  const { outputs, nodes } = await response.json();
  return response.ok ? [outputs.Total, nodes.at(-1).reason] : response.status;
}

async function checkEdits(project: Project, file: string, start: string[]): Promise<void> {
  const after = async (edit: string, command = start) => {
    await project.run(`sed -i '${edit}' ${file}`);
    return await served(project, command, invoice);
  };
  assertEquals((await after("")).answer, [112.3, "first run"]);
  assertEquals((await after("s|prices.reduce|/* the sum */ &|")).answer, [112.3, "cached"]);
  assertEquals((await after("s|amount . 100) / 100|amount)|")).answer, [112, "code changed"]);
  const { answer, printed } = await after('s|name: "total",|& version: 2,|');
  assertEquals(answer, 409);
  assertMatch(printed, /"warning".*total@1.*edgeline push/);
  await project.run(`sed -i 's| version: 2,||' ${file}`);
}

Deno.test("npm installs from a git URL in one step, and init writes a project for Node", async (t) => {
  await using repository = new Project();
  await using project = new Project();
  const [install] = blocksUnder("install.md", "Node");
  await project.run(`npm init -y && ${install}`, { EDGELINE_GIT_URL: await publishTo(repository) });
  assertMatch(await project.run(WITH_NPM), /# pass 1\n/);
  assertMatch(await project.run("cat dist/worker.js"), /"provider total@1":\{digest/);

  await t.step(
    "its server sees edits",
    () => checkEdits(project, "providers.mjs", ["node", "main.mjs"]),
  );

  await t.step("edgeline serve shares its results, and streams a run's events", async () => {
    const command = [
      join(project.path, "node_modules/.bin/edgeline"),
      "serve",
      "--providers",
      "providers.mjs",
    ];
    await served(project, command, async (url) => {
      assertEquals(await invoice(url), [112, "cached"]);
      assertMatch(await (await fetch(url)).text(), /<html.*invoice/s);
      const headers = { prefer: "respond-async" };
      const queued = await fetch(`${url}/v1/pipelines/invoice/runs`, { method: "POST", headers });
      const events = await fetch(`${url}/v1/runs/${(await queued.json()).id}/events`);
      assertMatch(await events.text(), /event: done\n.*"succeeded"/);
      const second = `npx --no edgeline serve --port ${new URL(url).port}`;
      await assertRejects(() => project.run(second), Error, "it is in use; set --port");
    });
  });

  await t.step("under npx, SIGTERM leaves no server behind", async () => {
    // The pipe closes only when the server has ended too.
    const script = `set -o pipefail; mkfifo log; npx --no edgeline serve --port 0 >log 2>&1 & pid=$!
      timeout 60 cat log | { read -r line; kill $pid; cat; }`;
    assertMatch(await project.run(script), /Stopping once/);
  });

  await t.step("a project in a new folder installs the same Edgeline", async () => {
    await using other = new Project();
    assertMatch(
      await project.run(`npx --no edgeline init ${other.path} --for supabase 2>&1`),
      /npm install/,
    );
    const { dependencies, type } = JSON.parse(await other.run("cat package.json"));
    assert(dependencies["@edgeline/edgeline"].includes(repository.path));
    assertEquals(type, "module");
  });
});

Deno.test("from a clone, init writes a project for Deno", async (t) => {
  await using repository = new Project();
  await using project = new Project();
  const [clone] = blocksUnder("install.md", "Deno");
  await project.run(clone, { EDGELINE_GIT_URL: await publishTo(repository) });
  assertMatch(await project.run(WITH_DENO), /1 passed/);

  await t.step("the command works with no lock file yet", async () => {
    const run =
      "rm deno.lock; deno task -q edgeline run invoice.json --providers providers.ts --cache off";
    assertEquals(await project.run(run), '{"Total":120}\n');
  });

  await t.step(
    "its server sees edits",
    () => checkEdits(project, "providers.ts", [Deno.execPath(), "run", "-A", "main.ts"]),
  );

  await t.step("the files for every host are well typed, and pass the linter", async () => {
    for (const host of ["cloudflare", "deno-deploy", "supabase"]) {
      await project.run(`deno task -q edgeline init ${host} --for ${host}`);
      await project.run(`cd ${host} && deno check *.ts && deno lint`);
    }
  });
});
