/**
 * Parses JSON without silently changing any value.
 *
 * `JSON.parse` does the work, and cheap counts tell whether its result can be trusted. Only text
 * that is broken, repeats a key or holds a huge number goes to `json_inspect.ts`.
 *
 * @module
 */
import { DEFAULT_LIMITS, LimitError } from "../limits.ts";
import { inspectJson } from "./json_inspect.ts";

/** Options of the readers that may meet JSON. */
export interface JsonOptions {
  /** The deepest nesting of arrays and objects that is accepted. */
  nesting?: number;
  /** The most arrays and objects that are accepted. */
  objects?: number;
}

const START_LENGTH = 1024;

/** Characters per list or member, above which a text has few containers. */
const SPARSE = 12;

/**
 * Parses JSON. An integer that a number cannot hold safely arrives as its digits, in a string.
 *
 * @throws {InputError} With line, column and cause: for broken JSON, a number that overflows, or a
 * key that is given two different values.
 * @throws {LimitError} For nesting or a number of objects past its limit.
 */
export function parseJson(text: string, options: JsonOptions = {}): unknown {
  const { nesting = DEFAULT_LIMITS.nesting } = options;
  checkObjectCount(text, options);
  if (text.charCodeAt(0) === 0xfeff) text = text.slice(1);
  // The exact count also finds deep nesting, which would be slow to parse. A long text skips the
  // count if its start is shallow and it has too few containers for their depth to cost much.
  let written = countWrittenMembers(text.slice(0, START_LENGTH), nesting);
  if (written >= 0 && text.length > START_LENGTH) {
    written = countKeyEnds(text);
    if (opensMoreLists(text, text.length / SPARSE - written)) {
      written = countWrittenMembers(text, nesting);
    }
  }
  if (written >= 0) {
    try {
      const value: unknown = JSON.parse(text);
      const kept = countSafeMembers(value, nesting);
      // A member that was written and not kept is a repeated key.
      if (kept >= 0 && (kept === written || kept === countWrittenMembers(text, nesting))) {
        return value;
      }
    } catch { /* The engine's message differs between runtimes; the inspection gives ours. */ }
  }
  return JSON.parse(inspectJson(text, nesting));
}

/**
 * Counts the arrays and objects of a text before it is parsed, since parsing takes the memory.
 *
 * @throws {LimitError} If there are too many.
 */
export function checkObjectCount(text: string, options: JsonOptions): void {
  const { objects: max = DEFAULT_LIMITS.objects } = options;
  if (text.length > 2 * max && countContainers(text) > max) {
    throw new LimitError("The JSON has too many lists and objects", { limit: "objects", max });
  }
}

function opensMoreLists(text: string, max: number): boolean {
  for (let count = 0, at = -1; count <= max; count++) {
    at = text.indexOf("[", at + 1);
    if (at < 0) return false;
  }
  return true;
}

/** A quick upper bound of the members in valid JSON: a string that starts with ":" counts too. */
function countKeyEnds(text: string): number {
  let count = 0;
  for (let colon = text.indexOf(":"); colon >= 0; colon = text.indexOf(":", colon + 1)) {
    let before = colon - 1;
    while (text.charCodeAt(before) <= 0x20) before--;
    if (text.charCodeAt(before) === 0x22 && !isEscaped(text, before)) count++;
  }
  return count;
}

/** Counts the colons outside strings. Gives -1 for deep nesting. */
function countWrittenMembers(text: string, nesting: number): number {
  let members = 0;
  let depth = 0;
  for (let at = 0; at < text.length; at++) {
    const code = text.charCodeAt(at);
    if (code === 0x22) {
      at = endOfString(text, at);
      if (at < 0) break;
    } else if (code < 0x3a) continue;
    else if (code === 0x3a) members++;
    else if (code === 0x7b || code === 0x5b) {
      if (++depth > nesting) return -1;
    } else if (code === 0x7d || code === 0x5d) depth--;
  }
  return members;
}

function countContainers(text: string): number {
  let count = 0;
  for (let at = 0; at < text.length; at++) {
    const code = text.charCodeAt(at);
    if (code === 0x7b || code === 0x5b) count++;
    else if (code === 0x22 && (at = endOfString(text, at)) < 0) break;
  }
  return count;
}

/** The place of the quote that closes the string which opens at `at`, or -1. */
function endOfString(text: string, at: number): number {
  do at = text.indexOf('"', at + 1); while (at > 0 && isEscaped(text, at));
  return at;
}

function isEscaped(text: string, at: number): boolean {
  let before = at - 1;
  while (text.charCodeAt(before) === 0x5c) before--;
  return (at - before) % 2 === 0;
}

/** Counts the members of every object. Gives -1 for deep nesting or a number that may be rounded. */
function countSafeMembers(value: unknown, nesting: number): number {
  let members = 0;
  let level: object[] = [];
  if (!visit(value, level)) return -1;
  for (let depth = 1; level.length > 0; depth++) {
    if (depth > nesting) return -1;
    const next: object[] = [];
    for (const container of level) {
      if (Array.isArray(container)) {
        for (let at = 0; at < container.length; at++) if (!visit(container[at], next)) return -1;
      } else {
        for (const name in container) {
          members++;
          if (!visit((container as Record<string, unknown>)[name], next)) return -1;
        }
      }
    }
    level = next;
  }
  return members;
}

/** Queues a container, and tells whether the item is safe. */
function visit(item: unknown, pending: object[]): boolean {
  if (typeof item === "number") return Math.abs(item) <= Number.MAX_SAFE_INTEGER;
  if (typeof item === "object" && item !== null) pending.push(item);
  return true;
}
