/**
 * The built-in `http.fetch`: one call to an allowed host.
 *
 * Whatever a server sends back is redacted before it becomes a result or an
 * error, since servers quote the credentials that they refuse.
 *
 * @module
 */
import { EdgelineError, InputError } from "../errors.ts";
import { key } from "../graph/key.ts";
import { type Provider, provider } from "../graph/provider.ts";
import type { InputKeys, ProviderContext } from "../graph/provider_code.ts";
import { parseJson } from "../input/json.ts";
import { isJsonType } from "../input/media_type.ts";
import { charsetOf, tryDecodeText } from "../input/text.ts";
import { checkUrl, isAllowed, parseUrl } from "../outbound/allow.ts";
import { OutboundError } from "../outbound/errors.ts";
import {
  type FetchConfig,
  fetchConfig,
  HEADER_TEXT,
  secretHeadersOf,
} from "../outbound/fetch_config.ts";
import { describeCall, guardedFetch, type GuardedResponse } from "../outbound/guarded_fetch.ts";
import {
  encodeBody,
  encodeFields,
  fillUrl,
  hasFixedOrigin,
  placeholdersOf,
} from "../outbound/request.ts";
import { retryAfterMs } from "../outbound/retry_after.ts";
import { redact, redactJson, type Secrets, SHORTEST_SECRET } from "../secrets.ts";
import { didYouMean } from "../suggest.ts";

type Inputs = Readonly<Record<string, unknown>>;
type Context = ProviderContext<FetchConfig>;

const INPUTS = ["url", "query", "body", "after"];
const EXCERPT_LENGTH = 300;

/** The inputs that no placeholder takes. One with no use is a mistake, such as "bdy". */
function requestInputs(inputs: Inputs, template = ""): Inputs {
  const placeholders = placeholdersOf(template);
  const rest = Object.entries(inputs).filter(([name]) => !placeholders.includes(name));
  const unused = rest.find(([name]) => !INPUTS.includes(name))?.[0];
  if (unused === undefined) return Object.fromEntries(rest.filter(([, value]) => value !== null));
  throw new OutboundError(
    `The input "${unused}" has no use: it is not ${INPUTS.join(", ")} or a placeholder ` +
      `in the URL${didYouMean(unused, [...INPUTS, ...placeholders])}`,
  );
}

function chooseUrl(configured: string | undefined, given: unknown, config: FetchConfig): URL {
  if (given !== undefined && typeof given !== "string" && !(given instanceof URL)) {
    throw new OutboundError('The input "url" must be text');
  }
  const chosen = given ?? configured;
  if (chosen === undefined) {
    throw new OutboundError('There is no URL to call; give "url" in the config or as an input');
  }
  const base = configured === undefined ? undefined : parseUrl(configured);
  const url = parseUrl(chosen, base);
  const fault = checkUrl(url);
  if (url === undefined || fault) throw new OutboundError(`Cannot call that URL: ${fault}`);
  if (secretHeadersOf(config).length > 0 && url.origin !== base?.origin) {
    throw new OutboundError(
      `Cannot call ${url.origin}: this node sends a secret, so it stays on ${base?.origin}`,
    );
  }
  return url;
}

function secretFor(header: string, name: string, secrets: Secrets): string {
  const secret = secrets[name]?.trim() ?? "";
  const refusal = `Cannot fill the header ${header}: ${name}`;
  if (secret === "") {
    throw new OutboundError(`${refusal} is not set${didYouMean(name, Object.keys(secrets))}`);
  }
  if (secret.length < SHORTEST_SECRET) {
    throw new OutboundError(
      `${refusal} is too short to be kept out of results; write it in the config as text`,
    );
  }
  if (!HEADER_TEXT.test(secret)) {
    throw new OutboundError(`${refusal} holds a line end or a character outside ASCII`);
  }
  return secret;
}

function headersOf({ config, secrets }: Pick<Context, "config" | "secrets">): Headers {
  return new Headers(
    Object.entries(config.headers).map(([name, value]): [string, string] => [
      name,
      typeof value === "string"
        ? value
        : (value.prefix ?? "") + secretFor(name, value.secret, secrets),
    ]),
  );
}

// The readers' own messages quote the text near a fault, which may be part of a secret.
// So only the place of a fault is passed on.

/** The body, unless it is binary or breaks its charset. */
function textOf({ bytes, headers }: GuardedResponse): string | undefined {
  return tryDecodeText(bytes, { charset: charsetOf(headers.get("content-type")) });
}

/** The start of a body, to end a message with. */
function excerpt(body: string | undefined, secrets: Secrets): string {
  const text = redact(body ?? "", secrets).trim();
  const start = text.slice(0, EXCERPT_LENGTH).replace(/[\s\p{C}]+/gu, " ");
  return text && `: ${start}${text.length > EXCERPT_LENGTH ? "…" : ""}`;
}

