/**
 * A bundle is some named JSON values that a row holds, such as a run's
 * parameters. The row has a manifest with the short ones in it. Each long one
 * is in the chunks, once, however many rows hold it.
 *
 * @module
 */
import { digest } from "../cache/digest.ts";
import { EdgelineError } from "../errors.ts";
import type { Chunk } from "./chunks.ts";
import type { Store } from "./store.ts";

const LONGEST_INLINE = 4_096;
const MAX_INLINE_TOTAL = 200_000;

type Manifest = ({ name: string; value: unknown } | { name: string; digest: string })[];

/** A bundle, ready to store. */
export interface Packed {
  /** For the row. */
  readonly manifest: string;
  /** The long texts by digest, to be stored and pinned with the row. */
  readonly texts: ReadonlyMap<string, string>;
}

/** A stored value that a row refers to is gone, or is not what was stored. */
export class DamagedValueError extends EdgelineError {
  override name = "DamagedValueError";
}

/** Packs JSON texts, given by name. */
export function pack(parts: Iterable<readonly [name: string, text: string]>): Packed {
  const texts = new Map<string, string>();
  const entries: string[] = [];
  let inline = 0;
  for (const [name, text] of parts) {
    if (text.length <= LONGEST_INLINE && (inline += text.length) <= MAX_INLINE_TOTAL) {
      entries.push(`{"name":${JSON.stringify(name)},"value":${text}}`);
    } else {
      const id = digest(text);
      texts.set(id, text);
      entries.push(JSON.stringify({ name, digest: id }));
    }
  }
  return { manifest: `[${entries.join()}]`, texts };
}

/** Packs the fields of an object of JSON values. */
export function packFields(fields: object): Packed {
  return pack(Object.entries(fields).map(([name, value]) => [name, JSON.stringify(value)]));
}

/** Parses a long text, after checking that it is the one that was stored. */
export function parseStored(texts: ReadonlyMap<string, string>, id: string, what: string): unknown {
  const text = texts.get(id);
  if (text !== undefined && digest(text) === id) return JSON.parse(text);
  throw new DamagedValueError(`The stored ${what} is damaged; restore the database from a backup`);
}

/** Reads a bundle. `firstPage` is the first page of its chunks, if that came with the row. */
export async function unpack(
  store: Store,
  manifest: string | null,
  firstPage?: Chunk[],
): Promise<Map<string, unknown>> {
  const entries: Manifest = JSON.parse(manifest ?? "[]");
  const digests = entries.flatMap((entry) => "digest" in entry ? [entry.digest] : []);
  const texts = await store.texts(digests, firstPage);
  return new Map(entries.map((entry) => [
    entry.name,
    "digest" in entry ? parseStored(texts, entry.digest, `value of "${entry.name}"`) : entry.value,
  ]));
}
