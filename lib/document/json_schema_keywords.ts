/**
 * The keywords that a parameter's schema may use, and what each must hold.
 *
 * A keyword that is not enforced is an error if it is, or resembles, a constraint.
 * Any other gets a warning.
 *
 * @module
 */
import { didYouMean, isTypo, isWithinEdits } from "../suggest.ts";

/** A JSON object. */
export type JsonObject = Record<string, unknown>;

/** Whether a value is an object with fields, as opposed to an array, a `Date` or a `Map`. */
export function isObject(value: unknown): value is JsonObject {
  if (typeof value !== "object" || value === null) return false;
  return Object.getPrototypeOf(value) === Object.prototype ||
    Object.prototype.toString.call(value) === "[object Object]";
}

const TYPES = ["string", "number", "integer", "boolean", "null", "object", "array"];

/** What is wrong with a keyword. An error refuses the schema, and a warning does not. */
export type Finding = { readonly error: string } | { readonly warning: string };

/** Says what a keyword must hold, if `value` is not that. */
type Form = (value: unknown, schema: JsonObject) => string | undefined;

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

/** Draft 4 and OpenAPI 3.0 write an exclusive bound as `true` beside the bound itself. */
function exclusive(bound: string): Form {
  return (value, schema) =>
    typeof value === "number" || value === false || (value === true && bound in schema)
      ? undefined
      : `a number, or true beside "${bound}"`;
}

function typeForm(value: unknown): string | undefined {
  const names = Array.isArray(value) ? value : [value];
  const wrong = names.filter((name) => !TYPES.includes(name));
  if (names.length > 0 && wrong.length === 0) return undefined;
  const hint = typeof wrong[0] === "string" ? didYouMean(wrong[0], TYPES) : "";
  return `one of ${TYPES.join(", ")}, or a list of them${hint}`;
}

/** The keywords that describe or organize a schema. They need no warning. */
const METADATA: Record<string, Form> = {
  $schema: text,
  $id: text,
  $anchor: text,
  $dynamicAnchor: text,
  $defs: schemas,
  definitions: schemas,
  $comment: text,
  title: text,
  description: text,
  examples: anything,
  example: anything,
  deprecated: flag,
  readOnly: flag,
  writeOnly: flag,
  contentMediaType: text,
};

/** The enforced keywords, by the type that they constrain. A subschema is checked as it is read. */
const CONSTRAINTS: Record<string, Record<string, Form>> = {
  any: {
    type: typeForm,
    nullable: flag,
    enum: form("a list", Array.isArray),
    const: anything,
    default: anything,
    format: text,
    $ref: text,
    allOf: list,
    anyOf: list,
    oneOf: list,
    not: anything,
    if: anything,
    then: anything,
    else: anything,
  },
  number: {
    minimum: number,
    maximum: number,
    exclusiveMinimum: exclusive("minimum"),
    exclusiveMaximum: exclusive("maximum"),
    multipleOf: form("a number above 0", (value) => typeof value === "number" && value > 0),
  },
  string: {
    minLength: count,
    maxLength: count,
    pattern: text,
    contentEncoding: text,
  },
  array: {
    items: anything,
    prefixItems: form("a list", Array.isArray),
    additionalItems: anything,
    unevaluatedItems: anything,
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
    unevaluatedProperties: anything,
    propertyNames: anything,
    required: form('a list of names, beside the "properties" that it refers to', isNames),
    minProperties: count,
    maxProperties: count,
    dependentRequired: form(
      "an object of lists of names",
      (value) => isObject(value) && Object.values(value).every(isNames),
    ),
    dependentSchemas: schemas,
    dependencies: form(
      "an object of schemas or of lists of names",
      (value) => isObject(value) && Object.values(value).filter(Array.isArray).every(isNames),
    ),
  },
};

const CONSTRAINT_NAMES = Object.values(CONSTRAINTS).flatMap(Object.keys);

/** Constraints of some draft that are not enforced, with what to write instead. */
const UNSUPPORTED = new Map([
  ["$dynamicRef", "$ref"],
  ["$recursiveRef", "$ref"],
  ["divisibleBy", "multipleOf"],
  ["extends", "allOf"],
  ["disallow", "not"],
]);

/** Annotations of OpenAPI, of some draft or of a common generator. */
const ANNOTATIONS = new Set(
  "discriminator xml externalDocs id contentSchema $vocabulary $recursiveAnchor tsAdditionalProperties"
    .split(" "),
);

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

/** Whether a name is a typo or an abbreviation of a constraint: `minimun`, `maxLen`, `min`. */
function resemblesConstraint(name: string): string | undefined {
  return CONSTRAINT_NAMES.find((known) => isTypo(name, known)) ??
    CONSTRAINT_NAMES.find((known) => name.length >= 3 && known.startsWith(name)) ??
    // Long names leave room for a second slip, as in `additonalPropeties`.
    CONSTRAINT_NAMES.find((known) => known.length >= 8 && isWithinEdits(name, known, 2));
}

function checkUnknown(keyword: string): Finding {
  if (UNSUPPORTED.has(keyword)) {
    return { error: `"${keyword}" is not supported; use "${UNSUPPORTED.get(keyword)}"` };
  }
  if (ANNOTATIONS.has(keyword)) {
    return { warning: `"${keyword}" only annotates, and checks nothing` };
  }
  const meant = resemblesConstraint(keyword);
  if (meant) return { error: `Unknown keyword "${keyword}"; did you mean "${meant}"?` };
  const hint = didYouMean(keyword, [...CONSTRAINT_NAMES, ...Object.keys(METADATA)]) ||
    '; start a note of your own with "x-"';
  return { warning: `The unknown keyword "${keyword}" checks nothing${hint}` };
}

/** What is wrong with a keyword of a schema, if anything. */
export function checkKeyword(keyword: string, schema: JsonObject): Finding | undefined {
  if (keyword.startsWith("x-")) return undefined;
  const [type, forms] = [...Object.entries(CONSTRAINTS), ["any", METADATA] as const]
    .find(([, forms]) => Object.hasOwn(forms, keyword)) ?? [];
  if (type === undefined) return checkUnknown(keyword);
  const wanted = forms![keyword](schema[keyword], schema);
  if (wanted !== undefined) return { error: `"${keyword}" must be ${wanted}` };
  if (keyword === "prefixItems" && Array.isArray(schema.items)) {
    return { error: 'Beside "prefixItems", "items" must be one schema, for the remaining items' };
  }
  if (type !== "any" && !mayHold(schema, type)) {
    return {
      warning: `"${keyword}" applies to the type ${type}, and has no effect on ${schema.type}`,
    };
  }
  const partners = PARTNERS.get(keyword);
  if (partners?.every((partner) => schema[partner] === undefined)) {
    return { warning: `"${keyword}" has no effect without "${partners.join('" or "')}"` };
  }
  if (keyword === "additionalItems" && !Array.isArray(schema.items)) {
    return { warning: '"additionalItems" has no effect unless "items" is a list; use "items"' };
  }
}
