/**
 * Checks a value against rules, with JSON Schema's meaning. It changes nothing.
 *
 * @module
 */
import type { StandardSchemaV1 } from "@standard-schema/spec";
import { search } from "../expression/regex/match.ts";
import { didYouMean } from "../suggest.ts";
import { isObject, type JsonObject } from "./json_schema_keywords.ts";
import { type Bounds, canonical, type Pattern, type Rule } from "./json_schema_rule.ts";

const MAX_ISSUES = 100;
const MAX_DEPTH = 1_000;
/** Each string has steps in proportion to its length, and the strings of a value share a reserve. */
const PATTERN_STEPS = { reserve: 2_000_000, perText: 64, perCharacter: 3 };

/** Ends a check that cannot give an answer. A plain "no" would become a "yes" under `not`. */
export class Undecidable extends Error {
  /** The class name. */
  override name = "Undecidable";
}

function typeOf(value: unknown): string {
  if (typeof value === "number") return Number.isFinite(value) ? "number" : String(value);
  if (typeof value !== "object") return typeof value;
  if (value === null) return "null";
  return Array.isArray(value) ? "array" : isObject(value) ? "object" : value.constructor.name;
}

function sizeOfFile(value: unknown): number | undefined {
  return value instanceof Blob
    ? value.size
    : value instanceof Uint8Array
    ? value.length
    : undefined;
}

function hasType({ types, binary }: Rule, value: unknown): boolean {
  if (types === undefined || types.includes(typeOf(value))) return true;
  if (binary && sizeOfFile(value) !== undefined) return true;
  return Number.isInteger(value) && types.includes("integer");
}

function isChoice({ choices }: Rule, value: unknown): boolean {
  return choices.every(({ texts }) => texts.has(canonical(value)));
}

/** An object's own field. One that holds `undefined` counts as absent, as in JSON. */
export function fieldOf(object: JsonObject, name: string): unknown {
  return Object.hasOwn(object, name) ? object[name] : undefined;
}

/** Whether a value is of the kind that an option of a union is about, if not yet valid. */
function resembles(option: Rule, value: unknown): boolean {
  if (!hasType(option, value) || (option.ref && !resembles(option.ref, value))) return false;
  return !isObject(value) ||
    [...option.properties].every(([name, field]) =>
      field.choices[0]?.values.length !== 1 || isChoice(field, fieldOf(value, name))
    );
}

/** The state of checking one value. */
export class Checker {
  /** What {@linkcode Checker.report} found, up to a hundred. */
  readonly issues: StandardSchemaV1.Issue[] = [];
  /** The path to the part being checked. */
  readonly path: PropertyKey[] = [];
  readonly #isFilled: (field: Rule | undefined) => boolean;
  /** References and `unevaluated…` check a value against a rule again, which could be exponential. */
  readonly #verdicts = new Map<Rule, Map<unknown, boolean>>();
  #reporting = false;
  #depth = 0;
  #patternSteps = PATTERN_STEPS.reserve;

  /** `isFilled` says whether a required field may be absent, as its default is yet to come. */
  constructor(isFilled: (field: Rule | undefined) => boolean = () => false) {
    this.#isFilled = isFilled;
  }

  /** Whether the value is valid. It stops at the first fault. */
  accepts(rule: Rule, value: unknown): boolean {
    return this.#silently(() => this.#check(rule, value));
  }

