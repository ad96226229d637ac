/**
 * Stores the small results of a map together.
 *
 * A row for each result costs some 20 µs, most of it in the index of 43-character keys. A pack is
 * one row of the entries table that holds many results. A narrow table leads from a 48-bit hash of
 * each key to its place in a pack. A pack is marked as used, evicted and purged as a whole.
 *
 * @module
 */
import { inArray, notInArray, type SQL, sql } from "drizzle-orm";
import { cacheEntries as entries, cachePacked as packed } from "../../schema/tables.ts";
import { type CacheEntry, ENTRY_BYTES, type FoundEntry, INLINE_LENGTH } from "../cache/cache.ts";
import { byteLength, digest } from "../cache/digest.ts";
import { guarded } from "./chunks.ts";
import type { Statement } from "./database.ts";
import { type Args, build, excluded, insertSelect, itemsOf, jsonEach, statement } from "./query.ts";

/** A lookup of one result parses its whole pack, so a pack is kept to about a page. */
const PACK_SIZE = 32;
/** Their ids fill 520 kB, which fits one argument. */
const PACKS_PER_STATEMENT = 1_000;
const PACK_KEY_LENGTH = 8;

/** Some results of one recipe. Its text is `[provider, [key, digest, text], …]`. */
export interface Pack extends Pick<CacheEntry, "key" | "provider" | "recipe" | "digest"> {
  readonly kind: "pack";
  readonly text: string;
  /** What its results count for in the budget, beyond the cost of one entry. */
  readonly bytes: number;
  readonly results: readonly CacheEntry[];
}

/** Two keys with one id displace each other, which is only a miss: the pack has the whole key. */
function idOf(key: string): number {
  let [low, high] = [0x811c9dc5, 0];
  for (let at = 0; at < key.length; at++) {
    low = Math.imul(low ^ key.charCodeAt(at), 0x1000193);
    high = Math.imul(high ^ key.charCodeAt(at), 0x9e3779b1) ^ high >>> 15;
  }
  return (high >>> 16) * 2 ** 32 + (low >>> 0);
}

/** The ids of some keys, as an argument. */
export function idsOf(keys: readonly string[]): string {
  return JSON.stringify(keys.map(idOf));
}

function packOf(results: readonly CacheEntry[]): Pack {
  const [{ provider, recipe }] = results;
  const text = JSON.stringify([provider, ...results.map((one) => [one.key, one.digest, one.text])]);
  const bytes = byteLength(results.map((one) => one.text).join("")) +
    (results.length - 1) * ENTRY_BYTES;
  const id = digest(text);
  const key = id.slice(0, PACK_KEY_LENGTH);
  return { key, kind: "pack", provider, recipe, digest: id, text, bytes, results };
}

/** Replaces each {@linkcode PACK_SIZE} small, permanent results of one recipe by a pack. */
export function withPacks(write: readonly CacheEntry[]): readonly (CacheEntry | Pack)[] {
  if (write.length < PACK_SIZE) return write;
  const rows: (CacheEntry | Pack)[] = [];
  const open = new Map<string, CacheEntry[]>();
  for (const entry of write) {
    const { kind, provider, recipe, text, expiresAt } = entry;
    const isSmall = text !== undefined && text.length <= INLINE_LENGTH;
    if (kind !== "result" || !provider || !recipe || !isSmall || expiresAt !== undefined) {
      rows.push(entry);
    } else if (!open.has(recipe)) open.set(recipe, [entry]);
    else if (open.get(recipe)!.push(entry) === PACK_SIZE) {
      rows.push(packOf(open.get(recipe)!));
      open.delete(recipe);
    }
  }
  return rows.concat(...open.values());
}

const putPlaces = statement<{ idsByPack: string }>((arg) =>
  insertSelect(
    packed,
    { id: sql`result.value`, pack: sql`pack.key`, place: sql`result.key + 1` },
    { from: sql`${jsonEach(arg.idsByPack)} pack, json_each(pack.value) result` },
  ).onConflictDoUpdate({
    target: packed.id,
    set: { pack: excluded(packed.pack), place: excluded(packed.place) },
  })
);

/** The statements that point the keys of some packs' results at those packs. */
export function indexPacks(packs: readonly Pack[]): Statement[] {
  const statements: Statement[] = [];
  for (let at = 0; at < packs.length; at += PACKS_PER_STATEMENT) {
    const fields = packs.slice(at, at + PACKS_PER_STATEMENT)
      .map(({ key, results }) => `"${key}":${idsOf(results.map((result) => result.key))}`);
    statements.push(putPlaces({ idsByPack: `{${fields}}` }));
  }
  return statements;
}

/** Removes some keys from their packs, so that a replaced result cannot come back. */
export const unpack = statement<{ ids: string }>((arg) =>
  build.delete(packed).where(inArray(packed.id, itemsOf(arg.ids)))
);

/** Makes the statement that forgets the results whose packs are gone, if `guard` holds. */
export function sweepingPacked<A extends object>(
  guard: (arg: Args<A>) => SQL,
): (args: A) => Statement {
  const packs = sql`(select ${entries.key} from ${entries} where ${entries.kind} = 'pack')`;
  return statement<A>((arg) =>
    build.delete(packed).where(guarded(packed, guard(arg), notInArray(packed.pack, packs)))
  );
}

/** The keys of the packs that hold some ids, as a query. */
export function packsOf(ids: SQL): SQL {
  return sql`select ${packed.pack} from ${packed} where ${packed.id} in ${itemsOf(ids)}`;
}

/** The packed results with their packs, which are named `pack`, as the source of a select. */
export const PACKED_RESULTS: SQL = sql`${packed} cross join ${entries} pack
  on pack.key = ${packed.pack} and pack.kind = 'pack'`;

/** Selects some of {@linkcode PACKED_RESULTS} as one JSON array. A damaged pack gives nulls. */
export const PACKED_JSON: SQL<string> = sql`json_group_array(iif(
  typeof(pack.text) = 'text' and json_valid(pack.text) and pack.provider = pack.text ->> 0,
  pack.text -> abs(cast(${packed.place} as integer) % 1000), null))`;

/** The entries in a value of {@linkcode PACKED_JSON}. The engine checks texts against digests. */
export function parsePacked(json: string): FoundEntry[] {
  return (JSON.parse(json) as unknown[]).filter(Array.isArray)
    .map(([key, digest, text]) => ({ key, digest, expiresAt: undefined, text }));
}
