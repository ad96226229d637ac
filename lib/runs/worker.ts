/**
 * This process's share of the work: it claims queued runs and due callbacks,
 * and gives abandoned runs back to the queue. The database is the only thing
 * that workers share.
 *
 * @module
 */
import type { RunRequest } from "../../schema/requests.ts";
import { sleep } from "../waiting.ts";
import { unpack } from "../store/bundle.ts";
import { anyDue } from "../store/callback_queries.ts";
import { newId } from "../store/id.ts";
import * as queries from "../store/run_queries.ts";
import { mergeWrites, type Store } from "../store/store.ts";
import { type Assignment, Attempt } from "./attempt.ts";
import { sendNextCallback } from "./callbacks.ts";
import { type Background, type Context, queriesLeft } from "../context/context.ts";
import { type Allowance, allowanceFor, dropSilent, type Lane, Lanes } from "./lanes.ts";
import { checkOrder, type Order } from "./order.ts";
import type { Pipelines } from "../pipelines/pipelines.ts";
import { hasEnded, type RunRecord } from "./run_record.ts";
import { recovering } from "./run_writes.ts";

const CALLBACKS_AT_ONCE = 8;
const IDLE_CHECK_MS = 10;
const HAND_OVER_MS = 3_000;
/** The queries of one attempt at a callback, its post included. */
const CALLBACK_QUERIES = 4;

/** What recovery found. */
export interface Recovery {
  /** Abandoned runs that were queued again. */
  recovered: number;
  /** Abandoned runs that were given up. */
  failed: number;
}

/** Does the runs and callbacks of one process. */
export class Worker {
  readonly #context: Context;
  readonly #pipelines: Pipelines;
  readonly #attempts = new Set<Attempt>();
  readonly #runLanes: Lanes;
  readonly #callbackLanes: Lanes;
  /** The one lane that may hold a run which is suspected of killing its workers. */
  #suspectLane: Lane | undefined;
  #recoveredAt = 0;
  #isHandingBack = false;

