/**
 * `deno task compile`: writes the JavaScript and the declarations that `package.json` names, to
 * `dist/npm`. npm runs it when it installs from git.
 *
 * @module
 */
import { existsSync, mkdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import { extract } from "tar";
import manifest from "../package.json" with { type: "json" };
import { exitWith, ROOT } from "./command.ts";

const folder = join(ROOT, "dist", "npm");
const file = join(folder, "compiled.tgz");
rmSync(folder, { recursive: true, force: true });
mkdirSync(folder, { recursive: true });
const { success, stderr } = await new Deno.Command(Deno.execPath(), {
  args: ["pack", "--allow-dirty", "--no-source-maps", "--output", file],
  cwd: ROOT,
}).output();
// When it succeeds it warns of every internal module, which needs no declarations.
if (!success || !existsSync(file)) exitWith(new TextDecoder().decode(stderr));
await extract({ file, cwd: folder, strip: 1, filter: (path) => /\.(js|d\.ts)$/.test(path) });
rmSync(file);

for (const [name, entry] of Object.entries(manifest.exports)) {
  if (typeof entry === "string" || existsSync(join(ROOT, entry.types))) continue;
  exitWith(`The export "${name}" got no types; deno lint names the slow types in its way`);
}
