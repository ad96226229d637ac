/**
 * The queries behind {@linkcode SqliteCache}.
 *
 * @module
 */
import { and, eq, getTableColumns, inArray, lte, type SQL, sql } from "drizzle-orm";
import { cacheCounts, cacheEntries as entries, chunks } from "../../schema/tables.ts";
import { ENTRY_BYTES } from "../cache/cache.ts";
import { readingChunks } from "./chunks.ts";
import { arg, build, excluded, listArg, rowsArg, selecting, statement } from "./query.ts";

/** Stores rows of entries, replacing any of the same key. */
export const putEntries = statement<{ rows: string }>(() => {
  const { key: _, ...others } = getTableColumns(entries);
  const set = Object.entries(others).map(([name, column]) => [name, excluded(column)]);
  return build.insert(entries).select(rowsArg(entries))
    .onConflictDoUpdate({ target: entries.key, set: Object.fromEntries(set) });
});

/** Gives the entries that refer to an already stored text its size, which their writer lacked. */
export const sizeEntries = statement<{ keys: string }>(() =>
  build.update(entries).set({
    bytes: sql`(select total(${chunks.bytes}) from ${chunks} where ${
      eq(chunks.digest, entries.digest)
    })`,
  }).where(inArray(entries.key, listArg("keys")))
);

/** Drops every shortcut if any of the pairs of key and digest contradicts a stored result. */
export const dropShortcutsIfChanged = statement<{ pairs: string }>(() =>
  build.delete(entries).where(sql`${entries.kind} = 'shortcut' and exists (
    select 1 from json_each(${arg("pairs")}) pair join ${entries} stored
    on stored.key = pair.value ->> 0 and stored.digest <> pair.value ->> 1)`)
);

/** Marks entries as used. */
export const touchEntries = statement<{ keys: string; usedAt: number }>(() =>
  build.update(entries).set({ usedAt: arg("usedAt") }).where(inArray(entries.key, listArg("keys")))
);

/** Adds to the counts. A batch that is sent twice counts twice, which statistics can bear. */
export const addCounts = statement<{ hits: number; misses: number }>(() =>
  build.insert(cacheCounts).values({ id: 1, hits: arg("hits"), misses: arg("misses") })
    .onConflictDoUpdate({
      target: cacheCounts.id,
      set: {
        hits: sql`${cacheCounts.hits} + ${excluded(cacheCounts.hits)}`,
        misses: sql`${cacheCounts.misses} + ${excluded(cacheCounts.misses)}`,
      },
    })
);

/** One JSON array of entries is several times faster to fetch than a row for each. */
const asJson = sql<string>`json_group_array(json_array(${entries.key},
  cast(${entries.digest} as text), ${entries.expiresAt} + 0, cast(${entries.text} as text)))`;

/** What {@linkcode findEntries} and {@linkcode surveyEntries} give for each entry. */
export type EntryTuple = [
  key: string,
  digest: string,
  expiresAt: number | null,
  text: string | null,
];

/** Finds entries by key, as one JSON array. */
export const findEntries = selecting({ found: asJson })<{ keys: string }>((select) =>
  select.from(entries).where(inArray(entries.key, listArg("keys"))).limit(1)
);

/** Reads the long values of entries. */
export const chunksOfEntries = readingChunks<{ keys: string }>(() =>
  sql`${chunks.digest} in (select ${entries.digest} from ${entries}
    where ${inArray(entries.key, listArg("keys"))} and ${entries.text} is null)`
);

const ofRecipe = sql`from ${entries} where ${entries.recipe} = wanted.value`;

/** For each recipe with at most `most` results, all of them as one JSON array. */
export const surveyEntries = selecting({
  recipe: sql<string>`wanted.value`,
  found: sql<string>`(select ${asJson} ${ofRecipe})`,
})<{ recipes: string; most: number }>((select) =>
  select.from(sql`json_each(${arg("recipes")}) wanted`)
    .where(sql`not exists (select 1 ${ofRecipe} limit 1 offset ${arg("most")})`)
);

/** Each entry with what it adds to the size. A long value counts for its latest user alone. */
const costs = sql`(
  select ${entries.key} as key, ${entries.usedAt} as used_at, ${sql.raw(`${ENTRY_BYTES}`)} + case
    when ${entries.text} is not null or row_number() over (
      partition by ${entries.digest} order by ${entries.usedAt} desc, ${entries.key}) = 1
    then ${entries.bytes} else 0 end as cost
  from ${entries})`;

/** The same total as `costs`, without sorting. */
const totalBytes = sql<number>`(
  (select count(*) * ${
  sql.raw(`${ENTRY_BYTES}`)
} + total(iif(${entries.text} is null, 0, ${entries.bytes}))
    from ${entries})
  + (select total(bytes) from (select max(${entries.bytes}) as bytes from ${entries}
    where ${entries.text} is null group by ${entries.digest})))`;

/** Evicts the least recently used entries until at most `keep` bytes are left. */
export const evictEntries = statement<{ keep: number }>(() =>
  build.delete(entries).where(sql`${entries.key} in (
    select key from (
      select key, sum(cost) over (order by used_at desc, key) as kept from ${costs}
    ) where kept > ${arg("keep")} limit iif(${totalBytes} > ${arg("keep")}, -1, 0))`)
);

/** Deletes the entries whose time is up. */
export const dropExpired = statement<{ now: number }>(() =>
  build.delete(entries).where(lte(entries.expiresAt, arg("now")))
);

/** The size and the counts. */
export const readStats = selecting({
  entries: sql<number>`(select count(*) from ${entries} where ${entries.kind} = 'result')`,
  bytes: totalBytes,
  hits: sql<number>`total(${cacheCounts.hits})`,
  misses: sql<number>`total(${cacheCounts.misses})`,
})<object>((select) => select.from(cacheCounts).limit(1));

function isResultOfProvider(): SQL {
  const given = arg("provider");
  return and(
    eq(entries.kind, "result"),
    sql`(${given} is null or ${entries.provider} = ${given}
      or substr(${entries.provider}, 1, length(${given}) + 1) = ${given} || '@')`,
  )!;
}

/** Counts the results of one provider, or all. */
export const countResults = selecting({ count: sql<number>`count(*)` })<
  { provider: string | null }
>(
  (select) => select.from(entries).where(isResultOfProvider()).limit(1),
);

/** Deletes the results of one provider and every shortcut, or everything. */
export const purgeEntries = statement<{ provider: string | null }>(() =>
  build.delete(entries).where(
    sql`${arg("provider")} is null or ${entries.kind} = 'shortcut' or ${isResultOfProvider()}`,
  )
);

/** Sets the counts to nothing. */
export const resetCounts = statement<object>(() => build.delete(cacheCounts));
