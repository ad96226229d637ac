import { statSync } from "node:fs";
import { EdgelineError, messageOf } from "../../lib/errors.ts";
import type { Fingerprints } from "../../lib/graph/code_version.ts";
import { fingerprintsOf } from "./fingerprints.ts";
import { readSources } from "./read_sources.ts";

/** What the code is for: this process runs it, or it is being built. */
export type Purpose =
  /** When this process began to import it. */
  | { readonly loadedAt: number; readonly buildFolder?: never }
  /** The bundler's working directory. */
  | { readonly buildFolder: string; readonly loadedAt?: never };

/**
 * The fingerprints of some files, given by absolute paths.
 *
 * @throws {EdgelineError} If they cannot be read, or are no longer what this process runs.
 */
export async function readFingerprints(
  entries: readonly string[],
  { loadedAt = Infinity, buildFolder }: Purpose,
): Promise<Fingerprints> {
  try {
    const { text, files } = await readSources(entries, buildFolder);
    const edited = files.find((file) => {
      const time = statSync(file, { throwIfNoEntry: false })?.mtimeMs ?? 0;
      // A time in the future comes from another clock, not from an edit.
      return time > loadedAt && time <= Date.now();
    });
    if (edited !== undefined) throw new Error(`${edited} has changed since the program started`);
    return fingerprintsOf(text, crypto.randomUUID());
  } catch (cause) {
    throw new EdgelineError(`Cannot analyse ${entries.join(", ")}: ${messageOf(cause)}`, { cause });
  }
}
