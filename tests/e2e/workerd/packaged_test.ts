import { join } from "node:path";
import { assertEquals } from "@std/assert";
import { blocksUnder, Project, ROOT, shell } from "../install/project.ts";
import { mapOf } from "../../functions/platforms/documents.ts";
import { Workerd } from "./workerd.ts";
import { dryRun } from "./wrangler.ts";

Deno.test("a user's Worker, as the docs give it and Wrangler bundles it, runs on D1", async () => {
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
  await dryRun(project.path, join(project.path, "out"));

  await using worker = new Workerd(await Deno.readTextFile(join(project.path, "out/worker.js")));
  await worker.api.store("squares", mapOf("square@1", "x"));
  for (const expected of [2, 0]) {
    const { executed, outputs } = await worker.api.run("squares", { params: { In: [2, 3] } });
    assertEquals([executed, outputs], [expected, { Out: [4, 9] }]);
  }
  assertEquals(await worker.cron("12:00"), "ok");
  assertEquals(worker.complaints(), []);
});
