/**
 * Gives each column one type, and converts its cells.
 *
 * It works in two rounds. In the first each column is read alone and adds what it shows to the
 * file's evidence. In the second that evidence settles the columns that could be read two ways.
 *
 * @module
 */
import { InputError } from "../errors.ts";
import { didYouMean, quoteSome } from "../suggest.ts";
import { areCodes, mayBeLists } from "./csv_codes.ts";
import { DATE_ORDERS, readDate } from "./csv_dates.ts";
import { findDecimal } from "./csv_decimal.ts";
import {
  areAmounts,
  FAILED_NUMBER,
  isNumber,
  stripFormatting,
  stripStatedNumber,
  surveyNumbers,
  toNumber,
} from "./csv_numbers.ts";
import type { CsvColumn, CsvOptions, DateOrder, DecimalMark } from "./csv_options.ts";
import { csvError } from "./csv_records.ts";
import { quote } from "./place.ts";
import { mapAll, type Sliced, visitAll } from "./slices.ts";

/** The value of a cell. */
export type CsvValue = string | number | boolean | null;

/** A file's cells as text, column by column. */
export interface Table {
  /** The columns, all of one length. */
  readonly columns: readonly { readonly name: string; readonly cells: readonly string[] }[];
  /** The character between cells. */
  readonly delimiter: string;
  /** The line on which a row starts. */
  lineOf(row: number): number;
}

/** What the columns of a file share. */
interface File {
  readonly table: Table;
  readonly options: CsvOptions;
  readonly marks: Set<DecimalMark>;
  readonly orders: Set<DateOrder>;
}

interface Column extends CsvColumn {
  /** The cells, trimmed, with `null` for each that holds no value. */
  readonly cells: readonly (string | null)[];
  /** The column as text, for when it turns out to be nothing else. */
  readonly asText: Finish;
}

/** The second round for one column. */
type Finish = () => Sliced<CsvValue[]>;

/** What spreadsheets, databases and statistics tools write for a missing value. */
export const USUAL_NULLS: ReadonlySet<string> = new Set(
  "NA N/A n/a #N/A #NV #N/D #N/B #Н/Д NaN nan NULL null None \\N - – —".split(" "),
);

/** Converts the cells of every column. */
export function* convertColumns(table: Table, options: CsvOptions): Sliced<CsvValue[][]> {
  const settings = new Map(options.columns?.map((column) => [column.name, column]));
  const names = new Set(table.columns.map(({ name }) => name));
  for (const name of settings.keys()) {
    if (names.has(name)) continue;
    const hint = didYouMean(name, names) || `; it has ${quoteSome([...names])}`;
    throw new InputError(`The config names the column ${quote(name)}, which the CSV lacks${hint}`);
  }
  const file: File = { table, options, marks: new Set(), orders: new Set() };
  const finishers: Finish[] = [];
  for (const { name, cells } of table.columns) {
    finishers.push(yield* readColumn(cells, settings.get(name) ?? { name }, file));
  }
  const columns: CsvValue[][] = [];
  for (const finish of finishers) columns.push(yield* finish());
  return columns;
}

/** The first round for one column. */
function* readColumn(cells: readonly string[], setting: CsvColumn, file: File): Sliced<Finish> {
  const { options } = file;
  const stated = new Set(options.nulls);
  const nulls = options.nulls ? stated : USUAL_NULLS;
  const asText: Finish = () =>
    mapAll(cells, (cell) => cell === "" || stated.has(cell) ? null : unwrapFormula(cell));
  const type = setting.type ?? (setting.dateOrder && "date") ?? (setting.decimal && "number");
  if (type === "text" || (!type && options.inferTypes === false)) return asText;
  const trimmed = yield* mapAll(cells, (cell) => {
    const text = cell.trim();
    return text === "" || nulls.has(text) ? null : text;
  });
  const column: Column = { ...setting, type, cells: trimmed, asText };
  if (type === "date") return yield* dates(column, file);
  if (type === "number") return yield* numbers(column, file);
  if (type === "boolean") return () => booleans(column, file);
  if (trimmed.every((cell) => cell === null)) return asText;
  const isBoolean = yield* visitAll(trimmed, (cell) => !cell || /^(?:true|false)$/i.test(cell));
  return isBoolean ? () => booleans(column, file) : yield* numbers(column, file);
}

/** Exporters write `="007"` so that a spreadsheet keeps the zeros. */
function unwrapFormula(cell: string): string {
  return cell[0] === "=" ? cell.replace(/^="([^"]+)"$/, "$1") : cell;
}

function cellError(column: Column, file: File, fault: { row: number; cause: string }): InputError {
  const { row, cause } = fault;
  const value = quote(column.cells[row]!);
  return csvError(file.table.lineOf(row), `${value} in the column ${quote(column.name)} ${cause}`);
}

const OR_NULLS = `fix it, or in the config list it under "nulls"`;

function booleans(column: Column, file: File): Sliced<CsvValue[]> {
  return mapAll(column.cells, (cell, row) => {
    if (cell === null) return null;
    if (/^(?:true|t|yes|y|on|1)$/i.test(cell)) return true;
    if (/^(?:false|f|no|n|off|0)$/i.test(cell)) return false;
    throw cellError(column, file, { row, cause: `is neither true nor false; ${OR_NULLS}` });
  });
}

