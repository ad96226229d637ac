/**
 * Finds where a file's table starts and ends.
 *
 * A row is dropped as a title, or taken as the header, only on evidence. The best evidence is
 * contrast: a word at the top of a column of numbers or dates.
 *
 * @module
 */
import { USUAL_NULLS } from "./csv_columns.ts";
import { readDate } from "./csv_dates.ts";
import { isNumber, toNumber, undress } from "./csv_numbers.ts";
import type { CsvOptions } from "./csv_options.ts";
import { csvError, type CsvRecord, type Records } from "./csv_records.ts";
import { quote } from "./place.ts";

const SAMPLE_RECORDS = 200;

/** The first records of a file. */
export function sampleOf(records: Records): CsvRecord[] {
  const sample: CsvRecord[] = [];
  records.each((record) => sample.push(record) < SAMPLE_RECORDS);
  return sample;
}

/** The number of cells up to the last one that is filled. */
export function extentOf(cells: readonly string[]): number {
  return cells.findLastIndex((cell) => cell.trim() !== "") + 1;
}

/** The most common number of cells above one, and how many records have it. */
export function usualWidth(sample: readonly CsvRecord[]): { width: number; count: number } {
  const counts = new Map<number, number>();
  let usual = { width: 1, count: 0 };
  for (const { cells: { length: width }, fault } of sample) {
    if (width === 1 || fault) continue;
    const count = (counts.get(width) ?? 0) + 1;
    counts.set(width, count);
    if (count >= usual.count) usual = { width, count };
  }
  return usual;
}

type Kind = "text" | "number" | "year" | "date";

function kindOf(cell = ""): Kind | undefined {
  const text = cell.trim();
  if (text === "" || USUAL_NULLS.has(text)) return undefined;
  if (/^(?:19|20)\d\d$/.test(text)) return "year";
  return isNumber(undress(text)) || /^\d+$/.test(text)
    ? "number"
    : readDate(text)
    ? "date"
    : "text";
}

/** The cells of a row that stand out from the numbers or dates below them, and that blend in. */
function compare(top: CsvRecord, below: readonly CsvRecord[]): { unlike: string[]; alike: number } {
  const unlike: string[] = [];
  let alike = 0;
  // Some rows and columns are evidence enough, and bound the work on a very wide file.
  const rows = below.slice(0, 30);
  top.cells.slice(0, 200).forEach((cell, at) => {
    const kind = kindOf(cell);
    // A header that is repeated further down says nothing about its column.
    const others = kind === "text" ? rows.filter(({ cells }) => cells[at] !== cell) : rows;
    const kinds = new Set(others.map(({ cells }) => kindOf(cells[at])));
    kinds.delete(undefined);
    if (kind === undefined || kinds.size === 0 || kinds.has("text")) return;
    if (kinds.has(kind) || (kind === "number" && kinds.has("year"))) alike++;
    else unlike.push(cell);
  });
  return { unlike, alike };
}

function hasContrast(sample: readonly CsvRecord[], at: number): boolean {
  return compare(sample[at], sample.slice(at + 1)).unlike.length > 0;
}

function looksLikeData(sample: readonly CsvRecord[], at: number): boolean {
  const { unlike, alike } = compare(sample[at], sample.slice(at + 1));
  return alike > 0 && alike >= unlike.length && unlike.every((cell) => kindOf(cell) !== "text");
}

function filledIn({ cells }: CsvRecord): number {
  return cells.filter((cell) => cell.trim() !== "").length;
}

/** The index of the table's first record, below any titles. */
function findStart(sample: readonly CsvRecord[], options: CsvOptions): number {
  const { width } = usualWidth(sample);
  const extent = Math.max(
    ...sample.filter(({ cells }) => cells.length === width).map(({ cells }) => extentOf(cells)),
  );
  const isFull = ({ cells }: CsvRecord): boolean => extentOf(cells) >= extent;
  const first = sample.findIndex((record) => filledIn(record) > 1 || isFull(record));
  if (first < 0 || extent < 2) return findStartOfColumn(sample);

  // Lines such as "Account;123", or a title with commas, give way to a convincing header.
  const full = sample.findIndex((record, at) =>
    at >= first && isFull(record) && record.cells.length <= width &&
    !isTitle(sample, at)
  );
  if (full > first && options.header !== false && !Array.isArray(options.header)) {
    const above = sample.slice(first, full);
    const isTable = above.length > 2 && hasContrast(above, 0);
    const isNarrow = above.every(({ cells }) => extentOf(cells) * 2 <= extent);
    const isSetOff = (isNarrow && sample[full].afterGap) || above.every(isRemark);
    const standsOut = (isSetOff || hasContrast(sample, full)) && !looksLikeData(sample, full);
    if (standsOut && !isTable) return full;
  }
  if (first === 0) return 0;
  // What stands above data, or above a column that is mostly empty, is a short header.
  if (options.header === undefined && looksLikeData(sample, first)) return 0;
  const below = sample.slice(first + 1);
  const fitting = below.filter(({ cells }) => extentOf(cells) > 1).length;
  const isTable = fitting > 0 && fitting * 2 >= below.length;
  return isTable || sample[first].afterGap || hasContrast(sample, first) ? first : 0;
}

