/**
 * The posts to send when runs end. A callback is stored with its run, and the
 * batch that ends the run makes it due. So finding the next one never has to
 * scan those that still wait for their runs.
 *
 * @module
 */
import { and, eq, getTableColumns, type SQL, sql } from "drizzle-orm";
import { callbacks, runs, triggers } from "../../schema/tables.ts";
import type { Statement } from "./database.ts";
import { type Args, build, insertSelect, type RowOf, selecting, statement } from "./query.ts";
import {
  hasEnded,
  isAbandonedForGood,
  isRestartable,
  type RecoveryArgs,
  type RestartArgs,
} from "./run_queries.ts";

/** A callback as it is stored. */
export type CallbackRow = typeof callbacks.$inferSelect;

/** The time of the next attempt at a callback whose run has not ended. */
export const NOT_DUE = Number.MAX_SAFE_INTEGER;

const isPending = sql`${callbacks.status} = 'pending'`;

function isClaimed(arg: Args<CallbackClaim>): SQL {
  return and(
    isPending,
    eq(callbacks.nextAt, arg.retryAt),
    eq(callbacks.leaseToken, arg.leaseToken),
  )!;
}

function isDue(arg: Args<{ now: number }>): SQL {
  return sql`${isPending} and ${callbacks.nextAt} <= ${arg.now}`;
}

function ofRuns(condition: SQL): SQL {
  return sql`${callbacks.runId} in (select ${runs.id} from ${runs} where ${condition})`;
}

function adding<A extends CallbackRow>(
  ofRun: (arg: Args<A>) => SQL,
): (args: A) => Statement {
  return statement<A>((arg) =>
    insertSelect(callbacks, arg, { where: sql`exists (select 1 from ${runs} where ${ofRun(arg)})` })
      .onConflictDoNothing()
  );
}

function scheduling<A extends { now: number }>(
  condition: (arg: Args<A>) => SQL,
): (args: A) => Statement {
  return statement((arg) =>
    build.update(callbacks).set({ nextAt: arg.now })
      .where(and(ofRuns(condition(arg)), eq(callbacks.nextAt, NOT_DUE)))
  );
}

/** A sender's lease on a callback. If the sender dies, the callback is due again at `retryAt`. */
export interface CallbackClaim {
  /** Made anew for each claim. */
  leaseToken: string;
  /** When the lease runs out. */
  retryAt: number;
}

/** Adds a callback, if its run was added. */
export const addCallback = adding<CallbackRow>((arg) => eq(runs.id, arg.runId));

/** Makes a run's callback due, if the run has ended. */
export const scheduleCallback = scheduling<{ id: string; now: number }>(
  (arg) => and(eq(runs.id, arg.id), hasEnded)!,
);

/** Makes the callbacks due of the runs that recovery is about to fail. */
export const scheduleForAbandoned = scheduling<RecoveryArgs>(isAbandonedForGood);

/** Drops the callback of a failed run that is about to be restarted. */
export const dropForRestart = statement<RestartArgs>((arg) =>
  build.delete(callbacks).where(ofRuns(isRestartable(arg)))
);

/** Adds a callback to a failed run that is about to be restarted. */
export const addForRestart = adding<CallbackRow & RestartArgs>(isRestartable);

/** Gives a row if any callback is due. */
export const anyDue = selecting({ runId: callbacks.runId })<{ now: number }>((select, arg) =>
  select.from(callbacks).where(isDue(arg)).limit(1)
);

/** Takes the callback that has been due longest. */
export const claimCallback = statement<CallbackClaim & { now: number }>((arg) =>
  build.update(callbacks).set({
    leaseToken: arg.leaseToken,
    nextAt: arg.retryAt,
    attempts: sql`${callbacks.attempts} + 1`,
  }).where(sql`${callbacks.runId} = (
      select ${callbacks.runId} from ${callbacks} where ${isDue(arg)}
      order by ${callbacks.nextAt} limit 1)
    and not exists (select 1 from ${callbacks} where ${isClaimed(arg)})`)
);

const claimedFields = {
  ...getTableColumns(callbacks),
  trigger: sql<string | null>`${triggers.definition}`,
};

/** A callback, with its trigger as that is defined now, unless it was deleted. */
export type ClaimedCallback = RowOf<typeof claimedFields>;

/** Finds the callback that a claim took. */
export const findClaimedCallback = selecting(claimedFields)<CallbackClaim>((select, arg) =>
  select.from(callbacks).leftJoin(runs, eq(runs.id, callbacks.runId))
    .leftJoin(triggers, eq(triggers.name, runs.trigger)).where(isClaimed(arg)).limit(1)
);

/** Records the outcome of an attempt. */
export const recordCallbackAttempt = statement<CallbackRow & CallbackClaim>((arg) =>
  build.update(callbacks).set({ status: arg.status, nextAt: arg.nextAt, error: arg.error })
    .where(and(eq(callbacks.runId, arg.runId), isClaimed(arg)))
);
