/**
 * `deno task pack [folder]`: writes the npm tarball, by default to `dist`.
 *
 * `deno pack` compiles the modules and their declarations. This adds to its
 * `package.json` what `deno.json` has no way to say.
 *
 * @module
 */
import { existsSync } from "node:fs";
import { join, resolve } from "node:path";
import { create, extract } from "tar";
import project from "../deno.json" with { type: "json" };
import { exitWith, ROOT } from "./command.ts";

/** Their objects pass between the user's code and ours, so both must use one copy. */
const PEERS = ["hono", "zod"];
/** `deno pack` lists only what the JavaScript imports. */
const IMPORTED_BY_TYPES = ["@standard-schema/spec"] as const;
/** From here on Node imports JSON without a warning. */
const NODE = ">=20.18.3";

interface Manifest {
  exports: Record<string, string | { types?: string; default: string }>;
  dependencies: Record<string, string>;
}

function completed(manifest: Manifest): object {
  for (const [name, entry] of Object.entries(manifest.exports)) {
    if (Object(entry).types !== undefined) continue;
    exitWith(`The export "${name}" got no types; deno lint names the slow types in its way`);
  }
  const all = Object.entries(manifest.dependencies);
  for (const name of IMPORTED_BY_TYPES) {
    all.push([name, `^${project.imports[name].split("@").at(-1)}`]);
  }
  return {
    ...manifest,
    description: "Pipelines of typed functions, stored in SQLite and run on edge functions",
    exports: { ...manifest.exports, "./package.json": "./package.json" },
    bin: { edgeline: project.exports["./cli"].replace(/^\.\/(.+)\.ts$/, "$1.js") },
    engines: { node: NODE },
    dependencies: Object.fromEntries(all.filter(([name]) => !PEERS.includes(name)).sort()),
    peerDependencies: Object.fromEntries(all.filter(([name]) => PEERS.includes(name))),
  };
}

async function compile(tarball: string): Promise<void> {
  const { success, stderr } = await new Deno.Command(Deno.execPath(), {
    args: ["pack", "--allow-dirty", "--no-source-maps", "--output", tarball],
    cwd: ROOT,
  }).output();
  // When it succeeds it warns of every internal module, which needs no declarations.
  if (!success || !existsSync(tarball)) exitWith(new TextDecoder().decode(stderr));
}

if (Deno.args.length > 1 || Deno.args[0]?.startsWith("-")) {
  exitWith("Usage: deno task pack [folder]");
}
const folder = resolve(Deno.args[0] ?? join(ROOT, "dist"));
const file = join(folder, `edgeline-${project.version}.tgz`);
const cwd = await Deno.makeTempDir({ prefix: "edgeline-pack-" });
addEventListener("unload", () => Deno.removeSync(cwd, { recursive: true }));

await compile(join(cwd, "compiled.tgz"));
await extract({ file: join(cwd, "compiled.tgz"), cwd });
const manifestPath = join(cwd, "package", "package.json");
const manifest = completed(JSON.parse(await Deno.readTextFile(manifestPath)));
await Deno.writeTextFile(manifestPath, `${JSON.stringify(manifest, null, 2)}\n`);
await Deno.mkdir(folder, { recursive: true });
await create({ file, cwd, gzip: true, portable: true, noMtime: true }, ["package"]);
console.log(`Wrote ${file}`);
