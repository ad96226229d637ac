/**
 * Reads urlencoded and multipart forms from their bytes.
 *
 * `URLSearchParams` and `Request.formData()` assume that every text field is UTF-8, and would put
 * U+FFFD in a field that was filled from a file in another encoding.
 *
 * @module
 */
import { InputError } from "../errors.ts";
import { isBinaryType, isTextType, parameterOf } from "./media_type.ts";
import { quote } from "./place.ts";
import { charsetOf, decodeText } from "./text.ts";

/** A file that was sent in a form, or named on the command line. */
export interface Upload {
  bytes: Uint8Array;
  /** Its name. Empty for a file input in which no file was chosen. */
  filename: string;
  /** Its declared type, with any charset. */
  contentType?: string;
}

/** One field of a form or a query. A name may repeat. */
export interface FormField {
  name: string;
  /** Its text, or its file. */
  value: string | Upload;
}

/** A field whose text is not decoded yet, since a later field may name the charset. */
interface Part {
  name: string;
  bytes: Uint8Array;
  filename?: string;
  contentType?: string;
}

const MAX_FIELDS = 100_000;
const MAX_PART_HEADER_BYTES = 16_384;
const [LF, CR, SPACE, PERCENT, AMPERSAND, PLUS, DASH, EQUALS] = [10, 13, 32, 37, 38, 43, 45, 61];

/** Reads `a=1&b=2`, from a body or a query. */
export function parseUrlencoded(bytes: Uint8Array, charset?: string): FormField[] {
  const parts: Part[] = [];
  // A body from `echo` or a file ends in blank lines, which are not part of its last value.
  let length = bytes.length;
  for (let at = length - 1; bytes[at] === LF || bytes[at] === CR || bytes[at] === SPACE; at--) {
    if (bytes[at] !== SPACE) length = at;
  }
  for (let start = 0, end = 0; start < length; start = end + 1) {
    end = bytes.indexOf(AMPERSAND, start);
    if (end < 0) end = length;
    if (end === start) continue;
    let equals = start;
    while (equals < end && bytes[equals] !== EQUALS) equals++;
    add(parts, {
      name: decodeText(unescape(bytes.subarray(start, equals)), { charset }),
      bytes: unescape(bytes.subarray(equals + 1, end)),
    });
  }
  return toFields(parts, charset);
}

function unescape(escaped: Uint8Array): Uint8Array {
  if (!escaped.includes(PERCENT) && !escaped.includes(PLUS)) return escaped;
  const bytes = new Uint8Array(escaped.length);
  let length = 0;
  for (let at = 0; at < escaped.length; at++) {
    const byte = escaped[at];
    const coded = byte === PERCENT ? hex(escaped[at + 1]) * 16 + hex(escaped[at + 2]) : NaN;
    if (coded >= 0) at += 2;
    bytes[length++] = coded >= 0 ? coded : byte === PLUS ? SPACE : byte;
  }
  return bytes.subarray(0, length);
}

function hex(byte: number): number {
  if (byte >= 0x30 && byte <= 0x39) return byte - 0x30;
  const lower = byte | 0x20;
  return lower >= 0x61 && lower <= 0x66 ? lower - 0x57 : NaN;
}

/** Reads a `multipart/form-data` body. Uploads are views of `bytes`, not copies. */
export function parseMultipart(bytes: Uint8Array, contentType: string): FormField[] {
  const boundary = parameterOf(contentType, "boundary");
  if (!boundary) {
    throw broken("its Content-Type has no boundary; let the client set that header itself");
  }
  const marker = new TextEncoder().encode(`--${boundary}`);
  const parts: Part[] = [];
  let at = findMarker(bytes, marker, 0);
  if (at < 0) throw broken(`the boundary ${quote(boundary)} is not in the body`);
  while (bytes[at + marker.length] !== DASH) {
    const start = bytes.indexOf(LF, at) + 1;
    at = start === 0 ? -1 : findMarker(bytes, marker, start);
    if (at < 0) throw broken("it ends before its closing boundary, so it may have been cut short");
    const lineEnd = bytes[start - 2] === CR && bytes[at - 2] === CR ? 2 : 1;
    add(parts, readPart(bytes.subarray(start, at), lineEnd));
  }
  return toFields(parts, charsetOf(contentType));
}

