import { join } from "node:path";
import { assertEquals } from "@std/assert";
import { blocksUnder, Project, ROOT, shell } from "../install/project.ts";
import { mapOf } from "../../functions/platforms/documents.ts";
import { Workerd } from "./workerd.ts";
import { dryRun } from "./wrangler.ts";

Deno.test("a user's Worker, as the docs give it, runs on D1", async (t) => {
  const [providers] = blocksUnder("deploy.md", "Your own providers");
  const [entry, config] = blocksUnder("deploy-cloudflare.md", "Your own Worker");
  await using project = new Project({
    "package.json": '{ "type": "module" }',
    "providers.ts": providers,
    "worker.ts": entry,
    "wrangler.jsonc": config,
  });
  await shell('deno task pack "$PROJECT"', ROOT, { PROJECT: project.path });
  await project.run("npm install ./edgeline-*.tgz zod");

  /** Deploys the project as it stands, on one database, and runs a map twice. */
  async function deploy(variables = {}): Promise<unknown[]> {
    await dryRun(project.path, join(project.path, "out"));
    const module = await Deno.readTextFile(join(project.path, "out/worker.js"));
    await using worker = new Workerd(module, { d1: join(project.path, "d1"), variables });
    await worker.api.store("squares", mapOf("square@1", "x"));
    const { executed, outputs } = await worker.api.run("squares", { params: { In: [2, 3] } });
    assertEquals((await worker.api.run("squares", { params: { In: [2, 3] } })).executed, 0);
    assertEquals(await worker.cron("12:00"), "ok");
    assertEquals(worker.complaints(), []);
    return [executed, outputs.Out];
  }

  const withPower = (power: number): string =>
    `${providers.replace("x * x", "raise(x)")}\nconst raise = (x: number) => x ** ${power};`;

  await t.step("built by edgeline build under Node, it sees an edited helper", async () => {
    project.write({ "providers.ts": withPower(2) });
    assertEquals(await deploy(), [2, [4, 9]]);
    project.write({ "providers.ts": withPower(3) });
    assertEquals(await deploy(), [2, [8, 27]]);
  });

  await t.step("bundled by Wrangler, it goes by the id of the deployment", async () => {
    const { build: _, no_bundle: __, ...plain } = JSON.parse(config);
    project.write({ "wrangler.jsonc": JSON.stringify({ ...plain, main: "worker.ts" }) });
    assertEquals(await deploy({ CF_VERSION_METADATA: { id: "first" } }), [2, [8, 27]]);
    project.write({ "providers.ts": withPower(2) });
    assertEquals(await deploy({ CF_VERSION_METADATA: { id: "second" } }), [2, [4, 9]]);
  });
});
