import { existsSync, readdirSync } from "node:fs";
import { dirname, join } from "node:path";
import { assert, assertEquals, assertMatch } from "@std/assert";
import config from "../../../deno.json" with { type: "json" };
import { docsExamples } from "./docs_examples.ts";
import { blocksUnder, Project, publishTo } from "./project.ts";

const [PROGRAM, FIRST_OUTPUT] = blocksUnder("install.md", "A first program");
const LATER_OUTPUT = FIRST_OUTPUT.replace(/executed \d/g, "executed 0");
const TSC = "npx tsc --strict --module nodenext --target es2023 --types node";

/** Importing the command would run it. */
const IMPORTS = Object.keys(config.exports).filter((path) => path !== "./cli")
  .map((path) => config.name + path.slice(1));

/** Each misuse must be a compile error, so types that had decayed to `any` would fail here. */
const misuseOf = (imports: string[]) => `
  import * as z from "zod";
  import { key, Pipeline, provider } from "@edgeline/edgeline";
  import { createApp } from "@edgeline/edgeline/app";
  import { cloudflare } from "@edgeline/edgeline/cloudflare";
  ${imports.map((name, n) => `import type * as all${n} from "${name}";`).join("\n")}
  const Count = key("Count", z.number());
  // @ts-expect-error
  new Pipeline([]).set(Count, "one");
  // @ts-expect-error
  provider({ name: "a", inputs: { n: Count }, output: Count, run: ({ n }) => n.trim() });
  // @ts-expect-error
  const text: string = await new Pipeline([]).compute(Count);
  // @ts-expect-error
  createApp({ db: 1 });
  // @ts-expect-error
  cloudflare({ token: 1 });`;

const DASHBOARD = `
  import { createApp } from "@edgeline/edgeline/app";
  import { openDatabase } from "@edgeline/edgeline/database";
  const app = createApp({ db: await openDatabase("shop.db"), withoutToken: "allow", log: false });
  for (const path of ["/", "/openapi.json"]) console.log(await (await app.request(path)).text());`;

const HONO_5 = "hono@5.0.3";
const MOUNTED = `
  import { Hono } from "hono";
  import { createApp } from "@edgeline/edgeline/app";
  import { openDatabase } from "@edgeline/edgeline/database";
  const app = createApp({ db: await openDatabase(":memory:"), withoutToken: "allow", log: false });
  const site = new Hono().route("/:team/edge", app);
  const nodes = [{ key: "N", kind: "parameter", value: 1 }];
  const body = JSON.stringify({ format: 1, nodes, edges: [], outputs: ["N"] });
  const headers = { "content-type": "application/json" };
  const stored = await site.request("/a/edge/v1/pipelines/p", { method: "PUT", headers, body });
  const run = await site.request("/a/edge/v1/pipelines/p/runs", { method: "POST" });
  const page = await (await site.request("/a/edge/pipelines/p")).text();
  const lost = await site.request("/a/edge/v1/pipelines/q");
  console.log(stored.status, (await run.json()).outputs.N, page.includes('href="/a/edge/runs"'), lost.status);`;
const MOUNTED_OUTPUT = "201 1 true 404\n";

Deno.test("the steps for Deno run the first program from a git URL", async (t) => {
  await using repository = new Project();
  const [clone, denoJson, run] = blocksUnder("install.md", "Deno");
  await using project = new Project({ "deno.json": denoJson, "main.ts": PROGRAM });
  await project.run(clone, { EDGELINE_GIT_URL: await publishTo(repository) });
  assertEquals(await project.run(run), FIRST_OUTPUT);
  assertEquals(await project.run(run), LATER_OUTPUT);
  project.write({ "misuse.ts": misuseOf(IMPORTS) });
  await project.run("deno check main.ts misuse.ts");
  assertMatch(
    await project.run(`deno run -A ${config.name}/cli list --database shop.db`),
    /invoice/,
  );

  await t.step("the docs' entries compile, and the bundle for Supabase stands alone", async () => {
    project.write({
      "providers.ts": blocksUnder("deploy.md", "Your own providers")[0],
      "deploy.ts": blocksUnder("deploy-deno.md", "Steps")[0],
      "entry.ts": blocksUnder("deploy-supabase.md", "Steps")[0],
    });
    await project.run("deno check deploy.ts entry.ts");
    const [, bundle] = blocksUnder("deploy-supabase.md", "Steps");
    await project.run(bundle);
    // A stand-in for Deno.serve asks the handler one question.
    project.write({
      "host.js": `
        Deno.serve = async (handler) => {
          const headers = { authorization: "Bearer secret" };
          const request = new Request("http://localhost/edgeline/v1/providers", { headers });
          console.log(await (await handler(request)).text());
        };
        await import("./supabase/functions/edgeline/index.js");`,
    });
    const variables = { EDGELINE_TOKEN: "secret", DATABASE_URL: "http://127.0.0.1:1" };
    const host = "deno run --no-config --no-npm --allow-env host.js";
    assertMatch(await project.run(host, variables), /square/);
  });

  await t.step("the app works inside one of Hono 5, though the clone imports Hono 4", async () => {
    project.write({ "mounted.ts": MOUNTED.replace('"hono"', `"npm:${HONO_5}"`) });
    assertEquals(await project.run("deno run -A mounted.ts"), MOUNTED_OUTPUT);
  });
});

