/**
 * The queries behind {@linkcode SqliteCache}.
 *
 * @module
 */
import {
  and,
  type Column,
  eq,
  getTableColumns,
  inArray,
  lte,
  notInArray,
  type SQL,
  sql,
} from "drizzle-orm";
import {
  cacheCounts,
  cacheEntries as entries,
  cachePacked as packed,
  cacheRecipes,
  chunks,
} from "../../schema/tables.ts";
import { ENTRY_BYTES } from "../cache/cache.ts";
import { PACKED_JSON, PACKED_RESULTS, packsOf, sweepingPacked } from "./cache_packs.ts";
import { guarded, isUnused, readingChunks, sweeping } from "./chunks.ts";
import type { Statement } from "./database.ts";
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
  // The `limit` makes SQLite extract each row from the list once, and not once for each column.
  const from = sql`(select value from ${jsonEach(arg.rows)} limit -1)`;
  return insertSelect(entries, given, { from, where })
    .onConflictDoUpdate({ target: entries.key, set: Object.fromEntries(set) });
});

/** Notes that some recipes have results. */
export const addRecipes = statement<{ recipes: string }>((arg) =>
  insertSelect(cacheRecipes, { recipe: sql`value` }, { from: jsonEach(arg.recipes) })
    .onConflictDoNothing()
);

/** Gives the entries that refer to an already stored text its size, which their writer lacked. */
export const sizeEntries = statement<{ keys: string }>((arg) =>
  build.update(entries).set({
    bytes: sql`(select total(${chunks.bytes}) from ${chunks} where ${
      eq(chunks.digest, entries.digest)
    })`,
  }).where(inArray(entries.key, itemsOf(arg.keys)))
);

/** Whether any of the pairs of key and digest is not stored as it is, in a row of its own. */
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

/** Some keys, and their ids from `idsOf`, as JSON arrays. */
export interface KeyList {
  keys: string;
  ids: string;
}

/** Marks entries, or the packs that hold them, as used. */
export const touchEntries = statement<KeyList & { usedAt: number }>((arg) =>
  build.update(entries).set({ usedAt: arg.usedAt }).where(
    sql`${entries.key} in (select value from ${jsonEach(arg.keys)} union ${packsOf(arg.ids)})`,
  )
);

type Counts = Omit<typeof cacheCounts.$inferSelect, "id" | "measured">;

