import { GraphError } from "./errors.ts";

interface Policies {
  cache: boolean | { ttlSeconds: number };
  retry?: { attempts: number; delayMs?: number; factor?: number; maxDelayMs?: number };
  timeoutMs?: number;
}

/** A timer fires at once when it is set for longer than this. */
const LONGEST_TIMER_MS = 2 ** 31 - 1;

function isWait(ms: number | undefined): boolean {
  return ms === undefined || (typeof ms === "number" && ms >= 0 && ms <= LONGEST_TIMER_MS);
}

function faultIn({ cache, retry, timeoutMs }: Policies): string | undefined {
  if (typeof cache !== "boolean" && !(Number.isFinite(cache?.ttlSeconds) && cache.ttlSeconds > 0)) {
    return '"cache" must be true, false or { ttlSeconds } with a positive number';
  }
  if (!isWait(timeoutMs) || timeoutMs === 0) {
    return `"timeoutMs" must be a positive number up to ${LONGEST_TIMER_MS}`;
  }
  if (retry === undefined) return undefined;
  if (!Number.isSafeInteger(retry?.attempts) || retry.attempts < 1) {
    return '"retry" needs a whole number of attempts, from 1';
  }
  if (!isWait(retry.delayMs) || !isWait(retry.maxDelayMs) || !((retry.factor ?? 1) >= 1)) {
    return `"retry" needs waits from 0 to ${LONGEST_TIMER_MS} and a factor from 1`;
  }
}

/** Throws if a provider's cache, retry or timeout options make no sense. */
export function checkPolicies(id: string, policies: Policies): void {
  const fault = faultIn(policies);
  if (fault !== undefined) throw new GraphError(`Cannot make the provider ${id}: ${fault}`);
}
