/**
 * How an analysed program names the code that is not its own.
 *
 * @module
 */

/** Any module of Edgeline. It has no version here, so that an upgrade keeps results. */
export const EDGELINE = "edgeline:";

/** Stands for a package, and for everything that it depends on. */
export interface PackageIdentity {
  readonly name: string;
  /** Of the versions of the package and its dependencies. */
  readonly digest: string;
  /** Whether it depends on Edgeline, and so may make providers. */
  readonly usesEdgeline: boolean;
}

/** The specifier of the module `written` of a package. */
export function packageSpecifier(identity: PackageIdentity, written: string): string {
  const { name, digest, usesEdgeline } = identity;
  return `${usesEdgeline ? "extension" : "package"}: ${name} ${digest} ${written}`;
}

/** The name of the package in a specifier. Edgeline and the runtime's modules have none. */
export function packageIn(specifier: string): string | undefined {
  return /^(?:package|extension): (\S+)/.exec(specifier)?.[1];
}

/** Whether a specifier names a package that may make providers. */
export function isExtension(specifier: string): boolean {
  return specifier.startsWith("extension: ");
}
