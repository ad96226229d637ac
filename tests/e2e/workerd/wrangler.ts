/** Wrangler's dry run, with no login and no metrics. Run alone, it checks the project's own config. */
import { fileURLToPath } from "node:url";
import { assert } from "@std/assert";
import { tempDir } from "../../support/system.ts";
import { build, ROOT } from "./workerd.ts";

const CONFIG = fileURLToPath(new URL("deno.json", import.meta.url));

/** Does all of `wrangler deploy` but the upload, and returns what it printed. */
export async function dryRun(cwd: string, outdir: string): Promise<string> {
  const { success, stdout, stderr } = await new Deno.Command(Deno.execPath(), {
    args: ["run", "-A", "--config", CONFIG, "wrangler", "deploy", "--dry-run", "--outdir", outdir],
    cwd,
    env: {
      WRANGLER_SEND_METRICS: "false",
      WRANGLER_SEND_ERROR_REPORTS: "false",
      // This also skips its check for updates.
      WRANGLER_HIDE_BANNER: "true",
      WRANGLER_LOG_PATH: outdir,
      CLOUDFLARE_CF_FETCH_ENABLED: "false",
    },
  }).output();
  const printed = new TextDecoder().decode(stdout) + new TextDecoder().decode(stderr);
  assert(success && printed.includes("--dry-run: exiting now"), printed);
  return printed;
}

if (import.meta.main) {
  const built = await build();
  await using folder = await tempDir();
  console.log(await dryRun(ROOT, folder.path));
  const uploaded = await Deno.readTextFile(`${folder.path}/worker.js`);
  assert(uploaded === built, "Wrangler would upload something other than dist/worker.js");
}
