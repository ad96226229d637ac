/**
 * Tells one version of the user's code from another, for cache keys.
 *
 * A function's source text does not show its helpers. Fingerprints do, but finding them takes a
 * parser, so that is done at start or in a build, by `functions/code`.
 *
 * @module
 */

/** A digest of one provider, decorator or codec, and of all the code that it uses. */
export interface Fingerprint {
  /** The same however that code is commented, formatted or typed. */
  readonly digest: string;
  /** Set if its function is chosen as the program runs, so that its source text counts too. */
  readonly isChosenLate?: boolean;
}

/** The fingerprints of a program. */
export interface Fingerprints {
  /** By kind and name, such as `provider net@1`. A name with no version covers every version. */
  readonly byName: Readonly<Record<string, Fingerprint>>;
  /** A digest of the whole program, for code that has no fingerprint of its own. */
  readonly whole: string;
}

/** A text that changes with every edit, such as a commit's hash; or a program's fingerprints. */
export type CodeVersion = string | Fingerprints;

/** The kinds of code that shape a result. */
export type CodeKind = "provider" | "decorator" | "codec";

/** `edgeline build` defines this name. */
declare const EDGELINE_FINGERPRINTS: Fingerprints | undefined;

/** The fingerprints of this bundle, if `edgeline build` made it. */
export const BUILT_FINGERPRINTS: Fingerprints | undefined =
  typeof EDGELINE_FINGERPRINTS === "undefined" ? undefined : EDGELINE_FINGERPRINTS;

/** Why a value cannot be the option `codeVersion`, if it cannot. */
export function codeVersionFault(value: unknown): string | undefined {
  if (value === undefined || (typeof value === "string" && value !== "")) return undefined;
  const { byName, whole } = Object(value);
  if (typeof byName === "object" && typeof whole === "string") return undefined;
  return '"codeVersion" must be a text that changes with your code, such as the hash of a commit';
}

/** What stands for some code in a key. With no version, that is its source text alone. */
export function codeIdentity(
  version: CodeVersion | undefined,
  { kind, id, source }: { kind: CodeKind; id: string; source: unknown },
): unknown {
  if (version === undefined) return source;
  if (typeof version === "string") return { version, source };
  const found = version.byName[`${kind} ${id}`] ?? version.byName[`${kind} ${id.split("@")[0]}`];
  if (found === undefined) return { version: version.whole, source };
  return { version: found.digest, source: found.isChosenLate ? source : null };
}
