/**
 * Describes the first rows of a file. The best evidence of a header is contrast: a word at the top
 * of a column of numbers or dates.
 *
 * @module
 */
import { USUAL_NULLS } from "./csv_columns.ts";
import { readDate } from "./csv_dates.ts";
import { isNumber, stripFormatting } from "./csv_numbers.ts";
import type { CsvRecord, Records } from "./csv_records.ts";
import type { Sliced } from "./slices.ts";

type Row = Pick<CsvRecord, "cells">;

/** The most records that a sample has. */
const SAMPLE_RECORDS = 200;

/** This many rows and columns are evidence enough, and bound the work on a very wide file. */
export const COMPARED_ROWS = 30;
const COMPARED_COLUMNS = 200;

/** The first records of a file. */
export function* sampleOf(records: Records): Sliced<CsvRecord[]> {
  const sample: CsvRecord[] = [];
  yield* records.each((record) => sample.push(record) < SAMPLE_RECORDS);
  return sample;
}

/** The number of cells up to the last one that is filled. */
export function extentOf(cells: readonly string[]): number {
  return cells.findLastIndex((cell) => cell.trim() !== "") + 1;
}

type Kind = "text" | "number" | "year" | "date";

/** What a cell holds, if anything. */
export function kindOf(cell = ""): Kind | undefined {
  const text = cell.trim();
  if (text === "" || USUAL_NULLS.has(text)) return undefined;
  if (/^(?:19|20)\d\d$/.test(text)) return "year";
  return isNumber(stripFormatting(text)) || /^\d+$/.test(text)
    ? "number"
    : readDate(text)
    ? "date"
    : "text";
}

/** The columns where a row differs from the numbers or dates below, and how many it matches. */
export function compare(top: Row, below: readonly Row[]): { unlike: number[]; alike: number } {
  const unlike: number[] = [];
  let alike = 0;
  const rows = below.slice(0, COMPARED_ROWS);
  top.cells.slice(0, COMPARED_COLUMNS).forEach((cell, at) => {
    const kind = kindOf(cell);
    if (kind === undefined) return;
    const kinds = new Set<Kind | undefined>();
    for (const { cells } of rows) {
      // A header that is repeated further down says nothing about its column.
      if (kind === "text" && cells[at] === cell && cells[0].trim() === top.cells[0].trim()) {
        continue;
      }
      if (kinds.add(kindOf(cells[at])).has("text")) return;
    }
    kinds.delete(undefined);
    if (kinds.has(kind) || (kind === "number" && kinds.has("year"))) alike++;
    else if (kinds.size > 0) unlike.push(at);
  });
  return { unlike, alike };
}

/** The columns where a row has a word above numbers or dates. None if any of its cells matches. */
export function wordsAboveValues(top: Row, below: readonly Row[]): number[] {
  const { unlike, alike } = compare(top, below);
  return alike > 0 ? [] : unlike.filter((column) => !/\d/.test(top.cells[column]));
}

/** Whether a row has the same kinds of values as those below it. */
export function looksLikeData(top: Row, below: readonly Row[]): boolean {
  const { unlike, alike } = compare(top, below);
  return alike > 0 && alike >= unlike.length &&
    unlike.every((column) => kindOf(top.cells[column]) !== "text");
}

/** The number of cells that are not blank. */
export function countFilled({ cells }: Row): number {
  return cells.filter((cell) => cell.trim() !== "").length;
}
