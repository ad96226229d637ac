/**
 * Finds a file's delimiter and header from its first rows.
 *
 * A row is dropped as a title, or taken as the header, only on evidence. The best evidence is
 * contrast: a word at the top of a column of numbers or dates.
 *
 * @module
 */
import { InputError } from "../errors.ts";
import { USUAL_NULLS } from "./csv_columns.ts";
import { readDate } from "./csv_dates.ts";
import { isNumber } from "./csv_numbers.ts";
import type { CsvOptions } from "./csv_options.ts";
import { csvError, type CsvRecord, Records } from "./csv_records.ts";
import { quote } from "./place.ts";

const DELIMITERS = [",", ";", "\t", "|"];
const SAMPLE_RECORDS = 200;
const SAMPLE_LENGTH = 64 * 1024;
const SAMPLE_LINES = 20;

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
function usualWidth(sample: readonly CsvRecord[]): { width: number; count: number } {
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

/** Whole lines from the start of the text, enough to judge it by. */
function headOf(text: string): string {
  const line = /[^\r\n]+/g;
  for (let lines = 1; line.test(text); lines++) {
    if (lines >= SAMPLE_LINES && line.lastIndex >= SAMPLE_LENGTH) {
      return text.slice(0, line.lastIndex);
    }
  }
  return text;
}

/**
 * The delimiter that splits the most rows alike. A file of one column gets one that it lacks.
 *
 * @throws {InputError} If two fit equally well.
 */
export function findDelimiter(text: string, options: CsvOptions): string {
  const head = headOf(text);
  const usable = DELIMITERS.filter((delimiter) => delimiter !== options.quote);
  const ranked = usable.filter((delimiter) => head.includes(delimiter)).map((delimiter) => {
    const sample = sampleOf(new Records(head, { ...options, delimiter }));
    let run = 0;
    let longestRun = 0;
    for (const { cells, fault } of sample) {
      run = cells.length > 1 && !fault ? run + 1 : 0;
      longestRun = Math.max(longestRun, run);
    }
    return { delimiter, sample, score: longestRun + usualWidth(sample).count };
  }).filter(({ score }) => score > 0).sort((a, b) => b.score - a.score);
  if (ranked.length === 0) return usable[0];

  // Commas that are all inside numbers or before a space need not be delimiters.
  const tied = ranked.filter(({ score }) => score === ranked[0].score);
  const [best, rival] = tied.length > 1
    ? tied.filter(({ delimiter }) => delimiter !== "," || /(?<!\d),(?! )|,(?![\d ])/.test(head))
    : tied;
  if (rival && best.delimiter !== "\t" && rival.delimiter !== "\t") {
    throw new InputError(
      `Cannot tell whether ${quote(best.delimiter)} or ${quote(rival.delimiter)} separates the ` +
        `cells of the CSV; set "delimiter" in the config`,
    );
  }
  if (rival) return "\t";
  const [first, ...rest] = best.sample;
  if (first.cells.length > 1) return best.delimiter;
  // One column: of numbers with commas, or of texts of which a few hold a ";" or a "|".
  if (best.delimiter === ",") {
    const isWhole = ({ cells }: CsvRecord): boolean =>
      isNumber(cells.join(",")) || USUAL_NULLS.has(cells.join(","));
    return rest.every(isWhole) && !head.includes(";") ? ";" : ",";
  }
  const split = rest.filter(({ cells }) => cells.length > 1).length;
  return split < 2 && !head.includes(",") ? "," : best.delimiter;
}

type Kind = "text" | "number" | "year" | "date";

function kindOf(cell = ""): Kind | undefined {
  const text = cell.trim();
  if (text === "" || USUAL_NULLS.has(text)) return undefined;
  if (/^(?:19|20)\d\d$/.test(text)) return "year";
  return isNumber(text) || /^\d+$/.test(text) ? "number" : readDate(text) ? "date" : "text";
}

/** The cells of a row that stand out from the numbers or dates below them, and that blend in. */
function compare(top: CsvRecord, below: readonly CsvRecord[]): { unlike: string[]; alike: number } {
  const unlike: string[] = [];
  let alike = 0;
  // Some rows and columns are evidence enough, and bound the work on a very wide file.
  const rows = below.slice(0, 30);
  top.cells.slice(0, 200).forEach((cell, at) => {
    const kind = kindOf(cell);
    const kinds = new Set(rows.map(({ cells }) => kindOf(cells[at])));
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
  return alike > 0 && unlike.length === 0;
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
  if (first < 0 || extent < 2) return 0;

  // Lines such as "Account;123", or a title with commas, give way to a convincing header.
  const full = sample.findIndex((record, at) =>
    at >= first && isFull(record) && record.cells.length <= width &&
    !(sample[at + 1]?.afterGap && isTitleOf(sample, at))
  );
  if (full > first && options.header !== false && !Array.isArray(options.header)) {
    const above = sample.slice(first, full);
    const isTable = above.length > 2 && hasContrast(above, 0);
    const isNarrow = above.every(({ cells }) => extentOf(cells) * 2 <= extent);
    const standsOut = hasContrast(sample, full) ||
      (isNarrow && sample[full].afterGap && !looksLikeData(sample, full));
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

/** Whether the record after `at` is a header of words, with rows of its own. */
function isTitleOf(sample: readonly CsvRecord[], at: number): boolean {
  const next = sample[at + 1];
  return next.cells.every((cell) => !/\d/.test(cell)) && hasContrast(sample, at + 1);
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
  if (options.skipRows === undefined && sample.length > at + 3) {
    const { unlike, alike } = compare(next, sample.slice(at + 2));
    const isCopy = next.cells.every((cell, column) => cell === top.cells[column]);
    if (!isCopy && alike === 0 && unlike.filter((cell) => !/\d/.test(cell)).length > 1) {
      throw csvError(
        lineOf(next),
        `${shown(next)} looks like units or a second header; in the config set "skipRows" to 1 ` +
          `to drop it or to 0 to keep it, or "skipLines" to ${
            lineOf(next) - 1
          } if it is the header`,
      );
    }
  }
  return { top, standsOut };
}
