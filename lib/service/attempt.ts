/**
 * One worker's try at one run, from its first call to its record.
 *
 * A synchronous run is not stored until it ends, since nothing is acknowledged
 * before then; so a cached one costs a single write. If it lasts, it is stored
 * under a lease like any other, and can be seen, cancelled and recovered.
 *
 * @module
 */
import type { CacheReply, CacheRequest } from "../cache/cache.ts";
import { EdgelineError } from "../errors.ts";
import { ConcurrentScheduler } from "../run/concurrent_scheduler.ts";
import { execute } from "../run/execute.ts";
import { outputsOf, Report } from "../run/report.ts";
import type { RunSettings } from "../run/run.ts";
import type { Packed } from "../store/bundle.ts";
import { DatabaseError } from "../store/database.ts";
import { jsonColumn } from "../store/query.ts";
import * as queries from "../store/run_queries.ts";
import { StoredCache } from "../store/sqlite_cache.ts";
import { type Store, together, type Write } from "../store/store.ts";
import { type Context, queriesLeft } from "./context.ts";
import { ServiceError } from "./errors.ts";
import type { Order } from "./order.ts";
import {
  countsOf,
  describeFailure,
  NO_OUTPUTS,
  type Outputs,
  packResult,
  readRun,
  recordOf,
  type RunRecord,
  spellOutputs,
} from "./run_record.ts";

const TICK_MS = 100;
const STORE_AFTER_MS = 2_000;
const BEAT_MS = 500;
const NODES_IN_PROGRESS = 1_000;
/** Of an invocation's queries: those for its request, its heartbeats, its loads and its record. */
const RESERVED_QUERIES = 20;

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
  /** When the host will end the invocation. */
  readonly deadline?: number;
}

/** The statements that store a new run, if fewer than `room` are queued. */
export function addingRun(row: queries.RunRow, params: Packed, room: number | null): Write {
  return together(
    { statements: [queries.addRun({ ...row, room })] },
    holding(row.id, "params", params),
  );
}

/** Stores the long texts of a run's parameters or result. It follows the run's own statement. */
export function holding(id: string, part: "params" | "result", { texts }: Packed): Write {
  return { statements: queries.pinToRun(queries.runOwner(id, part), texts.keys(), id), texts };
}

/** Sends a run's last cache write with its record, and counts saved results as progress. */
class AttemptCache extends StoredCache {
  held: Write | undefined;
  readonly #context: Context;
  readonly #store: Store;
  readonly #progress: () => Write | undefined;

  constructor(context: Context, store: Store, progress: () => Write | undefined) {
    super(store, context.cache);
    this.#context = context;
    this.#store = store;
    this.#progress = progress;
  }

  override exchange(request: CacheRequest): CacheReply | Promise<CacheReply> {
    let write = this.#context.cache.writeFor(request);
    if (request.write?.some(({ kind }) => kind === "result")) {
      write = together(write, this.#progress());
    }
    if (!request.last) return this.#context.cache.exchange(this.#store, request, write);
    this.held = write;
    return { entries: [], values: new Map(), surveyed: new Map() };
  }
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
  /** A write that would have stored the run may have gone through, though its reply was lost. */
  #storage: "none" | "in doubt" | "stored";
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
    this.#cache = new AttemptCache(context, store, () =>
      this.#storage === "none" ? undefined : {
        statements: [queries.creditProgress({ ...this.#lease, leaseUntil: this.#leaseEnd() })],
      });
  }

  /**
   * Runs the order, records how it ended, and returns the run as it then stands.
   *
   * @throws {DatabaseError} If that could not be recorded. A stored run is then recovered.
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

  async #compute({ stored, choices, prepared }: Order): Promise<Outputs> {
    const context = this.#context;
    const { row, store } = this.#assignment;
    const settings: RunSettings = {
      ...prepared.settings,
      report: this.report,
      signal: this.#controller.signal,
      cache: choices.cache === "off" ? undefined : this.#cache,
      refresh: choices.cache === "refresh",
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
    const values = choices.scheduler === "restate"
      ? await context.restate!({ id, pipeline, version, store, program, parameters, settings })
      : await execute(program, parameters, settings);
    return spellOutputs(outputsOf(program.graph, values), context);
  }

  #leaseEnd(): number {
    return Date.now() + this.#context.leaseMs;
  }

  #tick(): void {
    const now = this.seenAt = Date.now();
    if (now >= (this.#assignment.deadline ?? Infinity)) this.stop ??= "out-of-time";
    if (this.stop !== undefined) {
      return this.#controller.abort(new DOMException("The run was stopped", "AbortError"));
    }
    if (this.#beat !== undefined || now < this.#beatAt) return;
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
    return together(
      this.#storage === "stored" ? undefined : addingRun(row, unstored!, null),
      ...writes,
    );
  }

  async #renew(): Promise<void> {
    const summary = this.report.summary();
    const result = JSON.stringify([{
      name: "nodes",
      value: summary.nodes.slice(-NODES_IN_PROGRESS),
    }]);
    const progress = { ...this.#lease, ...countsOf(summary), result, leaseUntil: this.#leaseEnd() };
    const write = this.#afterStoring({ statements: [queries.renewLease(progress)] });
    if (this.#storage === "none") this.#storage = "in doubt";
    const [[held]] = await this.#assignment.store.write(write, queries.findLease(this.#lease));
    this.#storage = "stored";
    if (held === undefined) this.stop = "lost";
  }

  /** Commits a write with the cache's last one, or without it if that is what fails. */
  async #commit(write: Write): Promise<boolean> {
    const { store } = this.#assignment;
    const check = this.#storage === "none" ? [] : [queries.findLease(this.#lease)];
    const { held } = this.#cache;
    const [lease] = await store.write(together(held, write), ...check).catch((error) => {
      const { fault } = error as DatabaseError;
      if (held === undefined || fault === "busy" || fault === "unreachable") throw error;
      this.#context.logError(error, { run: this.id, during: "writing to the cache" });
      return store.write(write, ...check);
    });
    return lease === undefined || lease.length > 0;
  }

  /** Keeps what was computed, and leaves the run to whoever has it next. */
  async #leave(): Promise<RunRecord> {
    const pardon = this.stop === "shutdown" ? 1 : 0;
    await this.#commit({ statements: [queries.releaseLease({ ...this.#lease, pardon })] });
    if (this.#storage === "stored") return (await readRun(this.#assignment.store, this.id)).record;
    throw new ServiceError("overloaded", "The server is shutting down; send the request again");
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
      : this.#afterStoring({ statements: [queries.finishRun(row)] });
    if (!await this.#commit(together(ending, holding(this.id, "result", result)))) {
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
      ...(trigger !== null && { trigger }),
      ...(error && { error: error.message }),
    });
    return recordOf(row, { ...summary, outputs: outputs.trees });
  }
}
