import { GraphError } from "./errors.ts";
import { type AnyKey, expectKey, Key, type ValueOf } from "./key.ts";

/** What to compute: a key, a list of keys, or an object of keys. */
export type Targets = AnyKey | readonly AnyKey[] | Readonly<Record<string, AnyKey>>;

/** The values of some {@linkcode Targets}, in the same shape. */
export type Computed<T extends Targets> = T extends AnyKey ? ValueOf<T>
  : { -readonly [Name in keyof T]: ValueOf<T[Name]> };

/** Lists the keys of some targets. */
export function listTargets(targets: Targets): AnyKey[] {
  const isCollection = typeof targets === "object" && targets !== null &&
    !(targets instanceof Key) && typeof Reflect.get(targets, "of") !== "function" &&
    // A Set or a Map has no fields, and would be mistaken for an empty object of targets.
    (Array.isArray(targets) || !(Symbol.iterator in targets));
  const keys: unknown[] = isCollection ? Object.values(targets) : [targets];
  for (const key of keys) expectKey(key, "A target");
  return keys as AnyKey[];
}

/** Lists the keys of some targets, none of which may have a type variable. */
export function concreteTargets(targets: Targets): AnyKey[] {
  const keys = listTargets(targets);
  const pattern = keys.find((key) => key.isPattern);
  if (pattern === undefined) return keys;
  const unbound = pattern.args.flatMap((arg) => typeof arg === "string" ? [] : arg.name);
  throw new GraphError(
    `Cannot compute "${pattern.name}": the type variable ${unbound.join(", ")} is unbound; ` +
      "give a name in its place",
    { key: pattern.name },
  );
}

/** Puts the values of {@linkcode listTargets} back into the targets' shape. */
export function shapeLike<T extends Targets>(targets: T, values: unknown[]): Computed<T> {
  if (targets instanceof Key) return values[0] as Computed<T>;
  if (Array.isArray(targets)) return values as Computed<T>;
  const entries = Object.keys(targets).map((name, place) => [name, values[place]]);
  return Object.fromEntries(entries) as Computed<T>;
}
