/**
 * Splits CSV text into records, with Papa Parse.
 *
 * Papa Parse takes one kind of line end, and sees a quote only right after a delimiter. So the text
 * is normalized first, outside its quoted cells and without moving any line.
 *
 * @module
 */
// @ts-types="./papaparse.d.ts"
import Papa from "papaparse";
import { InputError } from "../errors.ts";
import type { CsvOptions } from "./csv_options.ts";
import { placeOf, quote as quoteText } from "./place.ts";
import { BATCH_SIZE, type Sliced } from "./slices.ts";

/** How cells are delimited and quoted. */
export type Dialect = Pick<CsvOptions, "quote" | "escape" | "comment" | "trim"> & {
  readonly delimiter: string;
};

/** One row of a file, with at least one cell that is not blank. */
export interface CsvRecord {
  /** Its cells, without their quotes. */
  readonly cells: string[];
  /** Where it starts, for {@linkcode Records.lineAt}. */
  readonly offset: number;
  /** Where the next row starts. */
  readonly end: number;
  /** Whether an empty row comes before it. */
  readonly afterGap: boolean;
  /** What is wrong with its quotes. */
  readonly fault?: { readonly cause: string; readonly offset: number };
}

/** The error for a fault on a line of a CSV file. */
export function csvError(line: number, cause: string): InputError {
  return new InputError(`Cannot read the CSV at line ${line}: ${cause}`, { line });
}

/** Each call of Papa Parse searches the rest of the text for a quote, so calls must be few. */
const CELLS_PER_BATCH = 100_000;

const QUOTE_FAULTS: Readonly<Record<string, string>> = {
  MissingQuotes: "a quote opens a cell and is never closed; close it",
  InvalidQuotes: "text follows the closing quote of a cell; double each quote inside a cell",
};

/** The records of a text in one dialect. */
export class Records {
  /** `text` is the result of {@linkcode normalize}. */
  constructor(readonly text: string, readonly dialect: Dialect) {}

  /** Quotes a row for a message. */
  show({ cells }: { cells: readonly string[] }): string {
    return quoteText(cells.join(this.dialect.delimiter));
  }

  /** The line of a record's offset. It takes linear time, so it is for messages only. */
  lineAt(offset: number): number {
    return placeOf(this.text, offset).line;
  }

  /** Throws if the record's quotes are broken. */
  check({ fault }: CsvRecord): void {
    if (fault === undefined) return;
    const fix = `or set "escape" or "quote" in the config ("quote": "" reads quotes as text)`;
    throw csvError(this.lineAt(fault.offset), `${fault.cause}, ${fix}`);
  }

  /** Calls `visit` with each record until it returns `false`. */
  *each(visit: (record: CsvRecord) => boolean | void): Sliced<void> {
    const { delimiter, quote = '"', escape } = this.dialect;
    let offset = 0;
    let afterGap = false;
    let isStopped = false;
    while (!isStopped && offset < this.text.length) {
      // Papa Parse would drop a leading byte-order mark, so a batch starts at the line end before.
      const start = Math.max(0, offset - 1);
      let cellCount = 0;
      Papa.parse(this.text.slice(start), {
        delimiter,
        newline: "\n",
        // The reader refuses text with a NUL, so this turns quoting off.
        quoteChar: quote || "\0",
        escapeChar: escape,
        // The fast mode splits the whole text into lines before the first step.
        fastMode: false,
        step({ data: cells, errors: [error], meta }, parser) {
          const end = start + meta.cursor;
          if (end === offset) return;
          const fault = error && { cause: QUOTE_FAULTS[error.code], offset: start + error.index };
          const isGap = !fault && cells.every((cell) => cell.trim() === "");
          isStopped = !isGap && visit({ cells, offset, end, afterGap, fault }) === false;
          afterGap = isGap;
          offset = end;
          if ((cellCount += cells.length) >= CELLS_PER_BATCH || isStopped) parser.abort();
        },
      });
      if (cellCount === 0) return;
      yield cellCount;
    }
  }
}

/** Escapes text for a regular expression, also inside a character class. */
function escapeRegExp(text: string): string {
  return text.replace(/[^]/g, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, "0")}`);
}

/** Makes every line end LF, and drops comments and the padding of cells. */
export function* normalize(text: string, dialect: Dialect): Sliced<string> {
  const { delimiter, quote = '"', escape = quote, comment, trim = true } = dialect;
  const spaces = [..." \t\u00a0\u3000"].filter((space) => space !== delimiter && space !== quote);
  const pad = trim ? `[${spaces.join("")}]` : "[]";
  const edge = `[${escapeRegExp(delimiter)}\\r\\n]`;
  const padded = new RegExp(`^${pad}|${pad}(?:${edge}|$)|${edge}${pad}`).test(text);
  // That search takes about as long for 32 characters as reading one cell does.
  yield text.length / 32;
  if (!padded && comment === undefined) {
    if (!text.includes("\r")) return text;
    if (quote === "" || !text.includes(quote)) return text.replace(/\r\n?/g, "\n");
  }
  const pattern = new RegExp(
    [
      "\\r\\n?",
      comment === undefined ? "[]" : `(?<=^|[\\r\\n])${escapeRegExp(comment)}[^\\r\\n]*`,
      `(?<=^|${edge})(?:${pad}*(${quote ? escapeRegExp(quote) : "[]"})|${pad}+)`,
      `(?<!${pad})${pad}+(?=${edge}|$)`,
    ].join("|"),
    "g",
  );
  const pieces: string[] = [];
  let result = "";
  let copied = 0;
  for (let match, count = 1; (match = pattern.exec(text)); count++) {
    if (count % BATCH_SIZE === 0) {
      result += pieces.splice(0).join("");
      yield BATCH_SIZE;
    }
    const [found, opening] = match;
    const kept = opening ?? (found[0] === "\r" ? "\n" : "");
    if (kept !== found) {
      pieces.push(text.slice(copied, match.index), kept);
      copied = pattern.lastIndex;
    }
    if (opening) pattern.lastIndex = endOfQuoted(text, pattern.lastIndex, { quote, escape });
  }
  return result + pieces.join("") + text.slice(copied);
}

function endOfQuoted(text: string, from: number, marks: { quote: string; escape: string }): number {
  const { quote, escape } = marks;
  for (let at = text.indexOf(quote, from); at >= 0; at = text.indexOf(quote, at + 1)) {
    if (escape === quote && text[at + 1] === quote) at++;
    else if (escape === quote || text[at - 1] !== escape) return at + 1;
  }
  return text.length;
}
