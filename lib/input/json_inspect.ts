/**
 * The slow, exact pass over JSON text: it finds the first error and explains it, in the same words
 * on every runtime. It builds no values and does not recurse.
 *
 * @module
 */
import { InputError } from "../errors.ts";
import { LimitError } from "../limits.ts";
import { placeOf, quote } from "./place.ts";

/** An array or object that is not closed yet. */
interface Open {
  readonly start: number;
  readonly closer: "]" | "}";
  /** For an object, the text of each member's value. */
  readonly members?: Map<string, string>;
  key: string;
  keyAt: number;
  valueAt: number;
}

const NUMBER = /-?(?:0|[1-9]\d*)(?:\.\d+)?([eE][+-]?\d+)?(?![\w.])/y;
const LITERAL = /(?:true|false|null)(?![\p{L}\p{N}_])/uy;
const WORD = /[\p{L}\p{N}_$.+-]{1,40}/uy;
const ESCAPE = /\\(?:["\\/bfnrt]|u[\da-fA-F]{4})/y;

/**
 * Checks JSON text, and returns it with every unsafe integer in quotes.
 *
 * @throws {InputError} At the first fault.
 * @throws {LimitError} For nesting past `nesting`.
 */
export function inspectJson(text: string, nesting: number): string {
  return new Inspection(text, nesting).run();
}

class Inspection {
  readonly #text: string;
  readonly #nesting: number;
  readonly #open: Open[] = [];
  /** The text before `#copied`, with unsafe integers quoted. */
  #rewritten = "";
  #copied = 0;
  #at = 0;

  constructor(text: string, nesting: number) {
    this.#text = text;
    this.#nesting = nesting;
  }

  run(): string {
    if (this.#peek() === undefined) this.#fail("the input is empty; send a value, such as {}");
    do {
      while (this.#beginValue());
    } while (this.#endValue());
    if (this.#peek() !== undefined) {
      const several = /[{[]/.test(this.#text[this.#at]);
      if (several) this.#fail("a second value follows the first; put several values in one array");
      this.#unexpected("the end of the input");
    }
    return this.#rewritten + this.#text.slice(this.#copied);
  }

  /** Reads a whole value, or the opening of a container. Tells whether a value is due next. */
  #beginValue(): boolean {
    const next = this.#peek();
    if (next === '"') this.#string();
    else if (next === "{" || next === "[") return this.#enter(next === "{" ? "}" : "]");
    else if (!this.#number() && !this.#take(LITERAL)) this.#notAValue();
    return false;
  }

  #enter(closer: "]" | "}"): boolean {
    if (this.#open.length >= this.#nesting) {
      throw new LimitError("The JSON is nested too deeply", {
        limit: "nesting",
        max: this.#nesting,
      });
    }
    const start = this.#at++;
    if (this.#peek() === closer) {
      this.#at++;
      return false;
    }
    const members = closer === "}" ? new Map<string, string>() : undefined;
    const open = { start, closer, members, key: "", keyAt: 0, valueAt: 0 };
    this.#open.push(open);
    if (members) this.#key(open);
    return true;
  }

  /** Closes the containers that end here. Tells whether another value is due. */
  #endValue(): boolean {
    for (let open = this.#open.at(-1); open; open = this.#open.at(-1)) {
      if (open.members) this.#remember(open, open.members);
      const next = this.#peek();
      if (next === ",") {
        const comma = this.#at++;
        if (this.#peek() === open.closer) {
          this.#fail(`a trailing comma before "${open.closer}"; remove it`, comma);
        }
        if (open.members) this.#key(open);
        return true;
      }
      if (next !== open.closer) {
        if (/["{[\d]/.test(next ?? "")) this.#fail("a comma is missing before this");
        this.#unexpected(`"," or "${open.closer}"`);
      }
      this.#at++;
      this.#open.pop();
    }
    return false;
  }

  #remember({ key, keyAt, valueAt }: Open, members: Map<string, string>): void {
    const value = this.#text.slice(valueAt, this.#at);
    if ((members.get(key) ?? value) !== value) {
      this.#fail(`the duplicate key ${quote(key)} has two different values; remove one`, keyAt);
    }
    members.set(key, value);
  }

  #key(open: Open): void {
    if (this.#peek() !== '"') {
      const word = this.#look(WORD);
      if (word) this.#fail(`the key ${word} is unquoted; put it in double quotes`);
      this.#unexpected("a key in double quotes");
    }
    open.keyAt = this.#at;
    this.#string();
    const raw = this.#text.slice(open.keyAt, this.#at);
    open.key = raw.includes("\\") ? JSON.parse(raw) : raw.slice(1, -1);
    if (this.#peek() !== ":") this.#unexpected(`a colon after the key ${quote(open.key)}`);
    this.#at++;
    this.#peek();
    open.valueAt = this.#at;
  }

  #string(): void {
    const start = this.#at++;
    for (let code; (code = this.#text.charCodeAt(this.#at)) !== 0x22;) {
      if (Number.isNaN(code)) this.#fail("this string is never closed", start);
      if (code === 0x0a || code === 0x0d) {
        this.#fail("a line break inside a string; close the string, or write \\n");
      }
      if (code < 0x20) {
        const escape = JSON.stringify(this.#text[this.#at]).slice(1, -1);
        this.#fail(`a control character inside a string; write ${escape}`);
      }
      if (code !== 0x5c) this.#at++;
      else if (!this.#take(ESCAPE)) {
        this.#fail("an unknown escape inside a string; write a backslash as \\\\");
      }
    }
    this.#at++;
  }

  #number(): boolean {
    const start = this.#at;
    const match = this.#take(NUMBER);
    if (!match) return false;
    const [written, exponent] = match;
    const value = Number(written);
    // A number with an exponent is a measurement, so rounding it is acceptable.
    if (!exponent && Math.abs(value) > Number.MAX_SAFE_INTEGER) {
      this.#rewritten += `${this.#text.slice(this.#copied, start)}"${
        written.replace(/\.0+$/, "")
      }"`;
      this.#copied = this.#at;
    } else if (!Number.isFinite(value)) {
      this.#fail(`the number ${quote(written)} is too large; send it as a string`, start);
    }
    return true;
  }

  #notAValue(): never {
    const word = this.#look(WORD);
    if (word === undefined) this.#unexpected("a value");
    if (/^(?:[+-]?(?:NaN|Infinity)|undefined|None|nil)$/.test(word)) {
      this.#fail(`JSON has no ${word}; write null, or a string`);
    }
    if (/^(?:true|false|null)$/i.test(word)) this.#fail(`write ${word} as ${word.toLowerCase()}`);
    if (/^-?0\d+$/.test(word)) {
      this.#fail(`the number ${word} has a leading zero; remove it, or send a string`);
    }
    if (/^[\d.+-]/.test(word)) this.#fail(`${word} is not a JSON number, such as -0.5 or 1e3`);
    this.#fail(`the text ${word} is unquoted; put it in double quotes`);
  }

  #unexpected(wanted: string): never {
    const [found] = this.#text.slice(this.#at, this.#at + 2);
    if (found === undefined) {
      const start = this.#open.at(-1)?.start ?? 0;
      const { line } = placeOf(this.#text, start);
      this.#fail(`the input ends before the "${this.#text[start]}" of line ${line} is closed`);
    }
    if (found === "'") this.#fail("single quotes are not JSON; use double quotes");
    if (/[“”„‘’]/.test(found)) this.#fail("curly quotes are not JSON; use straight double quotes");
    if (this.#look(/\/[/*]|#/y)) this.#fail("JSON allows no comments; remove this comment");
    if (this.#look(/```/y)) this.#fail("a Markdown code fence is not JSON; remove it");
    if (found === "<" && this.#open.length === 0) this.#fail("this is HTML or XML, not JSON");
    const point = found.codePointAt(0)!.toString(16).toUpperCase().padStart(4, "0");
    const shown = /[\p{C}\p{Z}]/u.test(found) ? `the invisible character U+${point}` : quote(found);
    this.#fail(`expected ${wanted}, but found ${shown}`);
  }

  /** Skips white space, and gives the next character. */
  #peek(): string | undefined {
    let code = this.#text.charCodeAt(this.#at);
    while (code === 0x20 || code === 0x0a || code === 0x0d || code === 0x09) {
      code = this.#text.charCodeAt(++this.#at);
    }
    return this.#text[this.#at];
  }

  #look(pattern: RegExp): string | undefined {
    pattern.lastIndex = this.#at;
    return pattern.exec(this.#text)?.[0];
  }

  #take(pattern: RegExp): RegExpExecArray | null {
    pattern.lastIndex = this.#at;
    const match = pattern.exec(this.#text);
    if (match) this.#at = pattern.lastIndex;
    return match;
  }

  #fail(cause: string, at = this.#at): never {
    const place = placeOf(this.#text, at);
    throw new InputError(
      `Invalid JSON at line ${place.line}, column ${place.column}: ${cause}`,
      place,
    );
  }
}
