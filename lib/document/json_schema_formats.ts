/**
 * The values of `format` that a parameter's schema may use. zod checks most of them.
 *
 * @module
 */
import * as z from "zod";
import { isTypo } from "../suggest.ts";
import type { Finding } from "./json_schema_keywords.ts";

/** RFC 3339 wants seconds and a zone, and `z.iso.time()` takes no zone. */
const TIME = /^([01]\d|2[0-3])(:[0-5]\d){2}(\.\d+)?(Z|[+-]([01]\d|2[0-3]):[0-5]\d)$/;

/** RFC 5321's atoms or quoted string. `z.email()` refuses valid characters, such as `&`. */
const EMAIL =
  /^(?:[\w!#$%&'*+/=?^`{|}~-]+(?:\.[\w!#$%&'*+/=?^`{|}~-]+)*|"(?:[ !#-[\]-~]|\\[ -~])*")@(.+)$/;
/** What RFC 3986 forbids, but `URL` escapes or drops. Letters outside ASCII are allowed. */
const NOT_IN_URI = /[\s\p{Cc}"<>\\^`{|}]|%(?![\da-f]{2})/iu;

/** A variable of RFC 6570, with its modifier. */
const TEMPLATE_VARIABLE = /^[\w%]+(\.[\w%]+)*(\*|:[1-9]\d{0,3})?$/;

function isEmail(text: string): boolean {
  const domain = EMAIL.exec(text)?.[1] ?? "";
  const [, isIpv6, address] = /^\[(IPv6:)?(.*)\]$/.exec(domain) ?? [];
  if (address !== undefined) return z.regexes[isIpv6 ? "ipv6" : "ipv4"].test(address);
  return /\.[^.]+$/.test(domain) && z.regexes.hostname.test(domain);
}

function isUri(text: string, base?: string): boolean {
  return !NOT_IN_URI.test(text) && URL.canParse(text, base);
}

function isUriTemplate(text: string): boolean {
  return !NOT_IN_URI.test(
    text.replace(
      /\{[+#./;?&]?([^{}]*)\}/g,
      (whole, variables: string) =>
        variables.split(",").every((variable) => TEMPLATE_VARIABLE.test(variable)) ? "x" : whole,
    ),
  );
}

function isJsonPointer(text: string): boolean {
  return !/^[^/]|~(?![01])/.test(text);
}

function isRelativeJsonPointer(text: string): boolean {
  const rest = text.replace(/^(0|[1-9]\d*)/, "");
  return rest !== text && (rest === "#" || isJsonPointer(rest));
}

/** A check by a function of our own, where zod has none or departs from the standard. */
function passing(
  test: (text: string) => boolean,
  message: string,
): () => z.ZodType<string, string> {
  return () => z.string().refine((text) => test(text), message);
}

const ESCAPE_HINT = "percent-encode characters such as a space";
const uri = passing(isUri, `Invalid URI: start with a scheme, and ${ESCAPE_HINT}`);
const uriReference = passing(
  (text) => isUri(text, "schema:/"),
  `Invalid URI reference: ${ESCAPE_HINT}`,
);

type Checks = Readonly<Record<string, () => z.ZodType<string, string>>>;

const STANDARD: Checks = {
  "date-time": () => z.iso.datetime({ offset: true }),
  date: () => z.iso.date(),
  time: () => z.string().regex(TIME, "Invalid time: write it as 14:30:00Z or 14:30:00+01:00"),
  duration: () => z.iso.duration(),
  email: passing(isEmail, "Invalid email address"),
  hostname: () => z.hostname(),
  ipv4: () => z.ipv4(),
  ipv6: () => z.ipv6(),
  uri,
  iri: uri,
  "uri-reference": uriReference,
  "iri-reference": uriReference,
  "uri-template": passing(isUriTemplate, "Invalid URI template"),
  "json-pointer": passing(isJsonPointer, "Invalid JSON Pointer"),
  "relative-json-pointer": passing(isRelativeJsonPointer, "Invalid relative JSON Pointer"),
  // zod's own `uuid` also wants a known version, which JSON Schema does not.
  uuid: () => z.guid("Invalid UUID"),
};
const CHECKS: Checks = {
  ...STANDARD,
  url: uri,
  guid: STANDARD.uuid,
  // Pydantic names a UUID's version.
  ...Object.fromEntries(
    (["1", "3", "4", "5", "6", "7", "8"] as const).map((
      version,
    ) => [`uuid${version}`, () => z.uuid({ version: `v${version}` })]),
  ),
  byte: () => z.base64(),
  base64: () => z.base64(),
  base64url: () => z.base64url(),
  credit_card: () => z.creditCard(),
  e164: () => z.e164(),
  emoji: () => z.emoji(),
  iban: () => z.iban(),
  jwt: () => z.jwt(),
};

/** Names that zod writes as a label for a pattern. Some resemble a standard format. */
const ZOD_LABELS = new RegExp(
  "^(cidrv[46]|cuid2?|ulid|xid|ksuid|nanoid|mac|hex|(md5|sha\\d+)_\\w+|" +
    "(starts|ends)_with|includes|(lower|upper)case)$",
);

/** Longer text is in none of the other formats, and need not be shown to their patterns. */
const LONGEST = 1_024;
const UNBOUNDED = /^([ui]ri|url|byte|base64|jwt|emoji)|pointer$/;

/**
 * The check for a format, or `undefined` if it needs none, or else why there is none.
 * `hasPattern` says whether the schema also has a `pattern`.
 */
export function formatCheck(format: string, hasPattern: boolean): z.ZodType | undefined | Finding {
  if (format === "binary" || format === "password") return undefined;
  // zod writes `email` for any of its email patterns, some wider than its default.
  if (format === "email" && hasPattern) return z.string().includes("@", "Invalid email address");
  if (Object.hasOwn(CHECKS, format)) {
    const check = CHECKS[format]();
    if (UNBOUNDED.test(format)) return check;
    return z.string().max(LONGEST, `Invalid ${format}`).pipe(check);
  }
  const isLabel = ZOD_LABELS.test(format);
  const meant = isLabel ? undefined : Object.keys(STANDARD).find((name) => isTypo(format, name));
  if (meant) return { error: `Unknown format "${format}"; did you mean "${meant}"?` };
  if (hasPattern) return undefined;
  return { warning: `The format "${format}" is not checked; add a "pattern" to restrict the text` };
}

/** Whether the format's check makes a pattern needless. It is much faster on a large upload. */
export function isImpliedBy(format: unknown, pattern: string): boolean {
  if (format === "base64") return pattern === z.regexes.base64.source;
  return format === "base64url" && pattern === z.regexes.base64url.source;
}