/** In a file of one column, the header is the last word above the numbers. */
function findStartOfColumn(sample: readonly CsvRecord[]): number {
  const header = sample.findIndex(({ cells }) => kindOf(cells[0]) !== "text") - 1;
  if (header > 0 && isTitle(sample, header - 1)) return header;
  // "# of visits" may be a header, but "# Source: NOAA" is not.
  return Math.max(
    0,
    sample.findIndex((record) => !isRemark(record) || !record.cells[0].includes(":")),
  );
}

function isRemark({ cells }: CsvRecord): boolean {
  return /^#+ /.test(cells[0]);
}

/** Whether a record is set off from the next one, and that is a header of words over numbers. */
function isTitle(sample: readonly CsvRecord[], at: number): boolean {
  const next = sample[at + 1];
  // In a file with a gap after every row, a gap sets nothing off.
  const hasGap = next?.afterGap && !sample[at + 2]?.afterGap;
  if (next === undefined || !(hasGap || isRemark(sample[at]))) return false;
  const { unlike, alike } = compare(next, sample.slice(at + 2));
  return alike === 0 && unlike.some((cell) => !/\d/.test(cell));
}

/** Whether the record below a header is one of units or of further names. */
function isSubheader(sample: readonly CsvRecord[], at: number): boolean {
  const below = sample.slice(at + 1);
  if (below.length < 2) return false;
  const { cells } = sample[at];
  if (cells.every((cell, column) => cell === sample[at - 1].cells[column])) return false;
  const { unlike, alike } = compare(sample[at], below);
  const words = unlike.filter((cell) => !/\d/.test(cell)).length;
  if (alike > 0 || words === 0) return false;
  // One word above a few numbers may be a code, unless the rest of its row is blank.
  const isAlone = cells.length > 1 && cells.filter((cell) => kindOf(cell)).length === words;
  return words > 1 || isAlone || below.length >= 15;
}

const TOTAL = /^(?:(?:grand )?totals?|totale|totaal|sum|summe|summa|gesamt|итого|合計|合计):?$/i;

/** Whether the last row of some columns is labelled as a total, and holds the sum of one. */
export function endsInTotal(columns: readonly (readonly string[])[]): boolean {
  if (!columns.some((cells) => cells.length > 2 && TOTAL.test(cells.at(-1)!.trim()))) return false;
  return columns.some((cells) =>
    ([".", ","] as const).some((mark) => {
      const values = cells.map((cell) => Number(toNumber(undress(cell), mark)) || 0);
      const total = values.pop()!;
      const sum = values.reduce((a, b) => a + b);
      // The parts may have been rounded after they were added.
      return total !== 0 && Math.abs(sum - total) <= Math.abs(total) / 100;
    })
  );
}

/** Whether a row is a line of text that a spreadsheet padded to the width of its table. */
export function isNote(record: CsvRecord): boolean {
  const { cells, afterGap } = record;
  return afterGap && cells.length > 2 && extentOf(cells) === 1 &&
    /\p{L}.* /u.test(cells[0].slice(0, 80));
}

/** Whether a line has a space after a comma, as "Smith, Ann" has. */
function isProse(text: string, line: number): boolean {
  return text.split(/\r\n?|\n/, line)[line - 1].includes(", ");
}

/** Where a table starts. */
export interface Layout {
  /** The header, or the first row of a table that has none. */
  readonly top: CsvRecord;
  /** Whether the header stands out from the data, so that a copy of it cannot be data. */
  readonly standsOut: boolean;
}

/**
 * Finds the top of the table. Gives nothing for a file with no cells.
 *
 * @throws {InputError} If the rows at the top can be read in two ways.
 */
export function findLayout(
  records: Records,
  options: CsvOptions & { delimiter: string },
): Layout | undefined {
  const sample = sampleOf(records);
  if (sample.length === 0) return undefined;
  const at = options.skipLines === undefined ? findStart(sample, options) : 0;
  for (const record of sample.slice(0, at + 1)) records.check(record);
  const top = sample[at];
  if (options.header === false || Array.isArray(options.header)) return { top, standsOut: false };

  const lineOf = ({ offset }: CsvRecord): number => records.lineAt(offset);
  const shown = ({ cells }: CsvRecord): string => quote(cells.join(options.delimiter));
  const standsOut = hasContrast(sample, at);
  if (options.header === undefined && looksLikeData(sample, at)) {
    throw csvError(
      lineOf(top),
      `${shown(top)} looks like data, not a header; set "header" in the config to the names of ` +
        `the columns, to false to number them, or to true if it is the header`,
    );
  }
  const isList = at > 0 && sample[at - 1].cells.length === 1 && !top.afterGap && !standsOut &&
    options.delimiter === "," && isProse(records.source, lineOf(top));
  if (isList) {
    throw csvError(
      lineOf(top),
      `${shown(top)} may be the header below a title, or a value of one column; set "skipLines" ` +
        `to ${lineOf(top) - 1} in the config, or put such values in quotes`,
    );
  }
  const next = sample[at + 1];
  if (options.skipRows === undefined && isSubheader(sample, at + 1)) {
    throw csvError(
      lineOf(next),
      `${shown(next)} looks like units or a second header; in the config set "skipRows" to 1 ` +
        `to drop it or to 0 to keep it, or "skipLines" to ${lineOf(next) - 1} if it is the header`,
    );
  }
  return { top, standsOut };
}
