/**
 * Tells codes from numbers, in a column whose cells can all be read as numbers.
 *
 * Only shapes that quantities hardly ever take count. Other codes need a stated type.
 *
 * @module
 */
import type { NumberSurvey } from "./csv_numbers.ts";

type Cells = readonly (string | null)[];

/** Phone numbers, codes such as 12E3, and hashes such as 713752e1. Only the form 1e3 is a number. */
const CODE = /^(?:\+[\d ]{7,}|(?![1-9]e\d\d?$)\d+[eE]\d+)$/;
const IP_ADDRESS = /^\d{1,3}(?:\.(?:1\d\d|2[0-4]\d|25[0-5])){3}$/;
const PERIOD = /^[1-5]?\d\.(?:19|20)\d\d$/;
const SECTION = /^\d+(?:\.(?:0|[1-9]\d?))?$/;

/** Whether cells that can all be read as numbers are more likely codes. */
export function areCodes(cells: Cells, survey: NumberSurvey): boolean {
  const marked = cells[Math.max(survey.point, survey.comma, survey.ambiguous)];
  if (!marked) return cells.some((cell) => cell !== null && CODE.test(cell));
  return allMatch(cells, IP_ADDRESS) || arePeriods(cells) || areSections(cells);
}

/** Whether every cell could be a list of whole numbers, such as 2,5. */
export function mayBeLists(cells: Cells): boolean {
  return allMatch(cells, /^(?!.*\b0\d|0,)[\d,]+$/);
}

function allMatch(cells: Cells, pattern: RegExp): boolean {
  return cells.every((cell) => cell === null || pattern.test(cell));
}

/** Months or weeks, as in 10.2024. Exchange rates such as 1.2024 share their whole part. */
function arePeriods(cells: Cells): boolean {
  return allMatch(cells, PERIOD) &&
    new Set(cells.flatMap((cell) => cell?.slice(0, -5) ?? [])).size > 1;
}

/** Sections or versions: 1.10 appears beside 1.1 or 1.9, and any higher parts count on from 10. */
function areSections(cells: Cells): boolean {
  const tenths = cells.filter((cell) => cell?.endsWith(".10")) as string[];
  if (tenths.length === 0 || !allMatch(cells, SECTION)) return false;
  const all = new Set(cells);
  const parts = new Set([...all].map((cell) => Number(cell?.split(".")[1] ?? 0)));
  return [...parts].every((part) => part <= 10 || parts.has(part - 1)) &&
    tenths.some((cell) => all.has(cell.slice(0, -1)) || all.has(`${cell.slice(0, -2)}9`));
}