function resultOf(call: string, response: GuardedResponse, context: Context): unknown {
  const { config, secrets, limits } = context;
  const { status } = response;
  const failure = (what: string): OutboundError =>
    new OutboundError(`${call} answered ${status}${what}`, {
      status,
      retryAfterMs: retryAfterMs(response.headers),
    });
  const type = response.headers.get("content-type");
  const text = textOf(response);
  if (!response.ok) throw failure(excerpt(text, secrets));
  if (text === undefined) {
    throw failure(` with ${type ?? "a body"} that is binary, or not in the charset it declares`);
  }
  if (text === "" && config.response !== "text") return null;
  const isJson = config.response === "auto" ? isJsonType(type) : config.response === "json";
  if (!isJson) return redact(text, secrets);
  try {
    return redactJson(parseJson(text, limits), secrets);
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    const place = `line ${error.line}, column ${error.column}`;
    throw failure(` with JSON that is broken at ${place}${excerpt(text, secrets)}`);
  }
}

async function fetchResult(inputs: Inputs, context: Context): Promise<unknown> {
  const { config, allowHosts, limits, signal } = context;
  const configured = config.url === undefined ? undefined : fillUrl(config.url, inputs);
  const given = requestInputs(inputs, config.url);
  const url = chooseUrl(configured, given.url, config);
  const query = given.query === undefined ? "" : encodeFields(given.query, "query");
  // Appended as text, so that the URL's own query is not re-encoded: it may be signed.
  if (query !== "") url.search += (url.search === "" ? "" : "&") + query;

  const headers = headersOf(context);
  const content = given.body === undefined
    ? undefined
    : encodeBody(given.body, headers.get("content-type"), config.integerFields);
  const method = config.method ?? (content ? "POST" : "GET");
  if (content && (method === "GET" || method === "HEAD")) {
    throw new OutboundError(`A ${method} has no body; change the method, or use the input "query"`);
  }
  if (content) headers.set("content-type", content.contentType);

  const response = await guardedFetch(url, {
    method,
    headers,
    credentialHeaders: secretHeadersOf(config),
    body: content?.body,
    allowHosts,
    timeoutMs: config.timeoutMs,
    maxBytes: limits.bodyBytes,
    signal,
  });
  return resultOf(describeCall(method, url), response, context);
}

/** Why a node with inputs of these names will fail whatever their values are, if it will. */
export function foreseenFault(
  config: FetchConfig,
  names: readonly string[],
  { secrets, allowHosts }: Pick<Context, "secrets" | "allowHosts">,
): string | undefined {
  try {
    const samples = Object.fromEntries(names.map((name) => [name, 1]));
    const configured = config.url === undefined ? undefined : fillUrl(config.url, samples);
    const given = requestInputs(samples, config.url);
    headersOf({ config, secrets });
    if ("url" in given || (config.url !== undefined && !hasFixedOrigin(config.url))) return;
    const url = chooseUrl(configured, undefined, config);
    if (!isAllowed(url, allowHosts)) return `Add ${url.host} to EDGELINE_ALLOW_HOSTS`;
  } catch (error) {
    if (!(error instanceof OutboundError)) throw error;
    return error.message;
  }
}

/** Redacts an error's message. It is made anew, since its stack repeats the message. */
function redacted(error: unknown, secrets: Secrets): unknown {
  if (!(error instanceof EdgelineError)) return error;
  const message = redact(error.message, secrets);
  if (message === error.message) return error;
  return new OutboundError(message, error instanceof OutboundError ? error : {});
}

/** An error that is not Edgeline's comes from the node's own `timeoutMs`, or from a decorator. */
function isTemporary(error: unknown): boolean {
  return error instanceof OutboundError ? error.isTemporary : !(error instanceof EdgelineError);
}

/**
 * `http.fetch@1` calls an allowed host and gives the body of its answer: parsed
 * if it is JSON, otherwise text. It is uncached unless its config has `ttlSeconds`.
 */
export const httpFetch: Provider<InputKeys, unknown, Partial<FetchConfig>> = provider({
  name: "http.fetch",
  builtIn: true,
  description: "Calls an allowed host and gives the response's body, as parsed JSON or as text. " +
    "Its inputs are optional: url, query, body, and one for each {name} in the configured URL.",
  inputs: {} as InputKeys,
  openInputs: true,
  output: key("Response"),
  config: fetchConfig,
  cache: ({ ttlSeconds }) => ttlSeconds ? { ttlSeconds } : false,
  // A node's `retry` raises the attempts, and keeps this test.
  retry: { attempts: 1, when: isTemporary },
  run: (inputs, context) =>
    fetchResult(inputs, context).catch((error) => Promise.reject(redacted(error, context.secrets))),
});
