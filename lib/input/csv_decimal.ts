/**
 * Finds the decimal mark of a column in which every mark could also be a thousands mark: 1.234.
 *
 * The column's shape and the file's other columns both count, and neither overrides the other,
 * because a column with a mark may hold no quantities: 9.30 may be a time.
 *
 * @module
 */
import { currencyOf } from "./csv_numbers.ts";
import type { DecimalMark } from "./csv_options.ts";

/** The decimal mark, if the file settles it. `others` holds the marks that other columns show. */
export function findDecimal(
  column: { written: readonly (string | null)[]; bare: readonly (string | null)[] },
  file: { delimiter: string; others: ReadonlySet<DecimalMark> },
): DecimalMark | undefined {
  const { delimiter, others } = file;
  const some = (pattern: RegExp, cells = column.bare): boolean =>
    cells.some((cell) => cell && pattern.test(cell));
  const unopposed = (mark: DecimalMark): DecimalMark | undefined =>
    [...others].every((other) => other === mark) ? mark : undefined;
  const shown = others.size === 1 ? [...others][0] : undefined;
  const points = some(/\./);
  if (points && some(/,/)) return shown;

  const isMoney = column.written.some(currencyOf);
  const hasHundreds = some(/^-?\d{3}$/) && !some(/\d{4}/);
  // As fractions, 950 and 1.200 would be written alike, and no price pads an unused third decimal.
  const looksGrouped = some(/[.,]\d\d0$/) &&
    (hasHundreds || (isMoney && !some(/[.,]\d\d[1-9]|\d{4}/)));

  if (!points) {
    // Semicolons between cells are a sign of decimal commas.
    if (looksGrouped && delimiter !== ";") return unopposed(".");
    if (others.size > 0) return shown;
    return (hasHundreds && delimiter === ",") || some(/(?<!R)[$£¥₹].*,/, column.written)
      ? "."
      : undefined;
  }
  if (looksGrouped && (isMoney || delimiter === ";")) return unopposed(",");
  if (delimiter !== ",") return looksGrouped && shown === "." ? undefined : shown;
  // Commas between cells are a sign of decimal points, but in money only for a price like $3.459.
  return isMoney && some(/^-?\d|\d\d\./, column.written) ? shown : unopposed(".");
}
