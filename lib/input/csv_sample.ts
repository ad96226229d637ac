/**
 * Describes the first rows of a file. The best evidence of a header is contrast: a word at the top
 * of a column of numbers or dates.
 *
 * @module
 */
import { USUAL_NULLS } from "./csv_columns.ts";
import { readDate } from "./csv_dates.ts";
import { isNumber, undress } from "./csv_numbers.ts";
import type { CsvRecord, Records } from "./csv_records.ts";

/** The most records that a sample has. */
export const SAMPLE_RECORDS = 200;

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

/** What a cell holds, if anything. */
export function kindOf(cell = ""): Kind | undefined {
  const text = cell.trim();
  if (text === "" || USUAL_NULLS.has(text)) return undefined;
  if (/^(?:19|20)\d\d$/.test(text)) return "year";
  return isNumber(undress(text)) || /^\d+$/.test(text)
    ? "number"
    : readDate(text)
    ? "date"
    : "text";
}

/** The columns where a row stands out from the numbers or dates below, and how many it blends in. */
export function compare(
  top: CsvRecord,
  below: readonly CsvRecord[],
): { unlike: number[]; alike: number } {
  const unlike: number[] = [];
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
    else unlike.push(at);
  });
  return { unlike, alike };
}

/** The number of words in a record that stand above numbers or dates; 0 if any cell blends in. */
export function wordsAboveValues(sample: readonly CsvRecord[], at: number): number {
  const { unlike, alike } = compare(sample[at], sample.slice(at + 1));
  return alike > 0 ? 0 : unlike.filter((column) => !/\d/.test(sample[at].cells[column])).length;
}

/** Whether any cell of a record stands out from those below it. */
export function hasContrast(sample: readonly CsvRecord[], at: number): boolean {
  return compare(sample[at], sample.slice(at + 1)).unlike.length > 0;
}

/** Whether a record blends in with those below it. */
export function looksLikeData(sample: readonly CsvRecord[], at: number): boolean {
  const { unlike, alike } = compare(sample[at], sample.slice(at + 1));
  return alike > 0 && alike >= unlike.length &&
    unlike.every((column) => kindOf(sample[at].cells[column]) !== "text");
}

/** The number of cells that are not blank. */
export function filledIn({ cells }: CsvRecord): number {
  return cells.filter((cell) => cell.trim() !== "").length;
}
