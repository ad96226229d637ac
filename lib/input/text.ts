/**
 * Decodes bytes into text, and never produces U+FFFD.
 *
 * The encoding comes from a byte-order mark, then the declared charset, then the bytes: UTF-16 by
 * its zeros, valid UTF-8, an XML declaration, and last Windows-1252 if the result looks like Western
 * text. Of the detected encodings only UTF-8 and UTF-16LE are left to `TextDecoder`, because
 * runtimes differ on the rest: Node 20 reads Windows-1252 as Latin-1, which loses the euro sign and
 * curly quotes.
 *
 * @module
 */
import { isUtf8 } from "node:buffer";
import { InputError } from "../errors.ts";
import {
  binaryError,
  isControlHeavy,
  refuseKnownBinary,
  refuseNul,
  SIGNATURE_LENGTH,
} from "./binary.ts";
import { parameterOf } from "./media_type.ts";
import { placeOf, quote } from "./place.ts";

/** Options of {@linkcode decodeText}. */
export interface DecodeOptions {
  /** The charset that the sender declared. A byte-order mark overrides it. */
  charset?: string;
}

const UTF8 = new TextDecoder("utf-8", { fatal: true });

const MARKS: readonly (readonly [string, readonly number[]])[] = [
  ["utf-8", [0xef, 0xbb, 0xbf]],
  ["utf-32le", [0xff, 0xfe, 0, 0]],
  ["utf-32be", [0, 0, 0xfe, 0xff]],
  ["utf-16le", [0xff, 0xfe]],
  ["utf-16be", [0xfe, 0xff]],
];

/** Windows-1252 from 0x80 to 0x9f. Its five unassigned bytes map to themselves. */
const WINDOWS_1252 = "€\x81‚ƒ„…†‡ˆ‰Š‹Œ\x8dŽ\x8f\x90‘’“”•–—˜™š›œ\x9džŸ";

const DECLARE = "save it as UTF-8, or declare its charset, as in text/csv; charset=windows-1251";

/** The `charset` parameter of a Content-Type header, in lower case. */
export function charsetOf(contentType: string | null | undefined): string | undefined {
  return parameterOf(contentType, "charset")?.toLowerCase() || undefined;
}

/**
 * Decodes a text file. The byte-order mark is dropped, and line ends are kept.
 *
 * @throws {InputError} For a binary file, an unknown charset, or bytes that break their charset.
 */
export function decodeText(bytes: Uint8Array, options: DecodeOptions = {}): string {
  const marked = bytes[0] === 0 || bytes[0] >= 0xef
    ? MARKS.find(([, mark]) => mark.every((byte, at) => bytes[at] === byte))?.[0]
    : undefined;
  const charset = marked ?? canonical(options.charset) ?? charsetInXml(bytes);
  const text = charset === undefined || charset === "utf-8"
    ? decodeUsual(bytes, { utf8: charset !== undefined })
    : decodeAs(bytes, charset, { marked: marked !== undefined });
  refuseNul(text);
  return text.charCodeAt(0) === 0xfeff ? text.slice(1) : text;
}

/** {@linkcode decodeText}, but `undefined` for bytes that are not text. */
export function tryDecodeText(bytes: Uint8Array, options?: DecodeOptions): string | undefined {
  try {
    return decodeText(bytes, options);
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
  }
}

