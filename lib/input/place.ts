/**
 * Helps parsers report where an error is, and quote the input there.
 *
 * @module
 */

/** A position in a text. Both numbers count from 1. */
export interface TextPosition {
  /** The line, whether lines end in LF, CRLF or CR. */
  line: number;
  /** The character in that line. */
  column: number;
}

/** The line and column of an offset. */
export function placeOf(text: string, offset: number): TextPosition {
  let line = 1;
  let column = 1;
  for (let at = 0; at < offset; at++) {
    const code = text.charCodeAt(at);
    if (code === 0x0a || (code === 0x0d && text.charCodeAt(at + 1) !== 0x0a)) {
      line++;
      column = 1;
    } else if (code < 0xdc00 || code > 0xdfff) column++;
  }
  return { line, column };
}

const QUOTED_LENGTH = 40;

/** Quotes a piece of input for a message: short, on one line, with control characters escaped. */
export function quote(text: string): string {
  return JSON.stringify(text.length > QUOTED_LENGTH ? `${text.slice(0, QUOTED_LENGTH)}…` : text);
}
