/**
 * Finds the first row of a table, below any titles and summary.
 *
 * Rows are dropped only on evidence, and never one that could be the header itself.
 *
 * @module
 */
import type { CsvOptions } from "./csv_options.ts";
import type { CsvRecord } from "./csv_records.ts";
import {
  compare,
  extentOf,
  filledIn,
  hasContrast,
  kindOf,
  looksLikeData,
  SAMPLE_RECORDS,
  usualWidth,
  wordsAboveValues,
} from "./csv_sample.ts";

/** Where a table starts, as indexes of a sample. */
export interface Start {
  /** Its first record. */
  readonly at: number;
  /** A later record that could as well be the header. */
  readonly rival?: number;
}

/** The first records of a file, with a test for a line that reads like "Rain, Europe". */
interface Head {
  readonly sample: readonly CsvRecord[];
  readonly isProse: (record: CsvRecord) => boolean;
}

/** A longer block of rows may be the data itself. */
const SUMMARY_RECORDS = 15;
const SEARCHED_RECORDS = 50;

/** Finds the table's first record. */
export function findStart(head: Head, options: CsvOptions): Start {
  const { header = true, skipFooter = 0 } = options;
  const start = findFirstFullRow(head, options);
  if (header !== true || start.rival !== undefined) return start;

  // What looked like the table may be a block above it, set off by a gap.
  const footer = head.sample.length < SAMPLE_RECORDS ? skipFooter : 0;
  const sample = head.sample.slice(0, -footer || undefined);
  const next = sample.findIndex(({ cells }, at) =>
    at > start.at && at < start.at + SEARCHED_RECORDS && extentOf(cells) > 1 &&
    opensTable(sample, at)
  );
  if (next < 0) return start;
  const above = sample.slice(start.at, next).filter((record) => !isRemark(record));
  const { cells } = sample[next];
  // Files that were joined repeat their header.
  if (cells.every((cell, at) => cell === sample[start.at].cells[at])) return start;
  // A block that is a table itself is a summary only if it is the smaller one in both directions.
  const isData = isTable(above) || (above.length > 2 && looksLikeData(above, 0));
  const isSmaller = above.length <= sample.length - next &&
    above.every((record) => extentOf(record.cells) < extentOf(cells));
  const isSummary = above.length <= SUMMARY_RECORDS && (!isData || isSmaller);
  return isSummary ? dropTitles({ ...head, sample }, start.at, next) : { ...start, rival: next };
}

/** Passes over the rows that do not fill the table's width. */
function findFirstFullRow(head: Head, options: CsvOptions): Start {
  const { sample } = head;
  const { width } = usualWidth(sample);
  const extent = Math.max(
    ...sample.filter(({ cells }) => cells.length === width).map(({ cells }) => extentOf(cells)),
  );
  const isFull = ({ cells }: CsvRecord): boolean => extentOf(cells) >= extent;
  const first = sample.findIndex((record) => filledIn(record) > 1 || isFull(record));
  if (first < 0 || extent < 2) return { at: findStartOfColumn(sample) };

  // Lines such as "Account;123", or a title with commas, give way to a convincing header.
  const full = sample.findIndex((record) => isFull(record) && record.cells.length <= width);
  if (full > first && (options.header ?? true) === true) {
    const above = sample.slice(first, full);
    const isNarrow = above.every(({ cells }) => extentOf(cells) * 2 <= extent);
    const isSetOff = (isNarrow && sample[full].afterGap) || above.every(isRemark);
    const standsOut = (isSetOff || hasContrast(sample, full)) && !looksLikeData(sample, full);
    if (standsOut && !isTable(above)) return dropTitles(head, first, full);
  }
  // What stands above data, or above a column that is mostly empty, is a short header.
  if (first === 0 || (options.header === undefined && looksLikeData(sample, first))) {
    return { at: 0 };
  }
  const below = sample.slice(first + 1);
  const fitting = below.filter(({ cells }) => extentOf(cells) > 1).length;
  const isFilled = fitting > 0 && fitting * 2 >= below.length;
  return { at: isFilled || sample[first].afterGap || hasContrast(sample, first) ? first : 0 };
}

/** Starts at `header`, unless a record between `from` and there could name its columns too. */
function dropTitles({ sample, isProse }: Head, from: number, header: number): Start {
  const top = sample[header];
  const { unlike } = compare(top, sample.slice(header + 1));
  const above = sample.slice(from, header);
  // A row that stands out in every column is no data, and below several pairs it is no units.
  const arePairs = above.length > 1 && [...above, top].every((record) => filledIn(record) <= 2);
  if (arePairs && unlike.length === 2) return { at: header };
  const other = above.slice(0, SUMMARY_RECORDS).findIndex((record) =>
    couldName(record, top, unlike) && (!isProse(record) || isProse(top))
  );
  return other < 0 ? { at: header } : { at: from + other, rival: header };
}

/** Whether a record names most of a row's columns, with no hole, and each of those with `values`. */
function couldName(record: CsvRecord, row: CsvRecord, values: readonly number[]): boolean {
  const names = record.cells.slice(0, extentOf(record.cells));
  const reaches = names.length >= extentOf(row.cells);
  // One that stops short is a title if it also has a year, or is set off and has no cell to spare.
  const isTitle = names.some((name) => /\b(?:19|20)\d\d\b/.test(name)) ||
    (row.afterGap && record.cells.length < extentOf(row.cells));
  return (reaches || !isTitle) && filledIn(record) * 2 + Number(reaches) > filledIn(row) &&
    values.every((column) => names[column]) && names.slice(names.findIndex(Boolean)).every(isName);
}

/** Whether a cell is a word, and no label such as "Account:" or "Date: today". */
function isName(cell: string): boolean {
  return kindOf(cell) === "text" && !/:(?: |$)/.test(cell);
}

/** Whether some rows have a header of their own. */
function isTable(rows: readonly CsvRecord[]): boolean {
  const areLabelled = rows.every(({ cells }) => /:\s?$/.test(cells[0]));
  return rows.length > 2 && !areLabelled && hasContrast(rows, 0);
}

/** In a file of one column, the header is the last word above the numbers. */
function findStartOfColumn(sample: readonly CsvRecord[]): number {
  const header = sample.findIndex(({ cells }) => kindOf(cells[0]) !== "text") - 1;
  if (header > 0 && opensTable(sample, header)) return header;
  // "# of visits" may be a header, but "# Source: NOAA" is not.
  return Math.max(
    0,
    sample.findIndex((record) => !isRemark(record) || !record.cells[0].includes(":")),
  );
}

function isRemark({ cells }: CsvRecord): boolean {
  return /^#+ /.test(cells[0]);
}

/** Whether a record is set off from the one before, and is a header of words over numbers. */
function opensTable(sample: readonly CsvRecord[], at: number): boolean {
  // In a file with a gap after every row, a gap sets nothing off.
  const hasGap = sample[at].afterGap && !sample[at + 1]?.afterGap;
  return (hasGap || isRemark(sample[at - 1])) && wordsAboveValues(sample, at) > 0;
}
