import { assert, assertEquals, assertMatch, assertStringIncludes } from "@std/assert";
import manifest from "../../deno.json" with { type: "json" };
import { deskTest } from "./support.ts";

const COMMANDS = ["run", "plan", "check", "graph", "push", "pull", "list", "runs", "serve"];

deskTest(
  "--help has examples for every command, which use only options that it has",
  async (desk) => {
    assertMatch(await desk.text("--help"), /Examples:[^]*Exit codes:/);
    for (const command of COMMANDS) {
      const [options, examples] = (await desk.text(`${command} --help`)).split("Examples:");
      assertStringIncludes(examples, `edgeline ${command}`);
      for (const [flag] of examples.replace(/\|.*/g, "").matchAll(/(?<= )--?[a-z-]+/g)) {
        assertMatch(options, new RegExp(` ${flag}[ ,]`));
      }
    }
  },
);

deskTest("--version is the package's", async (desk) => {
  assertEquals(await desk.text("--version"), `${manifest.version}\n`);
});

deskTest("a mistake on the line exits with 2, and cannot reach the terminal", async (desk) => {
  assertStringIncludes(await desk.refusal(2, ""), "Usage:");
  assertStringIncludes(await desk.refusal(2, "pusj"), "Did you mean push?");
  for (
    const line of ["\x1b[2J", "run", "list --\x1b", "runs -n 0", "run a --cache \x1b", "run \x1b"]
  ) {
    assert(!(await desk.refusal(2, line)).includes("\x1b"));
  }
  const variables = { EDGELINE_MAX_TASKS: "many" };
  assertStringIncludes(await desk.refusal(2, "list", { variables }), "EDGELINE_MAX_TASKS must be");
});
