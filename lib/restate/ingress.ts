/**
 * Talks to Restate's ingress with plain `fetch`, so the API needs no SDK.
 *
 * Sending is idempotent by the start of the run. So one loop serves the first
 * call, a takeover by another process, and a restart of Restate.
 *
 * @module
 */
import { EdgelineError } from "../errors.ts";
import { sleep, withTimeout } from "../waiting.ts";
import { type InvocationResult, SERVICE, type Ticket } from "./protocol.ts";

/** Before Restate has accepted a run, its caller would rather hear of a fault soon. */
const FIRST_CONTACT_MS = 3_000;
const SEND_MS = 10_000;
/** Then it sends again, since a silent connection does not show that Restate is there. */
const ATTACH_MS = 20_000;
const RETRY_MS = 250;
/** 1.7.0 added the routes, and 1.7.4 the `source` of an error. */
const OLDEST_VERSION = "1.7.4";

/** Restate could not be reached, or could not get the run done. */
export class RestateError extends EdgelineError {
  /** The class name. */
  override name = "RestateError";
}

/** Where Restate is. */
export interface Ingress {
  /** Its base URL, with no last slash. */
  readonly url: string;
  /** A bearer token, for an ingress that asks for one. */
  readonly token?: string;
  /** How long it may be out of reach once it has a run. */
  readonly patienceMs: number;
}

/** An answer of the ingress. Status 0 means that there was none. */
interface Answer {
  readonly status: number;
  readonly body?: { kind?: unknown; invocationId?: unknown; message?: unknown; source?: unknown };
}

async function ask(
  { url, token }: Ingress,
  { path, ms, signal, headers, ...init }: RequestInit & { path: string; ms: number },
): Promise<Answer> {
  try {
    return await withTimeout(ms, signal!, async (signal) => {
      const response = await fetch(url + path, {
        ...init,
        signal,
        redirect: "manual",
        headers: { ...headers, ...(token && { authorization: `Bearer ${token}` }) },
      });
      return { status: response.status, body: await response.json().catch(() => undefined) };
    });
  } catch {
    signal!.throwIfAborted();
    return { status: 0 };
  }
}

function isPassing({ status }: Answer): boolean {
  return status === 0 || status === 408 || status === 429 || status >= 500;
}

function refusal({ url }: Ingress, { status, body }: Answer): RestateError {
  const said = typeof body?.message === "string" ? `${status}: ${body.message}` : status;
  const [what, fix] = status === 0
    ? ["does not answer", "start it, or correct RESTATE_URL"]
    : status === 404 && typeof body?.message === "string"
    ? ["has no Edgeline workers", "start them, and register their URL with Restate"]
    : status === 401 || status === 403
    ? [`refused the call (${said})`, "check RESTATE_AUTH_TOKEN"]
    : [
      `did not take the run (${said})`,
      `check that RESTATE_URL names its ingress, and that it is version ${OLDEST_VERSION} or later`,
    ];
  return new RestateError(`Restate at ${url} ${what}; ${fix}`);
}

/**
 * Has Restate run a ticket, or attaches to the invocation that it has for it already.
 *
 * @throws {RestateError}
 */
export async function invoke(
  ingress: Ingress,
  ticket: Ticket,
  { signal, resumed }: { signal: AbortSignal; resumed: boolean },
): Promise<InvocationResult> {
  let isKnown = resumed;
  let troubledSince: number | undefined;
  for (;;) {
    const askedAt = Date.now();
    let answer = await ask(ingress, {
      path: `/restate/send/${SERVICE}/run`,
      ms: SEND_MS,
      signal,
      method: "POST",
      body: JSON.stringify(ticket),
      headers: {
        "content-type": "application/json",
        "idempotency-key": `${ticket.run}.${ticket.startedAt}`,
      },
    });
    const id = answer.body?.invocationId;
    if (typeof id === "string") {
      isKnown = true;
      const path = `/restate/attach/${encodeURIComponent(id)}`;
      answer = await ask(ingress, { path, ms: ATTACH_MS, signal });
      const { status, body } = answer;
      if (status === 200 && body?.kind !== undefined) return body as InvocationResult;
      if (body?.source === "invocation") return { kind: "given-up", message: `${body.message}` };
      // If the wait ran out, here or at a proxy, Restate was still there to take the ticket.
      troubledSince = isPassing(answer) && status !== 500 ? undefined : troubledSince ?? Date.now();
    } else {
      if (!isKnown && !isPassing(answer)) throw refusal(ingress, answer);
      troubledSince ??= askedAt;
    }
    const patienceMs = Math.min(ingress.patienceMs, isKnown ? Infinity : FIRST_CONTACT_MS);
    if (Date.now() - (troubledSince ?? Infinity) >= patienceMs) throw refusal(ingress, answer);
    await sleep(RETRY_MS, signal);
  }
}
