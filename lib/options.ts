/**
 * Checks options objects. Types catch a mistyped name too, but `deno run` and Node check no types,
 * and an ignored `cahce: false` would mean stale answers.
 *
 * @module
 */
import { EdgelineError } from "./errors.ts";
import { didYouMean, quoteSome } from "./suggest.ts";

/** The name of every option of `T`. As a type, it keeps such a list complete. */
export type OptionNames<T> = { readonly [Name in keyof T]-?: true };

/** What is wrong with the names in an object of options, if anything. */
export function optionFault(options: unknown, known: object): string | undefined {
  if (typeof options !== "object" || options === null || Array.isArray(options)) {
    return `its options must be an object with some of ${listOf(known)}`;
  }
  for (const name in options) {
    if (Object.hasOwn(known, name)) continue;
    const hint = didYouMean(name, Object.keys(known)) || `; there are ${listOf(known)}`;
    return `there is no option "${name}"${hint}`;
  }
}

function listOf(known: object): string {
  return quoteSome(Object.keys(known), Infinity);
}

/** Returns the value of a numeric option, or throws. */
export function positive(name: string, value: number, { whole }: { whole: boolean }): number {
  if (value > 0 && (whole ? Number.isSafeInteger(value) : Number.isFinite(value))) return value;
  throw new EdgelineError(
    `The option ${name} must be a positive ${whole ? "whole " : ""}number, not ${value}`,
  );
}
