/**
 * Converts a verified request to the JSON that is stored, shown and given to a trigger's
 * expressions. Every body is accepted, and credentials are removed.
 *
 * @module
 */
import type { BodyFormat, HmacOptions } from "../../schema/trigger.ts";
import { EdgelineError, InputError } from "../errors.ts";
import { decompress, isGzip } from "../input/decompress.ts";
import { isJsonType } from "../input/media_type.ts";
import { DEFAULT_LIMITS } from "../limits.ts";
import { containsSecret } from "../secrets.ts";
import { type EventBody, grouped, readBody, unparsedBody } from "./read_body.ts";

/** What a trigger's `when` and `params` read. */
export interface WebhookEvent {
  /** JSON as parsed, a form as an object, text as it is, bytes by their encoding, or `null`. */
  body: unknown;
  /** The headers by their lower-case names, without credentials and signatures. */
  headers: Record<string, string>;
  /** The query, without credentials. A repeated name gives a list. */
  query: Record<string, string | string[]>;
}

/** An event, and how its body was read. */
export interface Reading extends Omit<EventBody, "body"> {
  /** What expressions read. It holds no credential. */
  readonly event: WebhookEvent;
  /** Why the body could not be parsed, in which case `event.body` is its text or its bytes. */
  readonly unreadable?: string;
  /** Set if the body came compressed, and that has been undone. */
  readonly decompressed?: true;
}

/** How a body is read. */
export interface ReadOptions {
  /** Default: by its content type. */
  readonly bodyFormat?: BodyFormat;
  /** The deepest JSON that is parsed. Default: that of `DEFAULT_LIMITS`. */
  readonly nesting?: number;
  /** The most bytes that a body may have once it is decompressed. Default: likewise. */
  readonly bodyBytes?: number;
}

/** A request's headers and query. */
export type Envelope = Omit<WebhookEvent, "body">;

interface Source {
  readonly secrets: readonly string[];
  readonly headers: Headers;
  readonly url: URL;
  readonly hmac?: HmacOptions;
}

// Signatures are removed too: one with no timestamp lets its body be replayed for ever.
const CREDENTIAL_HEADER =
  /(^|[-_])(authorization|cookie|token|secret|password|signature|hmac|jwt|api[-_]?key|auth([-_]key)?$|oidc|bypass)([-_]|$)/;
const CREDENTIAL_PARAMETER = /^((access_)?token|api[-_]?key|secret|password)$/i;
// Proxies repeat the URL in headers such as X-Original-URI.
const CREDENTIAL_IN_URL = /[?&]((access_)?token|api[-_]?key|secret|password)=/i;

/** The headers and the query of a request, without credentials. */
export function envelopeOf({ headers, url, secrets, hmac }: Source): Envelope {
  const signatureHeader = hmac?.header.toLowerCase();
  const live = Object.fromEntries(secrets.entries());
  const holdsSecret = (fields: unknown[]): boolean =>
    containsSecret(fields.flat(2).join("\n"), live) !== undefined;
  // Searching the whole text once lets nearly every delivery skip the search of each field.
  const keep = <Value>(fields: [string, Value][]): Record<string, Value> =>
    Object.fromEntries(holdsSecret(fields) ? fields.filter((f) => !holdsSecret(f)) : fields);
  return {
    headers: keep(
      [...headers].filter(([name, value]) =>
        name !== signatureHeader && !CREDENTIAL_HEADER.test(name) && !CREDENTIAL_IN_URL.test(value)
      ),
    ),
    query: keep(grouped(url.searchParams).filter(([name]) => !CREDENTIAL_PARAMETER.test(name))),
  };
}

/** A body, its declared type, and whether its `Content-Encoding` has been undone already. */
export interface SentBody {
  readonly bytes: Uint8Array;
  readonly contentType?: string;
  readonly decompressed?: true;
}

async function plainBytes(
  { bytes, contentType, decompressed }: SentBody,
  headers: Envelope["headers"],
  { bodyFormat, bodyBytes = DEFAULT_LIMITS.bodyBytes }: ReadOptions,
): Promise<Uint8Array> {
  const encoding = decompressed ? undefined : headers["content-encoding"];
  const plain = encoding ? await decompress(bytes, encoding, bodyBytes) : bytes;
  // Some senders post a .gz file, with no Content-Encoding.
  const wantsText = bodyFormat ? bodyFormat !== "bytes" : isJsonType(contentType);
  return wantsText && isGzip(plain) ? decompress(plain, "gzip", bodyBytes) : plain;
}

/**
 * Reads the event, and gives the `content` that it was parsed from. A body that cannot be parsed
 * stays as it is, and `unreadable` says why.
 *
 * @throws {LimitError} If the body is too large once it is decompressed.
 */
export async function readEvent(
  sent: SentBody,
  { headers, query }: Envelope,
  options: ReadOptions,
): Promise<Reading & { content: Uint8Array }> {
  const { contentType } = sent;
  let plain: Uint8Array | undefined;
  let read: EventBody & { unreadable?: string };
  try {
    plain = await plainBytes(sent, headers, options);
    read = await readBody({ bytes: plain, contentType }, options);
  } catch (error) {
    if (!(error instanceof (plain ? EdgelineError : InputError))) throw error;
    const bytes = plain ?? sent.bytes;
    read = { ...unparsedBody({ bytes, contentType }), unreadable: error.message };
  }
  const { body, ...notes } = read;
  const content = plain ?? sent.bytes;
  const decompressed = sent.decompressed || content !== sent.bytes;
  return {
    event: { body, headers, query },
    ...notes,
    ...(decompressed && { decompressed }),
    content,
  };
}
