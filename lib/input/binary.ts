/**
 * Recognises binary files that people send by mistake instead of text.
 *
 * @module
 */
import { InputError } from "../errors.ts";
import { placeOf } from "./place.ts";

const SAVE_AS_CSV = "save the sheet as CSV and send that";
const SEND_TEXT = "send a text file, such as CSV or JSON";

/** A pattern on the start of a file, what the file then is, and what to do about it. */
const KINDS: readonly (readonly [RegExp, string, string])[] = [
  [/^PK\cC\cD.*opendocument\.spreadsheet/s, "an OpenDocument workbook (.ods)", SAVE_AS_CSV],
  [/^PK\cC\cD.*xl\//s, "an Excel workbook (.xlsx)", SAVE_AS_CSV],
  [/^PK\cC\cD/, "a zip archive or a workbook (.xlsx, .ods)", `unpack it, or ${SAVE_AS_CSV}`],
  [/^(?:\xd0\xcf|\ufffd+)\cQ/, "an Excel workbook (.xls) or another Office file", SAVE_AS_CSV],
  // deno-lint-ignore no-control-regex -- the signature is a control byte
  [/^\x1f[\x8b\ufffd]/, "compressed with gzip", "unpack it first"],
  [/^%PDF-\d/, "a PDF document", SEND_TEXT],
  [/^(?:[\x89\ufffd]PNG|\xff\xd8\xff|GIF8[79]a)/, "an image", SEND_TEXT],
  [/^PAR1\cU/, "a Parquet file", SEND_TEXT],
  [/^SQLite format 3\0/, "a SQLite database", SEND_TEXT],
];

/** How much of a file's start is searched for its kind. */
export const SIGNATURE_LENGTH = 4096;

/**
 * Throws if `start` has the signature of a known binary format. `start` is the file's first bytes,
 * one per character, or their lossy UTF-8 decoding.
 */
export function refuseKnownBinary(start: string): void {
  for (const [pattern, kind, fix] of KINDS) {
    if (pattern.test(start)) throw new InputError(`The input is ${kind}, not text; ${fix}`);
  }
}

/** The error for binary data of no known kind. */
export function binaryError(): InputError {
  return new InputError(
    `The input is binary data, not text (it holds NUL or other control bytes); ${SEND_TEXT}`,
  );
}

/** Throws if text holds a NUL. A few NULs are padding in a text file, so the error has a line. */
export function refuseNul(text: string): void {
  const at = text.indexOf("\0");
  if (at < 0) return;
  if (isControlHeavy(text.slice(0, SIGNATURE_LENGTH).replace("\0", ""))) throw binaryError();
  const place = placeOf(text, at);
  throw new InputError(
    `The input has a NUL byte at line ${place.line}, column ${place.column}, as binary data ` +
      `has; remove it, or ${SEND_TEXT}`,
    place,
  );
}

/** Whether the start of a file has more control characters than text would. */
export function isControlHeavy(start: string): boolean {
  // deno-lint-ignore no-control-regex -- control characters are what it counts
  return (start.match(/[\x00-\x08\x0e-\x19]/g)?.length ?? 0) * 50 > start.length;
}
