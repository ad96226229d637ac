/**
 * The writes that move a run from one state to the next. Each one that ends a
 * run also makes its callback due, in the same batch.
 *
 * @module
 */
import type { Packed } from "../store/bundle.ts";
import {
  addForRestart,
  type CallbackRow,
  dropForRestart,
  scheduleCallback,
  scheduleForAbandoned,
} from "../store/callback_queries.ts";
import * as queries from "../store/run_queries.ts";
import { mergeWrites, type Write } from "../store/store.ts";
import type { RunError } from "./run_record.ts";

const ABANDONED = JSON.stringify(
  {
    code: "abandoned",
    message: "The run was given up: the workers that took it kept stopping before it got " +
      "further. A provider may be exhausting memory or time, or ending the process",
  } satisfies RunError,
);

/** Stores the long texts of a run's parameters or result. It follows the run's own statement. */
export function pinTexts(id: string, part: "params" | "result", { texts }: Packed): Write {
  return { statements: queries.pinToRun(queries.runOwner(id, part), texts.keys(), id), texts };
}

/** Stores a new run, if fewer than `room` are queued. */
export function addingRun(row: queries.RunRow, params: Packed, room: number | null): Write {
  return mergeWrites(
    { statements: [queries.addRun({ ...row, room })] },
    pinTexts(row.id, "params", params),
  );
}

/** Ends a stored run as its row says, if the row's lease is still held. */
export function finishing(row: queries.RunRow): Write {
  const callback = row.trigger === null
    ? []
    : [scheduleCallback({ id: row.id, now: row.finishedAt! })];
  return { statements: [queries.finishRun(row), ...callback] };
}

/** Ends a run that is queued or running. */
export function cancelling(id: string): Write {
  const args = { id, now: Date.now() };
  return { statements: [queries.cancelRun(args), scheduleCallback(args)] };
}

/** Requeues a held run, or fails it if it is out of attempts. */
export function requeuing(args: queries.RequeueArgs): Write {
  const now = Date.now();
  const givingUp = [queries.failHeld({ ...args, now, error: ABANDONED })];
  return {
    statements: [
      ...args.refundAttempt ? [] : givingUp,
      queries.requeueHeld(args),
      scheduleCallback({ id: args.id, now }),
    ],
  };
}

/** Puts the runs whose leases have run out back in the queue, or fails them. */
export function recovering(args: queries.RecoveryArgs): Write {
  return {
    statements: [
      scheduleForAbandoned(args),
      queries.failAbandoned({ ...args, error: ABANDONED }),
      queries.requeueAbandoned(args),
    ],
  };
}

/** Queues a failed run again. With a `callback`, its next ending is posted as a new message. */
export function restarting(args: queries.RestartArgs, callback?: CallbackRow): Write {
  return {
    statements: [
      dropForRestart(args),
      ...callback ? [addForRestart({ ...callback, ...args })] : [],
      queries.restartRun(args),
    ],
  };
}
