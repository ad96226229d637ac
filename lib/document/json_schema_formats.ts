/**
 * The values of `format` that a parameter's schema may use. zod does the checking.
 *
 * @module
 */
import * as z from "zod";
import { didYouMean, nearest } from "../suggest.ts";

const STANDARD = "date-time date time duration email hostname ipv4 ipv6 uri uuid".split(" ");
const STANDARD_UNCHECKED = ("idn-email idn-hostname iri iri-reference json-pointer regex " +
  "relative-json-pointer uri-reference uri-template").split(" ");
const FROM_ZOD = "base64 base64url credit_card e164 emoji iban jwt".split(" ");

/** Names that zod writes beside a pattern that says it all. */
const SPELT_BY_PATTERN = new RegExp(
  "^(cidrv[46]|cuid2?|ulid|xid|ksuid|nanoid|mac|hex|(md5|sha\\d+)_\\w+|" +
    "(starts|ends)_with|includes|(lower|upper)case)$",
);

/** Longer text is in none of the other formats, and need not be shown to their patterns. */
const LONGEST = 1_024;
const UNBOUNDED = new Set(["uri", "base64", "base64url", "jwt", "emoji"]);

/**
 * The check for a format, or `undefined` if it needs none, or else what is wrong with it.
 * `hasPattern` says whether the schema also has a `pattern`.
 */
export function formatCheck(format: string, hasPattern: boolean): z.ZodType | undefined | string {
  if (format === "binary" || format === "password") return undefined;
  // zod's own `uuid` also wants a known version, which JSON Schema does not.
  if (format === "uuid") return z.guid("Invalid UUID");
  // zod writes `email` for any of its email patterns, some wider than its default.
  if (format === "email" && hasPattern) return z.string().includes("@", "Invalid email address");
  if (STANDARD.includes(format) || FROM_ZOD.includes(format)) {
    const check = z.fromJSONSchema({ type: "string", format });
    if (UNBOUNDED.has(format)) return check;
    return z.string().max(LONGEST, `Invalid ${format}`).pipe(check as z.ZodString);
  }
  const isOwnName = !STANDARD_UNCHECKED.includes(format) && !nearest(format, STANDARD);
  if (hasPattern && (isOwnName || SPELT_BY_PATTERN.test(format))) return undefined;
  const hint = didYouMean(format, [...STANDARD, ...FROM_ZOD]) || '; use "pattern" instead';
  return `The format "${format}" cannot be checked${hint}`;
}

/** Whether the format's check makes a pattern needless. It is much faster on a large upload. */
export function isImpliedBy(format: unknown, pattern: string): boolean {
  if (format === "base64") return pattern === z.regexes.base64.source;
  return format === "base64url" && pattern === z.regexes.base64url.source;
}