  /** It starts nothing by itself. */
  constructor(context: Context, pipelines: Pipelines) {
    this.#context = context;
    this.#pipelines = pipelines;
    this.#runLanes = new Lanes(context, context.concurrency, (lane) => this.#runNext(lane));
    this.#callbackLanes = new Lanes(
      context,
      CALLBACKS_AT_ONCE,
      (lane) => sendNextCallback(context, lane),
    );
  }

  /** Whether it is shutting down. */
  get closed(): boolean {
    return this.#runLanes.closed;
  }

  /** The attempts under way here. */
  get attempts(): ReadonlySet<Attempt> {
    return dropSilent(this.#attempts, this.#context);
  }

  /** The attempt at a run, if it is under way here. */
  attemptAt(id: string): Attempt | undefined {
    return [...this.attempts].find((attempt) => attempt.id === id && attempt.stop === undefined);
  }

  /** Runs a run here and now, under the lease in its row. */
  async perform(assignment: Assignment, order: () => Order | Promise<Order>): Promise<RunRecord> {
    const attempt = new Attempt(this.#context, assignment);
    if (this.#isHandingBack) attempt.stop = "shutdown";
    this.#attempts.add(attempt);
    try {
      return await attempt.perform(order);
    } finally {
      this.#attempts.delete(attempt);
    }
  }

  /** Says that a run may be waiting. */
  wake(background: Background): void {
    this.#runLanes.wake(allowanceFor(this.#context, background));
  }

  /** Says that a callback may be due. */
  wakeCallbacks(background: Background): void {
    this.#callbackLanes.wake(allowanceFor(this.#context, background));
  }

  /** Recovers abandoned runs, and starts on whatever is waiting. When idle it only reads. */
  async lookForWork(background: Background): Promise<Recovery> {
    const allowance = allowanceFor(this.#context, background);
    const { store } = allowance;
    const args = this.#recoveryArgs();
    const [[{ abandoned, hopeless }], [queued], [due]] = await store.read(
      queries.countAbandoned(args),
      queries.anyQueued({}),
      anyDue(args),
    );
    const found = { recovered: abandoned - hopeless, failed: hopeless };
    if (abandoned > 0) {
      await store.write(recovering(args));
      this.#context.log({ event: "recovery", ...found });
    }
    if (queued !== undefined || found.recovered > 0) this.#runLanes.wake(allowance);
    if (due !== undefined || found.failed > 0) this.#callbackLanes.wake(allowance);
    return found;
  }

  /** Waits until nothing is under way here, for at most `ms`. Returns whether that came about. */
  async idle(ms: number, isBusy: () => boolean = () => false): Promise<boolean> {
    const isIdle = (): boolean =>
      this.attempts.size + this.#runLanes.size + this.#callbackLanes.size === 0 && !isBusy();
    for (const end = Date.now() + ms; !isIdle() && Date.now() < end;) await sleep(IDLE_CHECK_MS);
    return isIdle();
  }

  /** Takes no more work, gives the runs under way `graceMs` to end, and hands the rest back. */
  async close(graceMs: number, isBusy?: () => boolean): Promise<void> {
    this.#runLanes.closed = this.#callbackLanes.closed = true;
    if (await this.idle(graceMs, isBusy)) return;
    // A claim that is on its way has no attempt yet.
    this.#isHandingBack = true;
    for (const attempt of this.attempts) attempt.stop ??= "shutdown";
    await this.idle(HAND_OVER_MS);
  }

  #recoveryArgs(): queries.RecoveryArgs {
    const now = this.#recoveredAt = Date.now();
    return { now, alive: JSON.stringify(Array.from(this.attempts, ({ id }) => id)) };
  }

  async #runNext(lane: Lane): Promise<boolean> {
    const { store, deadline } = lane;
    const row = await this.#claim(lane);
    if (row === undefined) return false;
    const run = await this.perform({ row, store, deadline }, () => this.#orderOf(row, store));
    if (row.callbackStatus === "pending" && hasEnded(run)) this.#sendCallbacks(lane);
    return true;
  }

  /** Leases a run. It also recovers and looks for callbacks, for the sake of hosts with no timer. */
  async #claim(lane: Lane): Promise<queries.FoundRun | undefined> {
    const { leaseMs, invocation } = this.#context;
    if (!this.#runLanes.has(this.#suspectLane)) this.#suspectLane = lane;
    const now = Date.now();
    const hasLonger = lane.deadline === Infinity || lane.background.seconds !== undefined;
    const claim = {
      leaseToken: newId(),
      leaseUntil: now + leaseMs,
      now,
      strikes: this.#suspectLane === lane ? Number.MAX_SAFE_INTEGER : queries.SUSPECT_STRIKES,
      horizon: hasLonger ? Number.MAX_SAFE_INTEGER : now,
    };
    const isRecoveryDue = now - this.#recoveredAt > leaseMs / 10;
    const [[row], [another], [due]] = await lane.store.write(
      mergeWrites(isRecoveryDue ? recovering(this.#recoveryArgs()) : undefined, {
        statements: [queries.claimRun(claim)],
      }),
      queries.findClaimed(claim),
      queries.anyQueued({}),
      anyDue(claim),
    );
    const isSuspect = row !== undefined && row.strikes > queries.SUSPECT_STRIKES;
    if (this.#suspectLane === lane && !isSuspect) this.#suspectLane = undefined;
    // Two runs at once could not tell how many of an invocation's queries are theirs.
    const isRationed = invocation?.queries !== undefined;
    if (row && another && !isRationed && lane.isAmple()) this.#runLanes.wake(lane);
    if (due !== undefined && (row === undefined || !isRationed)) this.#sendCallbacks(lane);
    return row;
  }

  /** Sends callbacks on what is left of an invocation. */
  #sendCallbacks(allowance: Allowance): void {
    const hasQueries = queriesLeft(this.#context, allowance.store) >= 2 * CALLBACK_QUERIES;
    if (hasQueries && Date.now() < allowance.deadline) this.#callbackLanes.wake(allowance);
  }

  async #orderOf(row: queries.RunRow, store: Store): Promise<Order> {
    const stored = await this.#pipelines.pinned(store, row.pipeline, row.version);
    return checkOrder({ stored, request: await requestOf(row, store) }, this.#context);
  }
}

/** What a stored run was asked for. */
export async function requestOf(row: queries.RunRow, store: Store): Promise<RunRequest> {
  return {
    ...JSON.parse(row.options),
    params: Object.fromEntries(await unpack(store, row.params)),
  };
}
