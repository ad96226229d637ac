/** The documented entries, on the versions of Deno that Supabase and Deno Deploy run. */
import { join } from "node:path";
import { assertEquals, assertStringIncludes } from "@std/assert";
import { remoteDatabase } from "../../../lib/store/drivers/remote.ts";
import { checkContract } from "../../contract/suite.ts";
import { variablesFor } from "../../contract/target.ts";
import { checkWeather, remoteVariables, runEntry } from "../../functions/platforms/support.ts";
import { Api, TOKEN } from "../../support/api.ts";
import { freePort } from "../../support/app.ts";
import { blocksUnder, Project, publishTo, ROOT } from "../install/project.ts";

/** Both hosts choose the address themselves, and Supabase adds a global. */
const HOST = `
  const { serve } = Deno;
  Object.defineProperty(Deno, "serve", {
    value: (handler) => serve({ hostname: "127.0.0.1", port: 0 }, handler),
  });
  globalThis.EdgeRuntime = { waitUntil() {} };`;

interface Host {
  readonly version: string;
  readonly page: string;
  readonly example: string;
  /** The start of each path that the entry answers. */
  readonly prefix: string;
  /** Does what the page says to deploy an entry, and returns Deno's arguments for running it. */
  deploy(project: Project, entry: string): Promise<string[]>;
}

const HOSTS: Record<string, Host> = {
  Supabase: {
    version: "2.1.4",
    page: "deploy-supabase.md",
    example: "supabase.ts",
    prefix: "/edgeline",
    async deploy(project, entry) {
      const build = blocksUnder(this.page, "Steps").find((code) => code.includes("cli build"))!;
      await project.run(build.replace("entry.ts", entry));
      project.write({
        "main.js": 'import "./host.js"; import "./supabase/functions/edgeline/index.js";',
      });
      return ["--no-config", "main.js"];
    },
  },
  "Deno Deploy": {
    version: "2.5.0",
    page: "deploy-deno.md",
    example: "deno_deploy.ts",
    prefix: "",
    deploy(project, entry) {
      const parts = [blocksUnder("install.md", "Deno")[1], blocksUnder(this.page, "Steps")[1]];
      project.write({
        "deno.json": JSON.stringify(Object.assign({}, ...parts.map((part) => JSON.parse(part)))),
        "main.js": `import "./host.js"; import "./${entry}";`,
      });
      return Promise.resolve(["--unstable-cron", "--allow-read=.", "main.js"]);
    },
  },
};

async function checkDashboard(api: Api): Promise<void> {
  const signedIn = await api.send("/sign-in", {
    method: "POST",
    body: new URLSearchParams({ token: TOKEN }),
    redirect: "manual",
  });
  await signedIn.body?.cancel();
  const cookie = signedIn.headers.getSetCookie()[0].split(";")[0];
  const page = await api.send("/pipelines/weather", { headers: { cookie, accept: "text/html" } });
  assertStringIncludes(await page.text(), "<svg");
}

for (const [name, host] of Object.entries(HOSTS)) {
  Deno.test(`${name}'s Deno ${host.version}`, async (t) => {
    await using repository = new Project();
    const [clone, config] = blocksUnder("install.md", "Deno");
    await using project = new Project({
      "deno.json": config,
      "host.js": HOST,
      "entry.ts": blocksUnder(host.page, "Steps")[0],
      "providers.ts": Deno.readTextFileSync(join(ROOT, "tests/contract/providers.ts"))
        .replace("../../lib/mod.ts", "@edgeline/edgeline")
        .replaceAll("../../", "./vendor/edgeline/"),
    });
    await project.run(clone, { EDGELINE_GIT_URL: await publishTo(repository) });
    const script = "console.log(JSON.stringify([Deno.execPath(), Deno.version.deno]))";
    const [deno, version] = JSON.parse(
      await repository.run(`npx -y deno@${host.version} eval --no-config '${script}'`),
    );
    assertEquals(version, host.version);

    async function start(entry: string, variables: Record<string, string>) {
      // An old Deno fetches packages itself, and by default ignores the system's certificates.
      const env = { DENO_TLS_CA_STORE: "mozilla,system", ...variables };
      return runEntry(await host.deploy(project, entry), env, { deno, cwd: project.path });
    }

    await t.step("runs the example entry", async () => {
      await using remote = await remoteVariables();
      const entry = `vendor/edgeline/examples/deploy/${host.example}`;
      await using server = await start(entry, remote.variables);
      const api = new Api(server.url + host.prefix);
      await checkWeather(api);
      await checkDashboard(api);
    });

    await t.step("keeps the HTTP contract from the documented entry", async (t) => {
      await using remote = await remoteVariables();
      const { DATABASE_URL: url, DATABASE_AUTH_TOKEN: authToken } = remote.variables;
      const outboundPort = freePort();
      const variables = { ...remote.variables, ...variablesFor(outboundPort) };
      await using server = await start("entry.ts", variables);
      const db = remoteDatabase({ url, authToken });
      await checkContract(t, {
        api: new Api(server.url + host.prefix),
        sql: (...statements) => db.batch(statements, "write"),
        outboundPort,
        lacksBrotli: host.version.startsWith("2.1."),
      });
    });
  });
}
