import { readdirSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { assert, assertEquals } from "@std/assert";
import { systemTest, tempDir } from "./support/system.ts";

const ROOT = fileURLToPath(new URL("..", import.meta.url));

/** Ends an example that waits for ever, as one that starts a server would. */
const DEADLINE_MS = 180_000;

function filesIn(folder: string, ending: string): string[] {
  return readdirSync(join(ROOT, folder), { recursive: folder !== ".", encoding: "utf8" })
    .filter((name) => name.endsWith(ending)).map((name) => join(ROOT, folder, name));
}

systemTest(
  "every ts block of the README, the docs and the doc comments compiles and runs",
  async () => {
    const files = [...filesIn(".", ".md"), ...filesIn("docs", ".md"), ...filesIn("lib", ".ts")]
      .map((path) => ({
        path,
        blocks: Deno.readTextFileSync(path).match(/^[ *]*```ts$/gm)?.length,
      }))
      .filter(({ blocks }) => blocks);
    // What an example writes must not land in the project.
    await using folder = await tempDir();
    const { code, stdout, stderr } = await new Deno.Command(Deno.execPath(), {
      args: [
        "test",
        "--doc",
        "-A",
        "--config",
        join(ROOT, "deno.json"),
        ...files.map((f) => f.path),
      ],
      cwd: folder.path,
      env: { NO_COLOR: "1" },
      signal: AbortSignal.timeout(DEADLINE_MS),
    }).output();
    const output = new TextDecoder().decode(stdout) + new TextDecoder().decode(stderr);
    assertEquals(code, 0, output);
    const blocks = files.reduce((sum, { blocks }) => sum + blocks!, 0);
    const passed = Number(/(\d+) passed/.exec(output)?.[1]);
    assert(blocks > 0 && passed >= blocks, `${passed} of ${blocks} blocks ran:\n${output}`);
  },
);
