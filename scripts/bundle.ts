/**
 * Bundles an entry into one minified module.
 *
 * A provider's source text is part of its cache keys. A plain minifier renames
 * what that text refers to, so an unrelated edit would orphan its results, and
 * calls of two different helpers could come out as the same text and share
 * them. Here, the names that the application's code declares or imports are kept.
 *
 * @module
 */
import { join, resolve, sep } from "node:path";
import { minify } from "terser";
import { ROOT, succeeds } from "./command.ts";

/** The bundler puts a comment with its path before each module. */
const MODULE_HEADING = /^\/\/ (.+\.(?:[cm]?[jt]sx?|json))$/m;
const DECLARATION = /\b(?:var|let|const|class|(?:async )?function\*?) ([\w$]+)/g;
const TOP_LEVEL = new RegExp(`^${DECLARATION.source}`, "gm");
/** In `node_modules`, or in a version's folder of Deno's cache. */
const PACKAGE = /[\\/](node_modules[\\/]|npm[\\/].+[\\/]\d+\.\d+\.\d+)/;
const LIBRARY = ["lib", "functions", "schema", "migrations"].map((name) => join(ROOT, name, sep));
const BUILT_IN_PROVIDERS = join(ROOT, "lib", "providers", sep);

function namesToKeep(code: string): string[] {
  const topLevel = new Set(Array.from(code.matchAll(TOP_LEVEL), ([, name]) => name));
  const kept = new Set<string>();
  const parts = code.split(MODULE_HEADING);
  if (parts.length === 1) throw new Error("Cannot tell the modules of the bundle apart");
  for (let place = 1; place < parts.length; place += 2) {
    const [path, text] = [resolve(parts[place]), parts[place + 1]];
    const isOwn = !PACKAGE.test(path) && !LIBRARY.some((folder) => path.startsWith(folder));
    if (!isOwn && !path.startsWith(BUILT_IN_PROVIDERS)) continue;
    for (const [word] of text.matchAll(/[\w$]+/g)) if (topLevel.has(word)) kept.add(word);
    // A provider that is made inside a function may call a helper that is declared there.
    for (const [, name] of isOwn ? text.matchAll(DECLARATION) : []) kept.add(name);
  }
  return [...kept];
}

const LETTERS = "etnrisoaclufdhpmgyvbwxkjqzETNRISOACLUFDHPMGYVBWXKJQZ_$";

/** Short names in a fixed order. Terser's own order follows the letters of the whole bundle. */
function nthName(n: number): string {
  const rest = Math.floor(n / LETTERS.length);
  return LETTERS[n % LETTERS.length] + (rest > 0 ? nthName(rest - 1) : "");
}

/** Returns the module's text, or nothing if the bundler failed and has said why. */
export async function bundle(entry: string): Promise<string | undefined> {
  const plain = await Deno.makeTempFile({ suffix: ".js" });
  try {
    const args = ["bundle", "--quiet", "--platform=browser", "--external=node:*", "-o", plain];
    if (!await succeeds(Deno.execPath(), [...args, entry], Deno.cwd())) return undefined;
    const code = await Deno.readTextFile(plain);
    const minified = await minify(code, {
      module: true,
      ecma: 2020,
      compress: { passes: 2 },
      mangle: { reserved: namesToKeep(code), nth_identifier: { get: nthName } },
    });
    return minified.code;
  } finally {
    await Deno.remove(plain);
  }
}
