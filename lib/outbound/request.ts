/**
 * Builds the parts of a request from a run's values. Values are encoded, so they cannot inject a
 * path segment, a query parameter or a header.
 *
 * @module
 */
import { EdgelineError, messageOf } from "../errors.ts";
import { XML_ENCODING } from "../input/text.ts";
import { didYouMean } from "../suggest.ts";
import { OutboundError } from "./errors.ts";

const PLACEHOLDER = /\{([^{}]+)\}/g;

/** The names in braces in a URL template. */
export function placeholdersOf(template: string): string[] {
  return Array.from(template.matchAll(PLACEHOLDER), (match) => match[1]);
}

/** A URL that the template could give, for checking its form. */
export function sampleUrl(template: string): string {
  return template.replace(PLACEHOLDER, (_, __, at) => template[at - 1] === ":" ? "1" : "a");
}

/** Whether a template's scheme, host and port are the same whatever fills it. */
export function hasFixedOrigin(template: string): boolean {
  return /^https?:\/\/[^/\\?#{\s]+([/?#]|$)/i.test(template);
}

function isRecord(value: unknown): value is Record<string, unknown> {
  if (typeof value !== "object" || value === null) return false;
  return [Object.prototype, null].includes(Object.getPrototypeOf(value));
}

function kindOf(value: unknown): string {
  if (value === null || value === undefined || typeof value === "number") return String(value);
  if (Array.isArray(value)) return "a list";
  if (isRecord(value)) return "an object";
  return `a ${typeof value === "object" ? value.constructor?.name : typeof value}`;
}

function scalarText(value: unknown, role: string): string {
  if (value instanceof Date) return value.toISOString();
  if (
    ["string", "boolean", "bigint"].includes(typeof value) || Number.isFinite(value) ||
    value instanceof URL
  ) return String(value);
  throw new OutboundError(`${role} must be text, a number or a boolean, but is ${kindOf(value)}`);
}

/** Replaces each `{name}` by that input, percent-encoded. */
export function fillUrl(template: string, inputs: Readonly<Record<string, unknown>>): string {
  const pathEnd = (template + "?").search(/[?#]/);
  return template.replace(PLACEHOLDER, (_, name: string, at: number) => {
    if (!Object.hasOwn(inputs, name)) {
      throw new OutboundError(
        `The URL has {${name}}, but no input of that name is wired` +
          didYouMean(name, Object.keys(inputs)),
      );
    }
    const role = `The input "${name}"`;
    const text = scalarText(inputs[name], role);
    // Encoding does not help here: a URL parser also reads %2E%2E as "..".
    if (at < pathEnd && /^\.{0,2}$/.test(text)) {
      throw new OutboundError(`${role} is "${text}", which would lead the URL to another path`);
    }
    return encodeURIComponent(text.replace(/\p{Cs}/gu, "\ufffd"));
  });
}

/** Encodes an object as a query or a form. A list repeats its name, and `null` is left out. */
export function encodeFields(fields: unknown, input: string): string {
  if (!isRecord(fields)) {
    throw new OutboundError(`The input "${input}" must be an object, but is ${kindOf(fields)}`);
  }
  const encoded = new URLSearchParams();
  for (const [name, value] of Object.entries(fields)) {
    for (const item of Array.isArray(value) ? value : [value]) {
      if (item === null || item === undefined) continue;
      encoded.append(name, scalarText(item, `The field "${name}" of the input "${input}"`));
    }
  }
  return encoded.toString();
}

/** Stops `JSON.stringify` from sending `{}` for a Map or `null` for NaN. */
function onlyJson(value: unknown): unknown {
  const fits = value === null || Number.isFinite(value) || Array.isArray(value) ||
    isRecord(value) || ["string", "boolean", "undefined"].includes(typeof value);
  if (fits) return value;
  throw new OutboundError(`The input "body" holds ${kindOf(value)}, which JSON cannot carry`);
}

/** JSON in which bigints, and the digits in the fields named by `integerFields`, are numbers. */
function jsonText(body: unknown, integerFields: readonly string[]): string {
  // JSON.rawJSON is not on every runtime, so a mark that no text can hold stands in for it.
  const mark = crypto.randomUUID();
  function asInteger(name: string, value: unknown): unknown {
    if (Array.isArray(value)) return value.map((item) => asInteger(name, item));
    if (typeof value !== "string") return value;
    if (/^(?:0|-?[1-9]\d*)$/.test(value)) return mark + value;
    throw new OutboundError(
      `The field "${name}" of the input "body" is in integerFields, but its text is not an integer`,
    );
  }
  const text = JSON.stringify(body, (name, value) => {
    if (typeof value === "bigint") return mark + value;
    return onlyJson(integerFields.includes(name) ? asInteger(name, value) : value);
  });
  return text.replace(new RegExp(`"${mark}(-?\\d+)"`, "g"), "$1");
}

/** Text is sent as UTF-8, so XML that was read from another encoding must stop declaring that. */
function declaringUtf8(text: string): string {
  if (!/\P{ASCII}/u.test(text)) return text;
  return text.replace(
    XML_ENCODING,
    (all, start, name) => /^utf-8$/i.test(name) ? all : `${start}UTF-8`,
  );
}

/** Text and bytes go as they are; other values as JSON, or as a form if `declared` says so. */
export function encodeBody(
  value: unknown,
  declared: string | null,
  integerFields: readonly string[] = [],
): { body: string | Uint8Array; contentType: string } {
  if (typeof value === "string") {
    return { body: declaringUtf8(value), contentType: declared ?? "text/plain; charset=utf-8" };
  }
  if (value instanceof Uint8Array) {
    return { body: value, contentType: declared ?? "application/octet-stream" };
  }
  if (declared !== null && /^application\/x-www-form-urlencoded/i.test(declared)) {
    return { body: encodeFields(value, "body"), contentType: declared };
  }
  try {
    return { body: jsonText(value, integerFields), contentType: declared ?? "application/json" };
  } catch (error) {
    if (error instanceof EdgelineError) throw error;
    throw new OutboundError(`The input "body" cannot be sent as JSON: ${messageOf(error)}`);
  }
}
