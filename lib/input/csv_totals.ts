/**
 * Finds the rows of a table that summarize the others: totals and balances.
 *
 * A label alone proves nothing, since a company may be called Total. The sum has to match too.
 * Nothing here drops a row: the reader stops and names the setting that does.
 *
 * @module
 */
import { isNumber, stripFormatting, toNumber } from "./csv_numbers.ts";
import { kindOf } from "./csv_sample.ts";
import { mapAll, type Sliced, visitAll } from "./slices.ts";

/** The most rows that a total and the notes below it may take. */
export const FOOTER_ROWS = 50;

/** A part of what people and spreadsheets call a total or a subtotal, in common languages. */
const TOTAL =
  /totaa?l|\bsuma?\b|summ[ae]\b|gesamt|ergebnis|razem|celk[eo]|toplam|yhteensä|итог|всего|[合总總総小集][計计]|합계/i;

/** A balance includes what came before the file, so no sum can confirm it. */
const BALANCE = /^(?:(?:opening|closing|beginning|ending) balance|(?:anfangs|end|schluss)saldo)\b/i;

/** The indexes of the totals, in order. A part of the table ends above each row in `breaks`. */
export function* findTotals(columns: readonly string[][], breaks: number[]): Sliced<number[]> {
  const last = (columns[0]?.length ?? 0) - 1;
  if (last < 1) return [];
  const footer = Array.from({ length: Math.min(last, FOOTER_ROWS) }, (_, at) => last - at);
  const ends = [0, ...breaks.map((row) => Math.max(0, row - 1)), ...footer];
  const totals = new Set<number>();
  let labels: string[] | undefined;
  for (const cells of columns) {
    yield* visitAll(ends, (row) => {
      if (BALANCE.test(cells[row])) totals.add(row);
      if (TOTAL.test(cells[row])) labels ??= cells;
    });
  }
  const labelled = new Set<number>();
  yield* visitAll(labels ?? [], (label, row) => void (TOTAL.test(label) && labelled.add(row)));
  // In "Men, Women, Total" for each year, Total is a category like the others.
  const [one, two] = labelled;
  const isCategory = breaks.length === 0 && two !== undefined &&
    [0, one === 0 ? 1 : -1].every((step) => labels![one + step] === labels![two + step]);
  // The only row with an empty first cell is a total too, if it is last and has any other label.
  if (last > 1 && columns[0].indexOf("") === last) {
    const kinds = columns.map((cells) => kindOf(cells[last]));
    (kinds.includes("text") && kinds.includes("number") ? totals : labelled).add(last);
  }

  for (const cells of columns) {
    if (yield* visitAll([...labelled], (row) => !isNumber(stripFormatting(cells[row])))) continue;
    for (const mark of [".", ","] as const) {
      const values = yield* mapAll(cells, (cell) => +toNumber(stripFormatting(cell), mark) || 0);
      // `all` is for data that is only named like a total, and `part` is for a subtotal.
      let [all, data, part, partRows] = [0, 0, 0, 0];
      yield* visitAll(values, (value, row) => {
        if (labelled.has(row)) {
          // Two rows often share a value, so a total of one row needs the bare word as its label.
          const isSum = partRows > 1 || !/\p{L}/u.test(labels?.[row].replace(TOTAL, "") ?? "");
          const sums = [...row > 1 ? [all, data] : [], ...isSum && !isCategory ? [part] : []];
          if ((row === last || !isCategory) && isNear(value, sums)) totals.add(row);
          [part, partRows] = [0, 0];
        } else [data, part, partRows] = [data + value, part + value, partRows + 1];
        all += value;
      });
      const mayBeFirst = labelled.has(0) && last > 1 && !isCategory;
      if (mayBeFirst && isNear(values[0], [data, all - values[0]])) totals.add(0);
    }
  }
  return [...totals].sort((a, b) => a - b);
}

/** The parts may have been rounded after they were added. */
function isNear(total: number, sums: number[]): boolean {
  return total !== 0 && sums.some((sum) => Math.abs(sum - total) <= Math.abs(total) / 100);
}
