/**
 * Bundles an entry into one minified module, which holds the fingerprints of its providers.
 *
 * @module
 */
import { execFile } from "node:child_process";
import { builtinModules } from "node:module";
import process from "node:process";
import { promisify, stripVTControlCharacters } from "node:util";
import { minify } from "terser";
import { bundleInMemory } from "../../functions/code/esbuild.ts";
import { readFingerprints } from "../../functions/code/read_fingerprints.ts";
import { EdgelineError, messageOf } from "../../lib/errors.ts";
import { keptNames } from "./kept_names.ts";

const OF_THE_HOST = ["node:*", "cloudflare:*"];
const LETTERS = "etnrisoaclufdhpmgyvbwxkjqzETNRISOACLUFDHPMGYVBWXKJQZ_$";

/** Short names in a fixed order. Terser's own order follows the letters of the whole bundle. */
function nthName(n: number): string {
  const rest = Math.floor(n / LETTERS.length);
  return LETTERS[n % LETTERS.length] + (rest > 0 ? nthName(rest - 1) : "");
}

/** Deno's own bundler knows its import maps and its cache of packages. */
async function joinOnDeno(entry: string, cwd: string): Promise<string> {
  const externals = OF_THE_HOST.map((pattern) => `--external=${pattern}`);
  const args = ["bundle", "--quiet", "--platform=browser", ...externals, entry];
  return (await promisify(execFile)(process.execPath, args, { cwd, maxBuffer: Infinity })).stdout;
}

async function joinOnNode(entry: string, cwd: string): Promise<string> {
  const { outputFiles: [{ text }] } = await bundleInMemory({
    entryPoints: [entry],
    absWorkingDir: cwd,
    platform: "browser",
    target: "es2024",
    conditions: ["workerd", "worker", "module"],
    external: [...OF_THE_HOST, ...builtinModules],
  });
  return text;
}

/**
 * The module's text, for an entry that is given by its absolute path. On Deno, imports are resolved
 * by the `deno.json` of `folder`.
 *
 * @throws {EdgelineError} With the bundler's reasons.
 */
export async function bundle(entry: string, folder: string): Promise<string> {
  const join = process.versions.deno === undefined ? joinOnNode : joinOnDeno;
  const plain = await join(entry, folder).catch((error) => {
    const reason = stripVTControlCharacters(error.stderr || messageOf(error)).trim();
    throw new EdgelineError(`Cannot bundle ${entry}: ${reason}`);
  });
  const { code } = await minify(plain, {
    module: true,
    ecma: 2020,
    compress: {
      passes: 2,
      global_defs: {
        EDGELINE_FINGERPRINTS: await readFingerprints([entry], { buildFolder: folder }),
      },
    },
    mangle: { reserved: keptNames(plain, folder), nth_identifier: { get: nthName } },
  });
  return code!;
}
