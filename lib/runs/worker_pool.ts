/**
 * Pools of background loops, bounded in number and by their invocation's budget.
 *
 * @module
 */
import { sleep } from "../waiting.ts";
import type { Store } from "../store/store.ts";
import { type Background, type Context, queriesLeft } from "../context/context.ts";

/** Work stops this long before the host would end it, to leave time for its record. */
const WIND_DOWN_MS = 5_000;
/** An invocation takes on more work only while it has used less than this share of itself. */
const MAX_SHARE_USED = 0.3;
const VACANCY_CHECK_MS = 50;

/** What one invocation may spend. All the workers that it starts share it. */
export interface InvocationBudget {
  /** The view of the store that counts its queries. */
  readonly store: Store;
  /** Keeps the invocation alive after its response. */
  readonly background: Background;
  /** When it must have stopped working. */
  readonly deadline: number;
  /** Whether enough is left to take on more work. */
  canTakeMore(): boolean;
}

/** The budget of an invocation whose background work begins now. */
export function budgetFor(context: Context, background: Background): InvocationBudget {
  const { backgroundSeconds = Infinity, queries = Infinity } = context.invocation ?? {};
  const ms = (background.seconds ?? backgroundSeconds) * 1000;
  const workMs = Math.max(ms - WIND_DOWN_MS, ms / 2);
  const began = Date.now();
  const store = context.store.fork();
  return {
    store,
    background,
    deadline: began + workMs,
    canTakeMore: () =>
      Date.now() - began <= workMs * MAX_SHARE_USED &&
      queriesLeft(context, store) >= queries * (1 - MAX_SHARE_USED),
  };
}

/** One loop that takes work until there is none. */
export interface PoolWorker extends InvocationBudget {
  /** When it last showed that it is alive. */
  seenAt: number;
}

/**
 * Forgets the members that have been silent for a lease. A host that ends an
 * invocation runs no `finally` blocks; a lasting process never does that.
 */
export function dropSilent<Member extends { readonly seenAt: number }>(
  members: Set<Member>,
  { invocation, leaseMs }: Context,
): Set<Member> {
  if (invocation === undefined) return members;
  for (const member of members) if (member.seenAt < Date.now() - leaseMs) members.delete(member);
  return members;
}

/** A bounded number of loops in the background. It shares no promise between them. */
export class WorkerPool {
  /** No new work is taken once this is set. */
  closed = false;
  readonly #context: Context;
  readonly #maxSize: number;
  readonly #step: (worker: PoolWorker) => Promise<boolean>;
  readonly #open = new Set<PoolWorker>();
  #wakes = 0;

  /** `step` takes one piece of work and does it; it returns false if there was none. */
  constructor(context: Context, maxSize: number, step: (worker: PoolWorker) => Promise<boolean>) {
    this.#context = context;
    this.#maxSize = maxSize;
    this.#step = step;
  }

  /** How many are at work. */
  get size(): number {
    return dropSilent(this.#open, this.#context).size;
  }

  /** Whether a worker is still at work. */
  has(worker: PoolWorker | undefined): boolean {
    return dropSilent(this.#open, this.#context).has(worker!);
  }

  /** Signals that there may be work. A worker starts if there is room; the others look again. */
  wake(budget: InvocationBudget): void {
    this.#wakes++;
    const hasQueryLimit = this.#context.invocation?.queries !== undefined;
    if (this.closed || (this.size >= this.#maxSize && !hasQueryLimit)) return;
    const loop = this.#enter(budget);
    try {
      budget.background.waitUntil?.(loop);
    } catch (error) {
      // The work is stored already, so its request has succeeded whatever becomes of this worker.
      this.#context.logError(error, { during: "keeping background work alive" });
    }
  }

  /** Where queries are limited a worker ends after a few steps, so a wake waits for its place. */
  async #enter(budget: InvocationBudget): Promise<void> {
    while (this.size >= this.#maxSize) {
      await sleep(VACANCY_CHECK_MS);
      if (this.closed || !budget.canTakeMore()) return;
    }
    const worker = { ...budget, seenAt: Date.now() };
    this.#open.add(worker);
    await this.#loop(worker);
  }

  /** A step that throws ends its worker: the database is down, and the next wake tries again. */
  async #loop(worker: PoolWorker): Promise<void> {
    const { invocation, leaseMs } = this.#context;
    const heartbeat = invocation && setInterval(() => {
      worker.seenAt = Date.now();
      this.#open.add(worker);
    }, leaseMs / 3);
    try {
      // Lets the response go out first.
      await sleep(0);
      while (!this.closed) {
        const wakes = this.#wakes;
        const mayBeMore = await this.#step(worker) || wakes !== this.#wakes;
        if (!mayBeMore || !worker.canTakeMore()) break;
      }
    } catch (error) {
      this.#context.logError(error, { during: "background work" });
    } finally {
      clearInterval(heartbeat);
      this.#open.delete(worker);
    }
  }
}
