/**
 * Decides when the results of a run are worth a round trip of their own.
 *
 * They are when enough work would be lost in a crash. That amount grows as the
 * run goes on, so a long run makes few saves. A slow result is always worth one.
 *
 * @module
 */

const FIRST_SAVE_MS = 50;
const LONGEST_UNSAVED_MS = 10_000;
const SAVE_GROWTH = 1.25;
const SLOW_TASK_MS = 500;
/** What a task counts for at least, since the clock stands still on Workers. */
const LEAST_TASK_MS = 0.1;
const MOST_UNSAVED_CHARACTERS = 32_000_000;

/** The unsaved work of one run. */
export class Pace {
  #ms = 0;
  #characters = 0;
  #dueAtMs: number;

  /** A run that has died before starts by saving at once. */
  constructor(isResumed: boolean) {
    this.#dueAtMs = isResumed ? LEAST_TASK_MS : FIRST_SAVE_MS;
  }

  /** Notes that so much more text waits to be saved. */
  queued(characters: number): void {
    this.#characters += characters;
  }

  /** Notes that a task took `ms`, and tells whether it is time to save. */
  isDueAfter(ms: number): boolean {
    this.#ms += Math.max(ms, LEAST_TASK_MS);
    const isDue = this.#ms >= this.#dueAtMs || ms >= SLOW_TASK_MS ||
      this.#characters >= MOST_UNSAVED_CHARACTERS;
    if (!isDue) return false;
    const growth = this.#dueAtMs < FIRST_SAVE_MS ? 2 : SAVE_GROWTH;
    this.#dueAtMs = Math.min(this.#dueAtMs * growth, LONGEST_UNSAVED_MS);
    return true;
  }

  /** Notes that everything was sent. */
  saved(): void {
    this.#ms = this.#characters = 0;
  }
}
