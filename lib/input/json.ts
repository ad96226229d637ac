/**
 * Reads JSON so that nothing is changed in silence.
 *
 * `JSON.parse` does the work, between two cheap passes that tell whether its result can be trusted.
 * Only text that is broken, repeats a key or holds a huge number goes to `json_inspect.ts`.
 *
 * @module
 */
import { DEFAULT_LIMITS } from "../limits.ts";
import { inspectJson } from "./json_inspect.ts";

/** Options of the readers that may meet JSON. */
export interface JsonOptions {
  /** The deepest nesting of arrays and objects that is accepted. */
  nesting?: number;
}

/**
 * Parses JSON. An integer that a number cannot hold safely arrives as its digits, in a string.
 *
 * @throws {InputError} With line, column and cause: for broken JSON, a number that overflows, or a
 * key that is given two different values.
 * @throws {LimitError} For nesting past the limit.
 */
export function parseJson(text: string, options: JsonOptions = {}): unknown {
  const { nesting = DEFAULT_LIMITS.nesting } = options;
  if (text.charCodeAt(0) === 0xfeff) text = text.slice(1);
  const written = countWrittenMembers(text, nesting);
  if (written >= 0) {
    try {
      const value: unknown = JSON.parse(text);
      if (countSafeMembers(value) === written) return value;
    } catch { /* The engine's message differs between runtimes; the inspection gives ours. */ }
  }
  return JSON.parse(inspectJson(text, nesting));
}

/** Counts the colons outside strings. Gives -1 for deep nesting or an open string. */
function countWrittenMembers(text: string, nesting: number): number {
  let members = 0;
  let depth = 0;
  for (let at = 0; at < text.length; at++) {
    const code = text.charCodeAt(at);
    if (code === 0x22) {
      do at = text.indexOf('"', at + 1); while (at > 0 && isEscaped(text, at));
      if (at < 0) return -1;
    } else if (code < 0x3a) continue;
    else if (code === 0x3a) members++;
    else if (code === 0x7b || code === 0x5b) {
      if (++depth > nesting) return -1;
    } else if (code === 0x7d || code === 0x5d) depth--;
  }
  return members;
}

function isEscaped(text: string, at: number): boolean {
  let before = at - 1;
  while (text.charCodeAt(before) === 0x5c) before--;
  return (at - before) % 2 === 0;
}

/** Counts the members of every object in a value. Gives -1 if a number may have been rounded. */
function countSafeMembers(value: unknown): number {
  let members = 0;
  const pending: object[] = [[value]];
  for (let next = pending.pop(); next !== undefined; next = pending.pop()) {
    if (Array.isArray(next)) {
      for (let at = 0; at < next.length; at++) if (!visit(next[at], pending)) return -1;
    } else {
      for (const name in next) {
        members++;
        if (!visit((next as Record<string, unknown>)[name], pending)) return -1;
      }
    }
  }
  return members;
}

/** Queues a container, and tells whether the item is safe. */
function visit(item: unknown, pending: object[]): boolean {
  if (typeof item === "number") return Math.abs(item) <= Number.MAX_SAFE_INTEGER;
  if (typeof item === "object" && item !== null) pending.push(item);
  return true;
}
