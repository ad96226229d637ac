/**
 * Runs long synchronous work in slices, so that a server can answer other requests meanwhile.
 *
 * A slice is measured in work done, because the clock of a Cloudflare Worker does not advance while
 * code runs.
 *
 * @module
 */
import { sleep } from "../waiting.ts";

/** A computation that can pause. It yields the number of cells that it handled since it last did. */
export type Sliced<T> = Generator<number, T, void>;

/** The items that a loop handles between two yields. */
export const BATCH_SIZE = 4096;

/** Between 5 and 50 ms of CSV parsing on a server core. A pause costs about 1 ms. */
const CELLS_PER_SLICE = 100_000;

/**
 * Runs `work` to its end, and gives the event loop a turn after each slice. Work that fits in one
 * slice returns no promise.
 *
 * @throws The reason of `signal`, at the first pause after it aborts.
 */
export function runInSlices<T>(work: Sliced<T>, signal?: AbortSignal): T | Promise<T> {
  for (let cells = 0; cells < CELLS_PER_SLICE;) {
    const step = work.next();
    if (step.done) return step.value;
    cells += step.value;
  }
  return sleep(0, signal).then(() => runInSlices(work, signal));
}

/** Calls `visit` with each item until it returns `false`, and tells whether it never did. */
export function* visitAll<T>(
  items: readonly T[],
  visit: (item: T, index: number) => boolean | void,
): Sliced<boolean> {
  for (let start = 0; start < items.length; start += BATCH_SIZE) {
    const end = Math.min(items.length, start + BATCH_SIZE);
    for (let at = start; at < end; at++) if (visit(items[at], at) === false) return false;
    yield end - start;
  }
  return true;
}

/** `Array.prototype.map` that can pause. */
export function* mapAll<T, U>(
  items: readonly T[],
  convert: (item: T, index: number) => U,
): Sliced<U[]> {
  const results = new Array<U>(items.length);
  yield* visitAll(items, (item, at) => void (results[at] = convert(item, at)));
  return results;
}
