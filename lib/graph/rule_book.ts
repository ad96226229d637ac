/**
 * Holds a pipeline's rules and finds the one for a key: a concrete rule in
 * constant time, or else the most specific pattern of that one generic key.
 *
 * @module
 */
import { GraphError } from "./errors.ts";
import { type AnyKey, type GenericKey, Key, splitName } from "./key.ts";
import { covers, match, substitute } from "./pattern.ts";
import { type Declaration, provides, type Rule } from "./rule.ts";
import { kindOf } from "./rule_kinds.ts";
import { isAlike } from "./schema.ts";

/** What planning reads: a rule book, or the graph of an existing plan. */
export interface RuleSource {
  /** The concrete rule for a concrete key. */
  resolve(key: AnyKey): Rule | undefined;
  /** The key of that name that carries a schema, or else `key` itself. */
  canonical(key: AnyKey): AnyKey;
  /** What documents say about keys, by name. */
  readonly declarations: ReadonlyMap<string, Declaration>;
}

function conflict(name: string, what: string): GraphError {
  return new GraphError(
    `Two keys named "${name}" have different ${what}; declare the key once and share it, ` +
      "or rename one",
    { key: name },
  );
}

function describeRule(rule: Rule): string {
  return `${kindOf(rule).describe(rule)} for "${rule.key.name}"`;
}

/** Of two keys with one name, returns the one with a schema. Throws if the schemas conflict. */
export function merge<K extends AnyKey | GenericKey>(known: K | undefined, given: K): K {
  if (known === undefined || known === given) return given;
  if ("variables" in known && known.variables.length !== (given as GenericKey).variables.length) {
    throw conflict(given.name, "numbers of type variables");
  }
  if (given.schema === undefined) return known;
  if (known.schema === undefined) return given;
  if (isAlike(known.schema, given.schema)) return known;
  throw conflict(given.name, "schemas");
}

/** The rules of a pipeline. The last rule for a key wins. */
export class RuleBook implements RuleSource {
  /** What documents say about keys, by name. */
  declarations: Map<string, Declaration> = new Map();
  /** The document's own description and scheduler. */
  about: { readonly description?: string; readonly scheduler?: string } = {};
  #exact = new Map<string, Rule>();
  /** By the name of their generic key. */
  #patterns = new Map<string, readonly Rule[]>();
  /** Only keys with a schema are kept, since only they can conflict. */
  #keys = new Map<string, AnyKey>();
  #generics = new Map<string, GenericKey>();

  copy(): RuleBook {
    const copy = new RuleBook();
    copy.declarations = new Map(this.declarations);
    copy.about = this.about;
    copy.#exact = new Map(this.#exact);
    copy.#patterns = new Map(this.#patterns);
    copy.#keys = new Map(this.#keys);
    copy.#generics = new Map(this.#generics);
    return copy;
  }

  /** Adds a rule, replacing the one for the same key or an equal pattern. */
  add(rule: Rule): void {
    const { key } = rule;
    for (const read of rule.reads) this.learn(read);
    this.learn(key);
    if (!key.isPattern) return void this.#exact.set(key.name, rule);
    const others = (this.#patterns.get(key.generic!.name) ?? [])
      .filter((other) => !(covers(other.key, key) && covers(key, other.key)));
    this.#patterns.set(key.generic!.name, [...others, rule]);
  }

  /** Every rule, concrete ones first. */
  *rules(): Iterable<Rule> {
    yield* this.#exact.values();
    for (const patterns of this.#patterns.values()) yield* patterns;
  }

  /** The concrete rule for a concrete key; for a pattern, the rule of an equal one. */
  resolve(key: AnyKey): Rule | undefined {
    if (key.isPattern) {
      return this.#patterns.get(key.generic!.name)
        ?.find((rule) => covers(rule.key, key) && covers(key, rule.key));
    }
    const exact = this.#exact.get(key.name);
    if (exact !== undefined || this.#patterns.size === 0) return exact;
    const matches = this.#matches(key);
    if (matches.length === 0) return undefined;
    const best = matches.filter((rule) =>
      !matches.some((other) => other !== rule && covers(rule.key, other.key))
    );
    if (best.length > 1) {
      throw new GraphError(
        `Cannot choose how to compute "${key.name}": ${describeRule(best[0])} and ` +
          `${describeRule(best[1])} both match, and neither is more specific; ` +
          `add a provider for "${key.name}" itself`,
        { key: key.name },
      );
    }
    const [rule] = best;
    const bindings = match(rule.key, splitName(key.name)!.args)!;
    const fill = (pattern: AnyKey): AnyKey => substitute(pattern, bindings);
    return kindOf(rule).rewire(rule, fill(rule.key), fill);
  }

  /** Whether some rule gives the key a value, even if two patterns tie for it. */
  gives(key: AnyKey): boolean {
    if (key.isPattern || this.#exact.has(key.name)) return provides(this.resolve(key));
    return this.#matches(key).length > 0;
  }

  #matches({ name }: AnyKey): readonly Rule[] {
    const parts = splitName(name);
    if (parts === undefined) return [];
    return this.#patterns.get(parts.generic)?.filter((rule) => match(rule.key, parts.args)) ?? [];
  }

  /** The key of that name that carries a schema, or else `key` itself. */
  canonical(key: AnyKey): AnyKey {
    if (key.generic === undefined) return merge(this.#keys.get(key.name), key);
    const generic = merge(this.#generics.get(key.generic.name), key.generic);
    return generic === key.generic
      ? key
      : new Key(key.name, generic.schema, { generic, args: key.args });
  }

  /** The instance with a name such as `Rain[Seattle]`, if its generic key is known. */
  instance(name: string): AnyKey | undefined {
    const parts = splitName(name);
    return parts && this.#generics.get(parts.generic)?.of(...parts.args);
  }

  /** Records a key's schema. Throws if another key of that name has a different one. */
  learn(key: AnyKey): void {
    const { generic } = key;
    if (generic !== undefined) {
      this.#generics.set(generic.name, merge(this.#generics.get(generic.name), generic));
    } else if (key.schema !== undefined) {
      this.#keys.set(key.name, merge(this.#keys.get(key.name), key));
    }
  }
}
