/**
 * Finds the rows of a table that are no data: a total at either end, and notes below it.
 *
 * A label alone proves nothing, since a firm may be called Total. The sum has to fit too.
 *
 * @module
 */
import { isNumber, toNumber, undress } from "./csv_numbers.ts";
import type { CsvRecord } from "./csv_records.ts";

type Columns = readonly (readonly string[])[];

/** The most rows that a total and the notes below it may take. */
export const FOOTER_ROWS = 50;

/** A part of what people and spreadsheets call a total or a subtotal, in common languages. */
const TOTAL =
  /totaa?l|\bsuma?\b|summ[ae]\b|gesamt|ergebnis|razem|celk[eo]|toplam|yhteensä|итог|всего|[合総总總小集][計计]|합계/i;

/** The totals of a table. Rows count from 0. */
export interface Totals {
  /** Whether the first row holds the sum of the others. */
  readonly isFirst: boolean;
  /** The last row near the end that holds the sum of those above it, or -1. */
  readonly last: number;
  /** The first subtotal above that row, or -1. */
  readonly subtotal: number;
}

/** Finds the rows that are labelled as totals and hold a column's sum. */
export function findTotals(columns: Columns): Totals {
  const labels = columns.find((cells) => labelledRows(cells).length > 0) ?? columns[0] ?? [];
  const rows = labelledRows(labels);
  // A total may also show by being the only row with no label.
  if (labels.length > 2 && labels.indexOf("") === labels.length - 1) rows.push(labels.length - 1);
  const totals = { isFirst: false, last: -1, subtotal: -1 };
  if (rows.length === 0) return totals;

  const isTotal = labels.map((label) => TOTAL.test(label));
  for (const cells of columns) {
    if (!rows.some((row) => isNumber(undress(cells[row])))) continue;
    const bare = cells.map(undress);
    for (const mark of [".", ","] as const) {
      const values = bare.map((cell) => Number(toNumber(cell, mark)) || 0);
      // One sum leaves out subtotals. The other is for data that is only named like them.
      let [plain, all] = [0, 0];
      values.forEach((value, row) => {
        const mayBeTotal = row > Math.max(1, totals.last) && rows.includes(row);
        if (mayBeTotal && (isNear(value, all) || isNear(value, plain))) {
          totals.last = row;
          totals.subtotal = isNear(value, all) ? -1 : isTotal.indexOf(true);
        }
        all += value;
        if (!isTotal[row]) plain += value;
      });
      totals.isFirst ||= rows[0] === 0 &&
        (isNear(values[0], plain) || isNear(values[0], all - values[0]));
    }
  }
  return totals;
}

/** The first row and those near the end, where they are labelled as totals. */
function labelledRows(labels: readonly string[]): number[] {
  if (labels.length < 3) return [];
  const from = Math.max(1, labels.length - FOOTER_ROWS);
  const ends = [0, ...labels.slice(from).map((_, at) => from + at)];
  // A label that comes again is a category, as in Men, Women, Total for each year.
  return ends.filter((row) =>
    TOTAL.test(labels[row]) &&
    (row === labels.length - 1 ||
      (labels.indexOf(labels[row]) === row && !labels.includes(labels[row], row + 1)))
  );
}

/** The parts may have been rounded after they were added. */
function isNear(total: number, sum: number): boolean {
  return total !== 0 && Math.abs(sum - total) <= Math.abs(total) / 100;
}

/** The number of notes among a table's last rows, each of which fills only its first cell. */
export function countNotes(rows: readonly CsvRecord[]): number {
  const from = rows.findIndex(({ afterGap }) => afterGap);
  const notes = from < 0 ? [] : rows.slice(from);
  // With two columns, words alone may be a name whose value is missing.
  const isNote = ({ cells }: CsvRecord): boolean =>
    cells.length > 1 && (cells.length > 2 ? /\p{L}.* /u : /\p{L}: /u).test(cells[0].slice(0, 80));
  return notes.some(isNote) ? notes.length : 0;
}
