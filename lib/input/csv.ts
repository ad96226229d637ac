/**
 * Reads CSV as people export and type it. Where a file can be read in two ways and does not show
 * which is meant, the reader stops and names the setting that decides.
 *
 * @module
 */
import { InputError } from "../errors.ts";
import { refuseKnownBinary, refuseNul, SIGNATURE_LENGTH } from "./binary.ts";
import { convertColumns, type CsvValue, type Table } from "./csv_columns.ts";
import { findDelimiter } from "./csv_delimiter.ts";
import { findLayout, type Layout } from "./csv_layout.ts";
import type { CsvOptions } from "./csv_options.ts";
import { csvError, type CsvRecord, Records } from "./csv_records.ts";
import { extentOf } from "./csv_sample.ts";
import { countNotes, findTotals, FOOTER_ROWS } from "./csv_totals.ts";
import { quote } from "./place.ts";

export type { CsvValue } from "./csv_columns.ts";
export type { CsvColumn, CsvOptions } from "./csv_options.ts";

/** One row of a table, by column name. */
export type CsvRow = Record<string, CsvValue>;

/** Excel's way to state the delimiter, on a first line of its own. */
const SEP_LINE = /^"?sep=([^\r\n"])"?[,;\t| ]*(?=[\r\n]|$)/i;

/** Filling short rows may add this many cells per character, which keeps the work linear. */
const CELLS_PER_CHARACTER = 8;
const CELLS_ALWAYS_ALLOWED = 1_000_000;

/**
 * Turns CSV text into one plain object per row.
 *
 * @throws {InputError} With the line and the cause, for text that is broken or ambiguous.
 */
export function parseCsv(text: string, options: CsvOptions = {}): CsvRow[] {
  refuseOtherFormats(text, options);
  text = unwrap(text);
  // A failed export leaves an empty file, where a table with no rows still has its header.
  if ((options.header ?? true) === true && !/\S/.test(text)) {
    throw new InputError(
      'The CSV is empty, without even a header; if that means no rows, name the columns in "header"',
    );
  }
  const sep = SEP_LINE.exec(text);
  text = blankLines(text.slice(sep?.[0].length), options.skipLines ?? 0);
  const dialect = {
    ...options,
    delimiter: options.delimiter ?? sep?.[1] ?? findDelimiter(text, options),
  };
  const records = new Records(text, dialect);
  const layout = findLayout(records, dialect);
  if (layout === undefined) return [];
  const table = readTable(records, layout, dialect);
  return toRows(table.columns.map(({ name }) => name), convertColumns(table, options));
}

