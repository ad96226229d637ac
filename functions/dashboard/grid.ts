import { TAG } from "../../lib/cache/json_value.ts";
import { isObject } from "./json_text.ts";

const MAX_COLUMNS = 200;

/** A value as rows and columns. */
export interface Grid {
  /** The column names. Named rows add a first column whose name is empty. */
  readonly head: readonly string[];
  readonly length: number;
  /** The cells of its first rows. A missing one is `undefined`. */
  rows(max?: number): unknown[][];
}

function isRecord(value: unknown): value is Record<string, unknown> {
  return isObject(value) && !Object.hasOwn(value, TAG);
}

/** The grid of a list of records, or of a record of records. Other values have none. */
export function gridOf(value: unknown): Grid | undefined {
  const names = isRecord(value) ? Object.keys(value) : undefined;
  const records = isRecord(value) ? Object.values(value) : value;
  if (!Array.isArray(records) || !records.every(isRecord)) return undefined;
  const found = new Set<string>();
  for (const record of records) {
    for (const column of Object.keys(record)) found.add(column);
    if (found.size > MAX_COLUMNS) return undefined;
  }
  const columns = [...found];
  if (columns.length === 0) return undefined;
  return {
    head: names ? ["", ...columns] : columns,
    length: records.length,
    rows: (max) =>
      records.slice(0, max).map((record, i) => [
        ...names ? [names[i]] : [],
        ...columns.map((column) => Object.hasOwn(record, column) ? record[column] : undefined),
      ]),
  };
}

/** A cell as text. A date or a bigint is shown without its JSON wrapper. */
export function cellText(cell: unknown): string {
  const plain = isObject(cell) && Object.hasOwn(cell, TAG) && typeof cell.value === "string"
    ? cell.value
    : cell;
  return typeof plain === "string" ? plain : JSON.stringify(plain) ?? "";
}

/** A grid as CSV. Text that a spreadsheet would run as a formula gets a `'` before it. */
export function toCsv(grid: Grid): string {
  function field(cell: unknown): string {
    let text = cell === null ? "" : cellText(cell);
    if (/^[=+\-@\t\r]/.test(text) && !Number.isFinite(Number(text))) text = `'${text}`;
    return /[",;\t\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
  }
  return [grid.head, ...grid.rows()].map((row) => `${row.map(field).join(",")}\r\n`).join("");
}
