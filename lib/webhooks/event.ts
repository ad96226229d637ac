/**
 * Converts a verified request to the JSON that is stored, shown and given to a trigger's
 * expressions. Every body is accepted, and credentials are removed.
 *
 * @module
 */
import { Buffer } from "node:buffer";
import { EdgelineError } from "../errors.ts";
import { parseBody } from "../input/body.ts";
import { parseJson } from "../input/json.ts";
import { essenceOf } from "../input/media_type.ts";
import { charsetOf, decodeText } from "../input/text.ts";
import { DEFAULT_LIMITS } from "../limits.ts";
import { containsSecret } from "../secrets.ts";

/** What a trigger's `when` and `params` read. */
export interface WebhookEvent {
  /** JSON as parsed, a form as an object, other text as it is, and no body as `null`. */
  body: unknown;
  /** The headers by their lower-case names, without credentials and signatures. */
  headers: Record<string, string>;
  /** The query, without credentials. A repeated name gives a list. */
  query: Record<string, string | string[]>;
}

/** An event, and how its body was read. */
export interface Reading {
  /** What expressions read. It holds no credential. */
  readonly event: WebhookEvent;
  /** Set if the body is a form or text, and so has no types of its own. */
  readonly untyped?: true;
  /** Why the body could not be parsed, in which case `event.body` is its text. */
  readonly unreadable?: string;
  /** The bytes of an unreadable body, one character each, since decoding them may lose data. */
  readonly raw?: string;
}

interface Source {
  readonly secrets: readonly string[];
  readonly bytes: Uint8Array;
  readonly headers: Headers;
  readonly url: URL;
  readonly nesting?: number;
}

// Signatures are removed too: one with no timestamp lets its body be replayed for ever.
const CREDENTIAL_HEADER =
  /(^|[-_])(authorization|cookie|token|secret|password|signature|hmac|jwt|api[-_]?key|auth([-_]key)?$|oidc|bypass)([-_]|$)/;
const CREDENTIAL_PARAMETER = /^((access_)?token|api[-_]?key|secret|password)$/i;
// Proxies repeat the URL in headers such as X-Original-URI.
const CREDENTIAL_IN_URL = /[?&]((access_)?token|api[-_]?key|secret|password)=/i;

/** A repeated name gives a list. */
function grouped(pairs: Iterable<[string, string]>): [string, string | string[]][] {
  const groups = new Map<string, string[]>();
  for (const [name, value] of pairs) {
    if (!groups.has(name)) groups.set(name, []);
    groups.get(name)!.push(value);
  }
  return [...groups].map(([name, values]) => [name, values.length === 1 ? values[0] : values]);
}

/** Bytes that are not text become one character each, so that they can be recovered. */
function textOf(bytes: Uint8Array, contentType: string | null | undefined): string {
  try {
    return decodeText(bytes, { charset: charsetOf(contentType) });
  } catch (error) {
    if (!(error instanceof EdgelineError)) throw error;
    return Buffer.from(bytes).toString("latin1");
  }
}

async function bodyOf(
  bytes: Uint8Array,
  type: string | null | undefined,
  nesting: number,
): Promise<{ body: unknown; untyped?: true }> {
  const parsed = await parseBody(bytes, type, { nesting });
  if (parsed.kind === "empty") return { body: null };
  if (parsed.kind === "text") return { body: parsed.text, untyped: true };
  if (parsed.kind === "json") {
    // A plain-text message that happens to be `42` or `true` stays text.
    const isJson = parsed.value instanceof Object || /[/+]json$/.test(essenceOf(type));
    return isJson ? { body: parsed.value } : { body: textOf(bytes, type), untyped: true };
  }
  const fields = parsed.fields.map(({ name, value }): [string, string] => [
    name,
    typeof value === "string" ? value : textOf(value.bytes, value.contentType),
  ]);
  // GitHub and Slack wrap JSON in a form of one field.
  if (fields.length === 1 && fields[0][0] === "payload" && /^\s*[{[]/.test(fields[0][1])) {
    return { body: parseJson(fields[0][1], { nesting }) };
  }
  return { body: Object.fromEntries(grouped(fields)), untyped: true };
}

type Envelope = Omit<WebhookEvent, "body">;

function withoutCredentials({ headers, url, secrets }: Source): Envelope {
  const live = Object.fromEntries(secrets.entries());
  const holdsSecret = (fields: unknown[]): boolean =>
    containsSecret(fields.flat(2).join("\n"), live) !== undefined;
  // Searching the whole text once lets nearly every delivery skip the search of each field.
  const keep = <Value>(fields: [string, Value][]): Record<string, Value> =>
    Object.fromEntries(holdsSecret(fields) ? fields.filter((f) => !holdsSecret(f)) : fields);
  return {
    headers: keep(
      [...headers].filter(([name, value]) =>
        !CREDENTIAL_HEADER.test(name) && !CREDENTIAL_IN_URL.test(value)
      ),
    ),
    query: keep(grouped(url.searchParams).filter(([name]) => !CREDENTIAL_PARAMETER.test(name))),
  };
}

async function readingOf(
  { bytes, type }: { bytes: Uint8Array; type: string | null | undefined },
  { headers, query }: Envelope,
  nesting: number = DEFAULT_LIMITS.nesting,
): Promise<Reading> {
  try {
    const { body, untyped } = await bodyOf(bytes, type, nesting);
    return { event: { body, headers, query }, ...(untyped && { untyped }) };
  } catch (error) {
    if (!(error instanceof EdgelineError)) throw error;
    return {
      event: { body: textOf(bytes, type), headers, query },
      unreadable: error.message,
      raw: Buffer.from(bytes).toString("latin1"),
    };
  }
}

/** Reads the event. A body that cannot be parsed stays text, and `unreadable` says why. */
export function readEvent(source: Source): Promise<Reading> {
  const body = { bytes: source.bytes, type: source.headers.get("content-type") };
  return readingOf(body, withoutCredentials(source), source.nesting);
}

/** Tries again to parse a body that could not be, from its {@linkcode Reading.raw} bytes. */
export function rereadEvent(event: WebhookEvent, raw: string, nesting: number): Promise<Reading> {
  const body = { bytes: Buffer.from(raw, "latin1"), type: event.headers["content-type"] };
  return readingOf(body, event, nesting);
}
