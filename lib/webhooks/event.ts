/**
 * Reads an authentic request into the JSON that is stored, shown and given to
 * a trigger's expressions. No body is refused, and no credential is kept.
 *
 * @module
 */
import { Buffer } from "node:buffer";
import { EdgelineError } from "../errors.ts";
import { parseBody } from "../input/body.ts";
import { parseJson } from "../input/json.ts";
import { charsetOf, decodeText } from "../input/text.ts";
import { DEFAULT_LIMITS } from "../limits.ts";
import { containsSecret } from "../secrets.ts";

/** What a trigger's `when` and `params` read. */
export interface WebhookEvent {
  /** JSON as parsed, a form as an object, other text as it is, and no body as `null`. */
  body: unknown;
  /** The headers by their lower-case names, less credentials and signatures. */
  headers: Record<string, string>;
  /** The query, less credentials. A repeated name has its values joined by commas. */
  query: Record<string, string>;
}

interface Source {
  readonly secrets: readonly string[];
  readonly bytes: Uint8Array;
  readonly headers: Headers;
  readonly url: URL;
  readonly nesting?: number;
}

// Signatures count: with its body, one that covers no timestamp is good for ever.
const CREDENTIAL_HEADER =
  /(^|[-_])(authorization|cookie|token|secret|password|signature|hmac|jwt|api[-_]?key|auth([-_]key)?$|oidc|bypass)([-_]|$)/;
const CREDENTIAL_PARAMETER = /^((access_)?token|api[-_]?key|secret|password)$/i;
// Proxies repeat the URL in headers such as X-Original-URI.
const CREDENTIAL_IN_URL = /[?&]((access_)?token|api[-_]?key|secret|password)=/i;

function grouped(pairs: Iterable<[string, string]>): [string, string[]][] {
  const groups = new Map<string, string[]>();
  for (const [name, value] of pairs) {
    if (!groups.has(name)) groups.set(name, []);
    groups.get(name)!.push(value);
  }
  return [...groups];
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
  { bytes, headers, nesting = DEFAULT_LIMITS.nesting }: Source,
): Promise<unknown> {
  const body = await parseBody(bytes, headers.get("content-type"), { nesting });
  if (body.kind === "empty") return null;
  if (body.kind === "json") return body.value;
  if (body.kind === "text") return body.text;
  const fields = body.fields.map(({ name, value }): [string, string] => [
    name,
    typeof value === "string" ? value : textOf(value.bytes, value.contentType),
  ]);
  // GitHub and Slack wrap JSON in a form of one field.
  if (fields.length === 1 && fields[0][0] === "payload" && /^\s*[{[]/.test(fields[0][1])) {
    return parseJson(fields[0][1], { nesting });
  }
  return Object.fromEntries(
    grouped(fields).map(([name, values]) => [name, values.length === 1 ? values[0] : values]),
  );
}

function withoutCredentials({ headers, url, secrets }: Source): Omit<WebhookEvent, "body"> {
  const live = Object.fromEntries(secrets.entries());
  const query = grouped(url.searchParams).map(([name, values]) => [name, values.join(",")]);
  // One search of the whole spares nearly every delivery a search of each field.
  const holdsSecret = (field: string[]): boolean =>
    containsSecret(field.join("\n"), live) !== undefined;
  const keep = (fields: string[][]): Record<string, string> =>
    Object.fromEntries(holdsSecret(fields.flat()) ? fields.filter((f) => !holdsSecret(f)) : fields);
  return {
    headers: keep(
      [...headers].filter(([name, value]) =>
        !CREDENTIAL_HEADER.test(name) && !CREDENTIAL_IN_URL.test(value)
      ),
    ),
    query: keep(query.filter(([name]) => !CREDENTIAL_PARAMETER.test(name))),
  };
}

/** Reads the event. A body that cannot be parsed stays text, and `unreadable` says why. */
export async function readEvent(
  source: Source,
): Promise<{ event: WebhookEvent; unreadable?: string }> {
  const envelope = withoutCredentials(source);
  try {
    return { event: { body: await bodyOf(source), ...envelope } };
  } catch (error) {
    if (!(error instanceof EdgelineError)) throw error;
    const body = textOf(source.bytes, source.headers.get("content-type"));
    return { event: { body, ...envelope }, unreadable: error.message };
  }
}
