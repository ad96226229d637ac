/**
 * Long JSON texts, stored once under their digests. A text lives while a cache
 * entry or a pin refers to it, and is written in the batch that adds the reference.
 *
 * @module
 */
import { and, eq, inArray, type SQL, sql } from "drizzle-orm";
import type { SQLiteTable } from "drizzle-orm/sqlite-core";
import { cacheEntries, chunks, pins } from "../../schema/tables.ts";
import { byteLength } from "../cache/digest.ts";
import type { Statement } from "./database.ts";
import {
  type Args,
  build,
  type Built,
  excluded,
  insertSelect,
  itemsOf,
  jsonEach,
  jsonLists,
  jsonRow,
  jsonRows,
  type Read,
  selecting,
  statement,
} from "./query.ts";

/** At three bytes a character this stays under D1's 2 MB for one row. */
const CHUNK_LENGTH = 512 * 1024;
/** Shorter chunks share a statement, at the price of being escaped once more. */
const SHARED_LENGTH = 16 * 1024;

/** A read stops after the chunk that passes this size; libsql-server answers at most 10 MB. */
export const PAGE_BYTES = 6_000_000;

/** One piece of a text. */
export interface Chunk {
  /** Of the whole text. */
  digest: string;
  /** Its place in the text, from 0. */
  seq: number;
  /** Its size in UTF-8. */
  bytes: number;
  text: string;
}

/** Splits a text into chunks, never inside a surrogate pair. */
export function split(text: string): string[] {
  const pieces: string[] = [];
  for (let start = 0; start < text.length;) {
    let end = start + CHUNK_LENGTH;
    if ((text.charCodeAt(end - 1) & 0xfc00) === 0xd800) end--;
    pieces.push(text.slice(start, end));
    start = end;
  }
  return pieces;
}

/** An equal text is left alone, and a damaged one is repaired. */
function upsert(row: Args<Chunk>, from?: SQL): Built {
  return insertSelect(chunks, row, { from }).onConflictDoUpdate({
    target: [chunks.digest, chunks.seq],
    set: { bytes: excluded(chunks.bytes), text: excluded(chunks.text) },
    setWhere: sql`${chunks.text} is not ${excluded(chunks.text)}
      or ${chunks.bytes} is not ${excluded(chunks.bytes)}`,
  });
}

const putChunk = statement<Chunk>(upsert);
const putChunks = statement<{ rows: string }>((arg) => upsert(jsonRow(chunks), jsonEach(arg.rows)));

/** A chunk with a damaged `seq` would corrupt its text however often that is rewritten. */
const dropExtraChunks = statement<{ lasts: string }>((arg) =>
  build.delete(chunks).where(sql`rowid in (
    select stray.rowid from json_each(${arg.lasts}) cross join ${chunks} stray
    on stray.digest = value ->> 0
    where stray.seq not between 0 and value ->> 1)`)
);

/** The statements that store some texts, given by digest. */
export function putTexts(texts: Iterable<readonly [string, string]>): Statement[] {
  const statements: Statement[] = [];
  const short: Chunk[] = [];
  const lasts: unknown[] = [];
  for (const [digest, whole] of texts) {
    const pieces = split(whole);
    lasts.push([digest, pieces.length - 1]);
    pieces.forEach((text, seq) => {
      const bytes = byteLength(text);
      if (whole.length <= SHARED_LENGTH) short.push({ digest, seq, bytes, text });
      else statements.push(putChunk({ digest, seq, bytes, text }));
    });
  }
  return [
    ...jsonLists(lasts).map((list) => dropExtraChunks({ lasts: list })),
    ...statements,
    ...jsonRows(chunks, short).map((rows) => putChunks({ rows })),
  ];
}

const putFiller = statement<Omit<Chunk, "text">>((arg) =>
  insertSelect(chunks, {
    digest: arg.digest,
    seq: arg.seq,
    bytes: arg.bytes,
    text: sql`zeroblob(${arg.bytes})`,
  })
);
const dropFiller = statement<{ digest: string }>((arg) =>
  build.delete(chunks).where(eq(chunks.digest, arg.digest))
);

/** Statements that fail unless there is room for so many bytes, and that leave nothing behind. */
export function expectRoom(total: number): Statement[] {
  const digest = "filler";
  const statements: Statement[] = [];
  for (let seq = 0; seq * CHUNK_LENGTH < total; seq++) {
    const bytes = Math.min(CHUNK_LENGTH, total - seq * CHUNK_LENGTH);
    statements.push(putFiller({ digest, seq, bytes }));
  }
  return [...statements, dropFiller({ digest })];
}

const failUnlessStored = statement<{ lasts: string }>((arg) =>
  insertSelect(pins, { owner: sql`null`, digest: sql`null` }, {
    from: jsonEach(arg.lasts),
    where: sql`not exists (select 1 from ${chunks}
      where ${chunks.digest} = value ->> 0 and ${chunks.seq} = value ->> 1)`,
  })
);

/** Statements that break a constraint, and so undo their batch, unless the texts are stored. */
export function expectTexts(texts: readonly (readonly [string, string])[]): Statement[] {
  const lasts = texts.map(([digest, text]) => [digest, split(text).length - 1]);
  return jsonLists(lasts).map((list) => failUnlessStored({ lasts: list }));
}