  #silently(check: () => boolean): boolean {
    const was = this.#reporting;
    this.#reporting = false;
    const isValid = check();
    this.#reporting = was;
    return isValid;
  }

  /** Whether the value is valid. Its faults go to `issues`. */
  report(rule: Rule, value: unknown): boolean {
    this.#reporting = true;
    return this.#check(rule, value);
  }

  /** Whether a text matches a pattern. */
  matches({ source, program }: Pattern, text: string): boolean {
    const { reserve, perText, perCharacter } = PATTERN_STEPS;
    this.#patternSteps = Math.min(this.#patternSteps, reserve) + perText +
      perCharacter * text.length;
    const spend = (steps: number): void => {
      if ((this.#patternSteps -= steps) >= 0) return;
      throw new Undecidable(`The pattern /${source}/ takes too long on this text`);
    };
    return search(program, text, 0, { spend, due: false }).next().value !== undefined;
  }

  /** The rules of `rule` for the field `name`. */
  rulesForField(rule: Rule, name: string): Rule[] {
    const named = rule.properties.get(name);
    const found = named ? [named] : [];
    for (const [pattern, field] of rule.patternProperties) {
      if (this.matches(pattern, name)) found.push(field);
    }
    return found.length === 0 && rule.additionalProperties ? [rule.additionalProperties] : found;
  }

  #fault(describe: () => string, ...further: PropertyKey[]): false {
    if (!this.#reporting) return false;
    const count = this.issues.push({ message: describe(), path: [...this.path, ...further] });
    this.#reporting = count < MAX_ISSUES;
    return false;
  }

  #checkPart(rule: Rule, value: unknown, place: PropertyKey): boolean {
    this.path.push(place);
    const isValid = this.#check(rule, value);
    this.path.pop();
    return isValid;
  }

  #check(rule: Rule, value: unknown): boolean {
    if (rule.never) return this.#fault(() => "No value is allowed here");
    if (!hasType(rule, value)) {
      return this.#fault(() =>
        `Invalid input: expected ${rule.types!.join(" or ")}, received ${typeOf(value)}`
      );
    }
    if (!isChoice(rule, value)) return this.#fault(() => describeChoices(rule, value));
    if (++this.#depth > MAX_DEPTH) throw new Undecidable("The value is nested too deeply");
    let isValid = this.#checkOwn(rule, value);
    if (isValid || this.#reporting) isValid = this.#checkCombined(rule, value) && isValid;
    if (isValid) isValid = this.#checkUnevaluated(rule, value);
    this.#depth--;
    return isValid;
  }

  #checkOwn(rule: Rule, value: unknown): boolean {
    if (typeof value === "object") {
      if (Array.isArray(value)) return this.#checkArray(rule, value);
      if (isObject(value)) return this.#checkObject(rule, value);
      const size = sizeOfFile(value);
      return size === undefined || this.#checkCount(rule.binary, size, "bytes");
    }
    if (typeof value !== "number" && typeof value !== "string") return true;
    let isValid = true;
    for (const check of typeof value === "number" ? rule.number : rule.string) {
      const { error } = check.safeParse(value);
      for (const { message } of error?.issues ?? []) isValid = this.#fault(() => message);
    }
    const { pattern } = rule;
    if (!isValid || typeof value !== "string" || pattern === undefined) return isValid;
    return this.matches(pattern, value) ||
      this.#fault(() => `Invalid string: must match pattern /${pattern.source}/`);
  }

  #checkCount(bounds: Bounds | undefined, count: number, what: string): boolean {
    if (bounds === undefined || (count >= bounds.min && count <= bounds.max)) return true;
    return this.#fault(() =>
      count < bounds.min
        ? `Too small: expected at least ${bounds.min} ${what}, received ${count}`
        : `Too big: expected at most ${bounds.max} ${what}, received ${count}`
    );
  }

  #checkArray(rule: Rule, items: readonly unknown[]): boolean {
    const { prefixItems, contains } = rule;
    let isValid = this.#checkCount(rule.itemCount, items.length, "item(s)");
    const seen = rule.uniqueItems ? new Map<string, number>() : undefined;
    for (let i = 0; i < items.length; i++) {
      if (!isValid && !this.#reporting) return false;
      const item = prefixItems[i] ?? rule.items;
      if (item && !this.#checkPart(item, items[i], i)) isValid = false;
      if (seen === undefined) continue;
      const text = canonical(items[i]);
      if (seen.has(text)) isValid = this.#fault(() => `Repeats item ${seen.get(text)}`, i);
      else seen.set(text, i);
    }
    if (contains === undefined) return isValid;
    const found = items.filter((item) => this.accepts(contains.rule, item)).length;
    return this.#checkCount(contains, found, 'item(s) that match "contains"') && isValid;
  }

  #checkObject(rule: Rule, object: JsonObject): boolean {
    const { properties, propertyNames } = rule;
    let isValid = true;
    for (const name of rule.required) {
      if (fieldOf(object, name) !== undefined || this.#isFilled(properties.get(name))) continue;
      isValid = this.#fault(() => "This field is required", name);
    }
    for (const [name, needed] of rule.dependentRequired) {
      if (fieldOf(object, name) === undefined) continue;
      for (const absent of needed.filter((other) => fieldOf(object, other) === undefined)) {
        isValid = this.#fault(() => `This field is required when "${name}" is given`, absent);
      }
    }
    let count = 0;
    for (const name of Object.keys(object)) {
      if (!isValid && !this.#reporting) return false;
      const value = object[name];
      if (value === undefined) continue;
      count++;
      if (propertyNames && !this.accepts(propertyNames, name)) {
        isValid = this.#fault(() => 'This name is not allowed by "propertyNames"', name);
      }
      for (const field of this.rulesForField(rule, name)) {
        if (field.never && field === rule.additionalProperties) {
          isValid = this.#fault(() => `Unknown field${didYouMean(name, properties.keys())}`, name);
        } else if (!this.#checkPart(field, value, name)) isValid = false;
      }
    }
    for (const [name, dependent] of rule.dependentSchemas) {
      if (fieldOf(object, name) !== undefined && !this.#check(dependent, object)) isValid = false;
    }
    return this.#checkCount(rule.propertyCount, count, "field(s)") && isValid;
  }

  #checkMemoized(target: Rule, value: unknown): boolean {
    const verdicts = this.#verdicts.get(target) ?? new Map<unknown, boolean>();
    this.#verdicts.set(target, verdicts);
    const known = verdicts.get(value);
    if (known === true || (known === false && !this.#reporting)) return known;
    const isValid = this.#check(target, value);
    verdicts.set(value, isValid);
    return isValid;
  }

  #checkCombined(rule: Rule, value: unknown): boolean {
    const { ref, anyOf, oneOf, not, condition } = rule;
    let isValid = ref === undefined || this.#checkMemoized(ref, value);
    for (const part of rule.allOf) if (!this.#check(part, value)) isValid = false;
    if (anyOf && !anyOf.some((option) => this.accepts(option, value))) {
      isValid = this.#faultOfUnion(anyOf, value);
    }
    const matched = oneOf?.filter((option) => this.accepts(option, value)).length ?? 1;
    if (matched === 0) isValid = this.#faultOfUnion(oneOf!, value);
    if (matched > 1) isValid = this.#fault(() => `Matches ${matched} options of "oneOf", not one`);
    if (not && this.accepts(not, value)) isValid = this.#fault(() => "This value is not allowed");
    const branch = condition?.[this.accepts(condition.if, value) ? "then" : "else"];
    return (branch === undefined || this.#check(branch, value)) && isValid;
  }

  /** Applies `unevaluatedItems` or `unevaluatedProperties` to a value that is otherwise valid. */
  #checkUnevaluated(rule: Rule, value: unknown): boolean {
    const isArray = Array.isArray(value);
    const rest = isArray ? rule.unevaluatedItems : rule.unevaluatedProperties;
    if (rest === undefined || !(isArray || isObject(value))) return true;
    const applied = this.#appliedRules(rule, value);
    const keyword = isArray ? "unevaluatedItems" : "unevaluatedProperties";
    if (applied.some((other) => other !== rule && other[keyword])) return true;
    let isValid = true;
    for (const [place, part] of isArray ? value.entries() : Object.entries(value)) {
      if (!isValid && !this.#reporting) return false;
      if (part === undefined || applied.some((other) => this.#evaluates(other, place, part))) {
        continue;
      }
      if (rest.never && typeof place === "string") {
        const names = (): string[] => applied.flatMap(({ properties }) => [...properties.keys()]);
        isValid = this.#fault(() => `Unknown field${didYouMean(place, names())}`, place);
      } else if (!this.#checkPart(rest, part, place)) isValid = false;
    }
    return isValid;
  }

  /** Whether a rule's own keywords cover an item or a field. */
  #evaluates(rule: Rule, place: string | number, part: unknown): boolean {
    if (typeof place === "string") return this.rulesForField(rule, place).length > 0;
    return place < rule.prefixItems.length || rule.items !== undefined ||
      (rule.contains !== undefined && this.#acceptsMemoized(rule.contains.rule, part));
  }

  /** A rule that a value is valid under, and all its subschemas that the same value matches. */
  #appliedRules(rule: Rule, value: unknown): Rule[] {
    const matches = (option: Rule): boolean => this.#acceptsMemoized(option, value);
    // The loop also visits the rules that it adds.
    const applied = new Set([rule]);
    for (const { ref, allOf, anyOf = [], oneOf = [], condition, dependentSchemas } of applied) {
      const parts = [ref, ...allOf, ...anyOf.filter(matches), ...oneOf.filter(matches)];
      if (condition && matches(condition.if)) parts.push(condition.if, condition.then);
      else parts.push(condition?.else);
      for (const [name, dependent] of dependentSchemas) {
        if (isObject(value) && fieldOf(value, name) !== undefined) parts.push(dependent);
      }
      for (const part of parts) if (part) applied.add(part);
    }
    return [...applied];
  }

  #acceptsMemoized(rule: Rule, value: unknown): boolean {
    return this.#silently(() => this.#checkMemoized(rule, value));
  }

  /** Reports the faults under the option that was meant, if only one resembles the value. */
  #faultOfUnion(options: readonly Rule[], value: unknown): false {
    if (!this.#reporting) return false;
    const alike = options.filter((option) => resembles(option, value));
    if (alike.length === 1) return this.#check(alike[0], value) as false;
    return this.#fault(() => `Invalid input: matches none of the ${options.length} options`);
  }
}

function describeChoices({ choices }: Rule, value: unknown): string {
  const { values } = choices.find(({ texts }) => !texts.has(canonical(value)))!;
  const shown = values.slice(0, 10).map((choice) => JSON.stringify(choice).slice(0, 80));
  if (values.length > shown.length) shown.push(`and ${values.length - shown.length} more`);
  const names = values.filter((choice) => typeof choice === "string");
  const hint = typeof value === "string" ? didYouMean(value, names) : "";
  return `Invalid option: expected ${values.length > 1 ? "one of " : ""}${shown.join(", ")}${hint}`;
}
