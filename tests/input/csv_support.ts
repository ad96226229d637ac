import { assertEquals, assertStringIncludes, assertThrows } from "@std/assert";
import { InputError } from "../../lib/errors.ts";
import { type CsvOptions, type CsvRow, parseCsv as parseInSlices } from "../../lib/input/csv.ts";

export const RAIN = [{ city: "Oslo", mm: 1.5 }, { city: "Rome", mm: 20 }];

/** Runs the reader to its end with no pause. */
export function parseCsv(text: string, options?: CsvOptions): CsvRow[] {
  const work = parseInSlices(text, options);
  for (;;) {
    const step = work.next();
    if (step.done) return step.value;
  }
}

export function reads(text: string, rows: CsvRow[], options?: CsvOptions): void {
  assertEquals(parseCsv(text, options), rows, JSON.stringify(text));
}

export function refuses(
  text: string,
  line: number | undefined,
  words: string[],
  options?: CsvOptions,
): void {
  const error = assertThrows(() => parseCsv(text, options), InputError, undefined, text);
  assertEquals(error.line, line, error.message);
  for (const word of words) assertStringIncludes(error.message, word);
}