/** Pins the digests in the JSON array `list` to `owner`, if `where` holds. */
export function insertPins(arg: Args<{ owner: string; list: string }>, where?: SQL): Built {
  const row = { owner: arg.owner, digest: sql`value` };
  return insertSelect(pins, row, { from: jsonEach(arg.list), where }).onConflictDoNothing();
}

/** Makes the statements that pin digests to an owner, if `condition` on the argument `id` holds. */
export function pinning(
  condition?: (arg: Args<{ id: string }>) => SQL,
): (owner: string, digests: Iterable<string>, id?: string) => Statement[] {
  const pin = statement<{ owner: string; list: string; id: string }>((arg) =>
    insertPins(arg, condition?.(arg))
  );
  return (owner, digests, id = "") => jsonLists(digests).map((list) => pin({ owner, list, id }));
}

/** The statements that pin digests to an owner. */
export const pin = pinning();

/** Removes the pins of one owner. */
export const unpin = statement<{ owner: string }>((arg) =>
  build.delete(pins).where(eq(pins.owner, arg.owner))
);

/** Whether nothing refers to a chunk, apart from the pins and cache entries that are `ignored`. */
export function isUnused(ignored: { pins?: SQL; entries?: SQL } = {}): SQL {
  return sql`not exists (select 1 from ${pins}
      where ${pins.digest} = ${chunks.digest} and (${ignored.pins ?? sql`false`}) is not true)
    and not exists (select 1 from ${cacheEntries}
      where ${cacheEntries.digest} = ${chunks.digest} and ${cacheEntries.text} is null
      and (${ignored.entries ?? sql`false`}) is not true)`;
}

/** Deletes those texts in the JSON array `list` that nothing refers to. */
export const dropIfUnused = statement<{ list: string }>((arg) =>
  build.delete(chunks).where(and(inArray(chunks.digest, itemsOf(arg.list)), isUnused()))
);

/** Makes the statements that drop the pins that `picked` picks, and what only they held. */
export function releasing<A extends object>(
  picked: (arg: Args<A>) => SQL,
): (args: A) => Statement[] {
  const dropTexts = statement<A>((arg) =>
    build.delete(chunks).where(and(
      inArray(chunks.digest, sql`(select ${pins.digest} from ${pins} where ${picked(arg)})`),
      isUnused({ pins: picked(arg) }),
    ))
  );
  const dropPins = statement<A>((arg) => build.delete(pins).where(picked(arg)));
  return (args) => [dropTexts(args), dropPins(args)];
}

/** Releases what the owners from `first` up to, but not including, `end` hold. */
export const releaseRange = releasing<{ first: string; end: string }>((arg) =>
  sql`${pins.owner} >= ${arg.first} and ${pins.owner} < ${arg.end}`
);

/** The digests that are pinned to an owner, as a subquery. */
export function pinnedTo(owner: SQL): SQL {
  return sql`(select ${pins.digest} from ${pins} where ${pins.owner} = ${owner})`;
}

/**
 * Picks the rows of a table that `filter` does, if `guard` holds. As part of the
 * filter, the guard would be tested on every row; as a limit, it skips the scan.
 */
export function guarded(table: SQLiteTable, guard: SQL, filter: SQL): SQL {
  return sql`rowid in (select rowid from ${table} where ${filter} limit iif(${guard}, -1, 0))`;
}

/** Makes the statement that deletes the texts that nothing refers to, if `guard` holds. */
export function sweeping<A extends object>(guard: (arg: Args<A>) => SQL): (args: A) => Statement {
  return statement<A>((arg) => build.delete(chunks).where(guarded(chunks, guard(arg), isUnused())));
}

/** Deletes the texts that nothing refers to. */
export const sweepTexts = sweeping<object>(() => sql`true`);

/**
 * Makes a read of the first page of the chunks that `condition` picks, in no order.
 * A column that was damaged into another type must corrupt only its text, and not fail the read.
 * `mayExist` is a quick check that spares the costly query when there is nothing to read.
 */
export function readingChunks<A extends object>(
  condition: (arg: Args<A>) => SQL,
  mayExist: (arg: Args<A>) => SQL = () => sql`true`,
): (args: A) => Read<Chunk> {
  const { digest, seq } = chunks;
  const bytes = sql<number>`max(0, min(cast(${chunks.bytes} as integer), ${
    sql.raw(`${PAGE_BYTES}`)
  }))`;
  const text = sql<string>`cast(${chunks.text} as text)`;
  return selecting({ digest, seq, bytes, text }, { suspect: ["digest", "text"] })<A>((
    select,
    arg,
  ) =>
    select.from(chunks).where(sql`${mayExist(arg)} and rowid in (
      select id from (
        select rowid as id, sum(${bytes}) over (order by ${digest}, ${seq}) - ${bytes} as earlier
        from ${chunks}
        where (${condition(arg)}) and typeof(${seq}) = 'integer' and typeof(${digest}) = 'text'
      ) where earlier < ${sql.raw(`${PAGE_BYTES}`)})`)
  );
}

/** Reads the page of some texts that follows a chunk. */
export const chunksAfter = readingChunks<{ digests: string; digest: string; seq: number }>((arg) =>
  sql`${inArray(chunks.digest, itemsOf(arg.digests))}
    and (${chunks.digest}, ${chunks.seq}) > (${arg.digest}, ${arg.seq})`
);