/** Adds to the counts. A batch that is sent twice counts twice, which does no harm. */
export const addCounts = statement<Counts>((arg) => {
  const { id, measured: _, ...counts } = getTableColumns(cacheCounts);
  const sums = Object.entries(counts).map(([name, count]) => [
    name,
    sql`${count} + ${excluded(count)}`,
  ]);
  return insertSelect(cacheCounts, arg, { overrides: { id: sql`1`, measured: sql`0` } })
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

/** An upper bound of the cache's size. A count that was damaged to below zero makes it large. */
const sizeBound = sql<number>`(select total(abs(${cacheCounts.written} + 0.0) +
  abs(${cacheCounts.measured} + 0.0)) from ${cacheCounts})`;

/**
 * Finds entries by key: those with rows of their own, and those in packs. Each level of a run
 * takes this query, so it avoids joins of subqueries and `in`, which build temporary tables.
 */
export const findEntries = selecting({
  found: sql<string>`found`,
  packed: sql<string>`packed`,
  generation: counted(cacheCounts.generation),
  sizeBound,
}, { suspect: ["found", "packed"], mayLag: true })<KeyList>((select, arg) =>
  select.from(sql`(select
    (select ${asJson} from ${entriesOf(arg.keys)}) as found,
    (select ${PACKED_JSON} from ${jsonEach(arg.ids)} wanted
      cross join ${PACKED_RESULTS} where ${packed.id} = wanted.value) as packed)`).limit(1)
);

function entriesOf(keys: SQL): SQL {
  return sql`${jsonEach(keys)} wanted cross join ${entries} on ${entries.key} = wanted.value`;
}

function longDigests(arg: Args<{ keys: string }>): SQL {
  return sql`(select ${entries.digest} from ${entriesOf(arg.keys)} where ${entries.text} is null)`;
}

/** Reads the long values of entries. */
export const chunksOfEntries = readingChunks<{ keys: string }>(
  (arg) => sql`${chunks.digest} in ${longDigests(arg)}`,
  (arg) => sql`exists ${longDigests(arg)}`,
);

const hasResults = sql`wanted.value in (select ${cacheRecipes.recipe} from ${cacheRecipes})`;
const ownRows = sql`from ${entries}
  where ${entries.recipe} = wanted.value and ${entries.kind} <> 'pack'`;
const packedRows = sql`from ${PACKED_RESULTS} where pack.recipe = wanted.value`;

/**
 * For each recipe with at most `most` results, all of them. With 0, which is what forecasts ask,
 * it reads one row for each recipe. With more it scans the cache.
 */
export const surveyEntries = selecting({
  recipe: sql<string>`wanted.value`,
  found: sql<string>`iif(${hasResults}, (select ${asJson} ${ownRows}), '[]')`,
  packed: sql<string>`iif(${hasResults}, (select ${PACKED_JSON} ${packedRows}), '[]')`,
}, { suspect: ["found", "packed"] })<{ recipes: string; most: number }>((select, arg) =>
  select.from(sql`json_each(${arg.recipes}) wanted`).where(sql`case
    when not ${hasResults} then true when ${arg.most} = 0 then false
    else (select count(*) ${ownRows}) + (select count(*) ${packedRows}) <= ${arg.most} end`)
);

const entryBytes = sql.raw(`${ENTRY_BYTES}`);

/** What makes up the size, and when it was last used. A long value counts once. */
const costs = sql`(
  select used_at, ${entryBytes} + iif(text is null, 0, bytes) as cost from ${entries}
  union all
  select max(used_at), max(bytes) from ${entries} where text is null group by digest)`;

const totalBytes = sql<number>`(select total(cost) from ${costs})`;

/** The cleanup statements do nothing unless the size may have reached `due` bytes. */
function isDue(arg: Args<{ due: number }>): SQL {
  return sql`${sizeBound} >= ${arg.due}`;
}

const dropExpiredTexts = statement<{ now: number }>((arg) => {
  const isExpired = lte(entries.expiresAt, arg.now);
  return build.delete(chunks).where(and(
    inArray(chunks.digest, sql`(select ${entries.digest} from ${entries} where ${isExpired})`),
    isUnused({ entries: isExpired }),
  ));
});
const dropExpiredEntries = statement<{ now: number }>((arg) =>
  build.delete(entries).where(lte(entries.expiresAt, arg.now))
);

/** Deletes the entries whose time is up, and the long values that only they held. */
export function dropExpired(args: { now: number }): Statement[] {
  return [dropExpiredTexts(args), dropExpiredEntries(args)];
}

/**
 * Evicts the least recently used entries until at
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

/** Deletes the texts that nothing refers to. */
export const sweepIfDue = sweeping<{ due: number }>(isDue);

/** Forgets the packed results whose packs are gone. */
const sweepPacked = sweepingPacked<{ due: number }>(isDue);

/** Forgets the recipes that have no result left. */
const sweepRecipes = statement<{ due: number }>((arg) => {
  const inUse = sql`(select ${entries.recipe} from ${entries} where ${entries.recipe} is not null)`;
  return build.delete(cacheRecipes)
    .where(guarded(cacheRecipes, isDue(arg), notInArray(cacheRecipes.recipe, inUse)));
});

const measure = statement<{ due: number }>((arg) =>
  build.update(cacheCounts).set({ written: 0, measured: totalBytes }).where(isDue(arg))
);

/** Deletes what refers to deleted entries, and measures the size. */
export function endOfCleanup(args: { due: number }): Statement[] {
  return [sweepPacked(args), sweepRecipes(args), measure(args)];
}

/** The size and the counts. */
export const readStats = selecting({
  entries: sql<number>`(select count(*) from ${entries} where ${entries.kind} = 'result') +
    (select count(*) from ${packed})`,
  bytes: totalBytes,
  hits: sql<number>`total(${cacheCounts.hits})`,
  misses: sql<number>`total(${cacheCounts.misses})`,
})<object>((select) => select.from(cacheCounts).limit(1));

function isResultOfProvider(arg: Args<{ provider: string | null }>): SQL {
  const name = arg.provider;
  return and(
    inArray(entries.kind, ["result", "pack"]),
    sql`(${name} is null or ${entries.provider} = ${name}
      or substr(${entries.provider}, 1, length(${name}) + 1) = ${name} || '@')`,
  )!;
}

/** Counts the results of one provider, or all. */
export const countResults = selecting({ count: sql<number>`count(*)` })<
  { provider: string | null }
>(
  (select, arg) => {
    const rows = sql`from ${entries} where ${isResultOfProvider(arg)}`;
    return select.from(sql`(select 1 ${rows} and ${entries.kind} = 'result'
      union all select 1 from ${packed} where ${packed.pack} in (select ${entries.key} ${rows}))`)
      .limit(1);
  },
);

/** Deletes the results of one provider and every shortcut, or everything. */
export const purgeEntries = statement<{ provider: string | null }>((arg) =>
  build.delete(entries).where(
    sql`${arg.provider} is null or ${entries.kind} = 'shortcut' or ${isResultOfProvider(arg)}`,
  )
);

/** Sets the statistics to nothing. */
export const resetCounts = statement<object>(() =>
  build.update(cacheCounts).set({ hits: 0, misses: 0 })
);
