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
import {
  checkKeyword,
  type Finding,
  isObject,
  type JsonObject,
  mayHold,
} from "./json_schema_keywords.ts";
import { DEFAULT_BASE, References, type Target } from "./json_schema_references.ts";
import { type Bounds, canonical, type Pattern, Rule } from "./json_schema_rule.ts";

const MAX_NESTING = 128;
const MAX_RULES = 20_000;
const MAX_ISSUES = 100;
const ENCODINGS = new Set<unknown>(["base64", "base64url", "binary"]);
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
    typeof schema[keyword] === "number" ? [check(schema[keyword])] : []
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
  readonly warnings: Issue[] = [];
  /** Every rule, by its pointer. */
  readonly rules = new Map<string, Rule>();
  readonly #references = new References();
  readonly #unresolved: { rule: Rule; reference: string; base: string }[] = [];
  /** Whether `$schema` names draft 2019-09 or a later one. */
  #isRecentDraft = false;

  refuse(pointer: string, detail: string): undefined {
    if (this.issues.length < MAX_ISSUES) this.issues.push({ pointer, detail });
  }

  #report(pointer: string, finding: Finding): void {
    if ("error" in finding) this.refuse(pointer, finding.error);
    else this.warnings.push({ pointer, detail: finding.warning });
  }

  read({ written, pointer, base }: Target, depth: number): Rule {
    if (this.rules.has(pointer)) return this.rules.get(pointer)!;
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
        const finding = checkKeyword(keyword, written);
        if (finding) this.#report(pointer + pointerTo(keyword), finding);
        if (!finding || "warning" in finding) schema[keyword] = written[keyword];
        if (this.warnings.length === MAX_RULES) {
          this.refuse(pointer, "Too many keywords have no effect");
        }
      }
      this.#readScalars(rule, schema);
      const ownBase = this.#references.register(written, pointer, base);
      if (pointer === "") this.#isRecentDraft = /\/draft\/20\d\d-/.test(String(schema.$schema));
      else if (ownBase !== base && "$ref" in schema && !this.#isRecentDraft) {
        const detail = 'Drafts disagree on an "$id" beside "$ref"; put the "$ref" in an "allOf"';
        this.refuse(`${pointer}/$ref`, detail);
      }
      this.#readSubschemas(rule, schema, { depth, base: ownBase });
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
    rule.nullable = schema.nullable === true;
    if (rule.nullable && rule.types) rule.types = [...new Set([...rule.types, "null"])];
    if ("default" in schema) rule.default = JSON.stringify(schema.default);
    for (const values of [schema.enum, "const" in schema && [schema.const]]) {
      if (Array.isArray(values)) {
        rule.choices.push({ values, texts: new Set(values.map(canonical)) });
      }
    }
    rule.number = scalarChecks(z.number, {
      ...schema,
      ...(schema.exclusiveMinimum === true &&
        { minimum: undefined, exclusiveMinimum: schema.minimum }),
      ...(schema.exclusiveMaximum === true &&
        { maximum: undefined, exclusiveMaximum: schema.maximum }),
    }, NUMBER_BOUNDS);
    rule.string = scalarChecks(z.string, schema, STRING_BOUNDS);
    if (typeof schema.pattern === "string" && !isImpliedBy(schema.format, schema.pattern)) {
      rule.pattern = this.#pattern(schema.pattern, `${rule.pointer}/pattern`);
    }
    if (schema.format === "binary") rule.binary = bounds(schema.minLength ?? 0, schema.maxLength);
    const { format, contentEncoding } = schema;
    if (typeof format === "string") this.#readFormat(rule, schema, format);
    if (contentEncoding === undefined || contentEncoding === format) return;
    if (ENCODINGS.has(contentEncoding)) this.#readFormat(rule, schema, contentEncoding as string);
    else {
      const warning = `The encoding "${contentEncoding}" is not checked`;
      this.#report(`${rule.pointer}/contentEncoding`, { warning });
    }
  }

  #readFormat(rule: Rule, schema: JsonObject, format: string): void {
    const pointer = `${rule.pointer}/${format === schema.format ? "format" : "contentEncoding"}`;
    const type = NUMBER_FORMATS.has(format) ? "number" : "string";
    const parts = [schema, ...schema.allOf as unknown[] ?? []];
    const hasPattern = parts.some((part) => isObject(part) && part.pattern !== undefined);
    const check = type === "string"
      ? formatCheck(format, hasPattern)
      : NUMBER_FORMATS.get(format)?.();
    if (!mayHold(schema, type)) {
      const warning = `The format "${format}" has no effect on the type ${schema.type}`;
      this.#report(pointer, { warning });
    } else if (check instanceof z.ZodType) rule[type].push(check);
    else if (check) this.#report(pointer, check);
  }

  #readSubschemas(
    rule: Rule,
    schema: JsonObject,
    { depth, base }: { depth: number; base: string },
  ): void {
    const at = (...path: PropertyKey[]): string => rule.pointer + pointerTo(...path);
    const read = (written: unknown, ...path: string[]): Rule =>
      this.read({ written, pointer: at(...path), base }, depth + 1);
    const one = (keyword: string): Rule | undefined =>
      keyword in schema ? read(schema[keyword], keyword) : undefined;
    const named = (keyword: string): [string, Rule][] =>
      Object.entries(schema[keyword] ?? {}).map((
        [name, part],
      ) => [name, read(part, keyword, name)]);
    const listed = (keyword: string): Rule[] | undefined =>
      keyword in schema ? named(keyword).map(([, part]) => part) : undefined;

    named("$defs");
    named("definitions");
    if (typeof schema.$ref === "string") {
      this.#unresolved.push({ rule, reference: schema.$ref, base });
    }
    rule.allOf = listed("allOf") ?? [];
    rule.anyOf = listed("anyOf");
    rule.oneOf = listed("oneOf");
    rule.not = one("not");
    const [test, then, otherwise] = ["if", "then", "else"].map(one);
    rule.condition = test && { if: test, then, else: otherwise };

    const isOldTuple = Array.isArray(schema.items);
    rule.prefixItems = listed(isOldTuple ? "items" : "prefixItems") ?? [];
    rule.items = one(isOldTuple ? "additionalItems" : "items");
    rule.unevaluatedItems = one("unevaluatedItems");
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
    rule.unevaluatedProperties = one("unevaluatedProperties");
    rule.propertyNames = one("propertyNames");
    rule.propertyCount = bounds(schema.minProperties, schema.maxProperties);
    rule.required = schema.required as string[] ?? [];
    rule.dependentRequired = Object.entries(schema.dependentRequired ?? {});
    rule.dependentSchemas = named("dependentSchemas");
    for (const [name, part] of Object.entries(schema.dependencies ?? {})) {
      if (Array.isArray(part)) rule.dependentRequired.push([name, part]);
      else rule.dependentSchemas.push([name, read(part, "dependencies", name)]);
    }
    if (!rule.additionalProperties?.never || "patternProperties" in schema) return;
    rule.required.forEach((name, i) => {
      if (rule.properties.has(name)) return;
      const hint = this.issues.length < MAX_ISSUES ? didYouMean(name, rule.properties.keys()) : "";
      this.refuse(at("required", i), `"${name}" is required, but is not in "properties"${hint}`);
    });
  }

  /** A target under an unknown keyword, such as OpenAPI's `components`, is read only now. */
  resolveReferences(): void {
    // The loop also visits the references that it adds.
    for (const { rule, reference, base } of this.#unresolved) {
      const pointer = `${rule.pointer}/$ref`;
      const target = this.#references.resolve(reference, base);
      if (typeof target === "object") rule.ref = this.read(target, 0);
      else if (target === "external") {
        this.refuse(pointer, `"$ref" must point into this schema, as "#/$defs/NAME" does`);
      } else if (target === "ambiguous") {
        this.refuse(pointer, `Several schemas have the "$id" or the anchor of "${reference}"`);
      } else {
        const known = this.issues.length < 10 ? [...this.rules.keys()] : [];
        const hint = didYouMean(reference, known.map((place) => `#${place}`));
        this.refuse(pointer, `There is no schema at "${reference}"${hint}`);
      }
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

/** A schema as read. Its rules may be applied only if there are no issues. */
export interface ReadSchema {
  /** The top rule comes first. */
  readonly rules: Rule[];
  readonly issues: Issue[];
  /** The keywords that have no effect. */
  readonly warnings: Issue[];
}

/** Reads a schema that has been parsed from JSON. */
export function readRules(schema: unknown): ReadSchema {
  const reader = new Reader();
  reader.read({ written: schema, pointer: "", base: DEFAULT_BASE }, 0);
  reader.resolveReferences();
  if (reader.rules.size >= MAX_RULES) {
    const detail = `A schema must have fewer than ${MAX_RULES} parts; share them through "$ref"`;
    return { rules: [], issues: [{ pointer: "", detail }], warnings: [] };
  }
  reader.refuseLoops();
  const rules = [...reader.rules.values()];
  // A keyword at the top that holds the target of a reference has a use after all.
  const used = new Set(rules.map(({ ref }) => ref && pointerTo(ref.pointer.split("/")[1])));
  const warnings = reader.warnings.filter(({ pointer }) => !used.has(pointer));
  return { rules, issues: reader.issues, warnings };
}
