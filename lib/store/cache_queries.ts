/**
 * The queries behind {@linkcode SqliteCache}.
 *
 * @module
 */
import { and, type Column, eq, getTableColumns, inArray, lte, type SQL, sql } from "drizzle-orm";
import { cacheCounts, cacheEntries as entries, chunks } from "../../schema/tables.ts";
import { ENTRY_BYTES } from "../cache/cache.ts";
import { guarded, readingChunks, sweeping } from "./chunks.ts";
import {
  type Args,
  build,
  excluded,
  insertSelect,
  itemsOf,
  jsonEach,
  jsonRow,
  selecting,
  statement,
} from "./query.ts";

/** A column of the one row of counts. */
function counted(column: Column): SQL<number> {
  return sql`(select cast(total(${column}) as integer) from ${cacheCounts})`;
}

/**
 * Stores rows of entries, replacing any of the same key. It leaves out one whose
 * long value is gone, and the shortcuts of an earlier generation.
 */
export const putEntries = statement<{ rows: string; generation: number | null }>((arg) => {
  const { key: _, ...others } = getTableColumns(entries);
  const set = Object.entries(others).map(([name, column]) => [name, excluded(column)]);
  const given = jsonRow(entries);
  const where = sql`(${given.text} is not null
      or exists (select 1 from ${chunks} where ${chunks.digest} = ${given.digest}))
    and (${given.kind} <> 'shortcut'
      or coalesce(${arg.generation} = ${counted(cacheCounts.generation)}, true))`;
  return insertSelect(entries, given, { from: jsonEach(arg.rows), where })
    .onConflictDoUpdate({ target: entries.key, set: Object.fromEntries(set) });
});

/** Gives the entries that refer to an already stored text its size, which their writer lacked. */
export const sizeEntries = statement<{ keys: string }>((arg) =>
  build.update(entries).set({
    bytes: sql`(select total(${chunks.bytes}) from ${chunks} where ${
      eq(chunks.digest, entries.digest)
    })`,
  }).where(inArray(entries.key, itemsOf(arg.keys)))
);

/** Whether any of the pairs of key and digest is not stored as it is. */
function hasNews(arg: Args<{ pairs: string }>): SQL {
  return sql`exists (select 1 from json_each(${arg.pairs}) pair where not exists (
  select 1 from ${entries} stored
  where stored.key = pair.value ->> 0 and stored.digest = pair.value ->> 1))`;
}

/** Drops every shortcut, unless all the pairs of key and digest are stored. */
export const dropShortcutsIfChanged = statement<{ pairs: string }>((arg) =>
  build.delete(entries).where(guarded(entries, hasNews(arg), eq(entries.kind, "shortcut")))
);

/** Starts a new generation, unless all the pairs of key and digest are stored. */
export const advanceIfChanged = statement<{ pairs: string }>((arg) =>
  build.update(cacheCounts).set({ generation: sql`${cacheCounts.generation} + 1` }).where(
    hasNews(arg),
  )
);

/** Marks entries as used. */
export const touchEntries = statement<{ keys: string; usedAt: number }>((arg) =>
  build.update(entries).set({ usedAt: arg.usedAt }).where(inArray(entries.key, itemsOf(arg.keys)))
);

type Counts = Omit<typeof cacheCounts.$inferSelect, "id">;

/** Adds to the counts. A batch that is sent twice counts twice, which all of them can bear. */
export const addCounts = statement<Counts>((arg) => {
  const { id, ...counts } = getTableColumns(cacheCounts);
  const sums = Object.entries(counts).map(([name, count]) => [
    name,
    sql`${count} + ${excluded(count)}`,
  ]);
  return insertSelect(cacheCounts, arg, { overrides: { id: sql`1` } })
    .onConflictDoUpdate({ target: id, set: Object.fromEntries(sums) });
});

/**
 * One JSON array of entries is several times faster to fetch than a row for each.
 * The casts keep a column that was damaged into a blob from failing the whole read.
 */
const asJson = sql<string>`json_group_array(json_array(${
  sql.join(
    [entries.key, entries.kind, entries.provider, entries.digest, entries.text, entries.seal]
      .map((column) => sql`cast(${column} as text)`),
    sql`, `,
  )
}, ${entries.expiresAt} + 0))`;

/** What {@linkcode findEntries} and {@linkcode surveyEntries} give for each entry. */
export type EntryTuple = [
  key: string,
  kind: string,
  provider: string | null,
  digest: string,
  text: string | null,
  seal: string | null,
  expiresAt: number | null,
];

