/**
 * Finds a table's header, and stops where the rows at the top can be read in two ways.
 *
 * @module
 */
import type { CsvOptions } from "./csv_options.ts";
import { csvError, type CsvRecord, type Records } from "./csv_records.ts";
import {
  extentOf,
  hasContrast,
  kindOf,
  looksLikeData,
  sampleOf,
  wordsAboveValues,
} from "./csv_sample.ts";
import { findStart, type Start } from "./csv_titles.ts";
import { quote } from "./place.ts";

/** Whether the record below a header is one of units or of further names. */
function isSubheader(sample: readonly CsvRecord[], at: number): boolean {
  const below = sample.slice(at + 1);
  if (below.length < 2) return false;
  const { cells } = sample[at];
  if (cells.every((cell, column) => cell === sample[at - 1].cells[column])) return false;
  const words = wordsAboveValues(sample, at);
  if (words === 0) return false;
  // One word above a few numbers may be a code, unless the rest of its row is blank.
  const isAlone = cells.length > 1 && cells.filter((cell) => kindOf(cell)).length === words;
  return words > 1 || isAlone || below.length >= 15;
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
  const lineOf = ({ offset }: CsvRecord): number => records.lineAt(offset);
  // A space after a comma, as in "Smith, Ann", is lost once the line is split into cells.
  const isProse = (record: CsvRecord): boolean =>
    options.delimiter === "," &&
    records.source.split(/\r\n?|\n/, lineOf(record)).at(-1)!.includes(", ");
  const { at, rival }: Start = options.skipLines === undefined
    ? findStart({ sample, isProse }, options)
    : { at: 0 };
  for (const record of sample.slice(0, at + 1)) records.check(record);
  const top = sample[at];
  if (options.header === false || Array.isArray(options.header)) return { top, standsOut: false };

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
    isProse(top);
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
  // Either setting makes the file's first row the header, if the second can be a row of it.
  const isSettled = rival === 1 && (options.header ?? options.skipRows) !== undefined &&
    top.cells.length >= extentOf(next.cells);
  if (rival !== undefined && !isSettled) {
    const [upper, lower] = [lineOf(top), lineOf(sample[rival])];
    throw csvError(
      lower,
      `${shown(sample[rival])} may be the header, and so may ${shown(top)} on line ${upper}; set ` +
        `"skipLines" in the config to ${lower - 1} to start at line ${lower}, or to ${upper - 1} ` +
        `to start at line ${upper}`,
    );
  }
  return { top, standsOut };
}
