/**
 * `$fromMillis` and `$toMillis`, with time zones. A date that does not exist is an error.
 *
 * @module
 */
import { type Components, fractionToMillis, matchPicture } from "./date_pictures.ts";
import { fail } from "./errors.ts";
import { callLibrary } from "./library.ts";
import { DAY, instantOf, MINUTE, parseOffset, timeZoneOf } from "./time_zones.ts";
import type { Run, Value } from "./values.ts";

/** The range of `Date`, less a margin for offsets. */
const MAX_MILLIS = 8.64e15 - 2 * DAY;
const MAX_YEAR = 275_000;
const ISO_8601 =
  /^(\d{4})(?:-(\d\d)(?:-(\d\d)(?:T(\d\d):(\d\d)(?::(\d\d)(?:\.(\d+))?)?)?(Z|[+-]\d\d(?::?\d\d)?)?)?)?$/;

/** `$fromMillis`. JSONata formats the date, but understands an offset only as `+hhmm`. */
export function fromMillis(run: Run, millis?: number, picture?: string, zone?: string): Value {
  if (millis === undefined) return undefined;
  if (!(Math.abs(millis) <= MAX_MILLIS)) {
    fail({ message: `${millis} is out of range for a time in milliseconds since 1970` });
  }
  const offset = timeZoneOf(zone, run.meter)(millis);
  const hhmm = 100 * Math.trunc(offset / 60) + offset % 60;
  return callLibrary("fromMillis", [millis, picture, String(hhmm)], run);
}

function matchIso(text: string): Components {
  const match = ISO_8601.exec(text) ?? fail({ code: "D3110", value: text });
  const [Y, M, D, H, m, s] = match.slice(1, 7).map((digits) => digits && Number(digits));
  const [fraction, offset] = match.slice(7);
  const f = fraction && fractionToMillis(fraction);
  return { Y, M, D, H, m, s, f, Z: offset && (parseOffset(offset) ?? NaN) } as Components;
}

/**
 * Fills in the components that a picture leaves out: larger ones from `now`, and smaller ones
 * with their first value. With a day of the year, `D` counts from 1 January.
 */
function complete(given: Components, now: Date): number[] {
  const { Y, M, D, d, H, h, P, m, s, f } = given;
  const isWeekDate = (D ?? d) === undefined && [..."XxWw"].some((letter) => letter in given);
  if (isWeekDate || (H === undefined && h !== undefined && P === undefined)) {
    fail({ code: "D3136" });
  }
  const values = [Y, ...(D === undefined && d !== undefined ? [1, d] : [M, D]), H ?? h, m, s, f];
  const first = values.findIndex((value) => value !== undefined);
  const last = values.findLastIndex((value) => value !== undefined);
  const current = Y !== undefined ? [] : now.toISOString().match(/\d+/g)!.map(Number);
  return values.map((value, i) => {
    if (first < 0 || i < first) return current[i];
    return value ?? (i > last ? Number(i < 3) : fail({ code: "D3136" }));
  });
}

/** The time that the components give, counted as if it were UTC. */
function localTimeOf(given: Components, now: Date, refuse: (reason: string) => never): number {
  const [year, month, day, hour, minute, second, millis] = complete(given, now);
  const { D, d, F, P } = given;
  function check(name: string, value: number, min: number, max: number): void {
    if (Number.isNaN(value)) refuse(`its ${name} is not recognized`);
    if (value < min || value > max) refuse(`its ${name} is ${value}, not from ${min} to ${max}`);
  }
  // `Date.UTC` would take the years 0 to 99 for 1900 to 1999.
  const startOfMonth = (index: number): number => new Date(0).setUTCFullYear(year, index, 1);
  const start = startOfMonth(month - 1);
  const end = startOfMonth(D === undefined && d !== undefined ? 12 : month);
  const time = minute * MINUTE + second * 1_000 + millis;
  check("year", year, 0, MAX_YEAR);
  check("month", month, 1, 12);
  check("day", day, 1, (end - start) / DAY);
  check("am or pm", P ?? 1, 1, 2);
  // ISO 8601 allows 24:00 for the end of a day.
  check("hour", hour, 0, P === 1 ? 12 : P === undefined && time === 0 ? 24 : 23);
  check("minute", minute, 0, 59);
  check("second", second, 0, 59);
  check("offset", given.Z ?? 0, -Infinity, Infinity);
  const midnight = start + (day - 1) * DAY;
  const hasWholeDate = given.Y !== undefined && (D ?? d) !== undefined;
  if (F !== undefined && hasWholeDate && new Date(midnight).getUTCDay() !== F % 7) {
    refuse("that date is on another day of the week");
  }
  return midnight + (P === undefined ? hour : hour % 12 + 12 * (P - 1)) * 60 * MINUTE + time;
}

/** `$toMillis`. `zoneName` is the zone of a text that has no offset of its own. */
export function toMillis(run: Run, text?: string, picture?: string, zoneName?: string): Value {
  if (text === undefined) return undefined;
  const zone = timeZoneOf(zoneName, run.meter);
  const given = picture === undefined ? matchIso(text) : matchPicture(text, picture, run);
  if (given === undefined) return undefined;
  function refuse(reason: string): never {
    const form = picture === undefined ? "" : ` in the form ${JSON.stringify(picture)}`;
    fail({ message: `${JSON.stringify(text)} is not a valid date${form}: ${reason}` });
  }
  const now = run.timestamp.getTime();
  const local = localTimeOf(given, new Date(now + zone(now) * MINUTE), refuse);
  if (given.Z !== undefined) return local - given.Z * MINUTE;
  return instantOf(local, zone) ?? refuse(`the clocks of ${zoneName} skip that time`);
}
