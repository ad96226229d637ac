import { sleep } from "../run/waiting.ts";
import type { Store } from "../store/store.ts";
import type { Background, Context } from "./context.ts";

/** Work stops this long before the host would end it, to leave time for its record. */
const WIND_DOWN_MS = 5_000;
/** An invocation takes on more work only while it has this share of its time and queries left. */
const LEAST_SHARE_LEFT = 0.7;

/** One loop that takes work until there is none. */
export interface Lane {
  /** The view of the store that counts its queries. */
  readonly store: Store;
  /** What keeps it alive. */
  readonly background: Background;
  /** When it must have stopped working. */
  readonly deadline: number;
}

/** A bounded number of loops in the background. It shares no promise between them. */
export class Lanes {
  /** No new work is taken once this is set. */
  closed = false;
  readonly #context: Context;
  readonly #most: number;
  readonly #step: (lane: Lane) => Promise<boolean>;
  readonly #open = new Set<Lane>();
  #calls = 0;

  /** `step` takes one piece of work and does it; it returns false if there was none. */
  constructor(context: Context, most: number, step: (lane: Lane) => Promise<boolean>) {
    this.#context = context;
    this.#most = most;
    this.#step = step;
  }

  /** How many are at work. */
  get size(): number {
    // A host that ended an invocation gave its lane no chance to leave.
    for (const lane of this.#open) {
      if (lane.deadline + WIND_DOWN_MS < Date.now()) this.#open.delete(lane);
    }
    return this.#open.size;
  }

  /** Whether a lane is still at work. */
  has(lane: Lane | undefined): boolean {
    return this.size > 0 && this.#open.has(lane!);
  }

  /** Says that there may be work. A new lane starts if there is room, and the others look again. */
  wake(background: Background): void {
    this.#calls++;
    if (this.closed || this.size >= this.#most) return;
    const ms = (background.seconds ?? this.#context.invocation?.backgroundSeconds ?? Infinity) *
      1000;
    const deadline = Date.now() + Math.max(ms - WIND_DOWN_MS, ms / 2);
    const lane = { store: this.#context.store.fork(), background, deadline };
    this.#open.add(lane);
    const loop = this.#loop(lane);
    background.waitUntil?.(loop);
  }

  async #loop(lane: Lane): Promise<void> {
    const lastStart = Date.now() + (lane.deadline - Date.now()) * (1 - LEAST_SHARE_LEFT);
    const lastQuery = (this.#context.invocation?.queries ?? Infinity) * (1 - LEAST_SHARE_LEFT);
    try {
      // The answer goes out first.
      await sleep(0);
      while (!this.closed) {
        const calls = this.#calls;
        if (!await this.#step(lane) && calls === this.#calls) break;
        if (Date.now() > lastStart || lane.store.roundTrips > lastQuery) break;
      }
    } catch (error) {
      this.#context.logError(error, { during: "background work" });
    } finally {
      this.#open.delete(lane);
    }
  }
}
