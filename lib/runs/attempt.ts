/**
 * One worker's try at one run, from its first call to its record.
 *
 * A synchronous run is not stored until it ends, since nothing is acknowledged
 * before then; so a cached one costs a single write. If it lasts, it is stored
 * under a lease like any other, and can be seen, cancelled and recovered.
 *
 * @module
 */
import type { CacheEntry } from "../cache/cache.ts";
import { EdgelineError } from "../errors.ts";
import { ConcurrentScheduler } from "../engine/concurrent_scheduler.ts";
import { execute } from "../engine/execute.ts";
import { outputsOf, Report } from "../engine/report.ts";
import type { RunSettings } from "../engine/run.ts";
import { sleep } from "../waiting.ts";
import type { Packed } from "../store/bundle.ts";
import { unpin } from "../store/chunks.ts";
import { DatabaseError, isPassing } from "../store/database.ts";
import { jsonColumn } from "../store/query.ts";
import * as queries from "../store/run_queries.ts";
import { mergeWrites, type Store, type Write } from "../store/store.ts";
import { AttemptCache } from "./attempt_cache.ts";
import { type Context, queriesLeft } from "../context/context.ts";
import { ServiceError } from "../context/errors.ts";
import type { Order } from "./order.ts";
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
  spellOutputs,
} from "./run_record.ts";
import { addingRun, finishing, handingBack, pinTexts } from "./run_writes.ts";

const TICK_MS = 100;
const STORE_AFTER_MS = 2_000;
const BEAT_MS = 500;
/** Of an invocation's queries: those for its request, its heartbeats, its loads and its record. */
const RESERVED_QUERIES = 20;
/** Heartbeats leave these alone, so that the run can still be handed back. */
const LAST_QUERIES = 5;
/** A run that got nowhere in its time waits so many times that long for a longer invocation. */
const RESERVED_TIMES = 3;

/** Why an attempt stops early: its run is no longer its own, or it gives the run back. */
export type Stop = "lost" | "shutdown" | "out-of-time";

/** What an {@linkcode Attempt} works on. */
export interface Assignment {
  /** The run, as running under this attempt's lease. */
  readonly row: queries.RunRow;
  /** The parameters of a run that is not stored yet. */
  readonly unstored?: Packed;
  /** The view of the store that counts this invocation's queries. */
  readonly store: Store;
  /** For background work, when the host will end it; in a lasting process, `Infinity`. */
  readonly deadline?: number;
  /** The id of the request that waits for it, for the log. */
  readonly request?: string;
}

/** One try at a run. Other requests may touch only its plain fields. */
export class Attempt {
  /** The run's id. */
  readonly id: string;
  /** What it has done so far. */
  readonly report: Report = new Report();
  /** Set it to stop the attempt. A flag, since on Workers one request cannot abort another. */
  stop: Stop | undefined;
  /** When it last showed that it is alive. */
  seenAt: number = Date.now();
  readonly #context: Context;
  readonly #assignment: Assignment;
  readonly #lease: queries.Lease;
  readonly #controller = new AbortController();
  readonly #cache: AttemptCache;
  readonly #began = Date.now();
  /** A write that would have stored the run may have gone through, though its reply was lost. */
  #storage: "none" | "in doubt" | "stored";
  #isRefresh = false;
  #atEnd: Write | undefined;
  #beat: Promise<void> | undefined;
  #beatMs = BEAT_MS;
  #beatAt: number;

  /** Nothing runs yet. */
  constructor(context: Context, assignment: Assignment) {
    const { row, unstored, store } = assignment;
    this.id = row.id;
    this.#context = context;
    this.#assignment = assignment;
    this.#lease = { id: row.id, leaseToken: row.leaseToken! };
    this.#storage = unstored ? "none" : "stored";
    this.#beatAt = Date.now() +
      (unstored ? STORE_AFTER_MS : Math.min(BEAT_MS / 2, context.leaseMs / 3));
    this.#cache = new AttemptCache(context, store, (results) => this.#progress(results));
  }

