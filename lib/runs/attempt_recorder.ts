/**
 * Records how an attempt ended, in one batch: its run's result, or the run's return to the queue.
 *
 * @module
 */
import type { Context } from "../context/context.ts";
import { ServiceError } from "../context/errors.ts";
import type { Report } from "../engine/mod.ts";
import { EdgelineError } from "../errors.ts";
import { isPassing } from "../store/database.ts";
import { jsonColumn } from "../store/query.ts";
import * as queries from "../store/run_queries.ts";
import { mergeWrites, type Write } from "../store/store.ts";
import { sleep } from "../waiting.ts";
import type { CommitEnding, LeaseKeeper } from "./lease_keeper.ts";
import {
  countsOf,
  describeFailure,
  NO_OUTPUTS,
  type Outputs,
  packResult,
  progressOf,
  readRun,
  recordOf,
  type RunRecord,
} from "./run_record.ts";
import { addingRun, finishing, pinTexts, requeuing } from "./run_writes.ts";

const RETRY_MS = 500;
/** A run that saved nothing in its time waits this many times as long for a longer invocation. */
const RESERVATION_FACTOR = 3;

/** What a run computed, or what it threw. */
export type AttemptResult = { readonly outputs: Outputs } | { readonly error: unknown };

/** Makes the last write of one attempt. */
export class AttemptRecorder {
  /** Committed with the ending. */
  extraWrite: Write | undefined;
  /** The cache's last write. It is committed with the ending, or dropped if it fails. */
  cacheWrite: Write | undefined;
  readonly #context: Context;
  readonly #keeper: LeaseKeeper;
  readonly #report: Report;

  constructor(context: Context, keeper: LeaseKeeper, report: Report) {
    this.#context = context;
    this.#keeper = keeper;
    this.#report = report;
  }

  /** Stores the attempt's progress if its run is cancelled, since heartbeats may lag behind. */
  progressIfCancelled(): Write {
    const args = { ...this.#keeper.run.row, ...progressOf(this.#report.summary()) };
    return { statements: [queries.setCancelledProgress(args)] };
  }

  /** Saves what was computed, and leaves the run to the next worker. */
  async requeue(): Promise<RunRecord> {
    const { lease, stopReason, beganAt, run: { store, deadline = Infinity } } = this.#keeper;
    const now = Date.now();
    const isLate = stopReason === "out-of-time" && now >= deadline;
    const write = requeuing({
      ...lease,
      refundAttempt: stopReason === "shutdown" ? 1 : 0,
      reservedUntil: isLate ? now + RESERVATION_FACTOR * (now - beganAt) : null,
    });
    await this.#commit(mergeWrites(write, this.progressIfCancelled()));
    const isStored = this.#keeper.isStored === true ||
      (await store.read(queries.findRun(lease)))[0].length > 0;
    if (isStored) return (await readRun(store, lease.id)).record;
    throw new ServiceError("overloaded", "The server is shutting down; send the request again", {
      code: "shutting-down",
    });
  }

  /** Ends the run with its result. If the lease is lost, it returns the run as that now stands. */
  async finish(result: AttemptResult, cleanup?: Write): Promise<RunRecord> {
    const keeper = this.#keeper;
    const { store, unstored, request } = keeper.run;
    const summary = this.#report.summary();
    const outputs = "outputs" in result ? result.outputs : NO_OUTPUTS;
    const packed = packResult(summary, outputs);
    const error = "error" in result ? describeFailure(result.error, this.#context) : undefined;
    const row: queries.RunRow = {
      ...keeper.run.row,
      ...countsOf(summary),
      status: error ? "failed" : "succeeded",
      finishedAt: Date.now(),
      error: jsonColumn(error),
      result: packed.manifest,
    };
    const ending = keeper.isStored
      ? keeper.afterStoring(finishing(row))
      : addingRun(row, unstored!, null);
    const write = mergeWrites(ending, pinTexts(row.id, "result", packed), cleanup);
    if (!await this.#commitWithRetries(write)) {
      await store.write(this.progressIfCancelled());
      return (await readRun(store, row.id)).record;
    }
    const { id: run, pipeline, version, status, executed, cached, trigger } = row;
    if ("error" in result && !(result.error instanceof EdgelineError)) {
      this.#context.logError(result.error, { run });
    }
    const ms = Math.round(this.#report.elapsed());
    this.#context.log({
      event: "run",
      ...{ run, pipeline, version, status, executed, cached, ms },
      ...(request && { request }),
      ...(trigger !== null && { trigger }),
      ...(error && { error: error.message }),
    });
    return recordOf(row, { ...summary, outputs: outputs.trees });
  }

  /** Returns whether the lease was still held. */
  async #commit(ending: Write): Promise<boolean> {
    const write = mergeWrites(ending, this.extraWrite);
    const { lease, isStored, run } = this.#keeper;
    const commit: CommitEnding = run.commitEnding ?? run.store.write.bind(run.store);
    const check = isStored ? [queries.findLease(lease)] : [];
    const [held] = await commit(mergeWrites(this.cacheWrite, write), ...check)
      .catch((error) => {
        // A full database may still have room for the ending alone.
        if (this.cacheWrite === undefined || (isPassing(error) && error.fault !== "full")) {
          throw error;
        }
        this.#context.logError(error, { run: lease.id, during: "writing to the cache" });
        this.cacheWrite = undefined;
        return commit(write, ...check);
      });
    return held === undefined || held.length > 0;
  }

  /** Retries for as long as the database is unavailable, unless a caller or a host sets a limit. */
  async #commitWithRetries(ending: Write): Promise<boolean> {
    const keeper = this.#keeper;
    const run = keeper.lease.id;
    for (let tries = 1;; tries++) {
      try {
        return await this.#commit(ending);
      } catch (error) {
        if (!isPassing(error) || keeper.isStored !== true) throw error;
        if (tries === 1) this.#context.logError(error, { run, during: "recording a run" });
        const canWait = keeper.run.deadline === Infinity && !this.#context.invocation;
        if (!canWait || keeper.stopReason !== undefined) {
          const message = `${error.message}. The run is stored, and will be taken up again`;
          throw new ServiceError("overloaded", message, { code: "unavailable", run });
        }
      }
      await sleep(RETRY_MS);
    }
  }
}
