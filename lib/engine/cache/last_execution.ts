/**
 * A note records a node's last execution, so that the next one can say what changed.
 *
 * @module
 */
import type { Cache } from "../../cache/cache.ts";
import { digest } from "../../cache/digest.ts";
import { noteKey } from "./keys.ts";
import { TOMBSTONE } from "./session.ts";

/** Enough of a digest to tell a change, and short enough to keep most notes inline. */
export const NOTED_LENGTH = 11;

/** How many of a mapped node's results a note points to. */
export const NOTED_RESULTS = 3;

const NAMED_INPUTS = 5;

/** What a node ran with. The cache stores it as an entry of the kind `note`. */
export interface LastExecution {
  /** The digest of its code. */
  readonly code: string;
  /** The digest of its config. */
  readonly config: string;
  /** For each input: the provider's name for it, its key's name and the digest of its cells. */
  readonly inputs: readonly (readonly [name: string, key: string, digest: string])[];
  /** When its earliest result expires. */
  readonly expiresAt?: number;
  /** Its number of tasks. */
  readonly tasks: number;
  /** The keys of its first results. */
  readonly results: readonly string[];
  /** Present if a result of it could not be stored. */
  readonly unstored?: true;
  /** Present if a task of it gave a caught failure. */
  readonly failed?: true;
}

/** Why a node runs as `current` says, when it last ran as `last` says. */
export function reasonFor(
  current: Pick<LastExecution, "code" | "config" | "inputs">,
  last: LastExecution | undefined,
  now: number,
): string {
  if (last === undefined) return "first run";
  if (last.code !== current.code) return "code changed";
  if (last.config !== current.config) return "config changed";
  const before = new Map(last.inputs.map(([name, , digest]) => [name, digest]));
  const kept = new Set(current.inputs.map(([name]) => name));
  const changed = [
    ...new Set([
      ...current.inputs.filter(([name, , digest]) => before.get(name) !== digest),
      ...last.inputs.filter(([name]) => !kept.has(name)),
    ].map(([, key]) => key)),
  ];
  if (changed.length === 0) {
    if (last.failed) return "failed before";
    if (last.unstored) return "uncached";
    return (last.expiresAt ?? Infinity) <= now ? "expired" : "evicted";
  }
  const more = changed.length > NAMED_INPUTS ? ` and ${changed.length - NAMED_INPUTS} more` : "";
  return `input changed: ${changed.slice(0, NAMED_INPUTS).join(", ")}${more}`;
}

/** What a node gave when it last ran. */
export interface LastResults {
  /** Its number of tasks. */
  readonly tasks: number;
  /** The JSON texts of its first results, as far as the cache still has them. */
  readonly texts: readonly string[];
}

/** Reads what the node `key` gave when it last ran in `scope`, if the cache remembers. */
export async function lastResults(
  cache: Cache,
  scope: string,
  key: string,
): Promise<LastResults | undefined> {
  async function textsOf(keys: readonly string[]): Promise<string[]> {
    const { entries, values } = await cache.exchange({ findWithValues: keys });
    return keys.flatMap((wanted) => {
      const entry = entries.find(({ key }) => key === wanted);
      if (entry === undefined || entry.damaged || entry.expiresAt === TOMBSTONE) return [];
      const text = entry.text ?? values.get(entry.digest);
      return text !== undefined && digest(text) === entry.digest ? [text] : [];
    });
  }
  const [text] = await textsOf([noteKey(scope, key)]);
  if (text === undefined) return undefined;
  const note = JSON.parse(text) as LastExecution;
  return { tasks: note.tasks, texts: await textsOf(note.results) };
}
