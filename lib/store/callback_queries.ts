/**
 * The posts that are owed when runs end. One is stored with its run and falls
 * due when that has ended, however it ended, so no ending can forget it.
 *
 * @module
 */
import { and, eq, getTableColumns, sql } from "drizzle-orm";
import { callbacks, runs } from "../../schema/tables.ts";
import { arg, build, rowIf, selecting, statement } from "./query.ts";
import { hasEnded } from "./run_queries.ts";

/** A callback as it is stored. */
export type CallbackRow = typeof callbacks.$inferSelect;

const isPending = sql`${callbacks.status} = 'pending'`;
const isClaimed = and(isPending, eq(callbacks.leaseToken, arg("leaseToken")))!;
const firstDue = sql`(select ${callbacks.runId} from ${callbacks}
  cross join ${runs} on ${runs.id} = ${callbacks.runId}
  where ${isPending} and ${callbacks.nextAt} <= ${arg("now")} and ${hasEnded}
  order by ${callbacks.nextAt} limit 1)`;

/** Adds a callback, if its run was added. */
export const addCallback = statement<CallbackRow>(() =>
  build.insert(callbacks)
    .select(
      rowIf(callbacks, sql`exists (select 1 from ${runs} where ${runs.id} = ${arg("runId")})`),
    )
    .onConflictDoNothing()
);

/** Owes a new message for a failed run that is about to be restarted. */
export const rearmCallback = statement<{ id: string; messageId: string; now: number }>(() =>
  build.update(callbacks).set({
    messageId: arg("messageId"),
    status: "pending",
    attempts: 0,
    nextAt: arg("now"),
    leaseToken: null,
    error: null,
  }).where(and(
    eq(callbacks.runId, arg("id")),
    sql`exists (select 1 from ${runs} where ${runs.id} = ${
      arg("id")
    } and ${runs.status} = 'failed')`,
  ))
);

/** Gives the run of a callback that is due, or NULL. */
export const anyDue = selecting({ runId: sql<string | null>`${firstDue}` })<{ now: number }>((
  select,
) => select.from(sql`(select 1)`).limit(1));

/** Takes the callback that has been due longest. If its sender dies, it is due again at `retryAt`. */
export const claimCallback = statement<{ leaseToken: string; now: number; retryAt: number }>(() =>
  build.update(callbacks).set({
    leaseToken: arg("leaseToken"),
    nextAt: arg("retryAt"),
    attempts: sql`${callbacks.attempts} + 1`,
  }).where(sql`${callbacks.runId} = ${firstDue}
    and not exists (select 1 from ${callbacks} where ${isClaimed})`)
);

/** Finds the callback that a claim took. */
export const findClaimedCallback = selecting(getTableColumns(callbacks))<{ leaseToken: string }>(
  (select) => select.from(callbacks).where(isClaimed).limit(1),
);

/** Records how an attempt went. */
export const settleCallback = statement<CallbackRow>(() =>
  build.update(callbacks).set({ status: arg("status"), nextAt: arg("nextAt"), error: arg("error") })
    .where(and(eq(callbacks.runId, arg("runId")), isClaimed))
);
