/**
 * Reads a JSON Schema into rules, and finds everything in it that would not be enforced.
 *
 * @module
 */
import * as z from "zod";
import { type Issue, messageOf, pointerTo } from "../errors.ts";
import { compileRegex } from "../expression/regex/program.ts";
import { didYouMean } from "../suggest.ts";
import { formatCheck, isImpliedBy } from "./json_schema_formats.ts";
import { faultOf, isObject, type JsonObject, mayHold } from "./json_schema_keywords.ts";
import { type Bounds, canonical, type Pattern, Rule } from "./json_schema_rule.ts";

const MAX_NESTING = 128;
const MAX_RULES = 20_000;
const MAX_ISSUES = 100;
const NUMBER_FORMATS = new Map<string, (() => z.ZodType) | undefined>([
  ["int32", () => z.int32()],
  ["int64", () => z.int()],
  ["float", undefined],
  ["double", undefined],
]);

type BoundChecks<T> = Readonly<Record<string, (bound: number) => z.core.$ZodCheck<T>>>;

const NUMBER_BOUNDS: BoundChecks<number> = {
  minimum: z.gte,
  maximum: z.lte,
  exclusiveMinimum: z.gt,
  exclusiveMaximum: z.lt,
  multipleOf: z.multipleOf,
};
const STRING_BOUNDS: BoundChecks<string> = { minLength: z.minLength, maxLength: z.maxLength };

function bounds(min: unknown, max: unknown): Bounds | undefined {
  if (min === undefined && max === undefined) return undefined;
  return { min: min as number ?? 0, max: max as number ?? Infinity };
}

/** zod's check for those of `keywords` that the schema has. */
function scalarChecks<T>(
  type: () => z.ZodType<T>,
  schema: JsonObject,
  keywords: BoundChecks<T>,
): z.ZodType[] {
  const checks = Object.entries(keywords).flatMap(([keyword, check]) =>
    schema[keyword] === undefined ? [] : [check(schema[keyword] as number)]
  );
  return checks.length === 0 ? [] : [type().check(...checks)];
}

