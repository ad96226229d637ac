/**
 * `deno task pack [folder]`: writes the npm tarball, by default to `dist`. It needs no npm.
 *
 * @module
 */
import { join, resolve } from "node:path";
import { create } from "tar";
import manifest from "../package.json" with { type: "json" };
import { exitWith, ROOT } from "./command.ts";

if (Deno.args.length > 1 || Deno.args[0]?.startsWith("-")) {
  exitWith("Usage: deno task pack [folder]");
}
const folder = resolve(Deno.args[0] ?? join(ROOT, "dist"));
const file = join(folder, `edgeline-${manifest.version}.tgz`);

await import("./compile.ts");
await Deno.mkdir(folder, { recursive: true });
await create(
  { file, cwd: ROOT, prefix: "package", gzip: true, portable: true, noMtime: true },
  ["package.json", ...manifest.files],
);
console.log(`Wrote ${file}`);
