/**
 * Keeps secrets out of text that is stored or shown.
 *
 * A secret is recognised as written, JSON-escaped and percent-encoded, by any encoder. Short
 * secrets also occur by chance, and replacing those would damage data and reveal the secret by its
 * context. So a secret of fewer than 8 characters matches only as a whole word, and one of fewer
 * than {@linkcode SHORTEST_SECRET} never matches.
 *
 * @module
 */

/** The prefix of every variable that a document or a trigger may read. */
export const SECRET_PREFIX = "EDGELINE_SECRET_";

/** The length below which a secret cannot be told from ordinary text. */
export const SHORTEST_SECRET = 4;

const SHORTEST_INSIDE_WORDS = 8;

/** Secret values by their full names. */
export type Secrets = Readonly<Record<string, string>>;

/** Whether a document or a trigger may name this variable. */
export function isSecretName(name: string): boolean {
  return name.startsWith(SECRET_PREFIX) && /^\w+$/.test(name.slice(SECRET_PREFIX.length));
}

function literal(text: string): string {
  return text.replace(/[\\^$.*+?()[\]{}|]/g, "\\$&");
}

function hexInEitherCase(code: number, digits: number): string {
  return code.toString(16).padStart(digits, "0")
    .replace(/[a-f]/g, (digit) => `[${digit}${digit.toUpperCase()}]`);
}

function inJson(unit: string): string {
  const usual = unit === "/" ? "\\\\?/" : literal(unit < "\x80" ? quoted(unit) : unit);
  const numbered = `\\\\u${hexInEitherCase(unit.charCodeAt(0), 4)}`;
  return `(?:${usual}|${numbered})`;
}

function quoted(text: string): string {
  return JSON.stringify(text).slice(1, -1);
}

function inUrl(character: string): string {
  const bytes = new TextEncoder().encode(character);
  const encoded = Array.from(bytes, (byte) => `%${hexInEitherCase(byte, 2)}`).join("");
  if (character === "%") return encoded;
  return `(?:${encoded}|${character === " " ? "[ +]" : literal(character)})`;
}

// The letter or digit that ends an escape, as in \n or %20, is not part of a word.
const WORD_START = String.raw`(?<=^|[^A-Za-z\d]|\\[bfnrt]|\\u[\dA-Fa-f]{4}|%[\dA-Fa-f]{2})`;
const WORD_END = String.raw`(?![A-Za-z\d])`;

function encodingsOf(text: string): string {
  // Encoders leave letters and digits alone, and disagree on everything else.
  const escaped = text.replace(/[^A-Za-z\d]/g, inJson);
  const encoded = text.replace(/[^A-Za-z\d]/gu, inUrl);
  return [...new Set([escaped, encoded, literal(text)])].join("|");
}

/** Cuts a secret into pieces of 200 to 399 characters. A shorter one stays whole. */
const PIECE = /.{1,399}$|.{200}/gsu;

function patternFor(secret: string): string {
  if (secret.length < SHORTEST_INSIDE_WORDS) {
    return `${WORD_START}(${encodingsOf(secret)})${WORD_END}`;
  }
  // In one piece, a private key can overflow the regex compiler, whose error would quote it.
  const pieces = secret.match(PIECE)!.map(encodingsOf);
  return pieces.length === 1 ? `(${pieces[0]})` : `((?:${pieces.join("|")})+)`;
}

/** One pattern for all secrets, with a capture group for each name. */
type Compiled = { pattern: RegExp; names: string[] } | undefined;

const REMEMBERED_PATTERNS = 64;
const remembered = new Map<string, Compiled>();

/** A request searches for the same secrets several times, and compiling costs far more. */
function compile(secrets: Secrets): Compiled {
  const id = JSON.stringify(secrets);
  if (!remembered.has(id)) {
    if (remembered.size >= REMEMBERED_PATTERNS) remembered.clear();
    remembered.set(id, compileAnew(secrets));
  }
  return remembered.get(id);
}

function compileAnew(secrets: Secrets): Compiled {
  const entries = Object.entries(secrets)
    .map(([name, value]) => ({ name, value: value.trim() }))
    .filter(({ value }) => value.length >= SHORTEST_SECRET)
    // Longest first, or a secret that is a prefix of another would leave the other's end visible.
    .sort((a, b) => b.value.length - a.value.length);
  if (entries.length === 0) return undefined;
  return {
    pattern: new RegExp(entries.map(({ value }) => patternFor(value)).join("|"), "g"),
    names: entries.map(({ name }) => name),
  };
}

function nameOfMatch(names: readonly string[], groups: readonly unknown[]): string {
  return names[groups.findIndex((group) => group !== undefined)];
}

function redactor(secrets: Secrets): ((text: string) => string) | undefined {
  const compiled = compile(secrets);
  if (compiled === undefined) return undefined;
  const { pattern, names } = compiled;
  return (text) => text.replace(pattern, (_, ...groups) => `[${nameOfMatch(names, groups)}]`);
}

/**
 * Replaces each secret in `text` by its name in brackets. Shorten text after
 * this, never before: half a secret is not recognised.
 *
 * @example A key in an error message
 * ```ts
 * import { assertEquals } from "@std/assert";
 * import { redact } from "./secrets.ts";
 *
 * const secrets = { EDGELINE_SECRET_API: "s3cr3t/key" };
 * assertEquals(redact("bad key s3cr3t%2Fkey", secrets), "bad key [EDGELINE_SECRET_API]");
 * ```
 */
export function redact(text: string, secrets: Secrets): string {
  return redactor(secrets)?.(text) ?? text;
}

/**
 * Redacts the strings, field names and numbers of parsed JSON. Redacting the JSON text instead
 * would break its syntax where a secret is a number.
 */
export function redactJson(json: unknown, secrets: Secrets): unknown {
  const hide = redactor(secrets);
  if (hide === undefined) return json;
  const visit = (value: unknown): unknown => {
    if (typeof value === "string") return hide(value);
    if (typeof value === "number") {
      const hidden = hide(String(value));
      return hidden.includes("[") ? hidden : value;
    }
    if (typeof value !== "object" || value === null) return value;
    if (Array.isArray(value)) return value.map(visit);
    return Object.fromEntries(Object.entries(value).map(([name, v]) => [hide(name), visit(v)]));
  };
  return visit(json);
}

/** {@linkcode containsSecret} for many texts: the pattern is compiled once. */
export function secretFinder(secrets: Secrets): (text: string) => string | undefined {
  const compiled = compile(secrets);
  if (compiled === undefined) return () => undefined;
  const { pattern, names } = compiled;
  return (text) => {
    pattern.lastIndex = 0;
    const match = pattern.exec(text);
    return match ? nameOfMatch(names, match.slice(1)) : undefined;
  };
}

/** The name of the first secret in `text`, if it holds any. */
export function containsSecret(text: string, secrets: Secrets): string | undefined {
  return secretFinder(secrets)(text);
}
