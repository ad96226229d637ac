/**
 * Reads the structure of a regular expression that the host has already accepted.
 * Whatever matches one character is left as source, for the host to test.
 *
 * @module
 */
import { fail } from "../errors.ts";

/** A part of a regular expression. */
export type Term =
  | { type: "character"; source: string }
  | { type: "boundary"; symbol: "^" | "$" | "\\b" | "\\B" }
  | { type: "reference"; group: number | string }
  | { type: "choice"; options: Term[][] }
  | { type: "capture"; group: number; body: Term }
  | { type: "look"; behind: boolean; negated: boolean; body: Term }
  | {
    type: "repeat";
    min: number;
    max: number;
    lazy: boolean;
    body: Term;
    groups: [number, number];
  };

/** A regular expression's structure. */
export interface Parsed {
  /** The whole of it. */
  root: Term;
  /** How many groups capture. */
  groupCount: number;
  /** The groups that have each name. */
  named: Map<string, number[]>;
}

const MAX_LENGTH = 20_000;
const MAX_NESTING = 200;

const OPENING = /\((?:\?(?:(<?)([=!])|<([^>]+)>|([a-z-]*):))?/y;
const QUANTIFIER = /(?:([*+?])|\{(\d+)(,?)(\d*)\})(\??)/y;
const BOUNDARY = /[$^]|\\[bB]/y;
const NUMBERED = /\\([1-9]\d*)/y;
const NAMED = /\\k<([^>]+)>/y;
const CLASS = /\[(?:\\.|[^\\\]])*\]/sy;
const ESCAPE = /\\(?:c[a-zA-Z]|x[\da-fA-F]{2}|u[\da-fA-F]{4}|[0-3][0-7]{0,2}|[4-7][0-7]?|[^c])/y;
const UNICODE_ESCAPE = /\\[upP]\{[^}]*\}|\\u[dD][89abAB]\w\w\\u[dD][c-fC-F]\w\w/y;

/** Parses `regex`, or throws a fault if it is too large or sets flags inside a group. */
export function parseRegex({ source, unicode }: RegExp): Parsed {
  if (source.length > MAX_LENGTH) {
    fail({ message: `A regular expression is over ${MAX_LENGTH} characters long` });
  }
  // The empty first option matches at once, so this only counts the groups.
  const probe = new RegExp(`|${source}`, unicode ? "u" : "").exec("")!;
  const named = new Map<string, number[]>();
  let groupCount = 0;
  let at = 0;

  function take(token: RegExp): RegExpExecArray | null {
    token.lastIndex = at;
    const found = token.exec(source);
    if (found) at = token.lastIndex;
    return found;
  }

  function parenthesized([text, behind, sign, name, flags]: RegExpExecArray, depth: number): Term {
    if (flags) fail({ message: `Flags inside a group, as in "${text}", are not supported` });
    if (depth > MAX_NESTING) fail({ message: "A regular expression is nested too deeply" });
    const group = sign === undefined && flags === undefined ? ++groupCount : undefined;
    if (name !== undefined) named.set(name, [...named.get(name) ?? [], group!]);
    const body = choice(depth + 1);
    at++;
    if (sign) return { type: "look", behind: behind === "<", negated: sign === "!", body };
    return group === undefined ? body : { type: "capture", group, body };
  }

  function atom(depth: number): Term {
    const start = at;
    const opening = take(OPENING);
    if (opening) return parenthesized(opening, depth);
    const boundary = take(BOUNDARY);
    if (boundary) return { type: "boundary", symbol: boundary[0] as "^" };
    const name = probe.groups && take(NAMED)?.[1];
    if (name) return { type: "reference", group: name };
    const group = Number(take(NUMBERED)?.[1]);
    if (group < probe.length) return { type: "reference", group };
    at = start;
    const written = take(CLASS) ?? (unicode ? take(UNICODE_ESCAPE) : null) ?? take(ESCAPE);
    if (written) return { type: "character", source: written[0] };
    at += unicode && source.codePointAt(at)! > 0xffff ? 2 : 1;
    return { type: "character", source: source.slice(start, at).replace("\\", "\\\\") };
  }

  function repeated(depth: number): Term {
    const firstGroup = groupCount + 1;
    const body = atom(depth);
    const quantifier = take(QUANTIFIER);
    if (!quantifier) return body;
    const [, symbol, least, comma, most, lazy] = quantifier;
    const min = symbol ? Number(symbol === "+") : Number(least);
    const max = symbol === "?" ? 1 : symbol || (comma && !most) ? Infinity : Number(most || least);
    return { type: "repeat", min, max, lazy: lazy === "?", body, groups: [firstGroup, groupCount] };
  }

  function choice(depth: number): Term {
    const options: Term[][] = [[]];
    while (at < source.length && source[at] !== ")") {
      if (source[at] !== "|") options[options.length - 1].push(repeated(depth));
      else {
        options.push([]);
        at++;
      }
    }
    return { type: "choice", options };
  }

  return { root: choice(0), groupCount, named };
}