function toRegex(source: string): RegExp {
  // A search tries every start already, and a leading `.*` would only make it quadratic.
  const trimmed = source.replace(/^\.\*(?![?*+{])/, "");
  try {
    return new RegExp(trimmed, "u");
  } catch {
    // Escapes such as `\-` and `\_` are common, and valid only without the flag.
    return new RegExp(trimmed);
  }
}

class Reader {
  readonly issues: Issue[] = [];
  /** Every rule, by its pointer. */
  readonly rules = new Map<string, Rule>();
  readonly references = new Map<Rule, string>();

  refuse(pointer: string, detail: string): undefined {
    if (this.issues.length < MAX_ISSUES) this.issues.push({ pointer, detail });
  }

  read(written: unknown, pointer: string, depth: number): Rule {
    const rule = new Rule(pointer);
    if (this.rules.size >= MAX_RULES) return rule;
    this.rules.set(pointer, rule);
    if (typeof written === "boolean") rule.never = !written;
    else if (!isObject(written)) {
      const hint = typeof written === "string" ? `, such as {"type": "string"}` : "";
      this.refuse(pointer, `A schema must be an object${hint}`);
    } else if (depth > MAX_NESTING) this.refuse(pointer, "The schema is nested too deeply");
    else {
      const schema: JsonObject = Object.create(null);
      for (const keyword of Object.keys(written)) {
        if (this.issues.length >= MAX_ISSUES) break;
        const fault = keyword === "$id" && depth > 0
          ? '"$id" is supported only at the top'
          : faultOf(keyword, written);
        if (fault === undefined) schema[keyword] = written[keyword];
        else this.refuse(pointer + pointerTo(keyword), fault);
      }
      this.#readScalars(rule, schema);
      this.#readSubschemas(rule, schema, depth);
    }
    return rule;
  }

  #pattern(source: string, pointer: string): Pattern | undefined {
    try {
      return { source, program: compileRegex(toRegex(source)) };
    } catch (error) {
      return this.refuse(pointer, messageOf(error));
    }
  }

  #readScalars(rule: Rule, schema: JsonObject): void {
    if (schema.type !== undefined) rule.types = [schema.type].flat() as string[];
    if ("default" in schema) rule.default = JSON.stringify(schema.default);
    for (const values of [schema.enum, "const" in schema && [schema.const]]) {
      if (Array.isArray(values)) {
        rule.choices.push({ values, texts: new Set(values.map(canonical)) });
      }
    }
    rule.number = scalarChecks(z.number, schema, NUMBER_BOUNDS);
    rule.string = scalarChecks(z.string, schema, STRING_BOUNDS);
    if (typeof schema.pattern === "string" && !isImpliedBy(schema.format, schema.pattern)) {
      rule.pattern = this.#pattern(schema.pattern, `${rule.pointer}/pattern`);
    }
    if (schema.format === "binary") rule.binary = bounds(schema.minLength ?? 0, schema.maxLength);
    for (const format of new Set([schema.format, schema.contentEncoding])) {
      if (typeof format === "string") this.#readFormat(rule, schema, format);
    }
  }

  #readFormat(rule: Rule, schema: JsonObject, format: string): void {
    const pointer = `${rule.pointer}/format`;
    const type = NUMBER_FORMATS.has(format) ? "number" : "string";
    const parts = [schema, ...schema.allOf as unknown[] ?? []];
    const hasPattern = parts.some((part) => isObject(part) && part.pattern !== undefined);
    const check = type === "string"
      ? formatCheck(format, hasPattern)
      : NUMBER_FORMATS.get(format)?.();
    if (typeof check === "string") this.refuse(pointer, check);
    else if (!mayHold(schema, type)) {
      this.refuse(pointer, `The format "${format}" has no effect on the type ${schema.type}`);
    } else if (check) rule[type].push(check);
  }

  #readSubschemas(rule: Rule, schema: JsonObject, depth: number): void {
    const at = (...path: PropertyKey[]): string => rule.pointer + pointerTo(...path);
    const one = (keyword: string): Rule | undefined =>
      keyword in schema ? this.read(schema[keyword], at(keyword), depth + 1) : undefined;
    const named = (keyword: string): [string, Rule][] =>
      Object.entries(schema[keyword] ?? {})
        .map(([name, part]) => [name, this.read(part, at(keyword, name), depth + 1)]);
    const listed = (keyword: string): Rule[] | undefined =>
      keyword in schema ? named(keyword).map(([, part]) => part) : undefined;

    named("$defs");
    named("definitions");
    if (typeof schema.$ref === "string") this.references.set(rule, schema.$ref);
    rule.allOf = listed("allOf") ?? [];
    rule.anyOf = listed("anyOf");
    rule.oneOf = listed("oneOf");
    rule.not = one("not");
    const test = one("if");
    rule.condition = test && { if: test, then: one("then"), else: one("else") };

    const isOldTuple = Array.isArray(schema.items);
    rule.prefixItems = listed(isOldTuple ? "items" : "prefixItems") ?? [];
    rule.items = one(isOldTuple ? "additionalItems" : "items");
    rule.itemCount = bounds(schema.minItems, schema.maxItems);
    rule.uniqueItems = schema.uniqueItems === true;
    const wanted = one("contains");
    rule.contains = wanted &&
      { rule: wanted, ...bounds(schema.minContains ?? 1, schema.maxContains)! };

    rule.properties = new Map(named("properties"));
    for (const [source, part] of named("patternProperties")) {
      const pattern = this.#pattern(source, part.pointer);
      if (pattern) rule.patternProperties.push([pattern, part]);
    }
    rule.additionalProperties = one("additionalProperties");
    rule.propertyNames = one("propertyNames");
    rule.propertyCount = bounds(schema.minProperties, schema.maxProperties);
    rule.required = schema.required as string[] ?? [];
    rule.dependentRequired = Object.entries(schema.dependentRequired ?? {});
    rule.dependentSchemas = named("dependentSchemas");
    if (!rule.additionalProperties?.never || "patternProperties" in schema) return;
    rule.required.forEach((name, i) => {
      if (rule.properties.has(name)) return;
      const hint = this.issues.length < MAX_ISSUES ? didYouMean(name, rule.properties.keys()) : "";
      this.refuse(at("required", i), `"${name}" is required, but is not in "properties"${hint}`);
    });
  }

  resolveReferences(): void {
    for (const [rule, written] of this.references) {
      const pointer = `${rule.pointer}/$ref`;
      if (!written.startsWith("#")) {
        this.refuse(pointer, `"$ref" must point into this schema, as "#/$defs/NAME" does`);
        continue;
      }
      rule.ref = this.rules.get(written.slice(1)) ?? this.rules.get(decoded(written.slice(1)));
      if (rule.ref !== undefined) continue;
      const known = this.issues.length < 10 ? [...this.rules.keys()] : [];
      const hint = didYouMean(written, known.map((place) => `#${place}`));
      this.refuse(pointer, `There is no schema at "${written}"${hint}`);
    }
  }

  /** A reference that comes back to itself without going into the value would never end. */
  refuseLoops(): void {
    const finished = new Set<Rule>();
    const open = new Set<Rule>();
    const visit = (rule: Rule | undefined, from: Rule): void => {
      if (rule === undefined || finished.has(rule)) return;
      if (open.has(rule) || open.size > 4 * MAX_NESTING) {
        const detail = '"$ref" leads back to itself, or on for too long, without reaching a value';
        return this.refuse(from.pointer + (from.ref === rule ? "/$ref" : ""), detail);
      }
      open.add(rule);
      const { ref, allOf, anyOf = [], oneOf = [], not, condition = {}, dependentSchemas } = rule;
      const inPlace = [ref, not, allOf, anyOf, oneOf, Object.values<Rule | undefined>(condition)];
      for (const next of inPlace.flat()) visit(next, rule);
      for (const [, next] of dependentSchemas) visit(next, rule);
      open.delete(rule);
      finished.add(rule);
    };
    for (const rule of this.rules.values()) visit(rule, rule);
  }
}

function decoded(fragment: string): string {
  try {
    return decodeURIComponent(fragment);
  } catch {
    return fragment;
  }
}

/** Gives a schema's rules, the top one first. They may be applied only if there are no issues. */
export function readRules(schema: unknown): { rules: Rule[]; issues: Issue[] } {
  const reader = new Reader();
  reader.read(schema, "", 0);
  if (reader.rules.size >= MAX_RULES) {
    const detail = `A schema must have fewer than ${MAX_RULES} parts; share them through "$ref"`;
    return { rules: [], issues: [{ pointer: "", detail }] };
  }
  reader.resolveReferences();
  reader.refuseLoops();
  return { rules: [...reader.rules.values()], issues: reader.issues };
}
