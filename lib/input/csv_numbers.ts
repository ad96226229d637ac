/**
 * Reads columns of numbers, with a decimal point or a decimal comma.
 *
 * Most numbers fit only one of the two, and one such cell settles its column. A column of values
 * like 1.234 fits both, and is left to `csv_decimal.ts`.
 *
 * @module
 */
import type { DecimalMark } from "./csv_options.ts";
import { type Sliced, visitAll } from "./slices.ts";

/** What the cells of a column say about its numbers. Rows count from 0; -1 is none. */
export interface NumberSurvey {
  /** The first row that is no number at all. The survey stops there. */
  notNumber: number;
  /** The first row that fits only a decimal point. */
  point: number;
  /** The first row that fits only a decimal comma. */
  comma: number;
  /** The first row that fits both, with two different values. */
  ambiguous: number;
}

function numberPattern(decimal: string, group: string): RegExp {
  const grouped = `[1-9]\\d{0,2}([${group} '’\u00a0\u202f\u2009])\\d{3}(?:\\1\\d{3}){0,9}`;
  const lakhs = group === "," ? "|[1-9]\\d?(?:,\\d\\d){1,9},\\d{3}" : "";
  const whole = `(?:0|[1-9]\\d*|${grouped}${lakhs})`;
  const fraction = `[${decimal}]\\d+`;
  return new RegExp(`^[-+−]?(?:${whole}(?:${fraction})?|${fraction})(?:[eE][-+]?\\d+)?$`);
}

const PATTERNS = { ".": numberPattern(".", ","), ",": numberPattern(",", ".") };
const SHORT_INTEGER = /^-?(?:0|[1-9]\d{0,14})$/;

/** Whether text is a number with either decimal mark. */
export function isNumber(text: string): boolean {
  return PATTERNS["."].test(text) || PATTERNS[","].test(text);
}

/** The value of a cell that fits `decimal`. An integer past 2^53 gives its digits. */
export function toNumber(text: string, decimal: DecimalMark): number | string {
  let value = decimal === "." || !text.includes(".") ? Number(text) : NaN;
  if (!(Math.abs(value) <= Number.MAX_SAFE_INTEGER)) {
    const plain = text.replace("−", "-").replace(decimal === "." ? /[^\d.eE-]/g : /[^\d,eE-]/g, "")
      .replace(",", ".");
    value = Number(plain);
    if (Math.abs(value) > Number.MAX_SAFE_INTEGER && !/e/i.test(plain)) return plain;
  }
  // The sum turns -0, which JSON lacks, into 0.
  return value + 0;
}

/** A currency sign, or a name that is no unit or word as well. */
const CURRENCY = /[A-Z]{1,2}\$|\p{Sc}|(?<![^\s(-])(?:kr\.?|zł|Kč|CHF|EUR|GBP|USD)(?![^\s)])/u;
const SPACED = `\\s{0,9}(?:${CURRENCY.source})\\s{0,9}`;
const OUTER_CURRENCY = new RegExp(`(?<![\\d\\s]|\\d[A-Z])${SPACED}|${SPACED}(?![\\d\\s])`, "u");

/** The currency that a cell names. */
export function currencyOf(cell: string | null): string | undefined {
  return cell?.match(CURRENCY)?.[0];
}

/** The hyphens, dashes and minus signs that word processors and banks write for "-". */
const DASH = /[\u2010-\u2014\u2212]/g;

/** Removes a number's currency, and turns ledger signs, dashes and full-width digits into ASCII. */
export function stripFormatting(text: string): string {
  if (/^-?[\d.,]*$/.test(text)) return text;
  const narrow = text.replace(DASH, "-")
    .replace(/[（-９]/g, (wide) => String.fromCharCode(wide.charCodeAt(0) - 0xfee0));
  const bare = currencyOf(narrow) ? narrow.trim().replace(OUTER_CURRENCY, "") : narrow;
  // Accountants write a dash for zero, as in "$ -" and "12,-".
  if (bare === "-" && bare !== narrow) return "0";
  return bare.replace(/(?<=\d[.,])-$/, "00").replace(/^\((.+)\)$|^(.+)-$/, "-$1$2");
}

/** {@linkcode stripFormatting} for a column that is known to hold numbers, where 007 is 7. */
export function stripStatedNumber(text: string): string {
  return stripFormatting(text).replace(/^([-+]?)0+(?=\d)/, "$1").replace(/(?<=\d)\.$/, "");
}

/** Whether stripping loses nothing: there is one currency, and "(1)" or "65-" is not a label. */
export function* areAmounts(cells: readonly (string | null)[]): Sliced<boolean> {
  const currencies = new Set<string | undefined>([undefined]);
  return (yield* visitAll(cells, (cell) => currencies.add(currencyOf(cell)).size <= 2)) &&
    cells.some((cell) => cell && !/^\(\d+\)$|^\d+-$/.test(cell.replace(DASH, "-")));
}

/** Looks at every cell of a column. */
export function* surveyNumbers(cells: readonly (string | null)[]): Sliced<NumberSurvey> {
  const survey = { notNumber: -1, point: -1, comma: -1, ambiguous: -1 };
  yield* visitAll(cells, (cell, row) => {
    if (cell === null) return;
    // Once a cell has settled the mark, one test passes each cell that agrees.
    const settled = survey.point >= 0 ? "." : survey.comma >= 0 ? "," : undefined;
    if (settled ? PATTERNS[settled].test(cell) : SHORT_INTEGER.test(cell)) return;
    const point = PATTERNS["."].test(cell);
    const comma = PATTERNS[","].test(cell);
    if (!point && !comma) {
      survey.notNumber = row;
      return false;
    }
    const found = !comma ? "point" : !point ? "comma" : /[.,]/.test(cell) ? "ambiguous" : undefined;
    if (found && survey[found] < 0) survey[found] = row;
  });
  return survey;
}

/** What a spreadsheet, in any language, or a program writes where a calculation failed. */
export const FAILED_NUMBER =
  /^(?:#(?:[¡¿]?[\p{Lu}/0]{3,12}[!?]|#{2,})|[-+]?(?:inf|Inf|INF|Infinity|∞))$/u;
