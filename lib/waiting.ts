/**
 * Waits and deadlines that end when a signal aborts.
 *
 * @module
 */

/** A promise, and the function that resolves it. */
export interface Deferred {
  readonly promise: Promise<void>;
  resolve(): void;
}

/** Stands in for `Promise.withResolvers`, which Node 20 lacks. */
export function deferred(): Deferred {
  let resolve!: () => void;
  return { promise: new Promise((settle) => resolve = settle), resolve };
}

/** Settles as `work` does, or rejects as soon as `signal` aborts. */
export function unlessAborted<T>(work: T | PromiseLike<T>, signal: AbortSignal): Promise<T> {
  return new Promise((resolve, reject) => {
    const abort = (): void => reject(signal.reason);
    if (signal.aborted) abort();
    signal.addEventListener("abort", abort, { once: true });
    Promise.resolve(work).then(resolve, reject)
      .finally(() => signal.removeEventListener("abort", abort));
  });
}

/** Waits `ms`, or rejects as soon as `signal` aborts. */
export async function sleep(ms: number, signal?: AbortSignal): Promise<void> {
  let timer: ReturnType<typeof setTimeout> | undefined;
  const waited = new Promise<void>((resolve) => timer = setTimeout(resolve, ms));
  try {
    await (signal ? unlessAborted(waited, signal) : waited);
  } finally {
    clearTimeout(timer);
  }
}

/** Gives `work` a signal that also aborts after `ms`, and then rejects even if `work` continues. */
export async function withTimeout<T>(
  ms: number,
  outer: AbortSignal,
  work: (signal: AbortSignal) => T | PromiseLike<T>,
): Promise<T> {
  const controller = new AbortController();
  const passOn = (): void => controller.abort(outer.reason);
  const timer = setTimeout(() => {
    controller.abort(new DOMException(`it timed out after ${ms} ms`, "TimeoutError"));
  }, ms);
  outer.addEventListener("abort", passOn, { once: true });
  try {
    return await unlessAborted(work(controller.signal), controller.signal);
  } finally {
    clearTimeout(timer);
    outer.removeEventListener("abort", passOn);
  }
}
