/**
 * Regular expressions as values, and the built-in functions that search text.
 *
 * As in JSONata, a pattern is any function from a text to its first match, and
 * each match has a function `next` that gives the one after it.
 *
 * @module
 */
import { call } from "./calls.ts";
import { fail } from "./errors.ts";
import { CONTAINER_STEPS, type Work } from "./meter.ts";
import { fieldOf } from "./reading.ts";
import { search } from "./regex/match.ts";
import { compileRegex, type Program } from "./regex/program.ts";
import {
  Callable,
  isFields,
  isList,
  type List,
  mark,
  type Run,
  type Scope,
  type Value,
} from "./values.ts";

function* matchFrom(program: Program, text: string, from: number, run: Run): Work<Value> {
  const bounds = yield* search(program, text, from, run.meter);
  if (bounds === undefined) return undefined;
  const [start, end] = bounds;
  if (start === end && from > 0) fail({ code: "D1004" });
  run.meter.spend(2 * CONTAINER_STEPS + bounds.length);
  const groups: Value[] = [];
  for (let i = 2; i < bounds.length; i += 2) {
    groups.push(bounds[i] < 0 ? undefined : text.slice(bounds[i], bounds[i + 1]));
  }
  const next = new Callable(0, function* () {
    if (end >= text.length) return undefined;
    return end === 0 ? fail({ code: "D1004" }) : yield* matchFrom(program, text, end, run);
  });
  return { match: text.slice(start, end), start, end, groups, next };
}

const matchers = new WeakMap<RegExp, Callable>();

/** The function that a regular expression in the source stands for. */
export function matcherFor(regex: RegExp): Callable {
  let matcher = matchers.get(regex);
  if (matcher === undefined) {
    const program = compileRegex(regex);
    matcher = new Callable(2, function* ([text, from], _, { run }) {
      if (text === undefined) return undefined;
      if (typeof text !== "string") fail({ message: "A regular expression matches only text" });
      run.meter.spendOnText(text.length);
      const start = typeof from === "number" && from > 0 ? Math.floor(from) : 0;
      return yield* matchFrom(program, text, start, run);
    });
    matchers.set(regex, matcher);
  }
  return matcher;
}

/** Pays for the worst case of finding `part` in `text`, which grows with a long `part`. */
export function spendOnSearch(run: Run, text: string = "", part: string = ""): void {
  run.meter.spendOnText(part.length + text.length * Math.ceil(part.length / 128));
}

interface Match {
  match: string;
  start: number;
  end: number;
  groups: List;
  /** As the pattern gave it. */
  whole: Value;
}

function* matchesOf(pattern: Value, text: string, limit: number, scope: Scope): Work<Match[]> {
  const matches: Match[] = [];
  let args: Value[] = [text];
  scope.run.meter.spendOnText(text.length);
  while (matches.length < limit) {
    const whole = yield* call(pattern, args, null, scope);
    if (whole === undefined) break;
    if (!isFields(whole)) fail({ code: "T1010" });
    const [match, start, end, groups, next] = ["match", "start", "end", "groups", "next"]
      .map((name) => fieldOf(whole, name, scope.run));
    if (typeof match !== "string" || !isList(groups)) fail({ code: "T1010" });
    if (typeof start !== "number" || typeof end !== "number") fail({ code: "T1010" });
    scope.run.meter.spend(CONTAINER_STEPS);
    matches.push({ match, start, end, groups, whole });
    [pattern, args] = [next, []];
  }
  return matches;
}

/** Fills `$0`, `$1`… and `$$` in a replacement. Digits past the last group are plain text. */
function fillIn(replacement: string, { match, groups }: Match, run: Run): string {
  run.meter.spendOnText(replacement.length);
  const width = String(groups.length).length;
  return replacement.replace(/\$(\$|0|\d+)/g, (_, reference: string) => {
    if (reference === "$") return "$";
    let digits = reference.slice(0, width);
    if (width > 1 && Number(digits) > groups.length) digits = reference.slice(0, width - 1);
    const found = reference === "0" ? match : groups[Number(digits) - 1];
    const text = typeof found === "string" ? found : "";
    run.meter.spend(2);
    run.meter.spendOnText(text.length);
    return text + reference.slice(digits.length);
  });
}

function splitAt(text: string, separator: string, most: number, run: Run): string[] {
  spendOnSearch(run, text, separator);
  // Counting first, so that nothing is made that has not been paid for.
  let parts = separator === "" ? Math.min(text.length, most) : 0;
  for (let at = 0; separator !== "" && at >= 0 && parts < most; parts++) {
    at = text.indexOf(separator, parts === 0 ? 0 : at + separator.length);
  }
  run.meter.spend(2 * parts);
  return text.split(separator, Math.min(most, text.length + 1));
}

/** The functions that take a pattern. */
export const MATCHING_FUNCTIONS = {
  *contains(scope: Scope, text?: string, pattern?: string | Callable): Work<Value> {
    if (text === undefined || pattern === undefined) return undefined;
    if (typeof pattern !== "string") return (yield* matchesOf(pattern, text, 1, scope)).length > 0;
    spendOnSearch(scope.run, text, pattern);
    return text.includes(pattern);
  },

  *match(scope: Scope, text: string | undefined, pattern: Callable, limit = Infinity): Work<Value> {
    if (text === undefined) return undefined;
    if (limit < 0) fail({ code: "D3040" });
    const matches = yield* matchesOf(pattern, text, limit, scope);
    return mark(matches.map(({ match, start, groups }) => ({ match, index: start, groups })));
  },

  *split(
    scope: Scope,
    text?: string,
    separator?: string | Callable,
    limit = Infinity,
  ): Work<Value> {
    if (text === undefined || separator === undefined) return undefined;
    if (limit < 0) fail({ code: "D3020" });
    if (typeof separator === "string") return splitAt(text, separator, limit, scope.run);
    const parts: string[] = [];
    let from = 0;
    for (const { start, end } of yield* matchesOf(separator, text, limit, scope)) {
      parts.push(text.substring(from, start));
      from = end;
    }
    if (parts.length < limit) parts.push(text.substring(from));
    return parts;
  },

  *replace(
    scope: Scope,
    text?: string,
    pattern?: string | Callable,
    replacement?: string | Callable,
    limit = Infinity,
  ): Work<Value> {
    if (text === undefined || pattern === undefined) return undefined;
    const { run } = scope;
    if (pattern === "") fail({ code: "D3010" });
    if (limit < 0) fail({ code: "D3011" });
    if (typeof pattern === "string") {
      if (typeof replacement !== "string") fail({ code: "D3012" });
      const parts = splitAt(text, pattern, Math.ceil(limit) + 1, run);
      run.meter.spendOnText(text.length + parts.length * replacement.length);
      const used = parts.reduce((sum, part) => sum + part.length + pattern.length, -pattern.length);
      return parts.join(replacement) + text.slice(used);
    }
    let result = "";
    let from = 0;
    for (const found of yield* matchesOf(pattern, text, limit, scope)) {
      const filled = typeof replacement === "string"
        ? fillIn(replacement, found, run)
        : yield* call(replacement, [found.whole], null, scope);
      if (typeof filled !== "string") fail({ code: "D3012" });
      const before = text.substring(from, found.start);
      run.meter.spendOnText(before.length + filled.length);
      result += before + filled;
      from = found.start + found.match.length;
    }
    return result + text.substring(from);
  },
};
