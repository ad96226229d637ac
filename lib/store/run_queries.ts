/**
 * Runs: their history, and the queue with its leases.
 *
 * Whoever holds a run's lease token may write to it. Recovery and cancelling
 * clear the token, which is what stops a worker that lost its lease. Every
 * statement has the same effect when it is sent twice.
 *
 * @module
 */
import {
  and,
  desc,
  eq,
  getTableColumns,
  inArray,
  lt,
  notInArray,
  type SQL,
  sql,
} from "drizzle-orm";
import { callbacks, chunks, pins, runs } from "../../schema/tables.ts";
import { pinnedTo, pinning, readingChunks } from "./chunks.ts";
import type { Statement } from "./database.ts";
import {
  type Args,
  build,
  insertSelect,
  itemsOf,
  limitOf,
  type Read,
  type RowOf,
  selecting,
  statement,
} from "./query.ts";
import type { RunRow } from "./run_row.ts";

export type { RunRow };

/** A run and the token of a lease on it. */
export interface Lease {
  id: string;
  /** Made anew for each claim. */
  leaseToken: string;
}

/** A run fails once it has been claimed this often without saving a result. */
export const MAX_STRIKES = 5;
/** Or this often in all: results that are evicted as fast as they are saved are no progress. */
const MAX_ATTEMPTS = 100;
/** With this many strikes a run may be crashing its process, so a process runs one at a time. */
export const SUSPECT_STRIKES = 2;

const isQueued = sql`${runs.status} = 'queued'`;
const isRunning = sql`${runs.status} = 'running'`;

function isThisRun(arg: Args<{ id: string }>): SQL {
  return eq(runs.id, arg.id);
}

function isHeld(arg: Args<Lease>): SQL {
  return and(isThisRun(arg), eq(runs.leaseToken, arg.leaseToken))!;
}

/** Whether a run has ended. */
export const hasEnded: SQL = sql`${runs.status} not in ('queued', 'running')`;

/** An approximate upper bound on the queue's length, since rows are added nearly in id order. */
const sinceOldestQueued = sql`(select max(rowid) from ${runs}) -
  (select rowid from ${runs} where ${isQueued} order by id limit 1) + 1`;

/**
 * Whether fewer than the argument `room` runs are queued. NULL means that there is no bound.
 * Counting takes a step for each, so it is left until the queue may be half full.
 */
export function hasRoom(arg: Args<{ room: number | null }>): SQL {
  return sql`(${arg.room} is null or
  2 * (${sinceOldestQueued}) < ${arg.room} or not exists (
  select 1 from ${runs} where ${isQueued} limit 1 offset coalesce(${arg.room}, 1) - 1))`;
}

/** What a run pins: long texts, and for a refresh the keys of the results that it has renewed. */
export const RUN_PARTS = ["params", "result", "refreshed"] as const;

/** The owner of one part of a run's pins. */
export function runOwner(id: string, part: typeof RUN_PARTS[number]): string {
  return `run/${id}/${part}`;
}

/** Adds a run if there is room, and its idempotency key is new. */
export const addRun = statement<typeof runs.$inferSelect & { room: number | null }>((arg) =>
  insertSelect(runs, arg, { where: hasRoom(arg) }).onConflictDoNothing()
);

/** Pins texts to the run `id`, if there is one. */
export const pinToRun = pinning((arg) =>
  sql`exists (select 1 from ${runs} where ${isThisRun(arg)})`
);

const runFields = {
  ...getTableColumns(runs),
  callbackStatus: sql<"pending" | "delivered" | "failed" | null>`${callbacks.status}`,
  callbackAttempts: sql<number | null>`${callbacks.attempts}`,
  callbackError: sql<string | null>`${callbacks.error}`,
};

/** A run with the state of its callback. */
export type FoundRun = RowOf<typeof runFields>;

function findingRun<A extends object>(
  condition: (arg: Args<A>) => SQL,
): (args: A) => Read<FoundRun> {
  return selecting(runFields)<A>((select, arg) =>
    select.from(runs).leftJoin(callbacks, eq(callbacks.runId, runs.id)).where(condition(arg)).limit(
      1,
    )
  );
}

/** Finds a run. */
export const findRun = findingRun<{ id: string }>(isThisRun);

/** Finds the run that has an idempotency key. */
export const findRunByKey = findingRun<{ pipeline: string; idempotencyKey: string | null }>(
  (arg) => and(eq(runs.pipeline, arg.pipeline), eq(runs.idempotencyKey, arg.idempotencyKey))!,
);

/** Finds the run that a claim took. */
export const findClaimed = findingRun<{ leaseToken: string }>(
  (arg) => and(isRunning, eq(runs.leaseToken, arg.leaseToken))!,
);