function refuseOtherFormats(text: string, { delimiter, skipLines }: CsvOptions): void {
  const start = text.slice(0, SIGNATURE_LENGTH);
  refuseKnownBinary(start);
  refuseNul(text);
  if (delimiter !== undefined || skipLines !== undefined) return;
  if (/^\s*(?:\[\s*)?(?:\{\s*"|\[\s*["\d[].*\]\s*$)/s.test(start)) {
    throw new InputError(`The input is JSON, not CSV; if it is CSV, set "delimiter" in the config`);
  }
  if (/^\s*<(?:\?xml|!doctype|html|table)\b/i.test(start)) {
    throw new InputError("The input is HTML or XML, not CSV; export the table as CSV");
  }
}

/** Drops a byte-order mark, the Ctrl-Z of DOS tools, and a Markdown fence around pasted text. */
function unwrap(text: string): string {
  const inner = text.slice(0, text.endsWith("\x1a") ? -1 : undefined).replace(/^\ufeff+/, "");
  const fence = /^```\w*(?=[\r\n])/.exec(inner);
  return fence && inner.trimEnd().endsWith("```")
    ? inner.trimEnd().slice(fence[0].length, -3)
    : inner;
}

/** Empties the first lines, so that the others keep their numbers. */
function blankLines(text: string, count: number): string {
  const line = /[^\r\n]*(?:\r\n?|\n)/y;
  for (let skipped = 0; skipped < count; skipped++) if (!line.test(text)) return "";
  return "\n".repeat(count) + text.slice(line.lastIndex);
}

/** The names of the columns, with `""` for each that has none. */
function namesOf(records: Records, top: CsvRecord, { header = true }: CsvOptions): string[] {
  if (Array.isArray(header)) return header;
  if (!header) return top.cells.map(() => "");
  const names = top.cells.map((cell) => cell.replace(/[\u200b\ufeff]/g, "").trim());
  const seen = new Map<string, number>();
  names.forEach((name, at) => {
    if (name !== "" && seen.has(name)) {
      const line = records.lineAt(top.offset);
      throw csvError(
        line,
        `the header has the duplicate name ${quote(name)}, in columns ${seen.get(name)! + 1} and ` +
          `${at + 1}; rename one, or in the config set "skipLines" to ${line} and list the names ` +
          `under "header"`,
      );
    }
    seen.set(name, at);
  });
  return names;
}

function readTable(
  records: Records,
  { top, standsOut }: Layout,
  options: CsvOptions & { delimiter: string },
): Table {
  const { header = true, skipRows = 0, skipFooter = 0, padRows, delimiter } = options;
  const names = namesOf(records, top, options);
  const needed = extentOf(header === false ? top.cells : names);
  const columns = names.map((): string[] => []);
  const offsets: number[] = [];
  const maxCells = CELLS_ALWAYS_ALLOWED + CELLS_PER_CHARACTER * records.source.length;
  const ragged = ({ cells, offset }: CsvRecord): InputError => {
    const model = Array.isArray(header)
      ? `"header" in the config`
      : `${header ? "the header on " : ""}line ${records.lineAt(top.offset)}`;
    const mend = cells.length > needed
      ? `put quotes around any cell that holds ${
        quote(delimiter)
      }, or set "delimiter" or "skipLines"`
      : `add the missing cells, or set "padRows", "skipFooter" or "skipLines"`;
    return csvError(
      records.lineAt(offset),
      `the row ${quote(cells.join(delimiter))} has ${cells.length} ` +
        `${
          cells.length === 1 ? "cell" : "cells"
        }, but ${model} has ${needed}; ${mend} in the config`,
    );
  };

  let end = Infinity;
  if (skipFooter > 0) {
    const starts: number[] = [];
    records.each(({ offset }) => void starts.push(offset));
    end = starts.at(-skipFooter) ?? 0;
  }
  let toSkip = skipRows + (header === true ? 1 : 0);
  // The latest rows that fill only their first cell, which are notes if no data follows.
  const lone: CsvRecord[] = [];
  let short: CsvRecord | undefined;
  const overlong = { count: 0, first: top };
  records.each((record) => {
    const { cells, offset } = record;
    // Before any skipping, since an open quote swallows the rows after it.
    records.check(record);
    if (offset < top.offset || offset >= end || toSkip-- > 0) return;
    // Files that were joined repeat their header.
    if (standsOut && cells.every((cell, at) => cell === top.cells[at])) {
      if (cells.length === top.cells.length) return;
    }
    if (cells.length < needed && !padRows) short ??= record;
    if (needed > 1 && lone.length < FOOTER_ROWS && extentOf(cells) === 1) lone.push(record);
    else if (short) throw ragged(short);
    else if (lone.length > 0) lone.length = 0;
    if (cells.length > names.length) {
      if (extentOf(cells) > names.length) throw ragged(record);
      if (overlong.count++ === 0) overlong.first = record;
    }
    if (offsets.push(offset) * names.length > maxCells) {
      throw csvError(records.lineAt(offset), "the rows are far shorter than the header; fill them");
    }
    for (let at = 0; at < columns.length; at++) columns[at].push(cells[at] ?? "");
  });
  // Where rows may end in an empty cell, an odd spare one shows that a stray delimiter moved them.
  if (
    overlong.count > 0 && overlong.count * 2 <= offsets.length && columns[needed - 1].includes("")
  ) {
    throw ragged(overlong.first);
  }
  const lineOf = (row: number): number => records.lineAt(offsets[row]);
  // A total comes first, so that one "skipFooter" covers it and the short notes below it.
  refuseTotals({ columns, lineOf, notes: short ? 0 : countNotes(lone) }, options);
  if (short) throw ragged(short);
  return { columns: labelled(names, columns), delimiter, lineOf };
}

function refuseTotals(
  table: { columns: readonly string[][]; notes: number; lineOf: Table["lineOf"] },
  { skipRows, skipFooter, delimiter }: CsvOptions,
): void {
  const { columns, notes, lineOf } = table;
  const { isFirst, last, subtotal } = findTotals(columns);
  const refusal = (row: number, cause: string): InputError =>
    csvError(lineOf(row), `${quote(columns.map((cells) => cells[row]).join(delimiter))} ${cause}`);
  if (isFirst && skipRows === undefined) {
    throw refusal(
      0,
      `looks like a total above the data; set "skipRows" in the config to 1 to drop it, or to 0 ` +
        `to keep it`,
    );
  }
  if (skipFooter !== undefined || (last < 0 && notes === 0)) return;
  const count = last < 0 ? notes : columns[0].length - last;
  const subtotals = subtotal < 0
    ? ""
    : `; subtotals, as on line ${lineOf(subtotal)}, stay either way, so remove or filter them`;
  throw refusal(
    columns[0].length - count,
    `looks like a ${last < 0 ? "note" : "total"} below the data; set "skipFooter" in the config ` +
      `to ${count} to drop the rows from here on, or to 0 to keep them${subtotals}`,
  );
}

/** Drops the columns with neither name nor value, and numbers the others that have no name. */
function labelled(names: readonly string[], columns: readonly string[][]): Table["columns"] {
  const taken = new Set(names);
  return columns.flatMap((cells, at) => {
    if (names[at] !== "") return { name: names[at], cells };
    if (extentOf(cells) === 0) return [];
    let name = `column${at + 1}`;
    while (taken.has(name)) name += "_";
    return { name, cells };
  });
}

function toRows(names: readonly string[], columns: readonly CsvValue[][]): CsvRow[] {
  // A copy of this has its own `__proto__` property, which assignment then fills like any other.
  const blank: CsvRow = Object.fromEntries(names.map((name) => [name, null]));
  return (columns[0] ?? []).map((_, row) => {
    const values = { ...blank };
    for (let at = 0; at < names.length; at++) values[names[at]] = columns[at][row];
    return values;
  });
}
