/**
 * Splits a date into its components by an XPath picture, such as `[D]/[M]/[Y]`.
 *
 * JSONata's own parser gives only the resulting instant, by which time 30 February has
 * become 2 March. `dates.ts` needs the components in order to refuse that.
 *
 * @module
 */
import { fail } from "./errors.ts";
import { callLibrary } from "./library.ts";
import { search } from "./regex/match.ts";
import { compileRegex, type Program } from "./regex/program.ts";
import { parseOffset } from "./time_zones.ts";
import type { Run } from "./values.ts";

/**
 * The numbers in a date, by their letter in a picture. `f` is in milliseconds, `Z` in minutes,
 * and `P` is 1 for am and 2 for pm. `NaN` stands for an invalid name or offset.
 */
export type Components = Partial<Record<string, number>>;

/** A `[…]` of a picture. */
interface Marker {
  readonly component: string;
  /** Such as `01`, `Nn` or `w`. */
  readonly presentation: string;
  readonly isOrdinal: boolean;
  /** The number of digits that it is padded to. */
  readonly width: number;
}

const NAMES: Readonly<Record<string, readonly string[]>> = {
  M: "january february march april may june july august september october november december"
    .split(" "),
  F: "monday tuesday wednesday thursday friday saturday sunday".split(" "),
  P: ["am", "pm"],
};
const DEFAULT_PRESENTATIONS: Readonly<Record<string, string>> = {
  F: "n",
  P: "n",
  C: "n",
  E: "n",
  m: "01",
  s: "01",
};
const USUAL_WIDTHS: Readonly<Record<string, number>> = { Y: 4, d: 3, f: 3 };
/** A year of two digits is the first such year from this one on, as in POSIX and `csv.parse`. */
const EARLIEST_YEAR = 1969;
const MAX_CACHED_PICTURES = 100;
/** A match is not interrupted, so it has a limit of its own. */
const MAX_STEPS_PER_MATCH = 100_000;

function parseMarker(token: string): Marker {
  if (!token.endsWith("]")) fail({ code: "D3135" });
  const [, letter, written, modifier, min, max] =
    /^(.?)(.*?)((?<=.{2})[atco])?(?:,([^,-]*)-?([^,]*))?$/
      .exec(token.slice(1, -1).replace(/\s/g, ""))!;
  if (!/[YMDdFWwXxHhPmsfZzCE]/.test(letter)) fail({ code: "D3132", value: letter });
  const component = letter === "z" ? "Z" : letter;
  const presentation = written || (DEFAULT_PRESENTATIONS[component] ?? "1");
  if (/^n/i.test(presentation) && !(component in NAMES)) fail({ code: "D3133", value: letter });
  const padded = Math.max(presentation.replace(/\D/g, "").length, Number(min) || 0);
  const width = (component === "Y" && Number(max)) || padded;
  return { component, presentation, isOrdinal: modifier === "o", width };
}

function isDigits(part: Marker | string | undefined): boolean {
  return typeof part === "object" && part.component !== "Z" && /\d/.test(part.presentation);
}

/** The words that JSONata writes numbers with, as alternatives of a pattern. */
function numberWords(run: Run): string {
  const numbers = [...Array(20).keys(), 20, 30, 40, 50, 60, 70, 80, 90, 100, 1_000];
  return ["w", "w;o"].flatMap((picture) =>
    numbers.map((n) => String(callLibrary("formatInteger", [n, picture], run)).split(" ").at(-1))
  ).join("|");
}

/** The pattern of `parts[i]`. Where two numbers touch, only their widths can separate them. */
function patternOf(parts: readonly (Marker | string)[], i: number, run: Run): string {
  const part = parts[i];
  if (typeof part === "string") return part.replace(/[\\^$.*+?()[\]{}|]/g, "\\$&");
  const { component, presentation, isOrdinal, width } = part;
  if (component === "Z") return "((?:GMT|UTC)?[+\\-−]\\d\\d?(?::?\\d\\d)?|Z|GMT|UTC)";
  if (/^w/i.test(presentation)) return `((?:${numberWords(run)}|and|[-, ])+)`;
  if (/^i$/i.test(presentation)) return "([mdclxvi]+)";
  if (!isDigits(part)) return "([a-z]+)";
  if (isOrdinal) return "(\\d+)(?:st|nd|rd|th)";
  if (isDigits(parts[i + 1])) {
    return `(\\d{${width > 1 ? width : `1,${USUAL_WIDTHS[component] ?? 2}`}})`;
  }
  return `(\\d{${isDigits(parts[i - 1]) && component !== "f" ? width : 1},})`;
}

interface Picture {
  readonly markers: readonly Marker[];
  readonly program: Program;
}

const compiled = new Map<string, Picture>();

function compile(picture: string, run: Run): Picture {
  if (compiled.has(picture)) return compiled.get(picture)!;
  const parts = (picture.match(/\[\[|\]\]?|\[[^\]]*\]?|[^[\]]+/g) ?? []).map((token) => {
    if (token === "[[" || token === "]]") return token[0];
    return token.startsWith("[") ? parseMarker(token) : token;
  });
  const pattern = parts.map((_, i) => patternOf(parts, i, run)).join("");
  const markers = parts.filter((part) => typeof part !== "string");
  const entry = { markers, program: compileRegex(new RegExp(`^${pattern}$`, "i")) };
  if (compiled.size >= MAX_CACHED_PICTURES) compiled.clear();
  compiled.set(picture, entry);
  return entry;
}

/** The milliseconds in the digits after a decimal point. */
export function fractionToMillis(digits: string): number {
  return Number(digits.slice(0, 3).padEnd(3, "0"));
}

function valueOf(marker: Marker, text: string, run: Run): number | undefined {
  const { component, presentation } = marker;
  if (component === "Z") return parseOffset(text) ?? NaN;
  if (component === "f") return fractionToMillis(text);
  if (/^n/i.test(presentation)) {
    const names = NAMES[component];
    const found = names.filter((name) => name.startsWith(text.toLowerCase()));
    if (found.length === 1) return names.indexOf(found[0]) + 1;
    // The date does not depend on its weekday, which may be in any language.
    return component === "F" ? undefined : NaN;
  }
  // Numbers for weekdays start on different days in different countries.
  if (component === "F") return undefined;
  if (!isDigits(marker)) return callLibrary("parseInteger", [text, presentation], run) as number;
  if (component !== "Y" || text.length > 2) return Number(text);
  return EARLIEST_YEAR + (Number(text) + 100 - EARLIEST_YEAR % 100) % 100;
}

/** The components of a date, or `undefined` if the text does not have the picture's form. */
export function matchPicture(text: string, picture: string, run: Run): Components | undefined {
  const { markers, program } = compile(picture, run);
  // Compiling is charged every time, so that the count does not depend on what ran before.
  run.meter.spend(program.code.length);
  const limit = run.meter.spent + MAX_STEPS_PER_MATCH;
  function spend(steps: number): void {
    run.meter.spend(steps);
    if (run.meter.spent > limit) fail({ message: "The picture can be matched in too many ways" });
  }
  const bounds = search(program, text, 0, { spend, due: false }).next().value;
  if (bounds === undefined || markers.length === 0) return undefined;
  return Object.fromEntries(markers.map((marker, i) => [
    marker.component,
    valueOf(marker, text.slice(bounds[2 * i + 2], bounds[2 * i + 3]), run),
  ]));
}
