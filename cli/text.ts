/**
 * Lays out text for a terminal. Whatever a user wrote passes through here before it is shown.
 *
 * @module
 */

/** Control characters, and invisible characters that reorder or break a line. */
const UNSAFE = /[\p{Cc}\u2028\u2029\u202a-\u202e\u2066-\u2069]/gu;
/** The same, without those that `JSON.stringify` escapes. */
const UNSAFE_IN_JSON = /[\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069]/g;
const WIDE =
  /[\p{Emoji_Presentation}\u1100-\u115f\u2e80-\ua4cf\uac00-\ud7a3\uf900-\ufaff\uff00-\uff60]/u;
const ZERO_WIDTH = /[\p{Mn}\p{Cf}]/u;

function escaped(character: string): string {
  return `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`;
}

/** Text on one line, with nothing in it that a terminal would act on. */
export function safeLine(text: string): string {
  return text.replace(/\r\n|[\n\t]/g, " ").replace(UNSAFE, escaped);
}

/** Like {@linkcode safeLine}, but lines stay lines. All but the first start with `indent`. */
export function safeLines(text: string, indent = ""): string {
  return text.split(/\r?\n/).map(safeLine).join(`\n${indent}`);
}

/** A value as JSON with a line end. It is safe to show, and parses to the same value. */
export function jsonText(value: unknown, { pretty }: { pretty: boolean }): string {
  return `${JSON.stringify(value, null, pretty ? 2 : 0).replace(UNSAFE_IN_JSON, escaped)}\n`;
}

function widthOf(text: string): number {
  let width = 0;
  for (const character of text) {
    width += ZERO_WIDTH.test(character) ? 0 : WIDE.test(character) ? 2 : 1;
  }
  return width;
}

/** Cuts a line to a number of columns. */
export function fit(line: string, columns: number): string {
  if (widthOf(line) <= columns) return line;
  let kept = "";
  let width = 0;
  for (const character of line) {
    if ((width += widthOf(character)) >= columns) break;
    kept += character;
  }
  return `${kept}…`;
}

/** Rows in aligned columns. The last column is cut so that a row fits in `columns`. */
export function table(rows: readonly (readonly string[])[], columns = Infinity): string {
  const cells = rows.map((row) => row.map(safeLine));
  const widths = cells[0].slice(0, -1)
    .map((_, at) => cells.reduce((widest, row) => Math.max(widest, widthOf(row[at]) + 2), 0));
  // On a narrow terminal, a wrapped row is more useful than one without its last column.
  const room = Math.max(columns - widths.reduce((sum, width) => sum + width, 0), 24);
  const lay = (cell: string, at: number): string =>
    at < widths.length ? cell + " ".repeat(widths[at] - widthOf(cell)) : fit(cell, room);
  return cells.map((row) => `${row.map(lay).join("").trimEnd()}\n`).join("");
}

/** A count with its noun: `1 node`, `2 nodes`. */
export function counted(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? "" : "s"}`;
}

/** A length of time, in the unit that suits it. */
export function duration(ms: number): string {
  if (ms < 999.5) return `${ms < 10 ? +ms.toFixed(1) : Math.round(ms)} ms`;
  const seconds = Math.round(ms / 1000);
  if (seconds < 60) return `${(ms / 1000).toFixed(1)} s`;
  return `${Math.floor(seconds / 60)} min ${seconds % 60} s`;
}

/** An ISO time to the second. */
export function moment(iso: string): string {
  return iso.replace(/\.\d+Z$/, "Z");
}
