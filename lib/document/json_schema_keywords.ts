/**
 * The keywords that a parameter's schema may use, and what each must hold.
 * A keyword that is not listed here is not enforced, and so is refused.
 *
 * @module
 */
import { didYouMean } from "../suggest.ts";

/** A JSON object. */
export type JsonObject = Record<string, unknown>;

/** Whether a value is an object with fields, as opposed to an array, a `Date` or a `Map`. */
export function isObject(value: unknown): value is JsonObject {
  if (typeof value !== "object" || value === null) return false;
  return Object.getPrototypeOf(value) === Object.prototype ||
    Object.prototype.toString.call(value) === "[object Object]";
}

const TYPES = ["string", "number", "integer", "boolean", "null", "object", "array"];

/** Says what a keyword must hold, if `value` is not that. */
type Form = (value: unknown) => string | undefined;

function form(wanted: string, test: (value: unknown) => boolean): Form {
  return (value) => test(value) ? undefined : wanted;
}

function isNames(value: unknown): value is string[] {
  return Array.isArray(value) && value.every((name) => typeof name === "string");
}

const anything: Form = () => undefined;
const text = form("a string", (value) => typeof value === "string");
const flag = form("true or false", (value) => typeof value === "boolean");
const number = form("a number", (value) => typeof value === "number");
const count = form("a whole number from 0", (n) => Number.isInteger(n) && (n as number) >= 0);
const list = form("a list that is not empty", (value) => Array.isArray(value) && value.length > 0);
const schemas = form("an object of schemas", isObject);

function typeForm(value: unknown): string | undefined {
  const names = Array.isArray(value) ? value : [value];
  const wrong = names.filter((name) => !TYPES.includes(name));
  if (names.length > 0 && wrong.length === 0) return undefined;
  const hint = typeof wrong[0] === "string" ? didYouMean(wrong[0], TYPES) : "";
  return `one of ${TYPES.join(", ")}, or a list of them${hint}`;
}

/** The keywords by the type of value that they constrain. A subschema is checked as it is read. */
const KEYWORDS: Record<string, Record<string, Form>> = {
  any: {
    type: typeForm,
    enum: form("a list", Array.isArray),
    const: anything,
    default: anything,
    format: text,
    $ref: text,
    $defs: schemas,
    definitions: schemas,
    allOf: list,
    anyOf: list,
    oneOf: list,
    not: anything,
    if: anything,
    then: anything,
    else: anything,
    $schema: text,
    $id: text,
    $comment: text,
    title: text,
    description: text,
    examples: anything,
    example: anything,
    deprecated: flag,
    readOnly: flag,
    writeOnly: flag,
    contentMediaType: text,
  },
  number: {
    minimum: number,
    maximum: number,
    exclusiveMinimum: number,
    exclusiveMaximum: number,
    multipleOf: form("a number above 0", (value) => typeof value === "number" && value > 0),
  },
  string: {
    minLength: count,
    maxLength: count,
    pattern: text,
    contentEncoding: form(
      "base64, base64url or binary",
      (value) => value === "base64" || value === "base64url" || value === "binary",
    ),
  },
  array: {
    items: anything,
    prefixItems: form("a list", Array.isArray),
    additionalItems: anything,
    minItems: count,
    maxItems: count,
    uniqueItems: flag,
    contains: anything,
    minContains: count,
    maxContains: count,
  },
  object: {
    properties: schemas,
    patternProperties: schemas,
    additionalProperties: anything,
    propertyNames: anything,
    required: form('a list of names, beside the "properties" that it refers to', isNames),
    minProperties: count,
    maxProperties: count,
    dependentRequired: form(
      "an object of lists of names",
      (value) => isObject(value) && Object.values(value).every(isNames),
    ),
    dependentSchemas: schemas,
  },
};

/** Keywords of JSON Schema or OpenAPI that are not enforced, with what to write instead. */
const UNSUPPORTED = new Map([
  ["nullable", 'add "null" to "type"'],
  ["dependencies", 'use "dependentRequired" or "dependentSchemas"'],
  ["unevaluatedProperties", 'use "additionalProperties"'],
  ["unevaluatedItems", 'use "items"'],
  ["contentSchema", "pass the content itself as the parameter"],
  ["$anchor", 'refer to "#/$defs/NAME"'],
  ["$dynamicAnchor", 'refer to "#/$defs/NAME"'],
  ["$dynamicRef", 'use "$ref"'],
]);

/** What a keyword needs beside it to have any effect. */
const PARTNERS = new Map([
  ["if", ["then", "else"]],
  ["then", ["if"]],
  ["else", ["if"]],
  ["minContains", ["contains"]],
  ["maxContains", ["contains"]],
]);

/** Whether a schema's own `type` lets it hold values of `type`. */
export function mayHold(schema: JsonObject, type: string): boolean {
  if (schema.type === undefined || typeForm(schema.type) !== undefined) return true;
  return [schema.type].flat().some((own) => (own === "integer" ? "number" : own) === type);
}

/** Why a keyword of a schema would not be enforced as written, if it would not. */
export function faultOf(keyword: string, schema: JsonObject): string | undefined {
  if (keyword.startsWith("x-")) return undefined;
  if (UNSUPPORTED.has(keyword)) return `"${keyword}" is not supported; ${UNSUPPORTED.get(keyword)}`;
  const type = Object.keys(KEYWORDS).find((type) => Object.hasOwn(KEYWORDS[type], keyword));
  if (type === undefined) {
    const hint = didYouMean(keyword, Object.values(KEYWORDS).flatMap(Object.keys));
    return `Unknown keyword "${keyword}"${hint || '; start a note of your own with "x-"'}`;
  }
  const wanted = KEYWORDS[type][keyword](schema[keyword]);
  if (wanted !== undefined) return `"${keyword}" must be ${wanted}`;
  if (type !== "any" && !mayHold(schema, type)) {
    return `"${keyword}" applies to the type ${type}, and has no effect on ${schema.type}`;
  }
  const partners = PARTNERS.get(keyword);
  if (partners?.every((partner) => schema[partner] === undefined)) {
    return `"${keyword}" has no effect without "${partners.join('" or "')}"`;
  }
  if (keyword === "additionalItems" && !Array.isArray(schema.items)) {
    return '"additionalItems" has no effect unless "items" is a list; use "items"';
  }
  if (keyword === "prefixItems" && Array.isArray(schema.items)) {
    return 'Beside "prefixItems", "items" must be one schema, for the remaining items';
  }
}