/** The start of an XML declaration up to the name of its encoding, and that name. */
export const XML_ENCODING = /^(\s*<\?xml\s[^>]{0,200}?\bencoding\s*=\s*["'])([\w.:-]+)/;

const ESCAPE = 0x1b;

/**
 * The legacy encoding that XML declares. Programs often write UTF-8 under a declaration that says
 * otherwise, so valid UTF-8 overrides it, unless it has the escapes of ISO-2022.
 */
function charsetInXml(bytes: Uint8Array): string | undefined {
  if (bytes[0] !== 0x3c && bytes[0] > 0x20) return undefined;
  const charset = canonical(XML_ENCODING.exec(startOf(bytes))?.[2]);
  if (charset === undefined || charset.startsWith("utf-")) return undefined;
  return isUtf8(bytes) && !bytes.includes(ESCAPE) ? undefined : charset;
}

/** Windows code pages that `TextDecoder` knows only by another name. */
const CODE_PAGES: Readonly<Record<number, string>> = {
  874: "windows-874",
  932: "shift_jis",
  936: "gbk",
  949: "euc-kr",
  950: "big5",
  65001: "utf-8",
};

function canonical(label: string | undefined): string | undefined {
  const name = label?.trim().toLowerCase();
  // Mail and HTTP libraries declare ASCII when they know nothing.
  if (!name || /^(?:(?:us-)?ascii|binary|unknown-8bit)$/.test(name)) return undefined;
  if (/^(?:(?:windows|cp)-?1252|latin-?1|iso[-_]?8859-?1|ansi)$/.test(name)) return "windows-1252";
  if (/^mac[-_]?(?:os[-_]?)?roman$/.test(name)) return "macintosh";
  const page = CODE_PAGES[Number(/^(?:cp|ms|windows)-?(\d+)$/.exec(name)?.[1])];
  if (page) return page;
  const unicode = /^utf[-_]?(?:8(?:-sig|-bom|mb4)?|(16|32)[-_]?(le|be)?)$/.exec(name);
  return unicode ? `utf-${unicode[1] ?? 8}${unicode[2] ?? ""}` : name;
}

function decodeUsual(bytes: Uint8Array, { utf8 }: { utf8: boolean }): string {
  let text: string | undefined;
  try {
    text = UTF8.decode(bytes);
    if (!text.includes("\0")) return text;
  } catch { /* Not UTF-8: the rest finds out what it is. */ }
  const start = startOf(bytes);
  refuseKnownBinary(start);
  const wide = sniffUtf16(bytes);
  if (wide !== undefined) return wide;
  if (text !== undefined) return text;
  if (bytes.includes(0) || isControlHeavy(start)) throw binaryError();
  if (utf8) throw invalidBytes(new TextDecoder().decode(bytes), "utf-8");
  return guessWindows1252(bytes);
}

function decodeAs(bytes: Uint8Array, charset: string, { marked }: { marked: boolean }): string {
  if (!marked) refuseKnownBinary(startOf(bytes));
  if (charset === "windows-1252") return decodeWindows1252(bytes);
  if (charset.startsWith("utf-32")) {
    return decodeUtf32(bytes, charset === "utf-32" ? bytes[0] !== 0 : charset === "utf-32le");
  }
  if (charset === "utf-16") return sniffUtf16(bytes) ?? decodeWith(bytes, "utf-16le");
  if (charset === "utf-16be") return decodeWith(swapPairs(bytes), "utf-16le", charset);
  return decodeWith(bytes, charset);
}

function decodeWith(bytes: Uint8Array, label: string, charset = label): string {
  let decoder: TextDecoder;
  try {
    decoder = new TextDecoder(label, { fatal: true });
  } catch {
    throw new InputError(`The charset ${quote(charset)} is unknown here; send the text as UTF-8`);
  }
  if (decoder.encoding === "windows-1252") return decodeWindows1252(bytes);
  try {
    return decoder.decode(bytes);
  } catch {
    throw invalidBytes(new TextDecoder(label).decode(bytes), charset);
  }
}

function invalidBytes(lossy: string, charset: string): InputError {
  const place = placeOf(lossy, lossy.indexOf("\ufffd"));
  return new InputError(
    `The text is not valid ${charset.toUpperCase()} at line ${place.line}, ` +
      `column ${place.column}: it is damaged or in another encoding; ${DECLARE}`,
    place,
  );
}

function startOf(bytes: Uint8Array): string {
  return Reflect.apply(String.fromCharCode, null, bytes.subarray(0, SIGNATURE_LENGTH));
}

function swapPairs(bytes: Uint8Array): Uint8Array {
  const swapped = new Uint8Array(bytes.length);
  for (let at = 0; at < bytes.length; at++) swapped[at] = bytes[at ^ 1] ?? 0;
  return swapped;
}

/** Decodes UTF-16 that has no mark, which shows in the zero half of each ASCII character. */
function sniffUtf16(bytes: Uint8Array): string | undefined {
  const start = startOf(bytes);
  let little = 0;
  let big = 0;
  for (let at = 0; at + 1 < start.length; at += 2) {
    if (bytes[at + 1] === 0 && bytes[at] < 0x80) little++;
    if (bytes[at] === 0 && bytes[at + 1] < 0x80) big++;
  }
  // ASCII with a stray NUL is also valid UTF-16, so it needs more zeros than other scripts do.
  const needed = /[^\s -~\0]/.test(start) ? Math.max(2, start.length / 50) : start.length / 4;
  if (bytes.length % 2 === 1 || Math.max(little, big) < needed) return undefined;
  const text = new TextDecoder("utf-16le").decode(little >= big ? bytes : swapPairs(bytes));
  const clean = !text.includes("\ufffd") && !isControlHeavy(text.slice(0, SIGNATURE_LENGTH));
  return clean ? text : undefined;
}

function fromCodeUnits(units: Uint16Array): string {
  return new TextDecoder("utf-16le").decode(units);
}

function decodeUtf32(bytes: Uint8Array, littleEndian: boolean): string {
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  const units = new Uint16Array(bytes.length >> 1);
  let length = 0;
  for (let at = 0; at < bytes.length; at += 4) {
    const point = at + 4 > bytes.length ? Infinity : view.getUint32(at, littleEndian);
    if (point > 0x10ffff || (point >= 0xd800 && point <= 0xdfff)) {
      throw invalidBytes(`${fromCodeUnits(units.subarray(0, length))}\ufffd`, "utf-32");
    }
    if (point > 0xffff) units[length++] = 0xd7c0 + (point >> 10);
    units[length++] = point > 0xffff ? 0xdc00 + (point & 0x3ff) : point;
  }
  return fromCodeUnits(units.subarray(0, length));
}

function decodeWindows1252(bytes: Uint8Array): string {
  const units = new Uint16Array(bytes);
  for (let at = 0; at < units.length; at++) {
    if (units[at] >> 5 === 4) units[at] = WINDOWS_1252.charCodeAt(units[at] - 0x80);
  }
  return fromCodeUnits(units);
}

/** What other code pages look like in Windows-1252: unassigned bytes, or symbols inside words. */
const NOT_WESTERN = /[\x81\x8d\x8f\x90\x9d]|[a-z][ŠŒŽŸƒˆ˜]|[a-z][‚„†‡‰‹³¹¿£¥][a-z]|ƒ.ƒ/;

/** A UTF-8 character of a common script, as Latin-1 would show its bytes. */
const UTF8_SEQUENCE = /[\xc2-\xc5\xce-\xd1\xd7-\xd9][\x80-\xbf]|[\xe2-\xed\xf0][\x80-\xbf]{2}/;

/** Shift-JIS as Windows-1252 shows it: every other character is punctuation, as in “ú•t. */
const BYTE_PAIRS = new RegExp(`(?:[${WINDOWS_1252.slice(1, 25)}][^\\0-?\\xa0]){2,8}`, "g");

/** The Western text that has that shape too, such as “I’m and “L’été. */
const WESTERN_PAIRS = /^(?:[ -~‘’“”„–—…•ŠŽ]|(?<=[a-z]’).)+$/i;

/** Where Shift-JIS starts, if it accounts for much of the `high` bytes outside ASCII; else -1. */
function findShiftJis(text: string, high: number): number {
  let first = -1;
  let length = 0;
  for (const { 0: pairs, index } of text.matchAll(BYTE_PAIRS)) {
    if (WESTERN_PAIRS.test(pairs)) continue;
    if (first < 0) first = index;
    length += pairs.length;
  }
  return length * 2 > high ? first : -1;
}

/** Any bytes decode as Windows-1252, so the guess is accepted only if the result looks right. */
function guessWindows1252(bytes: Uint8Array): string {
  let high = 0;
  let inLongRuns = 0;
  let inUtf8 = 0;
  let firstLongRun = -1;
  for (let at = 0; at < bytes.length; at++) {
    if (bytes[at] < 0x80) continue;
    const from = at;
    while (bytes[at] >= 0x80) at++;
    const length = at - from;
    high += length;
    if (length === 1) continue;
    const run = startOf(bytes.subarray(from, Math.min(at, from + 8)));
    if (UTF8_SEQUENCE.exec(run)?.index === 0 && length <= 4) inUtf8 += length;
    // Western words have few accents in a row; a rule of dashes or dots repeats one byte.
    else if (length >= 4 && new Set(run).size > 2) {
      inLongRuns += length;
      if (firstLongRun < 0) firstLongRun = from;
    }
  }
  if (inUtf8 * 4 > high) throw invalidBytes(new TextDecoder().decode(bytes), "utf-8");
  const text = decodeWindows1252(bytes);
  let odd = inLongRuns * 2 > high ? firstLongRun : text.search(NOT_WESTERN);
  if (odd < 0) odd = findShiftJis(text, high);
  if (odd < 0) return text;
  const place = placeOf(text, odd);
  throw new InputError(
    `The text is neither UTF-8 nor Windows-1252: line ${place.line} would read ` +
      `${quote(text.slice(odd, odd + 12))}; ${DECLARE}`,
    place,
  );
}
