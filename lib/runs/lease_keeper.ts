/**
 * Keeps an attempt's lease with heartbeats, and aborts the attempt when it has to stop.
 *
 * A synchronous run is not stored until it ends, since nothing is acknowledged before then, so a
 * cached one costs a single write. If it lasts, its first heartbeat stores it under a lease like
 * any other run, and it can then be seen, cancelled and recovered.
 *
 * @module
 */
import type { CacheEntry } from "../cache/cache.ts";
import { type Context, queriesLeft } from "../context/context.ts";
import type { Packed } from "../store/bundle.ts";
import type { Read } from "../store/query.ts";
import * as queries from "../store/run_queries.ts";
import { mergeWrites, type Store, type Write } from "../store/store.ts";
import { addingRun } from "./run_writes.ts";

const TICK_MS = 100;
const STORE_AFTER_MS = 2_000;
const HEARTBEAT_MS = 500;
/** Heartbeats leave this many of an invocation's queries, so that the run can still be requeued. */
const LAST_QUERIES = 5;

/** Why an attempt stops early. After `lost` the run is cancelled, or another worker has it. */
export type StopReason = "lost" | "shutdown" | "out-of-time";

/** Commits the last write of an attempt, as {@linkcode Store.write} does. */
export type CommitEnding = (write: Write, ...reads: Read<unknown>[]) => Promise<unknown[][]>;

/** A run that this process has leased. */
export interface LeasedRun {
  /** The run's row, as running under this lease. */
  readonly row: queries.RunRow;
  /** The parameters of a run that is not stored yet. */
  readonly unstored?: Packed;
  /** The view of the store that counts this invocation's queries. */
  readonly store: Store;
  /** For background work, when the host will end it; in a lasting process, `Infinity`. */
  readonly deadline?: number;
  /** The id of the request that waits for the run, for the log. */
  readonly request?: string;
  /** Lets the caller add to the last batch. Default: the store's `write`. */
  readonly commitEnding?: CommitEnding;
}

/** The lease of one attempt. Other requests may touch only its plain fields. */
export class LeaseKeeper {
  readonly run: LeasedRun;
  readonly lease: queries.Lease;
  readonly beganAt: number = Date.now();
  /** Set it to stop the attempt. A flag, since on Workers one request cannot abort another. */
  stopReason: StopReason | undefined;
  /** When the attempt last showed that it is alive. */
  seenAt: number = this.beganAt;
  readonly #context: Context;
  readonly #progress: () => queries.ProgressColumns;
  readonly #controller = new AbortController();
  #isStored: boolean | "maybe";
  #heartbeat: Promise<void> | undefined;
  #heartbeatMs = HEARTBEAT_MS;
  #heartbeatAt: number;

  /** Each heartbeat stores what `progress` returns. */
  constructor(context: Context, run: LeasedRun, progress: () => queries.ProgressColumns) {
    this.run = run;
    this.lease = { id: run.row.id, leaseToken: run.row.leaseToken! };
    this.#context = context;
    this.#progress = progress;
    this.#isStored = run.unstored === undefined;
    this.#heartbeatAt = this.beganAt +
      (run.unstored ? STORE_AFTER_MS : Math.min(HEARTBEAT_MS / 2, context.leaseMs / 3));
  }

  /** Aborts shortly after {@linkcode stopReason} is set. */
  get signal(): AbortSignal {
    return this.#controller.signal;
  }

  /** Whether the run has a row. It is `"maybe"` until the write that stores it is answered. */
  get isStored(): boolean | "maybe" {
    return this.#isStored;
  }

  /** Sends heartbeats while `work` runs, and settles after the last one. */
  async keepDuring<T>(work: () => Promise<T>): Promise<T> {
    const ticker = setInterval(() => this.#tick(), TICK_MS);
    try {
      return await work();
    } finally {
      clearInterval(ticker);
      await this.#heartbeat;
    }
  }

  /** Puts the run's insert before a write, unless the run is known to be stored. */
  afterStoring(write: Write): Write {
    if (this.#isStored === true) return write;
    return mergeWrites(addingRun(this.run.row, this.run.unstored!, null), write);
  }

  /** The write that extends the lease and clears the run's strikes, since it has saved results. */
  creditFor(results: readonly CacheEntry[]): Write | undefined {
    // A result that expires before the run's last attempt would clear its strikes for ever.
    const horizon = Date.now() + queries.MAX_STRIKES * this.#context.leaseMs;
    if (results.every(({ expiresAt = Infinity }) => expiresAt <= horizon)) return undefined;
    return { statements: [queries.creditProgress(this.#extended())] };
  }

  #extended(): queries.Lease & { leaseUntil: number } {
    return { ...this.lease, leaseUntil: Date.now() + this.#context.leaseMs };
  }

  #tick(): void {
    const context = this.#context;
    const { row, store, deadline = Infinity } = this.run;
    const now = this.seenAt = Date.now();
    const isDue = this.#heartbeat === undefined && now >= this.#heartbeatAt;
    const isOutOfQueries = isDue && this.#isStored === true &&
      queriesLeft(context, store) <= LAST_QUERIES;
    if (now >= deadline || isOutOfQueries) this.stopReason ??= "out-of-time";
    if (this.stopReason !== undefined) {
      return this.#controller.abort(new DOMException("The run was stopped", "AbortError"));
    }
    if (!isDue) return;
    // Where queries are limited, heartbeats slow down to what the lease needs.
    if (context.invocation?.queries !== undefined) this.#heartbeatMs *= 3;
    this.#heartbeatAt = now + Math.min(this.#heartbeatMs, context.leaseMs / 3);
    this.#heartbeat = this.#renew()
      .catch((error) => context.logError(error, { run: row.id, during: "renewing a lease" }))
      .finally(() => this.#heartbeat = undefined);
  }

  async #renew(): Promise<void> {
    const renewal = queries.renewLease({ ...this.#extended(), ...this.#progress() });
    const write = this.afterStoring({ statements: [renewal] });
    this.#isStored ||= "maybe";
    const [[held]] = await this.run.store.write(write, queries.findLease(this.lease));
    this.#isStored = true;
    if (held === undefined) this.stopReason = "lost";
  }
}
