import { fileURLToPath } from "node:url";
import { assertEquals, assertStringIncludes } from "@std/assert";
import pushReport from "../../examples/push_report.json" with { type: "json" };
import { TOKEN } from "../support/api.ts";
import { freePort, ServerProcess, testApp } from "../support/app.ts";
import { systemTest, tempDir } from "../support/system.ts";

async function sendPush(env: Record<string, string>): Promise<{ code: number; text: string }> {
  const { code, stdout, stderr } = await new Deno.Command(Deno.execPath(), {
    args: ["task", "--quiet", "example:push"],
    cwd: fileURLToPath(new URL("../..", import.meta.url)),
    env: { NO_COLOR: "1", EDGELINE_TOKEN: TOKEN, ...env },
  }).output();
  return { code, text: new TextDecoder().decode(code === 0 ? stdout : stderr) };
}

systemTest("example:push prints the report of its sample, or says what to mend", async () => {
  const env = { EDGELINE_SECRET_GITHUB: "a secret of the test" };
  await using folder = await tempDir();
  await using server = await ServerProcess.start({
    file: `${folder.path}/edgeline.db`,
    script: new URL("../../examples/serve.ts", import.meta.url),
    env,
  });
  const PORT = new URL(server.url).port;
  const { code, text } = await sendPush({ ...env, PORT });
  assertEquals(code, 0, text);
  assertEquals(JSON.parse(text), {
    Report: { "pricing-bot": { prices: 3, ".": 1 }, "docs-bot": { docs: 2 } },
  });
  for (
    const [mistake, words] of [
      [{ EDGELINE_SECRET_GITHUB: "" }, "Set EDGELINE_SECRET_GITHUB"],
      [{ EDGELINE_SECRET_GITHUB: "another" }, "does not match"],
      [{ PORT: `${freePort()}` }, "deno task start"],
    ] as const
  ) {
    const { code, text } = await sendPush({ ...env, PORT, ...mistake });
    assertEquals(code, 1);
    assertStringIncludes(text, words);
  }
});

systemTest("the push report takes pushes of no commits, no files and one file", async () => {
  await using app = await testApp();
  await app.api.store("push-report", pushReport);
  const commit = (name: string, ...added: string[]) => ({
    author: { name },
    added,
    modified: [],
    removed: [],
  });
  for (
    const [Commits, Report] of [
      [[], {}],
      [[commit("a")], {}],
      [[commit("a", "x")], { a: { ".": 1 } }],
      [[commit("a"), commit("constructor", "d/e/f"), commit("b", "d/x", "d/y")], {
        constructor: { d: 1 },
        b: { d: 2 },
      }],
    ] as unknown[][]
  ) {
    assertEquals((await app.api.run("push-report", { params: { Commits } })).outputs, { Report });
  }
});
