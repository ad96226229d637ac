/**
 * Joins a program's own files into one module of plain JavaScript, for analysis only. Packages are
 * left out, and imported under specifiers that hold their versions.
 *
 * @module
 */
import { isBuiltin } from "node:module";
import { dirname, join, resolve, sep } from "node:path";
import process from "node:process";
import { fileURLToPath } from "node:url";
import type { OnResolveArgs, OnResolveResult, PluginBuild } from "esbuild";
import { DenoResolver, type Resolved } from "./deno_resolver.ts";
import { bundleInMemory } from "./esbuild.ts";
import { EDGELINE_PACKAGE, installedPackage, packageFolderOf } from "./packages.ts";
import { EDGELINE, type PackageIdentity, packageSpecifier } from "./specifiers.ts";

const ROOT = fileURLToPath(new URL("../..", import.meta.url));
const LIBRARY = ["lib", "functions", "schema", "migrations"].map((name) => join(ROOT, name, sep));
const IS_NESTED = "edgeline";

/** Whether a file is part of this copy of Edgeline. */
export function isLibraryFile(path: string): boolean {
  return LIBRARY.some((folder) => path.startsWith(folder));
}

/** A program's own code. */
export interface Sources {
  readonly text: string;
  /** The paths of the files that it was made of. */
  readonly files: readonly string[];
}

/** Decides for each import whether it is the program's own code. */
function sortImports(build: PluginBuild, entries: readonly string[], buildFolder?: string): void {
  const deno = process.versions.deno === undefined ? undefined : new DenoResolver(buildFolder);
  const identities = new Map<string, PackageIdentity>();
  const external = (path: string): OnResolveResult => ({ path, external: true });

  async function find(args: OnResolveArgs, entry: string): Promise<Resolved | undefined> {
    const { path, importer, resolveDir, kind } = args;
    const isPath = /^(\.{0,2}\/|file:)/.test(path) || entries.includes(path);
    const found = !isPath && await deno?.resolve(path, { importer, entry });
    if (found) return found;
    const file = path.startsWith("file:") ? fileURLToPath(path) : path;
    const result = await build.resolve(file, { importer, resolveDir, kind, pluginData: IS_NESTED });
    return result.external ? undefined : result.path || undefined;
  }

  const entryOf = new Map<string, string>();
  build.onResolve({ filter: /./ }, async (args) => {
    const { path, importer, kind, pluginData } = args;
    if (pluginData === IS_NESTED) return undefined;
    if (`${path}/`.startsWith(`${EDGELINE_PACKAGE}/`)) return external(EDGELINE);
    if (isBuiltin(path) || /^(cloudflare|data):/.test(path)) return external(path);
    const entry = entryOf.get(importer) ?? path;
    let found = await find(args, entry);
    if (found === undefined) {
      // An import that may fail, as of an optional package, is left to fail when it runs.
      if (kind !== "import-statement") return external(path);
      return { errors: [{ text: `Cannot find "${path}"` }] };
    }
    if (typeof found === "string") {
      if (isLibraryFile(found)) return external(EDGELINE);
      const folder = entries.includes(path) ? undefined : packageFolderOf(found);
      // A program may itself be installed, and its own files are then in a package.
      if (folder === undefined || folder === packageFolderOf(importer)) {
        if (!entryOf.has(found)) entryOf.set(found, entry);
        return { path: found };
      }
      if (!identities.has(folder)) identities.set(folder, installedPackage(folder));
      found = identities.get(folder)!;
    }
    return external(found.name === EDGELINE_PACKAGE ? EDGELINE : packageSpecifier(found, path));
  });
}

/**
 * Reads some files, given by absolute paths, and all that they import. They are to be built in
 * `buildFolder`, or else this process runs them.
 */
export async function readSources(
  entries: readonly string[],
  buildFolder?: string,
): Promise<Sources> {
  // The bundler writes some paths into its output, and they must not depend on where a project is.
  const folder = dirname(entries[0]);
  const { outputFiles: [{ text }], metafile } = await bundleInMemory({
    stdin: {
      contents: entries.map((entry) => `import ${JSON.stringify(entry)};`).join(""),
      resolveDir: folder,
    },
    absWorkingDir: folder,
    platform: buildFolder === undefined ? "node" : "browser",
    // The parser reads no decorators, so the bundler rewrites them.
    target: "es2024",
    treeShaking: false,
    ignoreAnnotations: true,
    plugins: [{ name: "edgeline", setup: (build) => sortImports(build, entries, buildFolder) }],
  });
  return { text, files: Object.keys(metafile.inputs).map((path) => resolve(folder, path)) };
}