/** Reads the first page of the long texts of one owner. */
export const chunksOfOwner = readingChunks<{ owner: string }>((arg) =>
  inArray(chunks.digest, pinnedTo(arg.owner))
);

/** Lists what a refresh has renewed, as far as one reply holds; it computes the rest again. */
export const listRefreshed = selecting({ key: pins.digest })<{ owner: string }>((select, arg) =>
  select.from(pins).where(eq(pins.owner, arg.owner)).limit(100_000)
);

/** What a claim is given. */
export interface ClaimArgs {
  /** Made anew for each claim. */
  leaseToken: string;
  /** When the lease runs out. */
  leaseUntil: number;
  now: number;
  /** Runs with this many strikes are skipped. */
  strikes: number;
  /** So are those that are reserved beyond this time. */
  horizon: number;
}

/** Leases the oldest queued run that the claim may have. */
export const claimRun = statement<ClaimArgs>((arg) => {
  const isOpen = sql`strikes < ${arg.strikes} and coalesce(lease_until, 0) <= ${arg.horizon}`;
  const isRepeat = sql`exists (
    select 1 from ${runs} where ${isRunning} and lease_token = ${arg.leaseToken})`;
  return build.update(runs).set({
    status: "running",
    leaseToken: arg.leaseToken,
    leaseUntil: arg.leaseUntil,
    attempts: sql`${runs.attempts} + 1`,
    strikes: sql`${runs.strikes} + 1`,
    startedAt: sql`coalesce(${runs.startedAt}, ${arg.now})`,
  }).where(sql`not ${isRepeat}
    and ${runs.id} = (select id from ${runs} where ${isQueued} and ${isOpen} order by id limit 1)`);
});

/** Gives a row if any run is queued. */
export const anyQueued = selecting({ id: runs.id })<object>((select) =>
  select.from(runs).where(isQueued).limit(1)
);

/** How far an attempt has got. */
export type ProgressColumns = Pick<RunRow, "executed" | "cached" | "result">;

function progressIn({ executed, cached, result }: Args<ProgressColumns>): Args<ProgressColumns> {
  return { executed, cached, result };
}

/** Extends a lease and stores the run's progress. */
export const renewLease = statement<Lease & ProgressColumns & { leaseUntil: number }>((arg) =>
  build.update(runs).set({ ...progressIn(arg), leaseUntil: arg.leaseUntil }).where(
    and(isHeld(arg), isRunning),
  )
);

/** Stores a cancelled run's progress. Its lease is gone, so the attempt's number is checked. */
export const setCancelledProgress = statement<ProgressColumns & Pick<RunRow, "id" | "attempts">>((
  arg,
) =>
  build.update(runs).set(progressIn(arg))
    .where(and(isThisRun(arg), eq(runs.status, "cancelled"), eq(runs.attempts, arg.attempts)))
);

/** Extends a lease and clears the run's strikes, since it has saved a result. */
export const creditProgress = statement<Lease & { leaseUntil: number }>((arg) =>
  build.update(runs).set({ strikes: 0, leaseUntil: arg.leaseUntil }).where(
    and(isHeld(arg), isRunning),
  )
);

/** Gives a row if the lease is held, or was when the run ended. */
export const findLease = selecting({ id: runs.id })<Lease>((select, arg) =>
  select.from(runs).where(isHeld(arg)).limit(1)
);

/** Ends a run, if the lease is held. */
export const finishRun = statement<RunRow>((arg) =>
  build.update(runs).set({
    ...progressIn(arg),
    status: arg.status,
    finishedAt: arg.finishedAt,
    error: arg.error,
  }).where(isHeld(arg))
);

/** How a worker requeues a run. */
export interface RequeueArgs extends Lease {
  /** With 1 the claim's strike is taken back, since the run is not to blame. */
  refundAttempt: 0 | 1;
  /** If it has saved nothing, it waits until then for a worker with more time. */
  reservedUntil: number | null;
}

/** Queues a held run again. */
export const requeueHeld = statement<RequeueArgs>((arg) =>
  build.update(runs).set({
    status: "queued",
    leaseToken: null,
    leaseUntil: sql`iif(${runs.strikes} > 0, ${arg.reservedUntil}, null)`,
    strikes: sql`max(0, ${runs.strikes} - ${arg.refundAttempt})`,
  }).where(and(isHeld(arg), isRunning))
);

/** Ends a run that is queued or running. */
export const cancelRun = statement<{ id: string; now: number }>((arg) =>
  build.update(runs).set({ status: "cancelled", leaseToken: null, finishedAt: arg.now })
    .where(and(isThisRun(arg), sql`not ${hasEnded}`))
);

