/**
 * Rounding and formatting numbers as an invoice needs them.
 *
 * @module
 */
import { fail } from "./errors.ts";
import { callLibrary } from "./library.ts";
import { isNumber, type Run, type Value } from "./values.ts";

/** Moves the decimal point in the number's text, since multiplying would add a rounding error. */
function shift(value: number, places: number): number {
  const [digits, exponent] = value.toExponential().split("e");
  return Number(`${digits}e${Number(exponent) + places}`);
}

/**
 * `$roundHalfUp`: a half goes away from zero. The value counts as its first 15 digits, as in
 * `$string` and in spreadsheets, so `0.35 * 0.1` is 0.035 and not 0.034999999999999996.
 */
export function roundHalfUp(value?: number, places = 0): number | undefined {
  if (!isNumber(value)) return value;
  if (!Number.isInteger(places) || Math.abs(places) > 400) {
    fail({ message: `$roundHalfUp takes a whole number of places up to 400, not ${places}` });
  }
  const scaled = shift(Math.abs(value), places);
  if (scaled > Number.MAX_SAFE_INTEGER) return value;
  const rounded = Math.round(scaled < 1e14 ? Number(scaled.toPrecision(15)) : scaled);
  return Math.sign(value) * shift(rounded, -places);
}

/** `$formatNumber`, without the minus sign that JSONata gives a number that rounds to zero. */
export function formatNumber(run: Run, value?: number, ...pictureAndOptions: Value[]): Value {
  const format = (n?: number): Value => callLibrary("formatNumber", [n, ...pictureAndOptions], run);
  const roundsToZero = value !== undefined && value < 0 && value > -1 &&
    format(value) === format(-Number.MIN_VALUE);
  return format(roundsToZero ? 0 : value);
}
