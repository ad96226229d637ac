/**
 * Hands out this process's work: it claims queued runs and due callbacks,
 * and requeues abandoned runs. The database is the only thing
 * that workers share.
 *
 * @module
 */
import type { RunRequest } from "../../schema/requests.ts";
import { sleep } from "../waiting.ts";
import { unpack } from "../store/bundle.ts";
import { anyDue } from "../store/callback_queries.ts";
import { newId } from "../store/id.ts";
import type { Read } from "../store/query.ts";
import * as queries from "../store/run_queries.ts";
import { mergeWrites, type Store, type Write } from "../store/store.ts";
import { Attempt } from "./attempt.ts";
import type { CommitEnding, LeasedRun } from "./lease_keeper.ts";
import { sendNextCallback } from "./callbacks.ts";
import { type Background, type Context, queriesLeft } from "../context/context.ts";
import {
  budgetFor,
  dropSilent,
  type InvocationBudget,
  type PoolWorker,
  WorkerPool,
} from "./worker_pool.ts";
import { type ValidatedRun, validateRun } from "./validate_run.ts";
import type { Pipelines } from "../pipelines/pipelines.ts";
import { hasEnded, type RunRecord } from "./run_record.ts";
import { recovering } from "./run_writes.ts";

const CALLBACKS_AT_ONCE = 8;
const IDLE_CHECK_MS = 10;
const REQUEUE_MS = 3_000;
/** The queries of one attempt at a callback, its post included. */
const CALLBACK_QUERIES = 4;

/** The result of one round of recovery. */
export interface Recovery {
  /** Abandoned runs that were queued again. */
  recovered: number;
  /** Abandoned runs that were given up. */
  failed: number;
}

interface Claim {
  /** The run that was leased, if any was queued. */
  readonly row: queries.FoundRun | undefined;
  /** The rows of the reads that shared the claim's batch. */
  readonly results: unknown[][];
}

/** Performs the runs and callbacks of one process. */
export class Dispatcher {
  readonly #context: Context;
  readonly #pipelines: Pipelines;
  readonly #attempts = new Set<Attempt>();
  readonly #runWorkers: WorkerPool;
  readonly #callbackWorkers: WorkerPool;
  /** The only worker that may hold a run which is suspected of crashing its process. */
  #suspectWorker: PoolWorker | undefined;
  #recoveredAt = 0;
  #isRequeuing = false;

