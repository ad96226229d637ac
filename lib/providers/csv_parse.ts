/**
 * The built-in `csv.parse@1`. The reading itself is in `../input/csv.ts`.
 *
 * @module
 */
import { InputError } from "../errors.ts";
import { type Key, key } from "../graph/key.ts";
import { type Provider, provider } from "../graph/provider.ts";
import { type CsvOptions, type CsvRow, parseCsv } from "../input/csv.ts";
import { csvOptionsSchema } from "../input/csv_options.ts";
import { runInSlices } from "../input/slices.ts";

export type { CsvColumn, CsvOptions, CsvRow, CsvValue } from "../input/csv.ts";

/** Turns CSV text into rows: one plain object each, with a type decided per column. */
export const csvParse: Provider<{ text: Key<string> }, CsvRow[], CsvOptions> = provider({
  name: "csv.parse",
  builtIn: true,
  description: "Turns CSV text into a list of rows. It detects the delimiter, the header and " +
    "each column's type, and stops where a file is ambiguous.",
  inputs: { text: key<string>("Text") },
  output: key<CsvRow[]>("Rows"),
  config: csvOptionsSchema,
  // Cache keys include the text of `run`, but not of the reader. When the reader's results are
  // corrected, change what `run` calls or passes: the minifier drops comments and unused names.
  run({ text }, { config, limits, signal }) {
    // A document may wire any node to this input.
    if (typeof text !== "string") {
      const kind = text === null ? "null" : Array.isArray(text) ? "a list" : typeof text;
      throw new InputError(`The input "text" of csv.parse must be a string, not ${kind}`);
    }
    return runInSlices(parseCsv(text, config, limits.objects), signal);
  },
});