  /**
   * Runs the order, records how it ended, and returns the run as it then stands.
   *
   * @throws {EdgelineError} If that could not be recorded. A stored run is then recovered.
   */
  async perform(order: () => Order | Promise<Order>): Promise<RunRecord> {
    const ticker = setInterval(() => this.#tick(), TICK_MS);
    let outputs = NO_OUTPUTS;
    let failure: { error: unknown } | undefined;
    try {
      outputs = await this.#compute(await order());
    } catch (error) {
      failure = { error };
    } finally {
      clearInterval(ticker);
    }
    await this.#beat;
    if (this.stop === "lost" || (failure && this.#controller.signal.aborted)) return this.#leave();
    // Neither a locked database nor a lost one is the run's fault.
    if (failure?.error instanceof DatabaseError) throw failure.error;
    return this.#finish(outputs, failure);
  }

  /** Records how far it has got, if its run is cancelled. Heartbeats may not have told yet. */
  showingIfCancelled(): Write {
    const args = { ...this.#assignment.row, ...progressOf(this.report.summary()) };
    return { statements: [queries.showCancelled(args)] };
  }

  async #compute({ stored, choices, prepared }: Order): Promise<Outputs> {
    const context = this.#context;
    const { row, store } = this.#assignment;
    this.#isRefresh = choices.cache === "refresh";
    const refreshed = this.#isRefresh && row.attempts > 1 ? await this.#refreshed() : undefined;
    const settings: RunSettings = {
      ...prepared.settings,
      report: this.report,
      signal: this.#controller.signal,
      cache: choices.cache === "off" ? undefined : this.#cache,
      refresh: this.#isRefresh,
      refreshed,
      scheduler: choices.scheduler === "concurrent" ? new ConcurrentScheduler() : undefined,
      secrets: context.secrets,
      allowHosts: context.allowHosts,
      limits: context.limits,
      scope: stored.name,
      maxRoundTrips: Math.max(queriesLeft(context, store) - RESERVED_QUERIES, 3),
      resumed: row.attempts > 1,
    };
    const { program, parameters } = prepared;
    const { id, pipeline, version } = row;
    const atEnd = (write: Write): void => void (this.#atEnd = write);
    const run = { id, pipeline, version, startedAt: row.startedAt!, store, atEnd };
    const values = choices.scheduler === "restate"
      ? await context.restate!({ ...run, program, parameters, settings })
      : await execute(program, parameters, settings);
    return spellOutputs(outputsOf(program.graph, values), context);
  }

  async #refreshed(): Promise<Set<string>> {
    const owner = queries.runOwner(this.id, "refreshed");
    const [rows] = await this.#assignment.store.read(queries.listRefreshed({ owner }));
    return new Set(rows.map(({ key }) => key));
  }

  /** What saving some results means for a stored run. */
  #progress(results: readonly CacheEntry[]): Write | undefined {
    if (this.#storage === "none") return undefined;
    // A result that expires before the run's last chance would excuse it for ever.
    const horizon = Date.now() + queries.MOST_STRIKES * this.#context.leaseMs;
    const isLasting = results.some(({ expiresAt = Infinity }) => expiresAt > horizon);
    const credit = queries.creditProgress({ ...this.#lease, leaseUntil: this.#leaseEnd() });
    const renewed = this.#isRefresh ? results.map(({ key }) => key) : [];
    const marks = queries.pinToRun(queries.runOwner(this.id, "refreshed"), renewed, this.id);
    return { statements: isLasting ? [credit, ...marks] : marks };
  }

  #leaseEnd(): number {
    return Date.now() + this.#context.leaseMs;
  }

  #tick(): void {
    const { store, deadline = Infinity } = this.#assignment;
    const now = this.seenAt = Date.now();
    const isBeatDue = this.#beat === undefined && now >= this.#beatAt;
    const isSpent = isBeatDue && this.#storage === "stored" &&
      queriesLeft(this.#context, store) <= LAST_QUERIES;
    if (now >= deadline || isSpent) this.stop ??= "out-of-time";
    if (this.stop !== undefined) {
      return this.#controller.abort(new DOMException("The run was stopped", "AbortError"));
    }
    if (!isBeatDue) return;
    // Where queries are rationed, beats slow down to what the lease needs.
    if (this.#context.invocation?.queries !== undefined) this.#beatMs *= 3;
    this.#beatAt = now + Math.min(this.#beatMs, this.#context.leaseMs / 3);
    this.#beat = this.#renew()
      .catch((error) => this.#context.logError(error, { run: this.id, during: "renewing a lease" }))
      .finally(() => this.#beat = undefined);
  }

  /** Stores the run first, if that may not have happened. */
  #afterStoring(...writes: (Write | undefined)[]): Write {
    const { row, unstored } = this.#assignment;
    return mergeWrites(
      this.#storage === "stored" ? undefined : addingRun(row, unstored!, null),
      ...writes,
    );
  }

  async #renew(): Promise<void> {
    const progress = {
      ...this.#lease,
      ...progressOf(this.report.summary()),
      leaseUntil: this.#leaseEnd(),
    };
    const write = this.#afterStoring({ statements: [queries.renewLease(progress)] });
    if (this.#storage === "none") this.#storage = "in doubt";
    const [[held]] = await this.#assignment.store.write(write, queries.findLease(this.#lease));
    this.#storage = "stored";
    if (held === undefined) this.stop = "lost";
  }

  /** Commits a write with the cache's last one, or without it if that is what fails. */
  async #commit(own: Write): Promise<boolean> {
    const write = mergeWrites(own, this.#atEnd);
    const { store } = this.#assignment;
    const check = this.#storage === "none" ? [] : [queries.findLease(this.#lease)];
    const { held } = this.#cache;
    const [lease] = await store.write(mergeWrites(held, write), ...check).catch((error) => {
      if (held === undefined || isPassing(error)) throw error;
      this.#context.logError(error, { run: this.id, during: "writing to the cache" });
      return store.write(write, ...check);
    });
    return lease === undefined || lease.length > 0;
  }

  /** Commits a run's ending. With no caller or host to hurry it, it outwaits a database fault. */
  async #commitEnding(write: Write): Promise<boolean> {
    for (let tries = 1;; tries++) {
      try {
        return await this.#commit(write);
      } catch (error) {
        if (!isPassing(error) || this.#storage !== "stored") throw error;
        if (tries === 1) this.#context.logError(error, { run: this.id, during: "recording a run" });
        const isPatient = this.#assignment.deadline === Infinity && !this.#context.invocation;
        if (!isPatient || this.stop !== undefined) {
          const message = `${error.message}. The run is stored, and will be taken up again`;
          throw new ServiceError("overloaded", message, { code: "unavailable", run: this.id });
        }
      }
      await sleep(BEAT_MS);
    }
  }

  /** Keeps what was computed, and leaves the run to whoever has it next. */
  async #leave(): Promise<RunRecord> {
    const { store, deadline = Infinity } = this.#assignment;
    const now = Date.now();
    const isLate = this.stop === "out-of-time" && now >= deadline;
    const handBack = handingBack({
      ...this.#lease,
      pardon: this.stop === "shutdown" ? 1 : 0,
      reservedUntil: isLate ? now + RESERVED_TIMES * (now - this.#began) : null,
    });
    await this.#commit(mergeWrites(handBack, this.showingIfCancelled()));
    const isStored = this.#storage === "stored" ||
      (await store.read(queries.findRun({ id: this.id })))[0].length > 0;
    if (isStored) return (await readRun(store, this.id)).record;
    throw new ServiceError("overloaded", "The server is shutting down; send the request again", {
      code: "shutting-down",
    });
  }

  async #finish(outputs: Outputs, failure: { error: unknown } | undefined): Promise<RunRecord> {
    const context = this.#context;
    const summary = this.report.summary();
    const result = packResult(summary, outputs);
    const error = failure && describeFailure(failure.error, context);
    const row: queries.RunRow = {
      ...this.#assignment.row,
      ...countsOf(summary),
      status: failure ? "failed" : "succeeded",
      finishedAt: Date.now(),
      error: jsonColumn(error),
      result: result.manifest,
    };
    const ending = this.#storage === "none"
      ? addingRun(row, this.#assignment.unstored!, null)
      : this.#afterStoring(finishing(row));
    const marks = this.#isRefresh ? [unpin({ owner: queries.runOwner(this.id, "refreshed") })] : [];
    const write = mergeWrites(ending, pinTexts(this.id, "result", result), { statements: marks });
    if (!await this.#commitEnding(write)) {
      await this.#assignment.store.write(this.showingIfCancelled());
      return (await readRun(this.#assignment.store, this.id)).record;
    }
    const { id: run, pipeline, version, status, executed, cached, trigger } = row;
    if (failure && !(failure.error instanceof EdgelineError)) {
      context.logError(failure.error, { run });
    }
    const ms = Math.round(this.report.elapsed());
    context.log({
      event: "run",
      ...{ run, pipeline, version, status, executed, cached, ms },
      ...(this.#assignment.request && { request: this.#assignment.request }),
      ...(trigger !== null && { trigger }),
      ...(error && { error: error.message }),
    });
    return recordOf(row, { ...summary, outputs: outputs.trees });
  }
}
