/**
 * The rules for statements and values that make all drivers behave alike.
 *
 * Left to themselves, the engines differ on mistakes: one binds NULL for a
 * missing argument or skips a second statement where another fails.
 *
 * @module
 */
import type { SqlValue, Statement } from "./database.ts";

/** Whether a batch may write. */
export type Mode = "read" | "write";

/** What the text of a statement demands of its use. */
export interface StatementShape {
  /** How many arguments it takes. */
  readonly arity: number;
  /** Whether it may be part of a read batch. */
  readonly readsOnly: boolean;
}

/** D1 takes no more, so no driver does. */
const MAX_ARGUMENTS = 100;

const COMMENT = /--[^\n]*|\/\*[^]*?(?:\*\/|$)/;
const QUOTED = /'[^']*'|"[^"]*"|`[^`]*`|\[[^\]]*\]/;
const TOKEN = new RegExp(`${COMMENT.source}|${QUOTED.source}|\\?\\d*`, "g");
const TRIGGER = /^create\s+(?:temp\w*\s+)?trigger\b.*?;\s*end\b/is;
const READ = /^(?:select|values|explain|pragma[^=]*$|with\b(?!.*\b(?:into|update|delete)\b))/is;

/** The text without comments, quoted parts or outer space. Empty if it holds no statement. */
export function outline(sql: string): string {
  return sql.replace(TOKEN, (token) => "-/".includes(token[0]) ? " " : "_").trim();
}

/** Replaces each placeholder. `index` is the position of its argument, from 0. */
export function mapPlaceholders(
  sql: string,
  replace: (placeholder: string, index: number) => string,
): string {
  let count = 0;
  return sql.replace(TOKEN, (token) => {
    if (token[0] !== "?") return token;
    const position = token === "?" ? count + 1 : Number(token.slice(1));
    count = Math.max(count, position);
    return replace(token, position - 1);
  });
}

/** Throws unless the text is one statement that D1 would take. */
export function shapeOf(sql: string): StatementShape {
  const text = outline(sql);
  if (!/^[^;]+(?:;[;\s]*)?$/.test(text.replace(TRIGGER, "_"))) {
    throw new TypeError("The text must hold exactly one SQL statement");
  }
  let arity = 0;
  mapPlaceholders(sql, (placeholder, index) => {
    arity = Math.max(arity, index + 1);
    return placeholder;
  });
  if (arity > MAX_ARGUMENTS) {
    throw new RangeError(`A statement takes at most ${MAX_ARGUMENTS} arguments, not ${arity}`);
  }
  return { arity, readsOnly: READ.test(text) };
}

/** Throws unless the arguments and the mode suit the statement. */
export function checkUse(
  { arity, readsOnly }: StatementShape,
  args: readonly SqlValue[],
  mode: Mode,
): void {
  if (mode === "read" && !readsOnly) throw new TypeError("A read batch cannot write");
  if (args.length !== arity) {
    throw new TypeError(`The statement takes ${arity} arguments but got ${args.length}`);
  }
  for (let i = 0; i < arity; i++) {
    const value = args[i];
    if (typeof value !== "string" && value !== null && !Number.isFinite(value)) {
      throw new TypeError(`Argument ${i + 1} is not text, a finite number or null`);
    }
  }
}

/** Checks a statement and replaces its lone surrogates, as a local file would. */
export function portable({ sql, args }: Statement, mode: Mode): Statement {
  checkUse(shapeOf(sql), args, mode);
  return { sql, args: args.map((arg) => typeof arg === "string" ? arg.toWellFormed() : arg) };
}

/** Throws for names that would lose their place as keys of an object, which is how D1 answers. */
export function checkColumns(names: readonly string[]): void {
  if (names.length < 2) return;
  const bad = names.find((name, i) => /^\d+$/.test(name) || names.indexOf(name) !== i);
  if (bad !== undefined) {
    throw new TypeError(`The column name "${bad}" is repeated or a number; rename it with AS`);
  }
}

/** libSQL binds every number as REAL, and only a bigint as INTEGER. */
export function toBinding(value: SqlValue): SqlValue | bigint {
  return Number.isSafeInteger(value) ? BigInt(value as number) : value;
}

/** A column as the store reads it. */
export function fromColumn(value: unknown): SqlValue {
  if (typeof value === "string" || typeof value === "number" || value === null) return value;
  if (typeof value === "bigint") return Number(value);
  throw new TypeError("A column holds a blob; select it as text or with hex()");
}
