import { InputError } from "../errors.ts";
import { checkObjectCount, type JsonOptions, parseJson } from "./json.ts";

/**
 * Parses JSON Lines (NDJSON) into a list. Blank lines are skipped, as is the record separator
 * that starts each line of a JSON text sequence (RFC 7464).
 *
 * @throws {InputError} With the line and column of the first fault.
 * @throws {LimitError} For a line that is nested past the limit, or too many objects in all.
 */
export function parseJsonLines(text: string, options: JsonOptions = {}): unknown[] {
  checkObjectCount(text, options);
  const values: unknown[] = [];
  for (const [index, written] of text.split(/\r\n?|\n/).entries()) {
    const line = written.startsWith("\x1e") ? written.slice(1) : written;
    if (line.trim() === "") continue;
    try {
      values.push(parseJson(line, options));
    } catch (error) {
      // Parsed again at its place in the text, so that the error has the right line number.
      if (error instanceof InputError) parseJson("\n".repeat(index) + line, options);
      throw error;
    }
  }
  return values;
}
