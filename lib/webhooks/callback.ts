/**
 * Posts a message signed by Standard Webhooks, once. Retries belong to the caller.
 *
 * @module
 */
import { messageOf } from "../errors.ts";
import { guardedFetch } from "../outbound/guarded_fetch.ts";
import { retryAfterMs } from "../outbound/retry_after.ts";
import { checkSecret } from "./schemes/mod.ts";
import { signStandard } from "./schemes/standard.ts";

/** What {@linkcode sendCallback} takes. */
export interface CallbackOptions {
  /** Where to post. */
  readonly url: string;
  /** The message's id. Keep it the same on every attempt, so that the receiver can deduplicate. */
  readonly id: string;
  /** JSON text. */
  readonly body: string;
  /** The live secrets, at least one. Each adds a signature. */
  readonly secrets: readonly string[];
  /** The `host[:port]` entries that may be reached. */
  readonly allowHosts: readonly string[];
  /** How long to wait for the answer. Default 15,000. */
  readonly timeoutMs?: number;
  /** Milliseconds since 1970. Default `Date.now()`. */
  readonly now?: number;
}

/** How an attempt went. */
export interface CallbackOutcome {
  /** Whether the receiver answered 2xx. */
  delivered: boolean;
  /** The receiver's status, if it answered. */
  status?: number;
  /** Why it was not delivered. */
  error?: string;
  /** The delay that the receiver asked for in `Retry-After`, up to a day. */
  retryAfterSeconds?: number;
  /** Whether the receiver asked for no more attempts. */
  gone: boolean;
}

const MAX_WAIT_SECONDS = 24 * 60 * 60;

function secondsToWait(headers: Headers, now: number): number | undefined {
  const ms = retryAfterMs(headers, now);
  return ms && Math.min(Math.ceil(ms / 1000), MAX_WAIT_SECONDS);
}

function outcomeOf(status: number, headers: Headers, now: number): CallbackOutcome {
  if (status >= 200 && status < 300) return { delivered: true, status, gone: false };
  const advice = status >= 300 && status < 400
    ? "; a callback follows no redirect, so give it the final URL"
    : "";
  const retryAfterSeconds = secondsToWait(headers, now);
  return {
    delivered: false,
    status,
    error: `The receiver answered ${status}${advice}`,
    ...(retryAfterSeconds !== undefined && { retryAfterSeconds }),
    gone: status === 410 || headers.get("webhook-delivery") === "abort-message",
  };
}

/**
 * Makes one attempt, and never throws. A redirect is a failure, as Standard Webhooks specifies:
 * most redirects turn a POST into a GET, whose 200 would be mistaken for delivery.
 */
export async function sendCallback(options: CallbackOptions): Promise<CallbackOutcome> {
  const { url, id, secrets, allowHosts, timeoutMs = 15_000, now = Date.now() } = options;
  const faults = secrets.map((secret) => checkSecret("standard", secret));
  const usable = secrets.filter((_, i) => faults[i] === undefined);
  if (usable.length === 0) {
    const error = `The callback's secret cannot be used: ${faults[0] ?? "it is not set"}`;
    return { delivered: false, error, gone: false };
  }
  try {
    const bytes = new TextEncoder().encode(options.body);
    const { status, headers } = await guardedFetch(url, {
      method: "POST",
      headers: { "content-type": "application/json", ...signStandard({ id, now, bytes }, usable) },
      body: bytes,
      allowHosts,
      timeoutMs,
      maxBytes: 0,
      redirect: "manual",
    });
    return outcomeOf(status, headers, now);
  } catch (error) {
    return { delivered: false, error: messageOf(error), gone: false };
  }
}