  constructor(context: Context, pipelines: Pipelines) {
    this.#context = context;
    this.#pipelines = pipelines;
    this.#runWorkers = new WorkerPool(
      context,
      context.concurrency,
      (worker) => this.#runNext(worker),
    );
    this.#callbackWorkers = new WorkerPool(
      context,
      CALLBACKS_AT_ONCE,
      (worker) => sendNextCallback(context, worker),
    );
  }

  /** Whether it is shutting down. */
  get closed(): boolean {
    return this.#runWorkers.closed;
  }

  /** The attempts under way here. */
  get attempts(): ReadonlySet<Attempt> {
    return dropSilent(this.#attempts, this.#context);
  }

  /** The attempt at a run, if it is under way here. */
  attemptAt(id: string): Attempt | undefined {
    return [...this.attempts].find((attempt) =>
      attempt.id === id && attempt.keeper.stopReason === undefined
    );
  }

  /** Performs a run in this process, under the lease in its row. */
  async perform(
    leased: LeasedRun,
    load: () => ValidatedRun | Promise<ValidatedRun>,
  ): Promise<RunRecord> {
    const attempt = new Attempt(this.#context, leased);
    if (this.#isRequeuing) attempt.keeper.stopReason = "shutdown";
    this.#attempts.add(attempt);
    try {
      return await attempt.perform(load);
    } finally {
      this.#attempts.delete(attempt);
    }
  }

  /** Signals that a run may be queued. */
  wake(background: Background): void {
    this.#runWorkers.wake(budgetFor(this.#context, background));
  }

  /** Signals that a callback may be due. */
  wakeCallbacks(background: Background): void {
    this.#callbackWorkers.wake(budgetFor(this.#context, background));
  }

  /** Recovers abandoned runs, and starts on whatever is waiting. When idle it only reads. */
  async lookForWork(background: Background): Promise<Recovery> {
    const budget = budgetFor(this.#context, background);
    const { store } = budget;
    const args = this.#recoveryArgs();
    const [[{ abandoned, outOfAttempts }], [queued], [due]] = await store.read(
      queries.countAbandoned(args),
      queries.anyQueued({}),
      anyDue(args),
    );
    const found = { recovered: abandoned - outOfAttempts, failed: outOfAttempts };
    if (abandoned > 0) {
      await store.write(recovering(args));
      this.#context.log({ event: "recovery", ...found });
    }
    if (queued !== undefined || found.recovered > 0) this.#runWorkers.wake(budget);
    if (due !== undefined || found.failed > 0) this.#callbackWorkers.wake(budget);
    return found;
  }

  /** Waits until nothing is under way here, for at most `ms`. Returns whether it is idle. */
  async idle(ms: number, isBusy: () => boolean = () => false): Promise<boolean> {
    const isIdle = (): boolean =>
      this.attempts.size + this.#runWorkers.size + this.#callbackWorkers.size === 0 && !isBusy();
    for (const end = Date.now() + ms; !isIdle() && Date.now() < end;) await sleep(IDLE_CHECK_MS);
    return isIdle();
  }

  /** Takes no more work, gives the runs under way `graceMs` to end, and requeues the rest. */
  async close(graceMs: number, isBusy?: () => boolean): Promise<void> {
    this.#runWorkers.closed = this.#callbackWorkers.closed = true;
    if (await this.idle(graceMs, isBusy)) return;
    // A claim in flight has no attempt to stop yet, so later attempts read this flag.
    this.#isRequeuing = true;
    for (const attempt of this.attempts) attempt.keeper.stopReason ??= "shutdown";
    await this.idle(REQUEUE_MS);
  }

  #recoveryArgs(): queries.RecoveryArgs {
    const now = this.#recoveredAt = Date.now();
    return { now, alive: JSON.stringify(Array.from(this.attempts, ({ id }) => id)) };
  }

  async #runNext(worker: PoolWorker): Promise<boolean> {
    let claim: Claim | undefined = await this.#claim(worker);
    while (claim?.row !== undefined) claim = await this.#run(worker, claim.row);
    return claim === undefined;
  }

  /**
   * Performs a claimed run. In a lasting process the batch that ends it also claims the next one,
   * so that a run costs one commit instead of two. Returns that claim, if it was made.
   */
  async #run(worker: PoolWorker, row: queries.FoundRun): Promise<Claim | undefined> {
    const { store, deadline } = worker;
    let next: Claim | undefined;
    const commitEnding: CommitEnding = async (write, ...reads) => {
      const takesMore = !this.#context.invocation && !this.closed && worker.canTakeMore();
      if (!takesMore) return store.write(write, ...reads);
      next = await this.#claim(worker, write, reads);
      return next.results;
    };
    const leased = { row, store, deadline, commitEnding };
    const run = await this.perform(leased, () => this.#load(row, store));
    // A claim has looked for callbacks already.
    if (!next && row.callbackStatus === "pending" && hasEnded(run)) this.#sendCallbacks(worker);
    return next;
  }

  /**
   * Leases a run, in one batch with `write` and `reads`. It also recovers abandoned runs and looks
   * for callbacks, for the sake of hosts with no timer.
   */
  async #claim(worker: PoolWorker, write?: Write, reads: Read<unknown>[] = []): Promise<Claim> {
    const { leaseMs, invocation } = this.#context;
    if (!this.#runWorkers.has(this.#suspectWorker)) this.#suspectWorker = worker;
    const now = Date.now();
    const hasLonger = worker.deadline === Infinity || worker.background.seconds !== undefined;
    const claim = {
      leaseToken: newId(),
      leaseUntil: now + leaseMs,
      now,
      strikes: this.#suspectWorker === worker ? Number.MAX_SAFE_INTEGER : queries.SUSPECT_STRIKES,
      horizon: hasLonger ? Number.MAX_SAFE_INTEGER : now,
    };
    const isRecoveryDue = now - this.#recoveredAt > leaseMs / 10;
    const recovery = isRecoveryDue ? recovering(this.#recoveryArgs()) : undefined;
    const [[row], [another], [due], ...results] = await worker.store.write(
      mergeWrites(write, recovery, { statements: [queries.claimRun(claim)] }),
      queries.findClaimed(claim),
      queries.anyQueued({}),
      anyDue(claim),
      ...reads,
    );
    const isSuspect = row !== undefined && row.strikes > queries.SUSPECT_STRIKES;
    if (this.#suspectWorker === worker && !isSuspect) this.#suspectWorker = undefined;
    // Two runs at once could not tell how many of an invocation's queries are theirs.
    const hasQueryLimit = invocation?.queries !== undefined;
    if (row && another && !hasQueryLimit && worker.canTakeMore()) this.#runWorkers.wake(worker);
    if (due !== undefined && (row === undefined || !hasQueryLimit)) this.#sendCallbacks(worker);
    return { row, results };
  }

  /** Sends callbacks if the invocation has queries and time left. */
  #sendCallbacks(budget: InvocationBudget): void {
    const hasQueries = queriesLeft(this.#context, budget.store) >= 2 * CALLBACK_QUERIES;
    if (hasQueries && Date.now() < budget.deadline) this.#callbackWorkers.wake(budget);
  }

  async #load(row: queries.RunRow, store: Store): Promise<ValidatedRun> {
    const stored = await this.#pipelines.pinned(store, row.pipeline, row.version);
    return validateRun({ stored, request: await requestOf(row, store) }, this.#context);
  }
}

/** Rebuilds the request of a stored run. */
export async function requestOf(row: queries.RunRow, store: Store): Promise<RunRequest> {
  return {
    ...JSON.parse(row.options),
    params: Object.fromEntries(await unpack(store, row.params)),
  };
}