function* numbers(column: Column, file: File): Sliced<Finish> {
  const stated = column.type === "number";
  const fail = (row: number, cause: string): InputError => cellError(column, file, { row, cause });
  const orText = `or give the column "type": "text" under "columns"`;
  let cells = stated
    ? yield* mapAll(column.cells, (cell) => cell && stripStatedNumber(cell))
    : column.cells;
  let survey = yield* surveyNumbers(cells);
  if (!stated && survey.notNumber >= 0) {
    const fits = (cell: string | null): boolean =>
      cell === null || isNumber(stripFormatting(cell)) || FAILED_NUMBER.test(cell);
    if (!(yield* visitAll(cells, fits)) || !(yield* areAmounts(cells))) return column.asText;
    if (cells.every((cell) => cell === null || FAILED_NUMBER.test(cell))) return column.asText;
    cells = yield* mapAll(cells, (cell) => cell && stripFormatting(cell));
    survey = yield* surveyNumbers(cells);
  }
  if (survey.notNumber >= 0) {
    throw fail(survey.notNumber, `is not a number; ${OR_NULLS}, ${orText}`);
  }
  if (!stated && areCodes(cells, survey)) return column.asText;

  let mark = column.decimal ?? file.options.decimal;
  const against = mark === "." ? survey.comma : mark === "," ? survey.point : -1;
  if (against >= 0) throw fail(against, `does not fit "decimal": "${mark}"; fix it, ${orText}`);
  if (survey.point >= 0 && survey.comma >= 0) {
    const [first, second] = [survey.point, survey.comma].sort((a, b) => a - b);
    const other = `${quote(cells[first]!)} on line ${file.table.lineOf(first)}`;
    throw fail(second, `has another decimal mark than ${other}; use one mark, ${orText}`);
  }
  const shown = survey.point >= 0 ? "." : survey.comma >= 0 ? "," : undefined;
  const { delimiter } = file.table;
  if (shown && !column.decimal) {
    file.marks.add(shown);
    // Where commas separate the cells, "2,5" may be a list, so it leaves both marks open.
    if (shown === "," && delimiter === "," && mayBeLists(column.cells)) file.marks.add(".");
  }
  mark ??= shown;

  return function* () {
    const decimal = mark ??
      (survey.ambiguous < 0
        ? "."
        : findDecimal({ written: column.cells, bare: cells }, { delimiter, others: file.marks }));
    if (decimal === undefined) {
      const [point, comma] = [
        toNumber(cells[survey.ambiguous]!, "."),
        toNumber(cells[survey.ambiguous]!, ","),
      ];
      // One mark for the whole file would not fit the columns that show the other.
      const where = file.marks.size > 0 ? `for this column under "columns"` : "in the config";
      const fix = `set "decimal" ${where} to "." for ${point} or to "," for ${comma}`;
      throw fail(survey.ambiguous, `is ambiguous; ${fix}`);
    }
    const values = yield* mapAll(cells, (cell) => cell === null ? null : toNumber(cell, decimal));
    const row = values.findIndex((value) => value !== null && !Number.isFinite(value));
    if (row < 0) return values;
    if (stated) throw fail(row, `is too large for a number to hold exactly; fix it, ${orText}`);
    return yield* column.asText();
  };
}

function* dates(column: Column, file: File): Sliced<Finish> {
  const { earliestYear } = file.options;
  const stated = column.dateOrder ?? file.options.dateOrder;
  const fail = (row: number, cause: string): InputError => cellError(column, file, { row, cause });
  // The column as each order reads it, for the orders that fit every cell so far.
  const readings = new Map((stated ? [stated] : DATE_ORDERS).map((o) => [o, [] as CsvValue[]]));
  let narrowedAt = -1;
  yield* visitAll(column.cells, (cell, row) => {
    const read = cell === null ? () => null : readDate(cell, earliestYear);
    for (const [order, values] of readings) {
      const value = read?.(order);
      if (value !== undefined) values.push(value);
      else if (readings.delete(order) && readings.size > 0) narrowedAt = row;
    }
    if (readings.size > 0) return;
    if (!DATE_ORDERS.some((order) => read?.(order))) throw fail(row, `is not a date; ${OR_NULLS}`);
    if (stated) throw fail(row, `does not fit "dateOrder": "${stated}"; fix it or the config`);
    const earlier = "the dates above it";
    const since = narrowedAt < 0 || narrowedAt === row
      ? earlier
      : `${quote(column.cells[narrowedAt]!)} on line ${file.table.lineOf(narrowedAt)}`;
    throw fail(row, `has its day and month in another order than ${since}; use one order`);
  });
  if (!stated && readings.size === 1) file.orders.add([...readings.keys()][0]);

  return function* () {
    const shown = file.orders.size === 1 ? readings.get([...file.orders][0]) : undefined;
    if (shown) return shown;
    const [first, ...others] = readings.values();
    const row = first.findIndex((value, at) => others.some((other) => other[at] !== value));
    yield first.length * others.length;
    if (row < 0) return first;
    const choices = [...readings].map(([order, values]) => `"${order}" for ${values[row]}`);
    throw fail(row, `is ambiguous; set "dateOrder" in the config to ${choices.join(" or ")}`);
  };
}
