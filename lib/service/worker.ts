/**
 * This process's share of the work: it claims queued runs and due callbacks,
 * and gives abandoned runs back to the queue. The database is the only thing
 * that workers share.
 *
 * @module
 */
import type { RunRequest } from "../../schema/requests.ts";
import { sleep } from "../run/waiting.ts";
import { unpack } from "../store/bundle.ts";
import { anyDue } from "../store/callback_queries.ts";
import type { Statement } from "../store/database.ts";
import { newId } from "../store/id.ts";
import * as queries from "../store/run_queries.ts";
import type { Store } from "../store/store.ts";
import { type Assignment, Attempt } from "./attempt.ts";
import { sendNextCallback } from "./callbacks.ts";
import type { Background, Context } from "./context.ts";
import { type Lane, Lanes } from "./lanes.ts";
import { checkOrder, type Order } from "./order.ts";
import type { Pipelines } from "./pipelines.ts";
import type { RunError, RunRecord } from "./run_record.ts";

const CALLBACKS_AT_ONCE = 8;
const IDLE_CHECK_MS = 10;
const HAND_OVER_MS = 3_000;

const ABANDONED: RunError = {
  code: "abandoned",
  message: "The run was given up: the workers that took it kept stopping before it got further. " +
    "A provider may be exhausting memory or time, or ending the process",
};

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

  /** It starts nothing by itself. */
  constructor(context: Context, pipelines: Pipelines) {
    this.#context = context;
    this.#pipelines = pipelines;
    this.#runLanes = new Lanes(context, context.concurrency, (lane) => this.#runNext(lane));
    this.#callbackLanes = new Lanes(
      context,
      CALLBACKS_AT_ONCE,
      ({ store }) => sendNextCallback(context, store),
    );
  }

  /** Whether it is shutting down. */
  get closed(): boolean {
    return this.#runLanes.closed;
  }

  /** The attempts under way here. */
  get attempts(): ReadonlySet<Attempt> {
    if (this.#context.invocation !== undefined) {
      const silentSince = Date.now() - this.#context.leaseMs;
      for (const attempt of this.#attempts) {
        if (attempt.seenAt < silentSince) this.#attempts.delete(attempt);
      }
    }
    return this.#attempts;
  }

  /** The attempt at a run, if it is under way here. */
  attemptAt(id: string): Attempt | undefined {
    return [...this.attempts].find((attempt) => attempt.id === id && attempt.stop === undefined);
  }

  /** Runs a run here and now, under the lease in its row. */
  async perform(assignment: Assignment, order: () => Order | Promise<Order>): Promise<RunRecord> {
    const attempt = new Attempt(this.#context, assignment);
    this.#attempts.add(attempt);
    try {
      return await attempt.perform(order);
    } finally {
      this.#attempts.delete(attempt);
    }
  }

  /** Says that a run may be waiting. */
  wake(background: Background): void {
    this.#runLanes.wake(background);
  }

  /** Says that a callback may be due. */
  wakeCallbacks(background: Background): void {
    this.#callbackLanes.wake(background);
  }

  /** Recovers abandoned runs, and starts on whatever is waiting. When idle it only reads. */
  async lookForWork(background: Background): Promise<Recovery> {
    const { store } = this.#context;
    const args = this.#recoveryArgs();
    const [[{ abandoned, hopeless }], [queued], [due]] = await store.read(
      queries.countAbandoned(args),
      queries.anyQueued({}),
      anyDue(args),
    );
    if (abandoned > 0) await store.write({ statements: recovering(args) });
    if (queued !== undefined || abandoned > hopeless) this.wake(background);
    if (due.runId !== null || hopeless > 0) this.wakeCallbacks(background);
    return { recovered: abandoned - hopeless, failed: hopeless };
  }

  /** Waits until nothing is under way here, for at most `ms`. Returns whether that came about. */
  async idle(ms: number): Promise<boolean> {
    const isIdle = (): boolean =>
      this.attempts.size + this.#runLanes.size + this.#callbackLanes.size === 0;
    for (const end = Date.now() + ms; !isIdle() && Date.now() < end;) await sleep(IDLE_CHECK_MS);
    return isIdle();
  }

  /** Takes no more work, gives the runs under way `graceMs` to end, and hands the rest back. */
  async close(graceMs: number): Promise<void> {
    this.#runLanes.closed = this.#callbackLanes.closed = true;
    if (await this.idle(graceMs)) return;
    for (const attempt of this.attempts) attempt.stop ??= "shutdown";
    await this.idle(HAND_OVER_MS);
  }

  #recoveryArgs(): queries.RecoveryArgs {
    const now = this.#recoveredAt = Date.now();
    return { now, alive: JSON.stringify(Array.from(this.attempts, ({ id }) => id)) };
  }

  async #runNext(lane: Lane): Promise<boolean> {
    const { leaseMs, invocation } = this.#context;
    const { store, background, deadline } = lane;
    if (!this.#runLanes.has(this.#suspectLane)) this.#suspectLane = lane;
    const now = Date.now();
    const strikes = this.#suspectLane === lane ? Number.MAX_SAFE_INTEGER : queries.SUSPECT_STRIKES;
    const claim = { leaseToken: newId(), leaseUntil: now + leaseMs, now, strikes };
    // So that a host with no timer recovers runs whenever it has any work.
    const recovery = now - this.#recoveredAt > leaseMs / 10 ? recovering(this.#recoveryArgs()) : [];
    const [[row], [another]] = await store.write(
      { statements: [...recovery, queries.claimRun(claim)] },
      queries.findClaimed(claim),
      queries.anyQueued({}),
    );
    const isSuspect = row !== undefined && row.strikes > queries.SUSPECT_STRIKES;
    if (this.#suspectLane === lane && !isSuspect) this.#suspectLane = undefined;
    if (row === undefined) return false;
    if (another !== undefined && invocation === undefined) this.wake(background);
    await this.perform({ row, store, deadline }, () => this.#orderOf(row, store));
    if (row.callbackStatus === "pending") this.wakeCallbacks(background);
    return true;
  }

  async #orderOf(row: queries.RunRow, store: Store): Promise<Order> {
    const stored = await this.#pipelines.pinned(store, row.pipeline, row.version);
    return checkOrder({ stored, request: await requestOf(row, store) }, this.#context);
  }
}

function recovering(args: queries.RecoveryArgs): Statement[] {
  return [
    queries.failHopeless({ ...args, error: JSON.stringify(ABANDONED) }),
    queries.requeueAbandoned(args),
  ];
}

/** What a stored run was asked for. */
export async function requestOf(row: queries.RunRow, store: Store): Promise<RunRequest> {
  return {
    ...JSON.parse(row.options),
    params: Object.fromEntries(await unpack(store, row.params)),
  };
}
