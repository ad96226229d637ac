/**
 * Time zones: fixed offsets, and IANA zones through `Intl`.
 *
 * @module
 */
import { fail } from "./errors.ts";
import type { Meter } from "./meter.ts";

/** Gives a zone's offset from UTC at an instant, in whole minutes east. */
export type TimeZone = (millis: number) => number;

/** Milliseconds in a minute. */
export const MINUTE = 60_000;
/** Milliseconds in a day. */
export const DAY = 86_400_000;

/** One `Intl` call takes about as long as this many steps of the evaluator. */
const INTL_STEPS = 40;
const OFFSET = /^(?:(?:UTC|GMT) ?)?([+\-−])(\d\d?)(?::?(\d\d))?$/i;
/**
 * The only IANA names of three letters. `Intl` accepts others, but not as people mean them:
 * it takes BST for Bangladesh.
 */
const SHORT_IANA_NAMES = /^(CET|EET|MET|WET|EST|MST|HST|PRC|ROC|ROK|UCT)$/i;

/** The minutes of `Z`, `UTC`, `+02:00`, `+0200`, `+2` or `GMT+2`; `undefined` for other text. */
export function parseOffset(text: string): number | undefined {
  if (/^(Z|UTC|GMT)$/i.test(text)) return 0;
  // JSONata allows `0200`, with no sign.
  const [, sign, hours, minutes = "0"] = OFFSET.exec(text.replace(/^\d+(:\d\d)?$/, "+$&")) ?? [];
  if (sign === undefined || Number(hours) > 23 || Number(minutes) > 59) return undefined;
  return (sign === "+" ? 1 : -1) * (60 * Number(hours) + Number(minutes));
}

/** Creating a format is slow. The host knows a few hundred zones, which bounds this map. */
const formats = new Map<string, Intl.DateTimeFormat>();

function offsetFormat(timeZone: string): Intl.DateTimeFormat | undefined {
  if (timeZone.length === 3 && !SHORT_IANA_NAMES.test(timeZone)) return undefined;
  const name = timeZone.toLowerCase();
  try {
    if (!formats.has(name)) {
      formats.set(name, new Intl.DateTimeFormat("en-US", { timeZone, timeZoneName: "longOffset" }));
    }
    return formats.get(name);
  } catch {
    return undefined;
  }
}

/** The zone that an offset or an IANA name stands for. The default is UTC. */
export function timeZoneOf(name: string | undefined, meter: Meter): TimeZone {
  const fixed = name === undefined ? 0 : parseOffset(name);
  if (fixed !== undefined) return () => fixed;
  const format = offsetFormat(name!) ?? fail({
    message: `Unknown time zone ${JSON.stringify(name)}; ` +
      'use an IANA name such as "Europe/Berlin", or an offset such as "+02:00"',
  });
  return (millis) => {
    meter.spend(INTL_STEPS);
    // Some offsets before 1972 have seconds, which ISO 8601 cannot write.
    return parseOffset(/GMT([+\-−]\d\d:\d\d)?/.exec(format.format(millis))![0])!;
  };
}

/**
 * The instant at which a zone's clocks show `local`, a time counted as if it were UTC.
 * A time that occurs twice gives the first. A time that the clocks skip gives `undefined`,
 * except midnight, which stands for the start of its day.
 */
export function instantOf(local: number, zone: TimeZone): number | undefined {
  const candidates = [zone(local - DAY), zone(local + DAY)].map((offset) =>
    local - offset * MINUTE
  );
  return candidates.find((instant) => instant + zone(instant) * MINUTE === local) ??
    (local % DAY === 0 ? candidates[0] : undefined);
}
