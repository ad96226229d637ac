/** The command line as a real process. */
import { join } from "node:path";
import { assert, assertEquals, assertStringIncludes } from "@std/assert";
import { exampleDocuments } from "../../examples/mod.ts";
import { CSV, type Desk, deskTest, echo, inRoot } from "./support.ts";

const CONFIG = ["--quiet", "--config", inRoot("deno.json")];
const MAIN = ["run", ...CONFIG, "-A", inRoot("cli/main.ts")];

/** It prints in every way, leaves a timer running, and on 0 never ends. */
const NOISY = `import process from "node:process";
import { key, provider } from "@edgeline/edgeline";
console.log("loading");
export default provider({
  name: "double",
  inputs: { item: key("Item") },
  output: key("Doubled"),
  run({ item }) {
    console.info("item", item);
    process.stdout.write("written\\n");
    setInterval(() => {}, 1000);
    return item === 0 ? new Promise(() => {}) : item * 2;
  },
});`;

function start(desk: Desk, args: string[], env: Record<string, string> = {}): Deno.ChildProcess {
  return new Deno.Command(Deno.execPath(), {
    args,
    cwd: desk.path,
    env: { NO_COLOR: "1", DATABASE_URL: join(desk.path, "data/edgeline.db"), ...env },
    stdin: "piped",
    stdout: "piped",
    stderr: "piped",
    signal: AbortSignal.timeout(120_000),
  }).spawn();
}

async function finish(child: Deno.ChildProcess, stdin = ""): Promise<[number, string, string]> {
  await new Blob([stdin]).stream().pipeTo(child.stdin);
  const { code, stdout, stderr } = await child.output();
  return [code, new TextDecoder().decode(stdout), new TextDecoder().decode(stderr)];
}

deskTest("what providers print goes to standard error, and the process ends", async (desk) => {
  desk.write("noisy.ts", NOISY);
  const args = [...MAIN, "run", "doubles.json", "--providers", "noisy.ts", "-p", "Items=@-"];
  // Someone else's task has set this, and its paths are relative to its own folder.
  const child = start(desk, args, { INIT_CWD: inRoot("tests") });
  assertEquals(await finish(child, "[3]"), [0, '{"All":[6]}\n', "loading\nitem 3\nwritten\n"]);
});

deskTest("a large output goes whole into a pipe, and quietly into a closed one", async (desk) => {
  const text = "é".repeat(1_000_000);
  desk.write("echo.json", echo([["Text", { type: "string" }]]));
  desk.write("large.txt", text);
  const args = [...MAIN, "run", "echo.json", "-p", "Text=@large.txt", "--cache", "off"];
  const [code, out] = await finish(start(desk, args));
  assert(code === 0 && JSON.parse(out).Text === text);

  const child = start(desk, args);
  await Promise.all([child.stdin.close(), child.stdout.cancel()]);
  assertEquals([await new Response(child.stderr).text(), (await child.status).code], ["", 0]);
});

deskTest(
  "SIGINT ends a run whose provider ignores it, and keeps finished results",
  async (desk) => {
    desk.write("noisy.ts", NOISY);
    const args = ["doubles.json", "--providers", "noisy.ts", "-p", "Items=[1,0]"];
    const child = start(desk, [...MAIN, "run", ...args]);
    await Promise.all([child.stdin.close(), child.stdout.cancel()]);
    let said = "";
    for await (const text of child.stderr.pipeThrough(new TextDecoderStream())) {
      if (!said.includes("item 0") && (said + text).includes("item 0")) child.kill("SIGINT");
      said += text;
    }
    assertEquals((await child.status).code, 130, said);
    const [, out] = await finish(start(desk, [...MAIN, "plan", ...args, "--json"]));
    assertEquals(JSON.parse(out).nodes[0].cached, 1);
  },
);

deskTest("the task knows the example providers, and where the user stands", async (desk) => {
  desk.write("weather.json", exampleDocuments(CSV).weather as object);
  await desk.refusal(2, "check weather.json");
  const args = ["task", ...CONFIG, "cli", "check", "weather.json"];
  const [code, out, err] = await finish(start(desk, args, { INIT_CWD: desk.path }));
  assertEquals(code, 0, err);
  assertStringIncludes(out, "weather.json is valid");
});

deskTest("--help loads nothing of the library but its errors", async (desk) => {
  const [, out] = await finish(start(desk, ["info", ...CONFIG, "--json", inRoot("cli/main.ts")]));
  const { roots, modules } = JSON.parse(out) as {
    roots: string[];
    modules: {
      specifier: string;
      dependencies?: { isDynamic?: boolean; code?: { specifier: string } }[];
    }[];
  };
  const loaded = new Set(roots);
  for (const specifier of loaded) {
    const { dependencies = [] } = modules.find((one) => one.specifier === specifier) ?? {};
    for (const { isDynamic, code } of dependencies) {
      if (code && !isDynamic) loaded.add(code.specifier);
    }
  }
  const others = [...loaded].filter((name) => !/^node:|\/cli\/[^/]+$|commander/.test(name));
  assertEquals(others, [new URL("../../lib/errors.ts", import.meta.url).href]);
});
