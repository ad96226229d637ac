/**
 * The form in which a JSON Schema is applied.
 *
 * @module
 */
import type * as z from "zod";
import type { Program } from "../expression/regex/program.ts";
import { isObject } from "./json_schema_keywords.ts";

/** A `pattern`, compiled so that its work can be counted. */
export interface Pattern {
  /** As written. */
  readonly source: string;
  /** What the matcher runs. */
  readonly program: Program;
}

/** One schema object, ready to apply. Members are named for their keywords. */
export class Rule {
  /** Set for the schema `false`. */
  never = false;
  types?: readonly string[];
  /** OpenAPI's `nullable: true`, which has also added `null` to `types`. */
  nullable = false;
  /** One list each for `enum` and `const`, with the canonical text of its values. */
  choices: { values: readonly unknown[]; texts: Set<string> }[] = [];
  /** Its own default as JSON, which is parsed for each use. */
  default?: string;
  ref?: Rule;
  allOf: Rule[] = [];
  anyOf?: Rule[];
  oneOf?: Rule[];
  not?: Rule;
  condition?: { if: Rule; then?: Rule; else?: Rule };
  /** zod's checks of a number's bounds. */
  number: z.ZodType[] = [];
  /** zod's checks of a string's length and format. */
  string: z.ZodType[] = [];
  pattern?: Pattern;
  /** With `format: "binary"`, the sizes of a file that may stand for the string. */
  binary?: Bounds;
  prefixItems: Rule[] = [];
  items?: Rule;
  unevaluatedItems?: Rule;
  itemCount?: Bounds;
  uniqueItems = false;
  contains?: { rule: Rule } & Bounds;
  properties: Map<string, Rule> = new Map();
  patternProperties: [Pattern, Rule][] = [];
  additionalProperties?: Rule;
  unevaluatedProperties?: Rule;
  propertyNames?: Rule;
  propertyCount?: Bounds;
  required: readonly string[] = [];
  dependentRequired: [string, string[]][] = [];
  dependentSchemas: [string, Rule][] = [];

  /** `pointer` is its place in the whole schema. */
  constructor(readonly pointer: string) {}
}

/** An inclusive range of counts. */
export interface Bounds {
  readonly min: number;
  readonly max: number;
}

/** Serializes a value so that equal JSON values give the same string, in any field order. */
export function canonical(value: unknown): string {
  if (typeof value === "string") return JSON.stringify(value);
  if (Array.isArray(value)) return `[${value.map(canonical)}]`;
  if (!isObject(value)) return typeof value === "bigint" ? `${value}n` : String(value);
  const names = Object.keys(value).filter((name) => value[name] !== undefined).sort();
  return `{${names.map((name) => `${JSON.stringify(name)}:${canonical(value[name])}`)}}`;
}
