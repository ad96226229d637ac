/**
 * Turns written dates into ISO 8601 text. It never uses `Date.parse`, which guesses, and never
 * moves a time to another zone.
 *
 * @module
 */
import type { DateOrder } from "./csv_options.ts";

/** Every order that a date may be written in. */
export const DATE_ORDERS: readonly DateOrder[] = ["dmy", "mdy", "ymd"];

const MONTHS = ("january february march april may june july august september october november " +
  "december").split(" ");
const LONGEST = 64;
const WEEKDAY = /^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? /i;
const DATE =
  /^(\d{1,4}|[a-z]{3,9})(?:st|nd|rd|th)?[-/., ]{1,2}(\d{1,2}|[a-z]{3,9})(?:st|nd|rd|th)?[-/., ]{1,2}(\d{1,4})(.*)$/i;
const YEAR_FIRST = /^(\d{4})(?:(\d\d)(\d\d)|年(\d\d?)月(\d\d?)日)(.*)$/;
const TIME =
  /^(?:T|,?\s+)(\d\d?):([0-5]\d)(?::([0-5]\d)(?:[.,](\d+))?)?\s?([ap]m)?\s?(Z|UTC|GMT|[+-]\d\d(?::?[0-5]\d)?)?$/i;

/** Gives the ISO text of one date in an order, or nothing if it is no date in that order. */
export type DateReader = (order: DateOrder) => string | undefined;

/** Splits a date into its parts. A month name or a leading year fixes their order. */
export function readDate(text: string, earliestYear = 1969): DateReader | undefined {
  if (text.length > LONGEST) return undefined;
  const match = DATE.exec(text.replace(WEEKDAY, "")) ?? YEAR_FIRST.exec(text);
  if (!match) return undefined;
  const [a, b, c, rest] = match.slice(1).filter((part) => part !== undefined);
  const time = rest === "" ? "" : isoTime(rest);
  if (time === undefined) return undefined;
  const fixed = /^\D/.test(a) ? "mdy" : a.length === 4 ? "ymd" : /^\D/.test(b) ? "dmy" : undefined;
  return (wanted) => {
    const order = fixed ?? wanted;
    const [year, month, day] = order === "ymd"
      ? [a, b, c]
      : order === "dmy"
      ? [c, b, a]
      : [c, a, b];
    const date = isoDate({ year, month, day }, earliestYear);
    return date && date + time;
  };
}

function twoDigits(value: number | string): string {
  return String(value).padStart(2, "0");
}

function isoDate(
  written: Record<"year" | "month" | "day", string>,
  earliestYear: number,
): string | undefined {
  if (written.year.length % 2 === 1 || written.day.length > 2) return undefined;
  let year = Number(written.year);
  if (written.year.length === 2) year = earliestYear + (year - earliestYear % 100 + 100) % 100;
  const name = written.month.toLowerCase();
  const month = /^\d/.test(name) ? Number(name) : MONTHS.findIndex((m) => m.startsWith(name)) + 1;
  const day = Number(written.day);
  const leap = year % 4 === 0 && (year % 100 !== 0 || year % 400 === 0);
  const days = [31, leap ? 29 : 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31][month - 1];
  if (!(day >= 1 && day <= days)) return undefined;
  return `${String(year).padStart(4, "0")}-${twoDigits(month)}-${twoDigits(day)}`;
}

function isoTime(text: string): string | undefined {
  const match = TIME.exec(text);
  if (!match) return undefined;
  const [, hours, minutes, seconds = "00", fraction, half, zone = ""] = match;
  if (Number(hours) > (half ? 12 : 23)) return undefined;
  const hour = half ? Number(hours) % 12 + (/p/i.test(half) ? 12 : 0) : hours;
  const offset = /^[+-]/.test(zone)
    ? `${zone.slice(0, 3)}:${zone.length > 3 ? zone.slice(-2) : "00"}`
    : zone && "Z";
  return `T${twoDigits(hour)}:${minutes}:${seconds}${fraction ? `.${fraction}` : ""}${offset}`;
}
