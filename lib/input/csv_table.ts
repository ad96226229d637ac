/**
 * Collects the rows below a header into columns.
 *
 * It drops only empty rows, copies of the header, and what the config skips. At any other row that
 * may not be data, it stops and names the setting.
 *
 * @module
 */
import type { InputError } from "../errors.ts";
import { LimitError } from "../limits.ts";
import type { Table } from "./csv_columns.ts";
import type { Layout } from "./csv_layout.ts";
import type { CsvOptions } from "./csv_options.ts";
import { csvError, type CsvRecord, type Records } from "./csv_records.ts";
import { compare, COMPARED_ROWS, countFilled, extentOf, kindOf } from "./csv_sample.ts";
import { findTotals, FOOTER_ROWS } from "./csv_totals.ts";
import { quote } from "./place.ts";
import type { Sliced } from "./slices.ts";

/** Filling short rows may add this many cells per character, which keeps the work linear. */
const CELLS_PER_CHARACTER = 8;
const CELLS_ALWAYS_ALLOWED = 1_000_000;

type TableOptions = CsvOptions & { readonly maxRows: number };

/** The rows that were read, as text. */
interface Grid extends Layout {
  readonly records: Records;
  readonly options: TableOptions;
  /** The names of the columns, with `""` for each that has none. */
  readonly names: string[];
  /** The number of cells that every row must have. */
  readonly needed: number;
  readonly columns: string[][];
  /** Where each row starts. */
  readonly offsets: number[];
  /** The rows that follow an empty row or a repeated header. */
  readonly breaks: number[];
}

/**
 * Reads the table that starts at `layout.top`.
 *
 * @throws {InputError} For a row of the wrong length, a total, a note or a second table.
 */
export function* readTable(records: Records, layout: Layout, options: TableOptions): Sliced<Table> {
  const names = namesOf(records, layout.top, options);
  const needed = extentOf(options.header === false ? layout.top.cells : names);
  const columns = names.map((): string[] => []);
  const grid: Grid = {
    ...layout,
    records,
    options,
    names,
    needed,
    columns,
    offsets: [],
    breaks: [],
  };
  const ragged = yield* fill(grid);
  // A short row comes last, so that one "skipFooter" covers a total and the short notes below it.
  const totals = yield* findTotals(grid.columns, grid.breaks);
  yield* refuseSecondTable(grid, totals);
  refuseTotals(grid, totals);
  if (options.skipFooter === undefined && !ragged) refuseNotes(grid);
  if (ragged) throw raggedError(grid, ragged);
  const lineOf = (row: number): number => records.lineAt(grid.offsets[row]);
  return { columns: nameColumns(grid), delimiter: records.dialect.delimiter, lineOf };
}

function namesOf(records: Records, top: CsvRecord, { header = true }: CsvOptions): string[] {
  if (Array.isArray(header)) return header;
  if (!header) return top.cells.map(() => "");
  const names = top.cells.map(toName);
  const seen = new Map<string, number>();
  names.forEach((name, at) => {
    if (name !== "" && seen.has(name)) {
      const line = records.lineAt(top.offset);
      throw csvError(
        line,
        `the header has the duplicate name ${quote(name)}, in columns ${seen.get(name)! + 1} and ` +
          `${at + 1}; rename one, or in the config set "skipLines" to ${line} and list the names ` +
          `under "header"`,
      );
    }
    seen.set(name, at);
  });
  return names;
}

function toName(cell: string): string {
  return cell.replace(/[\u200b\ufeff]/g, "").trim();
}

/** Adds the rows to `grid`, and returns the first that has too many or too few cells. */
function* fill(grid: Grid): Sliced<CsvRecord | undefined> {
  const { records, top, standsOut, names, needed, columns, offsets, breaks } = grid;
  const { header = true, skipRows = 0, skipFooter = 0, padRows, maxRows } = grid.options;
  const maxCells = CELLS_ALWAYS_ALLOWED + CELLS_PER_CHARACTER * records.text.length;
  let end = Infinity;
  if (skipFooter > 0) {
    const starts: number[] = [];
    yield* records.each(({ offset }) => void starts.push(offset));
    end = starts.at(-skipFooter) ?? 0;
  }
  let toSkip = skipRows + (header === true ? 1 : 0);
  let ragged: CsvRecord | undefined;
  let afterHeader = false;
  const overlong = { count: 0, first: top };
  yield* records.each((record) => {
    const { cells, offset } = record;
    // Before any skipping, since an open quote swallows the rows after it.
    if (!ragged) records.check(record);
    if (offset < top.offset || offset >= end || toSkip-- > 0) return;
    // Files that were joined repeat their header, and perhaps its byte-order mark.
    const isHeader = standsOut && cells.length === names.length &&
      cells.at(-1) === top.cells.at(-1) &&
      cells.every((cell, at) => toName(cell) === names[at]);
    if (!isHeader && (record.afterGap || afterHeader)) breaks.push(offsets.length);
    afterHeader = isHeader;
    if (isHeader) return;
    if (cells.length < needed && !padRows) ragged ??= record;
    if (cells.length > names.length) {
      if (extentOf(cells) > names.length) ragged ??= record;
      if (overlong.count++ === 0) overlong.first = record;
    }
    if (offsets.length >= maxRows) {
      throw new LimitError("The CSV has too many rows", { limit: "objects", max: maxRows });
    }
    if (offsets.push(offset) * names.length > maxCells) {
      throw csvError(records.lineAt(offset), "the rows are far shorter than the header; fill them");
    }
    for (let at = 0; at < columns.length; at++) columns[at].push(cells[at] ?? "");
  });
  // Where rows may end in an empty cell, a few rows with one more show that a delimiter moved them.
  const isShifted = overlong.count > 0 && overlong.count * 2 <= offsets.length &&
    columns[needed - 1].includes("");
  return ragged ?? (isShifted ? overlong.first : undefined);
}

