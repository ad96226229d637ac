/**
 * Converts the text of forms, queries and command lines to the types that parameters declare.
 *
 * Text that does not convert is passed on unchanged, so that the schema reports the error. A number
 * in another notation is rejected here, since the schema could only call it a string.
 *
 * @module
 */
import { InputError, type Issue, pointerTo } from "../errors.ts";
import type { FormField, Upload } from "./form.ts";
import { type JsonOptions, parseJson } from "./json.ts";
import { quote } from "./place.ts";
import { type SchemaOrBoolean, type Shape, shapeOf } from "./schema_shape.ts";
import { charsetOf, decodeText } from "./text.ts";

export type { FormField, Upload } from "./form.ts";
export type { SchemaOrBoolean } from "./schema_shape.ts";

/** What {@linkcode coerceFields} gives. */
export interface Coerced {
  /** The values by name. A field that was left blank, or has an issue, is not among them. */
  values: Record<string, unknown>;
  /** The fields that could not be read, with pointers of the form `/<name>`. */
  issues: Issue[];
}

const NUMBER = /^[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?$/i;
const TRUE = /^(?:true|on|yes|1)$/i;
const FALSE = /^(?:false|off|no|0)$/i;
const AS_NUMBER = "write a point for decimals, and no thousands mark or unit, as in 1234.5";
const AS_LIST = `${AS_NUMBER}; for several, repeat the field or write [1, 2]`;

/**
 * Converts fields by their schemas. A name for which `schemaOf` gives nothing stays text.
 *
 * @throws {LimitError} For JSON that is nested past the limit.
 */
export function coerceFields(
  fields: readonly FormField[],
  schemaOf: (name: string) => SchemaOrBoolean | undefined,
  options: JsonOptions = {},
): Coerced {
  const groups = new Map<string, (string | Upload)[]>();
  for (const { name: sent, value } of fields) {
    if (typeof value !== "string" && value.filename === "" && value.bytes.length === 0) continue;
    // jQuery, axios and PHP add "[]" to the names of a list's fields.
    const marked = sent.endsWith("[]") && schemaOf(sent.slice(0, -2)) !== undefined;
    const name = marked ? sent.slice(0, -2) : sent;
    if (!groups.get(name)?.push(value)) groups.set(name, [value]);
  }
  const entries: [string, unknown][] = [];
  const issues: Issue[] = [];
  for (const [name, given] of groups) {
    try {
      const value = convertField(given, schemaOf(name), options);
      if (value !== undefined) entries.push([name, value]);
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      issues.push({ pointer: pointerTo(name), detail: error.message });
    }
  }
  return { values: Object.fromEntries(entries), issues };
}

function textOf(value: string | Upload): string {
  return typeof value === "string"
    ? value
    : decodeText(value.bytes, { charset: charsetOf(value.contentType) });
}

/** Gives `undefined` for a field that is to be left out. */
function convertField(
  given: readonly (string | Upload)[],
  schema: SchemaOrBoolean | undefined,
  options: JsonOptions,
): unknown {
  if (schema === undefined) return given.length === 1 ? textOf(given[0]) : given.map(textOf);
  const shape = shapeOf([schema], schema);
  const takesText = shape.types.has("string");
  const filled = given
    .filter((value) => typeof value !== "string" || (takesText ? value : value.trim()) !== "")
    .map(textOf);
  if (filled.length === 0) return blank(shape);
  if (shape.types.has("array") || shape.untyped) {
    const list = convertList(filled, given, { shape, schema, options });
    if (list !== undefined) return list;
  }
  const values = filled.map((text) => expectRead(convert(text, shape, options), shape, AS_NUMBER));
  // A ticked checkbox follows a hidden field that holds its "false".
  if (values.length === 2 && values[0] === false && values[1] === true) return true;
  if (filled.every((text) => text === filled[0])) return values[0];
  throw new InputError(`Takes one value, but ${filled.length} different ones were given`);
}

function blank(shape: Shape): "" | null | undefined {
  if (shape.hasDefault) return undefined;
  if (shape.types.has("null") || shape.choices.includes(null)) return null;
  return shape.takesEmptyText ? "" : undefined;
}

/** Returns `undefined` for a single field that the schema also accepts outside a list. */
function convertList(
  filled: readonly string[],
  given: readonly (string | Upload)[],
  { shape, schema, options }: { shape: Shape; schema: SchemaOrBoolean; options: JsonOptions },
): unknown[] | undefined {
  const item = shapeOf(shape.items, schema);
  const tuple = shape.tuple.map((position) => shapeOf([position], schema));
  // A blank is kept where positions matter. Elsewhere it is an unused input of the form.
  const texts = tuple.length > 0 || item.types.has("null") ? given.map(textOf) : filled;
  if (texts.length === 1) {
    const [text] = texts;
    if (shape.untyped || shape.types.has("string")) return undefined;
    if (text.trimStart().startsWith("[")) {
      // "[draft] notes" is one item of a list of texts.
      const mayBeItem = (item.types.has("string") || item.untyped) && !/^\s*\[\s*["'{[]/.test(text);
      const list = mayBeItem ? tryJson(text, options) : parseJson(text, options);
      if (list !== undefined) return list as unknown[];
    } else if (convert(text, shape, options) !== text || shape.choices.includes(text)) {
      return undefined;
    }
  }
  return texts.map((text, at) => {
    const wanted = tuple[at] ?? item;
    if (text === "" && wanted.types.has("null")) return null;
    return expectRead(convert(text, wanted, options), wanted, AS_LIST);
  });
}

/** Rejects a converted value that is still text, such as `1,5`, where only a number is accepted. */
function expectRead(value: unknown, { types, choices }: Shape, advice: string): unknown {
  if (typeof value !== "string" || types.has("string") || choices.includes(value)) return value;
  const takesNumber = types.has("number") || choices.some((choice) => typeof choice === "number");
  if (!takesNumber || !/\p{Nd}/u.test(value) || NUMBER.test(value.trim())) return value;
  throw new InputError(`Cannot read ${quote(value)} as a number; ${advice}`);
}

function convert(text: string, shape: Shape, options: JsonOptions): unknown {
  const { types, choices } = shape;
  if (choices.includes(text)) return text;
  const word = text.trim();
  const takes = (value: unknown): boolean =>
    types.has(typeName(value)) || choices.includes(value) ||
    (typeof value === "object" && choices.some((choice) => typeName(choice) === typeName(value)));
  if (shape.untyped) return exactJson(word, options, () => true) ?? (word === "null" ? null : text);
  // The schema accepts text, so convert only if the meaning is unambiguous.
  if (types.has("string")) {
    return exactJson(word, options, (value) => typeof value !== "string" && takes(value)) ?? text;
  }
  if (choices.includes(word)) return word;
  if (NUMBER.test(word)) {
    const number = Number(word);
    const numeric = takes(number) || choices.some((choice) => typeof choice === "number");
    if (numeric && !/e/i.test(word) && Math.abs(number) > Number.MAX_SAFE_INTEGER) return word;
    if (numeric && Number.isFinite(number)) return number;
  }
  if (TRUE.test(word) && takes(true)) return true;
  if (FALSE.test(word) && takes(false)) return false;
  if (word === "null" && takes(null)) return null;
  const structured = (word[0] === "{" && takes({})) || (word[0] === "[" && takes([])) ||
    (types.has("object") && types.size === 1 && choices.length === 0 && word !== "");
  return structured ? parseJson(text, options) : text;
}

function typeName(value: unknown): string {
  return value === null ? "null" : Array.isArray(value) ? "array" : typeof value;
}

/** Parses `word` as JSON, if the schema accepts the result and no digit or zero is lost. */
function exactJson(
  word: string,
  options: JsonOptions,
  wanted: (value: unknown) => boolean,
): unknown {
  if (word === "true" || word === "false") {
    return wanted(word === "true") ? word === "true" : undefined;
  }
  if (NUMBER.test(word)) {
    const number = Number(word);
    const exact = String(number) === word && Math.abs(number) <= Number.MAX_SAFE_INTEGER;
    return exact && wanted(number) ? number : undefined;
  }
  const sample = word[0] === "{" ? {} : word[0] === "[" ? [] : word[0] === '"' ? "" : undefined;
  if (sample === undefined || !wanted(sample)) return undefined;
  // Text that starts with a quoted key was meant as JSON, so its syntax error is reported.
  return /^(?:\[\s*)?\{\s*"/.test(word) ? parseJson(word, options) : tryJson(word, options);
}

function tryJson(text: string, options: JsonOptions): unknown {
  try {
    return parseJson(text, options);
  } catch (error) {
    if (error instanceof InputError) return undefined;
    throw error;
  }
}
