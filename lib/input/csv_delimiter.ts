/**
 * Finds a file's delimiter by splitting its first rows with each candidate.
 *
 * @module
 */
import { InputError } from "../errors.ts";
import { USUAL_NULLS } from "./csv_columns.ts";
import { isNumber } from "./csv_numbers.ts";
import type { CsvOptions } from "./csv_options.ts";
import { type CsvRecord, normalize, Records } from "./csv_records.ts";
import { sampleOf } from "./csv_sample.ts";
import { quote } from "./place.ts";
import type { Sliced } from "./slices.ts";

const DELIMITERS = [",", ";", "\t", "|"];
const SAMPLE_LENGTH = 64 * 1024;
const SAMPLE_LINES = 20;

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
 * The longest run of lines that are split, plus the lines that are split into the usual number of
 * cells. Lines count rather than rows, since a wrong delimiter makes many rows of one quoted cell.
 */
function scoreOf({ text }: Records, sample: readonly CsvRecord[]): number {
  const linesByWidth = new Map<number, number>();
  let [run, longestRun] = [0, 0];
  for (const { cells, fault, offset, end } of sample) {
    const lines = cells.length > 1 && !fault ? text.slice(offset, end - 1).split("\n").length : 0;
    run = lines && run + lines;
    longestRun = Math.max(longestRun, run);
    linesByWidth.set(cells.length, (linesByWidth.get(cells.length) ?? 0) + lines);
  }
  return longestRun + Math.max(0, ...linesByWidth.values());
}

/**
 * The delimiter that splits the most lines alike. A file of one column gets one that it lacks.
 *
 * @throws {InputError} If two fit equally well.
 */
export function* findDelimiter(text: string, options: CsvOptions): Sliced<string> {
  const head = headOf(text);
  const usable = DELIMITERS.filter((delimiter) => delimiter !== options.quote);
  const ranked: { delimiter: string; sample: CsvRecord[]; score: number }[] = [];
  for (const delimiter of usable.filter((delimiter) => head.includes(delimiter))) {
    const dialect = { ...options, delimiter };
    const records = new Records(yield* normalize(head, dialect), dialect);
    const sample = yield* sampleOf(records);
    const score = scoreOf(records, sample);
    if (score > 0) ranked.push({ delimiter, sample, score });
  }
  ranked.sort((a, b) => b.score - a.score);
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
