/**
 * All outbound network calls go through here. Redirects are followed manually, so that every hop is
 * checked against the allow list. One deadline covers all hops and the body.
 *
 * @module
 */
import { EdgelineError, messageOf } from "../errors.ts";
import { readBytes } from "../input/body.ts";
import { LimitError } from "../limits.ts";
import { checkUrl, isAllowed, parseUrl } from "./allow.ts";
import { OutboundError } from "./errors.ts";

/** What {@linkcode guardedFetch} takes. */
export interface GuardedOptions {
  /** The `host[:port]` entries that may be reached. */
  readonly allowHosts: readonly string[];
  /** The time for the whole call. */
  readonly timeoutMs: number;
  /** The largest body that is read, after decompression. With 0 the body is discarded. */
  readonly maxBytes: number;
  /** In capitals. Default `GET`. */
  readonly method?: string;
  readonly headers?: HeadersInit;
  /** Headers that, like `Authorization` and `Cookie`, must not follow to another origin. */
  readonly credentialHeaders?: readonly string[];
  readonly body?: string | Uint8Array;
  /** With `manual`, a redirect is the answer. Default `follow`. */
  readonly redirect?: "follow" | "manual";
  /** Ends the call, which then rejects with the signal's reason. */
  readonly signal?: AbortSignal;
}

/** A response that has been read to its end. */
export interface GuardedResponse {
  readonly ok: boolean;
  readonly status: number;
  readonly headers: Headers;
  /** Empty if the body of a non-2xx response is too large, since the status matters more. */
  readonly bytes: Uint8Array;
}

interface Hop {
  readonly url: URL;
  readonly method: string;
  readonly headers: Headers;
  readonly body: string | Uint8Array | undefined;
}

const MAX_REDIRECTS = 5;
const REDIRECTS = [301, 302, 303, 307, 308];
const CREDENTIAL_HEADERS = ["authorization", "proxy-authorization", "cookie"];
const BODY_HEADERS = ["content-type", "content-encoding", "content-language", "content-location"];

/** Names a call in a message. The query is left out, since it may hold a key. */
export function describeCall(method: string, url: URL): string {
  return `${method} ${url.origin}${url.pathname}`;
}

function admit(url: URL | undefined, allowHosts: readonly string[], refusal: string): URL {
  const fault = checkUrl(url);
  if (url === undefined || fault) throw new OutboundError(`${refusal} that URL: ${fault}`);
  if (isAllowed(url, allowHosts)) return url;
  throw new OutboundError(
    `${refusal} ${url.host}: it is not an allowed host; add it to EDGELINE_ALLOW_HOSTS`,
  );
}

/** The request that a redirect asks for, by the rules of the Fetch standard. */
function redirected(from: Hop, to: { url: URL; status: number }, options: GuardedOptions): Hop {
  const { url, status } = to;
  const headers = new Headers(from.headers);
  if (url.origin !== from.url.origin) {
    for (const name of CREDENTIAL_HEADERS.concat(options.credentialHeaders ?? [])) {
      headers.delete(name);
    }
  }
  const becomesGet = status === 303
    ? from.method !== "HEAD"
    : status < 303 && from.method === "POST";
  if (!becomesGet) return { ...from, url, headers };
  for (const name of BODY_HEADERS) headers.delete(name);
  return { url, method: "GET", headers, body: undefined };
}

async function follow(first: Hop, options: GuardedOptions, signal: AbortSignal): Promise<Response> {
  const call = describeCall(first.method, first.url);
  let hop = first;
  for (let redirects = 0; redirects <= MAX_REDIRECTS; redirects++) {
    const { url, method, headers } = hop;
    const body = hop.body as BodyInit | undefined;
    const response = await fetch(url, { method, headers, body, signal, redirect: "manual" });
    const { status } = response;
    const location = response.headers.get("location");
    if (options.redirect === "manual" || !REDIRECTS.includes(status) || location === null) {
      return response;
    }
    await discard(response);
    const refusal = `${call} cannot follow a redirect to`;
    const next = admit(parseUrl(location, url), options.allowHosts, refusal);
    hop = redirected(hop, { url: next, status }, options);
  }
  throw new OutboundError(`${call} was redirected more than ${MAX_REDIRECTS} times`);
}

async function discard(response: Response): Promise<Uint8Array> {
  // An error in a discarded body is not a failure of the call.
  await response.body?.cancel().catch(() => {});
  return new Uint8Array();
}

async function readBody(response: Response, maxBytes: number): Promise<Uint8Array> {
  try {
    return await readBytes(response, maxBytes);
  } catch (error) {
    if (response.ok || !(error instanceof LimitError)) throw error;
    return discard(response);
  }
}

/** What went wrong on the network. Node and Deno keep that in `cause`. */
function networkFault(error: unknown): string {
  const message = messageOf((error as Error | undefined)?.cause ?? error);
  return message.replace(/https?:\/\/\S+/g, (url) => url.replace(/\?.*?(\)?:?)$/, "$1"));
}

/**
 * Calls an allowed host and reads its answer, whatever the status.
 *
 * @throws {OutboundError} For a host that is not allowed, a timeout or a network failure.
 * @throws {LimitError} For a 2xx answer of more than `maxBytes`.
 */
export async function guardedFetch(
  target: string | URL,
  options: GuardedOptions,
): Promise<GuardedResponse> {
  const { method = "GET", body, timeoutMs, maxBytes, signal } = options;
  signal?.throwIfAborted();
  const url = admit(parseUrl(target), options.allowHosts, "Cannot call");
  const headers = new Headers(options.headers);
  // Workers send none of their own, and some APIs refuse a request without one.
  if (!headers.has("user-agent")) headers.set("user-agent", "Edgeline");

  const call = describeCall(method, url);
  const stop = new AbortController();
  const abort = (): void => stop.abort();
  const timer = setTimeout(abort, timeoutMs);
  signal?.addEventListener("abort", abort);
  try {
    const response = await follow({ url, method, headers, body }, options, stop.signal);
    const unwanted = maxBytes === 0 || method === "HEAD";
    const bytes = await (unwanted ? discard(response) : readBody(response, maxBytes));
    return { ok: response.ok, status: response.status, headers: response.headers, bytes };
  } catch (error) {
    signal?.throwIfAborted();
    if (stop.signal.aborted) {
      throw new OutboundError(`${call} timed out after ${timeoutMs} ms`, { isTemporary: true });
    }
    if (error instanceof LimitError) {
      throw new LimitError(`The response to ${call} is too large`, error);
    }
    if (error instanceof EdgelineError) throw error;
    throw new OutboundError(`${call} failed: ${networkFault(error)}`, { isTemporary: true });
  } finally {
    clearTimeout(timer);
    signal?.removeEventListener("abort", abort);
  }
}
