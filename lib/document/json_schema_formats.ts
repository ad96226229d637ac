/**
 * The values of `format` that a parameter's schema may use. zod does the checking.
 *
 * @module
 */
import * as z from "zod";
import { didYouMean, nearest } from "../suggest.ts";

/** RFC 3339 wants seconds and a zone, and `z.iso.time()` takes no zone. */
const TIME = /^([01]\d|2[0-3])(:[0-5]\d){2}(\.\d+)?(Z|[+-]([01]\d|2[0-3]):[0-5]\d)$/;

type Checks = Readonly<Record<string, () => z.ZodType<string, string>>>;

const STANDARD: Checks = {
  "date-time": () => z.iso.datetime({ offset: true }),
  date: () => z.iso.date(),
  time: () => z.string().regex(TIME, "Invalid time: write it as 14:30:00Z or 14:30:00+01:00"),
  duration: () => z.iso.duration(),
  email: () => z.email(),
  hostname: () => z.hostname(),
  ipv4: () => z.ipv4(),
  ipv6: () => z.ipv6(),
  uri: () => z.url(),
  // zod's own `uuid` also wants a known version, which JSON Schema does not.
  uuid: () => z.guid("Invalid UUID"),
};
const CHECKS: Checks = {
  ...STANDARD,
  base64: () => z.base64(),
  base64url: () => z.base64url(),
  credit_card: () => z.creditCard(),
  e164: () => z.e164(),
  emoji: () => z.emoji(),
  iban: () => z.iban(),
  jwt: () => z.jwt(),
};
const STANDARD_UNCHECKED = ("idn-email idn-hostname iri iri-reference json-pointer regex " +
  "relative-json-pointer uri-reference uri-template").split(" ");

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
  // zod writes `email` for any of its email patterns, some wider than its default.
  if (format === "email" && hasPattern) return z.string().includes("@", "Invalid email address");
  if (Object.hasOwn(CHECKS, format)) {
    const check = CHECKS[format]();
    if (UNBOUNDED.has(format)) return check;
    return z.string().max(LONGEST, `Invalid ${format}`).pipe(check);
  }
  const isOwnName = !STANDARD_UNCHECKED.includes(format) && !nearest(format, Object.keys(STANDARD));
  if (hasPattern && (isOwnName || SPELT_BY_PATTERN.test(format))) return undefined;
  const hint = didYouMean(format, Object.keys(CHECKS)) || '; use "pattern" instead';
  return `The format "${format}" cannot be checked${hint}`;
}

/** Whether the format's check makes a pattern needless. It is much faster on a large upload. */
export function isImpliedBy(format: unknown, pattern: string): boolean {
  if (format === "base64") return pattern === z.regexes.base64.source;
  return format === "base64url" && pattern === z.regexes.base64url.source;
}