/** Finds the next line that is a boundary, from the line that starts at `from`. */
function findMarker(bytes: Uint8Array, marker: Uint8Array, from: number): number {
  for (let at = from; at < bytes.length; at = bytes.indexOf(LF, at) + 1 || Infinity) {
    let matched = 0;
    while (matched < marker.length && bytes[at + matched] === marker[matched]) matched++;
    if (matched < marker.length) continue;
    let after = at + matched;
    if (bytes[after] === DASH && bytes[after + 1] === DASH) return at;
    while (bytes[after] === SPACE) after++;
    if (bytes[after] === CR || bytes[after] === LF) return at;
  }
  return -1;
}

/** `lineEnd` is the length of the line end that belongs to the next boundary. */
function readPart(part: Uint8Array, lineEnd: number): Part {
  const headers = new Map<string, string>();
  let at = 0;
  while (at < part.length) {
    const end = part.indexOf(LF, at);
    if (end > MAX_PART_HEADER_BYTES) throw broken("the headers of a part are too long");
    const line = decodeText(part.subarray(at, end)).trim();
    at = end + 1;
    if (line === "") break;
    const colon = line.indexOf(":");
    headers.set(line.slice(0, colon).trim().toLowerCase(), line.slice(colon + 1).trim());
  }
  const disposition = headers.get("content-disposition");
  const name = nameIn(disposition, "name");
  if (name === undefined) throw broken("a part has no Content-Disposition header with a name");
  let bytes = part.subarray(at, Math.max(at, part.length - lineEnd));
  const transfer = headers.get("content-transfer-encoding")?.toLowerCase() ?? "binary";
  if (transfer === "base64") bytes = fromBase64(bytes, name);
  else if (!/^(?:binary|[78]bit)$/.test(transfer)) {
    throw broken(`the field ${quote(name)} is encoded as ${quote(transfer)}; send it as it is`);
  }
  const filename = nameIn(disposition, "filename");
  return { name, bytes, filename, contentType: headers.get("content-type") };
}

function nameIn(disposition: string | undefined, parameter: string): string | undefined {
  const extended = parameterOf(disposition, `${parameter}*`)?.match(/^([^']*)'[^']*'(.*)$/);
  if (!extended) {
    // Browsers and curl escape these three characters, and no others.
    return parameterOf(disposition, parameter)?.replace(/%(?:22|0D|0A)/g, decodeURIComponent);
  }
  const escaped = new TextEncoder().encode(extended[2].replaceAll("+", "%2B"));
  return decodeText(unescape(escaped), { charset: extended[1] });
}

function fromBase64(bytes: Uint8Array, name: string): Uint8Array {
  let binary: string;
  try {
    binary = atob(new TextDecoder().decode(bytes));
  } catch {
    throw broken(`the field ${quote(name)} is not the base64 that it claims to be`);
  }
  return new Uint8Array(binary.length).map((_, at) => binary.charCodeAt(at));
}

function broken(cause: string): InputError {
  return new InputError(`Cannot read the multipart form: ${cause}`);
}

function add(parts: Part[], part: Part): void {
  if (parts.push(part) > MAX_FIELDS) {
    throw new InputError(`The form has more than ${MAX_FIELDS} fields; send long lists as JSON`);
  }
}

function toFields(parts: readonly Part[], declared: string | undefined): FormField[] {
  // A browser fills a hidden field of this name with the charset that it used.
  const named = parts.find(({ name }) => name === "_charset_");
  const charset = named ? decodeText(named.bytes) : declared;
  return parts.filter((part) => part !== named).map(({ name, bytes, filename, contentType }) => {
    // Some clients send bytes with a type and no file name.
    if (isBinaryType(contentType)) filename ??= "";
    if (filename !== undefined) {
      return { name, value: contentType ? { bytes, filename, contentType } : { bytes, filename } };
    }
    try {
      return { name, value: decodeText(bytes, { charset: charsetOf(contentType) ?? charset }) };
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      if (contentType && !isTextType(contentType)) {
        return { name, value: { bytes, filename: "", contentType } };
      }
      throw new InputError(`Cannot read the field ${quote(name)}. ${error.message}`, error);
    }
  });
}