/** Names the failure to restart from, so that a resent batch cannot restart a later one. */
export interface RestartArgs {
  id: string;
  failedAt: number;
  /** Fewer than this many must be queued. */
  room: number;
}

/** Whether a run is the one that some {@linkcode RestartArgs} ask for, and there is room. */
export function isRestartable(arg: Args<RestartArgs>): SQL {
  return and(
    isThisRun(arg),
    sql`${runs.status} = 'failed'`,
    eq(runs.finishedAt, arg.failedAt),
    hasRoom(arg),
  )!;
}

/** Queues a failed run again, and resets its counts. */
export const restartRun = statement<RestartArgs>((arg) =>
  build.update(runs).set({
    status: "queued",
    attempts: 0,
    strikes: 0,
    leaseToken: null,
    leaseUntil: null,
    executed: 0,
    cached: 0,
    startedAt: null,
    finishedAt: null,
    error: null,
    result: null,
  }).where(isRestartable(arg))
);

/** What recovery is given. */
export interface RecoveryArgs {
  now: number;
  /** A JSON array of the runs that this process knows to be alive, whatever their leases say. */
  alive: string;
}

function isAbandoned(arg: Args<RecoveryArgs>): SQL {
  return and(
    isRunning,
    lt(runs.leaseUntil, arg.now),
    notInArray(runs.id, itemsOf(arg.alive)),
  )!;
}

const isOutOfAttempts = sql.raw(`(strikes >= ${MAX_STRIKES} or attempts >= ${MAX_ATTEMPTS})`);

/** Whether a run is abandoned and out of attempts. */
export function isAbandonedForGood(arg: Args<RecoveryArgs>): SQL {
  return and(isAbandoned(arg), isOutOfAttempts)!;
}

/** Counts the runs whose leases have run out, and those of them that are out of attempts. */
export const countAbandoned = selecting({
  abandoned: sql<number>`count(*)`,
  outOfAttempts: sql<number>`total(${isOutOfAttempts})`,
})<RecoveryArgs>((select, arg) => select.from(runs).where(isAbandoned(arg)).limit(1));

function failing<A extends { now: number; error: string }>(
  condition: (arg: Args<A>) => SQL,
): (args: A) => Statement {
  return statement<A>((arg) =>
    build.update(runs)
      .set({ status: "failed", leaseToken: null, finishedAt: arg.now, error: arg.error })
      .where(condition(arg))
  );
}

/** Fails the abandoned runs that are out of attempts. */
export const failAbandoned = failing<RecoveryArgs & { error: string }>(isAbandonedForGood);

/** Fails a held run, if it is out of attempts. */
export const failHeld = failing<Lease & { now: number; error: string }>((arg) =>
  and(isHeld(arg), isRunning, isOutOfAttempts)!
);

/** Queues the abandoned runs again. A run abandoned twice is a suspect, whatever it has saved. */
export const requeueAbandoned = statement<RecoveryArgs>((arg) =>
  build.update(runs).set({
    status: "queued",
    leaseToken: null,
    leaseUntil: null,
    strikes: sql.raw(`max(strikes, min(attempts, ${SUSPECT_STRIKES}))`),
  }).where(isAbandoned(arg))
);

const { params: _params, result: _result, ...summaryFields } = getTableColumns(runs);

/** A run without its parameters and result. */
export type RunSummaryRow = RowOf<typeof summaryFields>;

const FILTERS = ["pipeline", "status", "trigger", "callback"] as const;

function filterBy(name: typeof FILTERS[number], value: SQL): SQL {
  if (name !== "callback") return eq(runs[name], value);
  return sql`${runs.id} in (
    select ${callbacks.runId} from ${callbacks} where ${callbacks.status} = ${value})`;
}

/** What a list of runs is given. */
export type ListRunsArgs =
  & { before: string; limit: number }
  & { [Name in typeof FILTERS[number]]?: string };

const listings = new Map<string, (args: ListRunsArgs) => Read<RunSummaryRow>>();

/** Lists runs, the newest first. Each set of filters has its own query, to use its index. */
export function listRuns(args: ListRunsArgs): Read<RunSummaryRow> {
  const used = FILTERS.filter((name) => args[name] !== undefined);
  const listing = listings.get(used.join()) ??
    selecting(summaryFields)<ListRunsArgs>((select, arg) =>
      select.from(runs)
        .where(and(lt(runs.id, arg.before), ...used.map((name) => filterBy(name, arg[name]))))
        .orderBy(desc(runs.id)).limit(limitOf(arg))
    );
  listings.set(used.join(), listing);
  return listing(args);
}
