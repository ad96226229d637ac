/**
 * Finds a table's header, and stops where the top of a file can be read in two ways.
 *
 * The header is the first line that is no title, and a row of two or more values is never a title.
 * So text beside or below a table cannot move its header down and drop the rows above.
 *
 * @module
 */
import type { InputError } from "../errors.ts";
import type { CsvOptions } from "./csv_options.ts";
import { csvError, type CsvRecord, type Records } from "./csv_records.ts";
import {
  compare,
  countFilled,
  extentOf,
  kindOf,
  looksLikeData,
  wordsAboveValues,
} from "./csv_sample.ts";

/** A title and a subtitle. More lines may be a table of one column. */
const MAX_TITLES = 2;

/** Where a table starts. */
export interface Layout {
  /** The header, or the first row of a table that has none. */
  readonly top: CsvRecord;
  /** Whether the header differs in kind from the data, so that a copy of it cannot be data. */
  readonly standsOut: boolean;
}

/**
 * Finds the top of the table among the first records of a file.
 *
 * @throws {InputError} If those records can be read in two ways.
 */
export function findLayout(
  records: Records,
  sample: readonly CsvRecord[],
  options: CsvOptions,
): Layout {
  const { header, skipLines, skipRows } = options;
  const at = skipLines === undefined ? countTitles(records, sample, options) : 0;
  for (const record of sample.slice(0, at + 1)) records.check(record);
  const [top, ...rows] = sample.slice(at);
  if (header === false || Array.isArray(header)) return { top, standsOut: false };

  if (header === undefined && looksLikeData(top, rows)) {
    throw csvError(
      records.lineAt(top.offset),
      `${records.show(top)} looks like data, not a header; set "header" in the config to the ` +
        `names of the columns, to false to number them, or to true if it is the header`,
    );
  }
  if (skipRows === undefined && isSubheader(top, rows)) {
    const line = records.lineAt(rows[0].offset);
    throw csvError(
      line,
      `${records.show(rows[0])} looks like units or a second header; in the config set ` +
        `"skipRows" to 1 to drop it or to 0 to keep it, or "skipLines" to ${line - 1} if it is ` +
        `the header`,
    );
  }
  const rival = skipLines === undefined && findLaterHeader(top, rows);
  if (rival) throw twoHeaders(records, top, rival);
  return { top, standsOut: compare(top, rows).unlike.length > 0 };
}

function twoHeaders(records: Records, upper: CsvRecord, lower: CsvRecord): InputError {
  const [first, second] = [records.lineAt(upper.offset), records.lineAt(lower.offset)];
  return csvError(
    second,
    `${records.show(lower)} may be the first line of the table, and so may ` +
      `${records.show(upper)} on line ${first}; set "skipLines" in the config to ${second - 1} ` +
      `to start at line ${second}, or to ${first - 1} to start at line ${first}`,
  );
}

/** The number of records above the table. It throws if they may be part of the table. */
function countTitles(records: Records, sample: readonly CsvRecord[], options: CsvOptions): number {
  const { header = true, padRows } = options;
  // "# of visits" may be a header, but not "# Source: NOAA", nor a comment above another comment.
  const comments = Math.max(
    0,
    sample.findIndex((one, at) =>
      !isComment(one) || !(isLabelled(one) || (sample[at + 1] && isComment(sample[at + 1])))
    ),
  );
  const at = sample.findIndex((one, at) =>
    at >= comments && countFilled(one) > 1 && !isLabelled(one)
  );
  if (at <= comments) return comments;

  const [above, top, rows] = [sample.slice(comments, at), sample[at], sample.slice(at + 1)];
  const titles = above.filter((one) => !isComment(one) && !isLabelled(one));
  const areTitles = titles.length <= MAX_TITLES &&
    titles.every(({ cells }) => cells.some((cell) => kindOf(cell) === "text"));
  // A spreadsheet pads a title with empty cells, so that it looks like a header that lacks names.
  const isPadded = padRows || above.some(({ cells }) => cells.length >= extentOf(top.cells));
  // The columns of a side note or of remarks are mostly empty, or follow an empty column.
  const start = top.cells.findIndex((cell) => cell !== "");
  const end = [...top.cells, ""].indexOf("", start);
  const isName = (column: number): boolean => column < end && isMostlyFilled(rows, column);
  // The signs of a header are an empty row above it, each name above numbers or dates, and a third
  // name. Padded titles need one sign more than there are titles, and at least two.
  const contrasts = compare(top, rows).unlike.filter((column) => column < end);
  const signs = Number(top.afterGap) + contrasts.filter(isName).length;
  const isWide = isName(start + 2) && rows.length > 1;
  const mayBeHeader = header === true && !looksLikeData(top, rows);
  const isHeader = isPadded
    ? isName(start + 1) && signs + Number(isWide) > Math.max(1, titles.length)
    : signs > 0 || titles.length === 0;
  if (mayBeHeader && areTitles && isHeader) return at;
  if (!isPadded || top.afterGap || (mayBeHeader && (contrasts.length > 0 || end - start > 2))) {
    throw twoHeaders(records, above[0], top);
  }
  return comments;
}

function isMostlyFilled(rows: readonly CsvRecord[], column: number): boolean {
  return rows.filter(({ cells }) => cells[column]).length * 2 > rows.length;
}

function isComment({ cells }: CsvRecord): boolean {
  return /^#+(?: |$)/.test(cells[0]);
}

/** Whether a record is a labelled value, such as `Account:,12` or `# Source: NOAA`. */
function isLabelled({ cells: [label, value = ""] }: CsvRecord): boolean {
  return /^#+ .*:|:$/.test(label) && !value.endsWith(":");
}

/** Whether the first row holds units or further names. */
function isSubheader(header: CsvRecord, [first, ...rows]: readonly CsvRecord[]): boolean {
  if (rows.length < 2 || first.cells.every((cell, at) => cell === header.cells[at])) return false;
  const words = wordsAboveValues(first, rows).filter((column) => header.cells[column]).length;
  // One word above a few numbers may be a code, unless the rest of its row is blank.
  const isAlone = first.cells.length > 1 && first.cells.filter(kindOf).length === words;
  // Merged cells that group the columns leave gaps, which the names in the next row fill.
  const fillsGap = first.cells.some((cell, at) =>
    cell !== "" && !header.cells[at] && isMostlyFilled(rows, at)
  );
  return words > 1 || (words === 1 && (isAlone || fillsGap || rows.length >= 15));
}

/** Finds a row that names a column of numbers or dates which `header` leaves unnamed. */
function findLaterHeader(header: CsvRecord, rows: readonly CsvRecord[]): CsvRecord | undefined {
  return rows.slice(0, -2).find((row, at) => {
    const isUnnamed = (column: number): boolean => !header.cells[column];
    if (!row.cells.some((cell, column) => cell !== "" && isUnnamed(column))) return false;
    const below = rows.slice(at + 1);
    return wordsAboveValues(row, below).some((column) =>
      isUnnamed(column) && isMostlyFilled(below, column)
    );
  });
}
