/**
 * The pins that keep the blobs and values of a run on Restate, whatever the cache evicts.
 *
 * Their owners are `restate/<run>/<start>/<part>`. The pin of the part `job` also
 * says that the run is wanted: once it is gone, workers stop and can pin nothing.
 *
 * @module
 */
import { inArray, type SQL, sql } from "drizzle-orm";
import { chunks, pins, runs } from "../../schema/tables.ts";
import { dropIfUnused, insertPins, readingChunks, releasing } from "./chunks.ts";
import type { Statement } from "./database.ts";
import { idAt } from "./id.ts";
import { type Args, build, jsonLists, type Read, selecting, statement } from "./query.ts";
import { hasEnded } from "./run_queries.ts";

const PREFIX = "restate/";
const ID_LENGTH = 36;
/** A synchronous run has no row in its first seconds, so only an old one is known to be dead. */
const LONGEST_UNSTORED_MS = 60 * 60 * 1000;

/** One start of a run. Recovery keeps both fields; a restart of a failed run changes the second. */
export interface Start {
  readonly run: string;
  /** When a worker of the API first took it. */
  readonly startedAt: number;
}

/** The owners from `first` up to, but not including, `end`. */
interface Range {
  first: string;
  end: string;
}

/** The owner of one part of what a run holds. */
export function ownerOf({ run, startedAt }: Start, part: string): string {
  return `${PREFIX}${run}/${startedAt}/${part}`;
}

function under(prefix: string): Range {
  return { first: prefix, end: `${prefix}~` };
}

function inRange(arg: Args<Range>): SQL {
  return sql`${pins.owner} >= ${arg.first} and ${pins.owner} < ${arg.end}`;
}

type WantedArgs = Start & { jobOwner: string };

function wantedArgs({ run, startedAt }: Start): WantedArgs {
  return { run, startedAt, jobOwner: ownerOf({ run, startedAt }, "job") };
}

function isWanted(arg: Args<WantedArgs>): SQL<number> {
  return sql`(exists (select 1 from ${pins} where ${pins.owner} = ${arg.jobOwner})
    and not exists (select 1 from ${runs} where ${runs.id} = ${arg.run}
      and (${hasEnded} or ${runs.startedAt} is not ${arg.startedAt})))`;
}

const selectWanted = selecting({ wanted: sql<number>`1` })<WantedArgs>((select, arg) =>
  select.from(sql`(select 1)`).where(isWanted(arg))
);

/** Gives a row while a start of a run is still wanted. */
export function findWanted(start: Start): Read<unknown> {
  return selectWanted(wantedArgs(start));
}

const pinIfWanted = statement<WantedArgs & { owner: string; list: string }>((arg) =>
  insertPins(arg, isWanted(arg))
);

/** Pins texts to a part of a run if that is still wanted, and otherwise drops them again. */
export function hold(start: Start, part: string, digests: Iterable<string>): Statement[] {
  const args = { ...wantedArgs(start), owner: ownerOf(start, part) };
  return jsonLists(digests).flatMap((
    list,
  ) => [pinIfWanted({ ...args, list }), dropIfUnused({ list })]);
}

/** Gives a row if any of the digests in `list` has no text. */
export const findAbsent = selecting({ digest: sql<string>`value` })<{ list: string }>((
  select,
  arg,
) =>
  select.from(sql`json_each(${arg.list})`)
    .where(sql`not exists (select 1 from ${chunks} where ${chunks.digest} = value)`).limit(1)
);

/** Clears a run's strikes: the API only waits for it, so the run cannot have crashed the API. */
export const clearStrikes = statement<{ run: string }>((arg) =>
  build.update(runs).set({ strikes: 0 }).where(sql`${runs.id} = ${arg.run} and not ${hasEnded}`)
);

const releaseOthers = releasing<Range & { keep: string }>((arg) =>
  sql`${inRange(arg)} and ${pins.digest} <> ${arg.keep}`
);

/** Pins one text to a part of a run, in place of all that it and the parts below it held. */
export function replace(start: Start, part: string, digest: string): Statement[] {
  const range = under(ownerOf(start, part));
  return [...hold(start, part, [digest]), ...releaseOthers({ ...range, keep: digest })];
}

const releaseEnded = releasing<Range & { unstoredBefore: string }>((arg) => {
  const run = sql`substr(${pins.owner}, ${sql.raw(`${PREFIX.length + 1}, ${ID_LENGTH}`)})`;
  return sql`${inRange(arg)} and coalesce(
    (select ${hasEnded} from ${runs} where ${runs.id} = ${run}), ${run} < ${arg.unstoredBefore})`;
});

/** Unpins all that a run holds, unless it is queued or running. */
export function releaseRun(run: string): Statement[] {
  return releaseEnded({ ...under(`${PREFIX}${run}/`), unstoredBefore: "~" });
}

/** Unpins what is held by runs that ended without releasing it. */
export function releaseLeftovers(now: number): Statement[] {
  return releaseEnded({ ...under(PREFIX), unstoredBefore: idAt(now - LONGEST_UNSTORED_MS) });
}

const selectHeld = selecting({ digest: pins.digest })<Range>((select, arg) =>
  select.from(pins).where(inRange(arg))
);

const selectHeldChunks = readingChunks<Range>((arg) =>
  inArray(chunks.digest, sql`(select ${pins.digest} from ${pins} where ${inRange(arg)})`)
);

/** Reads the digests that a part of a run and those below it hold, and their first page. */
export function readHeld(
  start: Start,
  part: string,
): readonly [ReturnType<typeof selectHeld>, ReturnType<typeof selectHeldChunks>] {
  const range = under(ownerOf(start, part));
  return [selectHeld(range), selectHeldChunks(range)];
}
