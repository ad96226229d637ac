/**
 * Fills in defaults, and puts an object's fields in the order of `properties`, so that
 * values that differ only in the order they were written in hash alike.
 *
 * @module
 */
import { setField } from "../expression/values.ts";
import { Checker, fieldOf, Undecidable } from "./json_schema_check.ts";
import { isObject, type JsonObject } from "./json_schema_keywords.ts";
import type { Rule } from "./json_schema_rule.ts";

const MAX_DEPTH = 500;
/** What each default counts for besides its text, so that many small ones add up. */
const DEFAULT_OVERHEAD = 8;

const defaults = new WeakMap<Rule, string | undefined>();

/** The JSON of a rule's own default, or else of the first among the schemas that it is made of. */
export function defaultOf(rule: Rule | undefined): string | undefined {
  if (rule === undefined) return undefined;
  if (!defaults.has(rule)) {
    const parts = [rule.ref, ...rule.allOf, ...rule.anyOf ?? [], ...rule.oneOf ?? []];
    defaults.set(rule, rule.default ?? parts.map(defaultOf).find((json) => json !== undefined));
  }
  return defaults.get(rule);
}

/** Makes a rule count as having no default. */
export function ignoreDefault(rule: Rule): void {
  defaults.set(rule, undefined);
}

/** The state of filling one value. The value that it is given is never changed. */
export class Filler {
  /** Picks the option of a union that a value will match once it has its defaults. */
  readonly #withDefaults = new Checker((field) => defaultOf(field) !== undefined);
  readonly #exact = new Checker();
  #budget: number;

  /** `budget` is how many characters of defaults may be filled in. */
  constructor(budget: number) {
    this.#budget = budget;
  }

  /** A fresh copy of the rule's default, if it has one. */
  newDefault(rule: Rule): unknown {
    const json = defaultOf(rule);
    if (json === undefined) return undefined;
    this.#budget -= json.length + DEFAULT_OVERHEAD;
    if (this.#budget < 0) throw new Undecidable("The defaults make the value too large");
    return JSON.parse(json);
  }

  /** The value with the defaults and the field order of all of `rules`. */
  fill(rules: readonly Rule[], value: unknown, depth = 0): unknown {
    if (rules.length === 0 || !(Array.isArray(value) || isObject(value))) return value;
    if (depth > MAX_DEPTH) throw new Undecidable("The value is nested too deeply");
    let filled = value;
    const applied = new Set(rules);
    for (const rule of applied) {
      filled = Array.isArray(filled) ? this.#addItems(rule, filled) : this.#addFields(rule, filled);
      this.#addParts(rule, filled, applied);
    }
    return Array.isArray(filled)
      ? this.#fillItems([...applied], filled, depth + 1)
      : this.#fillFields([...applied], filled, depth + 1);
  }

  /** Adds the rules that `rule` applies to the same value. */
  #addParts(rule: Rule, value: unknown, applied: Set<Rule>): void {
    const { ref, allOf, anyOf, oneOf, condition } = rule;
    if (ref) applied.add(ref);
    for (const part of allOf) applied.add(part);
    if (anyOf) this.#addOption(anyOf, value, applied);
    if (oneOf) this.#addOption(oneOf, value, applied);
    const branch = condition?.[this.#exact.accepts(condition.if, value) ? "then" : "else"];
    if (branch) applied.add(branch);
    for (const [name, dependent] of rule.dependentSchemas) {
      if (isObject(value) && fieldOf(value, name) !== undefined) applied.add(dependent);
    }
  }

  #addOption(options: readonly Rule[], value: unknown, applied: Set<Rule>): void {
    const option = options.find((option) => this.#withDefaults.accepts(option, value));
    if (option) applied.add(option);
  }

  #addItems({ prefixItems }: Rule, items: unknown[]): unknown[] {
    while (defaultOf(prefixItems[items.length]) !== undefined) {
      items = [...items, this.newDefault(prefixItems[items.length])];
    }
    return items;
  }

  #addFields({ properties }: Rule, object: JsonObject): JsonObject {
    let copy: JsonObject | undefined;
    for (const [name, field] of properties) {
      if (fieldOf(object, name) !== undefined || defaultOf(field) === undefined) continue;
      setField(copy ??= { ...object }, name, this.newDefault(field));
    }
    return copy ?? object;
  }

  #fillItems(rules: readonly Rule[], items: unknown[], depth: number): unknown[] {
    const tupleLength = rules.reduce((most, rule) => Math.max(most, rule.prefixItems.length), 0);
    const rest = rules.flatMap((rule) => rule.items ?? []);
    if (tupleLength === 0 && rest.length === 0) return items;
    return items.map((item, i) => {
      if (i >= tupleLength) return this.fill(rest, item, depth);
      return this.fill(
        rules.flatMap((rule) => rule.prefixItems[i] ?? rule.items ?? []),
        item,
        depth,
      );
    });
  }

  #fillFields(rules: readonly Rule[], object: JsonObject, depth: number): JsonObject {
    const describesFields = (rule: Rule): boolean =>
      rule.properties.size + rule.patternProperties.length > 0 || !!rule.additionalProperties;
    if (!rules.some(describesFields)) return object;
    const ordered: JsonObject = {};
    const take = (name: string): void => {
      let value = fieldOf(object, name);
      if (value === undefined || Object.hasOwn(ordered, name)) return;
      if (typeof value === "object") {
        value = this.fill(
          rules.flatMap((rule) => this.#exact.rulesForField(rule, name)),
          value,
          depth,
        );
      }
      setField(ordered, name, value);
    };
    for (const rule of rules) for (const name of rule.properties.keys()) take(name);
    Object.keys(object).forEach(take);
    return ordered;
  }
}