/** Finds entries by key, as one JSON array. */
export const findEntries = selecting({
  found: asJson,
  generation: counted(cacheCounts.generation),
}, { suspect: ["found"] })<{ keys: string }>((select, arg) =>
  select.from(entries).where(inArray(entries.key, itemsOf(arg.keys))).limit(1)
);

/** Reads the long values of entries. */
export const chunksOfEntries = readingChunks<{ keys: string }>((arg) =>
  sql`${chunks.digest} in (select ${entries.digest} from ${entries}
    where ${inArray(entries.key, itemsOf(arg.keys))} and ${entries.text} is null)`
);

const ofRecipe = sql`from ${entries} where ${entries.recipe} = wanted.value`;

/** For each recipe with at most `most` results, all of them as one JSON array. */
export const surveyEntries = selecting({
  recipe: sql<string>`wanted.value`,
  found: sql<string>`(select ${asJson} ${ofRecipe})`,
}, { suspect: ["found"] })<{ recipes: string; most: number }>((select, arg) =>
  select.from(sql`json_each(${arg.recipes}) wanted`)
    .where(sql`not exists (select 1 ${ofRecipe} limit 1 offset ${arg.most})`)
);

const entryBytes = sql.raw(`${ENTRY_BYTES}`);

/** What makes up the size, and when it was last used. A long value counts once. */
const costs = sql`(
  select used_at, ${entryBytes} + iif(text is null, 0, bytes) as cost from ${entries}
  union all
  select max(used_at), max(bytes) from ${entries} where text is null group by digest)`;

const totalBytes = sql<number>`(select total(cost) from ${costs})`;

/** A count that was damaged to below zero must not put eviction off for good. */
function isDue(arg: Args<{ due: number }>): SQL {
  return sql`abs(${counted(cacheCounts.written)}) >= ${arg.due}`;
}

/** Deletes the entries whose time is up, if `due` bytes have been written. */
export const dropExpired = statement<{ now: number; due: number }>((arg) =>
  build.delete(entries).where(guarded(entries, isDue(arg), lte(entries.expiresAt, arg.now)))
);

/**
 * If `due` bytes have been written, evicts the least recently used entries until at
 * most `keep` are left, and the shortcuts that may be made of those with a lifetime.
 * Entries of one moment go together, since ranking each row is many times slower.
 */
export const evictEntries = statement<{ keep: number; due: number }>((arg) => {
  const isEvicted = sql`used_at <= (select moment from cutoff)`;
  return build.delete(entries).where(sql`rowid in (
    with cutoff as (
      select max(used_at) as moment from (
        select used_at, total(total(cost)) over (order by used_at desc) as kept
        from ${costs} group by used_at
      ) where kept > ${arg.keep})
    select rowid from ${entries} where ${isEvicted} or (kind = 'shortcut' and expires_at <= (
      select max(expires_at) from ${entries} where kind = 'result' and ${isEvicted}))
    limit iif(${isDue(arg)}, iif(${totalBytes} > ${arg.keep}, -1, 0), 0))`);
});

/** Deletes the texts that nothing refers to, if `due` bytes have been written. */
export const sweepIfDue = sweeping<{ due: number }>(isDue);

/** Starts the count of written bytes again, if it has reached `due`. */
export const resetWritten = statement<{ due: number }>((arg) =>
  build.update(cacheCounts).set({ written: 0 }).where(isDue(arg))
);

/** The size and the counts. */
export const readStats = selecting({
  entries: sql<number>`(select count(*) from ${entries} where ${entries.kind} = 'result')`,
  bytes: totalBytes,
  hits: sql<number>`total(${cacheCounts.hits})`,
  misses: sql<number>`total(${cacheCounts.misses})`,
})<object>((select) => select.from(cacheCounts).limit(1));

function isResultOfProvider(arg: Args<{ provider: string | null }>): SQL {
  const name = arg.provider;
  return and(
    eq(entries.kind, "result"),
    sql`(${name} is null or ${entries.provider} = ${name}
      or substr(${entries.provider}, 1, length(${name}) + 1) = ${name} || '@')`,
  )!;
}

/** Counts the results of one provider, or all. */
export const countResults = selecting({ count: sql<number>`count(*)` })<
  { provider: string | null }
>(
  (select, arg) => select.from(entries).where(isResultOfProvider(arg)).limit(1),
);

/** Deletes the results of one provider and every shortcut, or everything. */
export const purgeEntries = statement<{ provider: string | null }>((arg) =>
  build.delete(entries).where(
    sql`${arg.provider} is null or ${entries.kind} = 'shortcut' or ${isResultOfProvider(arg)}`,
  )
);

/** Sets the statistics to nothing. */
export const resetCounts = statement<object>(() =>
  build.update(cacheCounts).set({ hits: 0, misses: 0, written: 0 })
);
