import { optionFault, type OptionNames } from "../options.ts";
import { GraphError } from "./errors.ts";

/** Whether results are kept, and for how long. */
export type CachePolicy = boolean | { readonly ttlSeconds: number };

/** How a failed call is tried again. */
export interface RetryPolicy {
  /** Calls in all, the first included. */
  readonly attempts: number;
  /** The wait before the second call. Default 100. */
  readonly delayMs?: number;
  /** What each later wait is multiplied by. Default 2. */
  readonly factor?: number;
  /** The longest wait. An error whose `retryAfterMs` is longer is not retried. Default 30,000. */
  readonly maxDelayMs?: number;
  /** Whether to retry after an error. By default every error is retried. */
  readonly when?: (error: unknown) => boolean;
}

/** The options of a provider that one of its nodes may replace. */
export interface NodePolicies {
  /** A policy, or the number of calls in all. The provider's `when` holds unless this has one. */
  readonly retry?: number | RetryPolicy;
  /** Fails a call that has not settled in this time, and aborts its signal. */
  readonly timeoutMs?: number;
}

const MAX_DELAY_MS = 30_000;

/** A retry option as a policy. */
export function retryPolicyOf(retry: NodePolicies["retry"]): RetryPolicy | undefined {
  return typeof retry === "number" ? { attempts: retry } : retry;
}

/**
 * The wait before the next call after call number `attempt` has failed, or `undefined` if there is
 * to be none. A call is never repeated sooner than its error's `retryAfterMs`.
 */
export function retryDelayMs(
  policy: RetryPolicy,
  attempt: number,
  error: unknown,
): number | undefined {
  const { attempts, when, maxDelayMs = MAX_DELAY_MS } = policy;
  try {
    if (attempt >= attempts || (when && !when(error))) return undefined;
  } catch {
    // A `when` that throws, as on an error of a shape it did not expect, must not hide that error.
    return undefined;
  }
  const asked = Number(Object(error).retryAfterMs) || 0;
  // A timer may fire up to a millisecond early.
  return asked > maxDelayMs ? undefined : Math.max(backoffMs(policy, attempt), asked && asked + 1);
}

/** The wait after the failure of call number `attempt`. */
export function backoffMs(policy: Omit<RetryPolicy, "attempts">, attempt: number): number {
  const { delayMs = 100, factor = 2, maxDelayMs = MAX_DELAY_MS } = policy;
  return delayMs && Math.min(delayMs * factor ** (attempt - 1), maxDelayMs);
}

const RETRY_OPTIONS: OptionNames<RetryPolicy> = {
  attempts: true,
  delayMs: true,
  factor: true,
  maxDelayMs: true,
  when: true,
};

interface Policies {
  cache: CachePolicy;
  retry?: RetryPolicy;
  timeoutMs?: number;
}

/** A timer fires at once when it is set for longer than this. */
const MAX_TIMER_MS = 2 ** 31 - 1;

function isWait(ms: number | undefined): boolean {
  return ms === undefined || (typeof ms === "number" && ms >= 0 && ms <= MAX_TIMER_MS);
}

function faultIn({ cache, retry, timeoutMs }: Policies): string | undefined {
  if (typeof cache !== "boolean" && !(Number.isFinite(cache?.ttlSeconds) && cache.ttlSeconds > 0)) {
    return '"cache" must be true, false or { ttlSeconds } with a positive number';
  }
  if (!isWait(timeoutMs) || timeoutMs === 0) {
    return `"timeoutMs" must be a positive number up to ${MAX_TIMER_MS}`;
  }
  if (retry === undefined) return undefined;
  if (!Number.isSafeInteger(retry?.attempts) || retry.attempts < 1) {
    return '"retry" needs a whole number of attempts, from 1';
  }
  if (!isWait(retry.delayMs) || !isWait(retry.maxDelayMs) || !((retry.factor ?? 1) >= 1)) {
    return `"retry" needs waits from 0 to ${MAX_TIMER_MS} and a factor from 1`;
  }
  const fault = optionFault(retry, RETRY_OPTIONS);
  return fault && `in "retry", ${fault}`;
}

/** Throws if a provider's cache, retry or timeout options are invalid. */
export function checkPolicies(id: string, policies: Policies): void {
  const fault = faultIn(policies);
  if (fault !== undefined) throw new GraphError(`Cannot make the provider ${id}: ${fault}`);
}
