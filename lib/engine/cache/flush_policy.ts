/**
 * Decides when a run's queued results are worth a round trip of their own.
 *
 * They are when a crash would lose enough work. That amount grows during a run, so a long run
 * makes few saves, and a quick run writes only at its end. A slow result is always saved at once.
 *
 * @module
 */

const FIRST_SAVE_MS = 50;
const LONGEST_UNSAVED_MS = 10_000;
const SAVE_GROWTH = 1.25;
const SLOW_TASK_MS = 500;
/** What a task counts for if the clock did not move. On Workers it stands still while code runs. */
const UNTIMED_TASK_MS = 0.1;
/** About what it costs to save a result. A quicker task is cheaper to repeat than to save early. */
const SAVE_MS_PER_TASK = 0.02;
const MOST_UNSAVED_BYTES = 32_000_000;

/** The unsaved work of one run. */
export class FlushPolicy {
  #ms = 0;
  #bytes = 0;
  #dueAtMs: number;

  /** A run that has died before starts by saving at once. */
  constructor(isResumed: boolean) {
    this.#dueAtMs = isResumed ? UNTIMED_TASK_MS : FIRST_SAVE_MS;
  }

  /** Notes that an entry of this size waits to be saved. */
  queued(bytes: number): void {
    this.#bytes += bytes;
  }

  /** Notes that a task took `ms`, and tells whether it is time to save. */
  isDueAfter(ms: number): boolean {
    const isEarly = this.#dueAtMs < FIRST_SAVE_MS;
    if (ms === 0 || isEarly) this.#ms += Math.max(ms, UNTIMED_TASK_MS);
    else if (ms > SAVE_MS_PER_TASK) this.#ms += ms;
    const isDue = this.#ms >= this.#dueAtMs || ms >= SLOW_TASK_MS ||
      this.#bytes >= MOST_UNSAVED_BYTES;
    if (!isDue) return false;
    this.#dueAtMs = Math.min(this.#dueAtMs * (isEarly ? 2 : SAVE_GROWTH), LONGEST_UNSAVED_MS);
    return true;
  }

  /** Notes that the queue was sent. */
  saved(): void {
    this.#ms = this.#bytes = 0;
  }
}
