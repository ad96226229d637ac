/**
 * Counts an evaluation's work, and runs it in slices.
 *
 * Work that takes time or memory is charged in steps before it is done. A step is one
 * operation, one element or about sixteen characters, so one limit bounds both without a clock.
 *
 * @module
 */
import { LimitError } from "../limits.ts";
import { fail } from "./errors.ts";

/**
 * A computation that can be suspended. It yields nothing to ask for a pause, or
 * another computation to have that run from an empty call stack and get its result.
 */
export type Work<T> = Generator<Work<unknown> | undefined, T, unknown>;

/** The cost of a new array or object, before its contents. */
export const CONTAINER_STEPS = 6;

const CHARACTERS_PER_STEP = 16;
const STEPS_PER_SLICE = 100_000;
const MAX_SUSPENDED = 3_000;
/** V8 hashes a longer string by its length alone, so such names all collide. */
const HASHED_LENGTH = 16_383;

/** The steps of one evaluation. */
export class Meter {
  /** The steps taken so far. */
  spent = 0;
  /** Whether it is time to let other work run. */
  due = false;
  readonly #max: number;
  #checkAt: number;
  #longNames = 0;

  /** `max` is the limit `expressionSteps`. */
  constructor(max: number) {
    this.#max = max;
    this.#checkAt = Math.min(max, STEPS_PER_SLICE);
  }

  /** @throws {LimitError} When the steps run out. */
  spend(steps: number): void {
    if ((this.spent += steps) <= this.#checkAt) return;
    if (this.spent > this.#max) {
      const limit = { limit: "expressionSteps", max: this.#max } as const;
      throw new LimitError("The expression takes too many steps", limit);
    }
    this.#checkAt = Math.min(this.#max, this.spent + STEPS_PER_SLICE);
    this.due = true;
  }

  /** Charges for reading or writing this many characters. */
  spendOnText(length: number): void {
    this.spend(Math.floor(length / CHARACTERS_PER_STEP));
  }

  /** Charges for using a computed string as the name of a field. */
  spendOnName(name: string): void {
    this.spendOnText(name.length * (name.length > HASHED_LENGTH ? ++this.#longNames : 1));
  }
}

/** Runs `work` to its end, giving the event loop a turn whenever it asks for a pause. */
export async function drive<T>(work: Work<T>, meter: Meter, signal?: AbortSignal): Promise<T> {
  const stack: Work<unknown>[] = [work];
  let sent: unknown;
  let failed = false;
  while (stack.length > 0) {
    const top = stack[stack.length - 1];
    let next: IteratorResult<Work<unknown> | undefined, unknown>;
    try {
      next = failed ? top.throw(sent) : top.next(sent);
    } catch (error) {
      stack.pop();
      [sent, failed] = [error, true];
      continue;
    }
    failed = false;
    sent = next.done ? next.value : undefined;
    if (next.done) stack.pop();
    else if (next.value === undefined) {
      await new Promise((resolve) => setTimeout(resolve, 0));
      signal?.throwIfAborted();
      meter.due = false;
    } else if (stack.push(next.value) > MAX_SUSPENDED) {
      fail({ message: "Calls nest too deeply; end the recursion, or make it a tail call" });
    }
  }
  if (failed) throw sent;
  return sent as T;
}
