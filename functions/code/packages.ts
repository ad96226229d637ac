/**
 * Identifies an installed package by its version, and the versions of all that it depends on.
 *
 * @module
 */
import { existsSync, readFileSync, realpathSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, join } from "node:path";
import { digest } from "../../lib/cache/digest.ts";
import type { PackageIdentity } from "./specifiers.ts";

export const EDGELINE_PACKAGE = "@edgeline/edgeline";

/** A package's folder in `node_modules`, or in Deno's cache as `npm/registry/name/version`. */
const PACKAGE_FOLDER =
  /^.*[\\/](?:node_modules[\\/](?:@[^\\/]+[\\/])?[^\\/]+|npm[\\/][^\\/]+[\\/](?:@[^\\/]+[\\/])?[^\\/]+[\\/]\d+\.\d+\.\d+[^\\/]*)(?=[\\/])/;

/** The folder of the installed package that holds a file, if one does. */
export function packageFolderOf(file: string): string | undefined {
  return PACKAGE_FOLDER.exec(file)?.[0];
}

/** The folder in which the package in `from` finds a dependency, if that is installed. */
function dependencyFolder(from: string, name: string): string | undefined {
  for (let folder = from; folder !== dirname(folder); folder = dirname(folder)) {
    const candidate = join(folder, "node_modules", name);
    if (existsSync(candidate)) return realpathSync(candidate);
  }
  // Deno's cache has no `node_modules`.
  for (const specifier of [`${name}/package.json`, name]) {
    try {
      return packageFolderOf(createRequire(join(from, "package.json")).resolve(specifier));
    } catch {
      // The package does not export that path, or it is optional and absent.
    }
  }
}

/** The identity of a package from the `name@version` of it and of all that it depends on. */
export function identityOf(name: string, versions: Iterable<string>): PackageIdentity {
  const all = [...new Set(versions)].sort();
  const others = all.filter((one) => !one.startsWith(`${EDGELINE_PACKAGE}@`));
  return { name, digest: digest(others.join(" ")), usesEdgeline: others.length < all.length };
}

/** The identity of the package in a folder. */
export function installedPackage(root: string): PackageIdentity {
  const folders = new Set([root]);
  const found: { name: string; version: string }[] = [];
  for (const folder of folders) {
    const path = join(folder, "package.json");
    const manifest = existsSync(path) ? JSON.parse(readFileSync(path, "utf8")) : {};
    found.push({ name: manifest.name ?? folder, version: manifest.version });
    // Optional dependencies differ by platform, and machines that share a database share results.
    for (const name in { ...manifest.dependencies, ...manifest.peerDependencies }) {
      if (name === EDGELINE_PACKAGE) found.push({ name, version: "" });
      else folders.add(dependencyFolder(folder, name) ?? folder);
    }
  }
  return identityOf(found[0].name, found.map(({ name, version }) => `${name}@${version}`));
}
