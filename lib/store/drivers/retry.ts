/**
 * When to try a batch again. Every wait belongs to the call that asked for it,
 * so nothing here is shared between requests.
 *
 * @module
 */
import { DatabaseError } from "../database.ts";
import { toDatabaseError } from "./faults.ts";

/** How long a batch waits for the lock of a local file. */
export const BUSY_TIMEOUT_MS = 5_000;
/** How long one request to a remote database may take. */
export const REQUEST_TIMEOUT_MS = 10_000;
/** How many times a batch is sent to a remote database. */
export const ATTEMPTS = 4;

const MAX_TIMER_MS = 2 ** 31 - 1;

/** Jitter keeps waiters that failed together from coming back together. */
function backoff(failures: number, firstMs: number, longestMs: number): number {
  return Math.min(firstMs * 2 ** failures, longestMs) * (0.5 + Math.random() / 2);
}

function sleep(ms: number): Promise<void> {
  return new Promise((resolve) => setTimeout(resolve, ms));
}

/** The pause before the next try for a file's lock. It stays short, since a try costs little. */
export function lockPause(failures: number): number {
  return backoff(failures, 2, 16);
}

/** Throws unless an option is a whole number from `least` that a timer can hold. */
export function checkOption(name: string, value: number, least: number): void {
  if (Number.isInteger(value) && value >= least && value <= MAX_TIMER_MS) return;
  throw new RangeError(
    `Cannot open the database: ${name} must be a whole number from ${least} to ${MAX_TIMER_MS}, ` +
      `not ${value}`,
  );
}

/** Repeats `attempt` while a file is locked, for `timeoutMs` at most, leaving the thread free. */
export async function whenUnlocked<T>(
  attempt: () => T | Promise<T>,
  timeoutMs: number,
): Promise<T> {
  const deadline = performance.now() + timeoutMs;
  for (let failures = 0;; failures++) {
    try {
      return await attempt();
    } catch (thrown) {
      const error = toDatabaseError(thrown);
      if (error.fault !== "busy" || performance.now() >= deadline) throw error;
    }
    await sleep(lockPause(failures));
  }
}

/** Repeats `send` while a remote database is busy or unreachable and `worthRetrying` agrees. */
export async function withRetries<T>(
  send: () => Promise<T>,
  attempts: number,
  worthRetrying: (error: DatabaseError) => boolean = () => true,
): Promise<T> {
  let inDoubt: DatabaseError | undefined;
  for (let failures = 0;; failures++) {
    try {
      return await send();
    } catch (thrown) {
      const error = toDatabaseError(thrown);
      if (error.fault === "unreachable") inDoubt = error;
      else if (error.fault !== "busy") throw error;
      // "busy" promises that nothing was written, which is unknown once a reply has been lost.
      if (failures + 1 >= attempts || !worthRetrying(error)) throw inDoubt ?? error;
    }
    await sleep(backoff(failures, 50, 2_000));
  }
}

/** Fails as unreachable after `timeoutMs`, even if `send` ignores the signal. */
export async function withTimeout<T>(
  send: (signal: AbortSignal) => Promise<T>,
  timeoutMs: number,
): Promise<T> {
  const controller = new AbortController();
  let timer: ReturnType<typeof setTimeout> | undefined;
  const expiry = new Promise<never>((_, reject) => {
    timer = setTimeout(() => {
      const reason = new DOMException(`No answer in ${timeoutMs} ms`, "TimeoutError");
      reject(new DatabaseError("unreachable", reason));
      controller.abort(reason);
    }, timeoutMs);
  });
  try {
    return await Promise.race([expiry, send(controller.signal)]);
  } finally {
    clearTimeout(timer);
  }
}