function raggedError({ records, options, top, needed }: Grid, record: CsvRecord): InputError {
  const { header = true } = options;
  const count = record.cells.length;
  const model = Array.isArray(header)
    ? `"header" in the config`
    : `${header ? "the header on " : ""}line ${records.lineAt(top.offset)}`;
  const fix = count > needed
    ? `put quotes around any cell that holds ${
      quote(records.dialect.delimiter)
    }, or set "delimiter"`
    : `add the missing cells, or set "padRows", "skipFooter"`;
  return csvError(
    records.lineAt(record.offset),
    `the row ${records.show(record)} has ${count} ${count === 1 ? "cell" : "cells"}, but ` +
      `${model} has ${needed}; ${fix} or "skipLines" in the config`,
  );
}

function rowAt({ columns }: Grid, row: number): { cells: string[] } {
  return { cells: columns.map((cells) => cells[row]) };
}

/** The error for a row from which on the file may hold no more data. */
function footerError(grid: Grid, row: number, what: { kind: string; more?: string }): InputError {
  const { records, offsets } = grid;
  return csvError(
    records.lineAt(offsets[row]),
    `${
      records.show(rowAt(grid, row))
    } looks like a ${what.kind} below the data; set "skipFooter" in ` +
      `the config to ${offsets.length - row} to drop the rows from here on, or to 0 to keep them` +
      (what.more ?? ""),
  );
}

function refuseTotals(grid: Grid, totals: readonly number[]): void {
  const { records, offsets, options: { skipRows, skipFooter } } = grid;
  if (totals[0] === 0 && skipRows === undefined) {
    throw csvError(
      records.lineAt(offsets[0]),
      `${records.show(rowAt(grid, 0))} looks like a total above the data; set "skipRows" in the ` +
        `config to 1 to drop it, or to 0 to keep it`,
    );
  }
  const below = totals.filter((row) => row > 0);
  if (below.length === 0 || skipFooter !== undefined) return;
  const more = below.length === 1
    ? ""
    : `; earlier totals, as on line ${records.lineAt(offsets[below[0]])}, stay either way, so ` +
      `remove or filter them`;
  throw footerError(grid, below.at(-1)!, { kind: "total", more });
}

/** Stops at a header that follows an empty row, with or without titles in between. */
function* refuseSecondTable(grid: Grid, totals: readonly number[]): Sliced<void> {
  const { header, skipLines, skipRows, skipFooter } = grid.options;
  if (header === false || (skipLines !== undefined && skipFooter !== undefined)) return;
  const { records, names, offsets, breaks } = grid;
  for (const [at, start] of breaks.entries()) {
    const end = Math.min(start + COMPARED_ROWS, breaks[at + 1] ?? offsets.length);
    const part = Array.from({ length: end - start }, (_, at) => rowAt(grid, start + at));
    yield names.length * part.length;
    const titles = names.length > 1 ? part.findIndex((row) => countFilled(row) > 1) : 0;
    const [top, ...rows] = part.slice(titles);
    // In a file with an empty row after every row, an empty row separates nothing.
    if (titles < 0 || rows.length === 0) continue;
    const isFirstRow = start === 0 && (header ?? skipLines ?? skipRows) !== undefined;
    const hasValue = ({ cells }: { cells: string[] }): boolean =>
      cells.some((cell, column) => names[column] && (kindOf(cell) ?? "text") !== "text");
    const isWider = countFilled(top) > countFilled({ cells: names }) && !hasValue(top);
    const { unlike, alike } = compare(top, rows);
    const isHeader = hasValue(top)
      ? unlike.length > 1 && alike === 0
      : hasValue(rows[0]) || (start > 0 && hasValue(rowAt(grid, start - 1)));
    if (!isWider && (isFirstRow || !isHeader)) continue;
    const [first, line] = [grid.top.offset, offsets[start + titles]].map((at) =>
      records.lineAt(at)
    );
    const count = offsets.length - start + Number(totals.includes(start - 1)) + (skipFooter ?? 0);
    throw csvError(
      line,
      `${records.show(top)} may be the header of another table; in the config set "skipLines" to ` +
        `${line - 1} to start there, or "skipFooter" to ${count} to end above it, or "skipLines" ` +
        `to ${first - 1} with "skipFooter": ${skipFooter ?? 0} to keep every row`,
    );
  }
}

/** Stops at last rows that follow an empty row and fill only their first cell. */
function refuseNotes(grid: Grid): void {
  const { names, columns: [first], breaks } = grid;
  if (extentOf(names) < 2) return;
  let end = first.length;
  while (
    end > Math.max(0, first.length - FOOTER_ROWS) && extentOf(rowAt(grid, end - 1).cells) === 1
  ) end--;
  const start = breaks.find((row) => row >= end);
  // With two columns, words alone may be a name whose value is missing.
  const note = names.length > 2 ? /\p{L}.* /u : /\p{L}: /u;
  if (start !== undefined && first.slice(start).some((cell) => note.test(cell.slice(0, 80)))) {
    throw footerError(grid, start, { kind: "note" });
  }
}

/** Drops the columns with neither name nor value, and numbers the others that have no name. */
function nameColumns({ names, columns }: Grid): Table["columns"] {
  const taken = new Set(names);
  return columns.flatMap((cells, at) => {
    if (names[at] !== "") return { name: names[at], cells };
    if (extentOf(cells) === 0) return [];
    let name = `column${at + 1}`;
    while (taken.has(name)) name += "_";
    return { name, cells };
  });
}
