/**
 * Reads CSV as people export and type it. Where a file can be read in two ways and does not show
 * which is meant, the reader stops and names the setting that decides.
 *
 * @module
 */
import { InputError } from "../errors.ts";
import { refuseKnownBinary, refuseNul, SIGNATURE_LENGTH } from "./binary.ts";
import { convertColumns, type CsvValue } from "./csv_columns.ts";
import { findDelimiter } from "./csv_delimiter.ts";
import { findLayout } from "./csv_layout.ts";
import type { CsvOptions } from "./csv_options.ts";
import { normalize, Records } from "./csv_records.ts";
import { sampleOf } from "./csv_sample.ts";
import { readTable } from "./csv_table.ts";
import type { Sliced } from "./slices.ts";

export type { CsvValue } from "./csv_columns.ts";
export type { CsvColumn, CsvOptions } from "./csv_options.ts";

/** One row of a table, by column name. */
export type CsvRow = Record<string, CsvValue>;

/** Excel's way to state the delimiter, on a first line of its own. */
const SEP_LINE = /^"?sep=([^\r\n"])"?[,;\t| ]*(?=[\r\n]|$)/i;

/**
 * Turns CSV text into one plain object per row. Run it with `runInSlices`.
 *
 * @throws {InputError} With the line and the cause, for text that is broken or ambiguous.
 * @throws {LimitError} For more than `maxRows` rows.
 */
export function* parseCsv(
  text: string,
  options: CsvOptions = {},
  maxRows: number = Infinity,
): Sliced<CsvRow[]> {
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
  const delimiter = options.delimiter ?? sep?.[1] ?? (yield* findDelimiter(text, options));
  const dialect = { ...options, delimiter };
  const records = new Records(yield* normalize(text, dialect), dialect);
  const sample = yield* sampleOf(records);
  if (sample.length === 0) return [];
  const table = yield* readTable(records, findLayout(records, sample, options), {
    ...options,
    maxRows,
  });
  const columns = yield* convertColumns(table, options);
  return yield* toRows(table.columns.map(({ name }) => name), columns);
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

function* toRows(names: readonly string[], columns: readonly CsvValue[][]): Sliced<CsvRow[]> {
  // A copy of this has its own `__proto__` property, which assignment then fills like any other.
  const blank: CsvRow = Object.fromEntries(names.map((name) => [name, null]));
  const rows: CsvRow[] = [];
  for (let row = 0; row < columns[0]?.length; row++) {
    const values = { ...blank };
    for (let at = 0; at < names.length; at++) values[names[at]] = columns[at][row];
    rows.push(values);
    yield names.length;
  }
  return rows;
}