Deno.test("the tarball is built from a git URL, and works", async (t) => {
  await using repository = new Project();
  const [install] = blocksUnder("install.md", "The tarball");
  const [, run] = blocksUnder("install.md", "Node");
  await using project = new Project({ "package.json": '{ "type": "module" }', "main.ts": PROGRAM });
  await project.run(install, { EDGELINE_GIT_URL: await publishTo(repository) });
  // From here on, the clone's source is gone.
  await project.run("find vendor/edgeline -type f ! -name '*.tgz' -delete");

  await t.step("the first program compiles with tsc, and runs under Node", async () => {
    assert((await project.run(run)).endsWith(FIRST_OUTPUT));
    assertEquals(await project.run("node main.js 2>&1"), LATER_OUTPUT);
  });

  await t.step("it runs under Deno", async () => {
    assertEquals(await project.run("rm shop.db*; deno run -A --check main.ts"), FIRST_OUTPUT);
    assertEquals(await project.run("deno run -A main.ts"), LATER_OUTPUT);
  });

  await t.step("every export has sound declarations, which need none of drizzle's", async () => {
    project.write({ "misuse.ts": misuseOf(IMPORTS) });
    await project.run("deno check misuse.ts");
    const files = await project.run(`${TSC} --noEmit --skipLibCheck false --listFiles misuse.ts`);
    assertEquals([files.includes("/zod/"), files.includes("/drizzle-orm/")], [true, false]);
    await project.run(`${TSC.replace("nodenext", "preserve")} --noEmit misuse.ts`);
  });

  await t.step("Edgeline uses the user's zod, and takes schemas of another copy too", async () => {
    const copies = await project.run("find node_modules -path '*/zod/package.json'");
    assertEquals(copies, "node_modules/zod/package.json\n");
    project.write({ "other.ts": PROGRAM.replace('"zod"', '"other-zod"').replace("shop", "other") });
    await project.run(`npm install other-zod@npm:zod@4.2.1 && ${TSC} other.ts`);
    assertEquals(await project.run("node other.js"), FIRST_OUTPUT);
  });

  await t.step("the dashboard's JSX and the API's description work under Node", async () => {
    project.write({ "pages.js": DASHBOARD });
    assertMatch(await project.run("node pages.js"), /<html.*invoice.*"openapi"/s);
  });

  await t.step("every export but the command can be imported under Node", async () => {
    project.write({ "all.js": IMPORTS.map((name) => `import "${name}";`).join("\n") });
    assertEquals(await project.run("node all.js 2>&1"), "");
  });

  await t.step("the command runs a stored pipeline on the user's providers", async () => {
    const code = await Deno.readTextFile(join(project.path, "main.js"));
    project.write({ "providers.js": `${code.split("const db =")[0]}export { providers };` });
    const output = await project.run(
      "npx --no edgeline run invoice --database shop.db --providers providers.js -p 'Prices=[10]'",
    );
    assertMatch(output, /\b12\b/);
  });

  await t.step("every relative link of the packed pages leads to a packed file", () => {
    const root = join(project.path, "node_modules", config.name);
    const pages = readdirSync(root, { recursive: true, encoding: "utf8" })
      .filter((name) => name.endsWith(".md") && !name.includes("node_modules"));
    const links = pages.flatMap((page) =>
      Array.from(
        Deno.readTextFileSync(join(root, page)).matchAll(/\]\((?!\w+:|#)([^)#\s]+)/g),
        ([, link]) => join(root, dirname(page), link),
      )
    );
    assert(links.includes(join(root, "docs/screenshot.png")));
    assertEquals(links.filter((link) => !existsSync(link)), []);
  });

  await t.step("the examples of the docs run under Node", async (t) => {
    for (const [name, code] of Object.entries(await docsExamples())) {
      project.write({ "example.js": code });
      await t.step(name, async () => void await project.run("node example.js"));
    }
  });

  for (const hono of [config.imports.hono.slice("npm:".length), HONO_5]) {
    await t.step(`it installs beside ${hono}, and works inside an app of it`, async () => {
      project.write({ "mounted.js": MOUNTED });
      await project.run(`npm install --strict-peer-deps ${hono} && ${TSC} --noEmit misuse.ts`);
      const copies = await project.run("find node_modules -path '*/hono/package.json'");
      assertEquals(copies, "node_modules/hono/package.json\n");
      assertEquals(await project.run("node mounted.js"), MOUNTED_OUTPUT);
    });
  }

  await t.step("the graph library runs with no other package installed", async () => {
    project.write({
      "bare.js": `
        import { key, Pipeline } from "@edgeline/edgeline/graph";
        console.log(await new Pipeline([]).set(key("A"), 7).compute(key("A")));`,
    });
    await project.run("find node_modules -mindepth 1 -maxdepth 1 ! -name @edgeline | xargs rm -rf");
    assertEquals(await project.run("node bare.js"), "7\n");
  });
});
