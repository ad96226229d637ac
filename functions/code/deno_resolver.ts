/**
 * Resolves imports as Deno does, with import maps, workspaces, `npm:`, `jsr:` and URLs.
 *
 * @module
 */
import { execFile } from "node:child_process";
import { readFileSync } from "node:fs";
import { dirname } from "node:path";
import process from "node:process";
import { fileURLToPath, pathToFileURL } from "node:url";
import { promisify } from "node:util";
import { digest } from "../../lib/cache/digest.ts";
import { identityOf } from "./packages.ts";
import type { PackageIdentity } from "./specifiers.ts";

/** A module with no place of its own resolves by the import map that this process started with. */
const RESOLVER = "data:text/javascript,export default (name) => import.meta.resolve(name)";

/** What `deno info --json` prints. */
interface Info {
  modules: {
    specifier: string;
    local?: string;
    size?: number;
    npmPackage?: string;
    dependencies?: { specifier: string; code?: { specifier?: string } }[];
  }[];
  redirects: Record<string, string>;
  npmPackages: Record<string, { name: string; version: string; dependencies: string[] }>;
}

/** A file's path, or a package that is known by other means than its files. */
export type Resolved = string | PackageIdentity;

function moduleAt(info: Info, url = ""): Info["modules"][number] | undefined {
  return url in info.redirects
    ? moduleAt(info, info.redirects[url])
    : info.modules.find(({ specifier }) => specifier === url);
}

/** Identifies an npm package by versions, and a remote module by what Deno downloaded. */
function identify(info: Info, root: Info["modules"][number]): PackageIdentity {
  const [modules, packages, versions] = [new Set([root]), new Set<string>(), [] as string[]];
  for (const { local, size, npmPackage, dependencies = [] } of modules) {
    if (npmPackage) packages.add(npmPackage);
    // Deno appends the time of the download to the file.
    else if (local) versions.push(digest(readFileSync(local, "latin1").slice(0, size)));
    for (const { code } of dependencies) modules.add(moduleAt(info, code?.specifier) ?? root);
  }
  for (const id of packages) {
    const { name, version, dependencies } = info.npmPackages[id];
    versions.push(`${name}@${version}`);
    for (const dependency of dependencies) packages.add(dependency);
  }
  return identityOf(info.npmPackages[root.npmPackage!]?.name ?? root.specifier, versions);
}

/** Resolves the imports of one program. */
export class DenoResolver {
  readonly #buildFolder: string | undefined;
  readonly #infos = new Map<string, Promise<Info>>();

  /** A build goes by the `deno.json` of its folder. With none, this process runs the program. */
  constructor(buildFolder?: string) {
    this.#buildFolder = buildFolder;
  }

  /** What `importer` gets for a specifier. `entry` is the file that led to `importer`. */
  async resolve(
    specifier: string,
    { importer, entry }: { importer: string; entry: string },
  ): Promise<Resolved | undefined> {
    // Only the process knows its `--config`; only `deno info` knows scopes and remote modules.
    const own = this.#buildFolder === undefined &&
      await import(RESOLVER).then((module) => module.default(specifier)).catch(() => {});
    if (own && own.startsWith("file:")) return fileURLToPath(own);
    const info = await this.#info(entry);
    const { dependencies = [] } = moduleAt(info, pathToFileURL(importer).href) ?? {};
    const url = dependencies.find((one) => one.specifier === specifier)?.code?.specifier;
    if (url?.startsWith("file:")) return fileURLToPath(url);
    const module = moduleAt(info, url);
    return module?.local || module?.npmPackage ? identify(info, module) : undefined;
  }

  #info(entry: string): Promise<Info> {
    const ask = async (): Promise<Info> => {
      const options = { cwd: this.#buildFolder ?? dirname(entry), maxBuffer: Infinity };
      const mayImport = Deno.permissions.querySync({ name: "import" }).state === "granted";
      const args = ["info", "--json", ...mayImport ? ["--allow-import"] : [], entry];
      const { stdout } = await promisify(execFile)(process.execPath, args, options);
      return JSON.parse(stdout);
    };
    if (!this.#infos.has(entry)) this.#infos.set(entry, ask());
    return this.#infos.get(entry)!;
  }
}
