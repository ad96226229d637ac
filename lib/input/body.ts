/**
 * Reads the body of a request or a response, and finds out what it holds.
 *
 * @module
 */
import { InputError } from "../errors.ts";
import { LimitError } from "../limits.ts";
import { type FormField, parseMultipart, parseUrlencoded } from "./form.ts";
import { type JsonOptions, parseJson } from "./json.ts";
import { essenceOf, isJsonType } from "./media_type.ts";
import { charsetOf, decodeText } from "./text.ts";

export type { FormField, Upload } from "./form.ts";

/** What a body holds. */
export type Body =
  | { kind: "empty" }
  | { kind: "json"; value: unknown }
  | { kind: "form"; fields: FormField[] }
  | { kind: "text"; text: string };

/**
 * Reads a whole body, and stops as soon as it is known to be longer than `maxBytes`.
 *
 * @throws {LimitError} For a body past `maxBytes`.
 * @throws {InputError} For a request whose sender broke off.
 */
export async function readBytes(source: Request | Response, maxBytes: number): Promise<Uint8Array> {
  const isRequest = "method" in source;
  const tooLarge = (): LimitError =>
    new LimitError(`The ${isRequest ? "request" : "response"} body is too large`, {
      limit: "bodyBytes",
      max: maxBytes,
    });
  if (source.bodyUsed) throw new TypeError("Cannot read a body that was already read");
  const { headers } = source;
  const declared = Number(headers.get("content-length") ?? NaN);
  // The answer to HEAD declares a length and has no body.
  if (declared > maxBytes && (isRequest || source.body)) {
    if (!isRequest) source.body?.cancel().catch(() => {});
    throw tooLarge();
  }
  // A server enforces a request's Content-Length, so the bytes need not be counted in a stream. A
  // response may have been decompressed since its length was declared.
  const framed = isRequest && declared >= 0 && !headers.has("transfer-encoding") &&
    !headers.has("content-encoding");
  let bytes: Uint8Array | undefined;
  try {
    bytes = framed ? new Uint8Array(await source.arrayBuffer()) : await drain(source, maxBytes);
  } catch (error) {
    throw isRequest ? new InputError("The request body broke off before its end") : error;
  }
  if (bytes === undefined || bytes.length > maxBytes) throw tooLarge();
  return bytes;
}

/** Returns `undefined` for a body over `maxBytes`. */
async function drain(
  source: Request | Response,
  maxBytes: number,
): Promise<Uint8Array | undefined> {
  const reader = source.body?.getReader();
  // One growing buffer, because a list of tiny chunks costs many times their size.
  let buffer = new Uint8Array(0);
  let length = 0;
  while (reader) {
    const { done, value } = await reader.read();
    if (done) break;
    const needed = length + value.length;
    if (needed > maxBytes) {
      reader.cancel().catch(() => {});
      return undefined;
    }
    if (needed > buffer.length) {
      const grown = new Uint8Array(Math.min(maxBytes, Math.max(needed, buffer.length * 2)));
      grown.set(buffer);
      buffer = grown;
    }
    buffer.set(value, length);
    length = needed;
  }
  return length === buffer.length ? buffer : buffer.slice(0, length);
}

const URLENCODED = "application/x-www-form-urlencoded";

/** The types that clients send when their user named none. */
const VAGUE_TYPES = new Set(["", "text/plain", "application/octet-stream", URLENCODED]);

/** The start of an object or a list, also after a comment or a quote that a shell left in. */
const MEANT_AS_JSON = /^\s*(?:'?\{|'?\[\s*(?:[{["']|$)|\/[/*][^{[]*[{[])/;

/** A number or a literal in brackets, followed by what follows the first item of a list. */
const MEANT_AS_LIST = /^\s*\[\s*(?:-?[\d.]+|true|false|null)(?:\s*(?:,|$)|\s[^\]]*\]\s*$)/;

/** Tells a form from the CSV, XML or JSON that `curl --data-binary @file` declares as one too. */
export function looksLikeForm(text: string): boolean {
  return /^(?!\s*(?:[<{]|\[\s*[{["]))[^=\r\n]*=/.test(text);
}

/**
 * Parses a body by its content type, or by its content if the type is vague.
 *
 * @throws {InputError} For bytes that are not what they are declared or seem to be.
 * @throws {LimitError} For JSON that is nested past the limit.
 */
// deno-lint-ignore require-await -- a fault must reject, as it does in `readBytes`
export async function parseBody(
  bytes: Uint8Array,
  contentType: string | null | undefined,
  options: JsonOptions = {},
): Promise<Body> {
  if (bytes.length === 0) return { kind: "empty" };
  const type = essenceOf(contentType);
  if (type === "multipart/form-data") {
    return { kind: "form", fields: parseMultipart(bytes, contentType!) };
  }
  const charset = charsetOf(contentType);
  const text = decodeText(bytes, { charset });
  if (!/\S/.test(text)) return { kind: "empty" };
  if (isJsonType(type)) return { kind: "json", value: parseJson(text, options) };
  if (!VAGUE_TYPES.has(type)) return { kind: "text", text };
  if (MEANT_AS_JSON.test(text)) return { kind: "json", value: parseJson(text, options) };
  if (/^\s*(?:[["\d-]|(?:true|false|null)\s*$)/.test(text)) {
    try {
      return { kind: "json", value: parseJson(text, options) };
    } catch (error) {
      // "[1, 2,]" is broken JSON, but "[12:00] started" and "2024,5" are not JSON at all.
      if (MEANT_AS_LIST.test(text) || !(error instanceof InputError)) throw error;
    }
  }
  return type === URLENCODED && looksLikeForm(text)
    ? { kind: "form", fields: parseUrlencoded(bytes, charset) }
    : { kind: "text", text };
}
