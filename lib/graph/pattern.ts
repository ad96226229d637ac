/**
 * Matches concrete keys against patterns such as `Pair[a, U]`.
 *
 * One pattern covers another when it matches every key that the other matches.
 * The covered one is the more specific; two that cover each other are equal.
 *
 * @module
 */
import { GraphError } from "./errors.ts";
import { admits, type AnyKey, type TypeVar } from "./key.ts";

/** The names that variables stand for, by variable name. */
export type Bindings = ReadonlyMap<string, string>;

/** Binds a pattern's variables to the arguments of a concrete key, if it matches. */
export function match(pattern: AnyKey, args: readonly string[]): Bindings | undefined {
  if (pattern.args.length !== args.length) return undefined;
  const bindings = new Map<string, string>();
  for (const [place, wanted] of pattern.args.entries()) {
    const given = args[place];
    if (typeof wanted === "string") {
      if (wanted !== given) return undefined;
      continue;
    }
    if (!admits(wanted, given) || (bindings.get(wanted.name) ?? given) !== given) return undefined;
    bindings.set(wanted.name, given);
  }
  return bindings;
}

/** Fills a key's variables. A concrete key is returned as it is. */
export function substitute(key: AnyKey, bindings: Bindings): AnyKey {
  if (!key.isPattern) return key;
  return key.generic!.of(
    ...key.args.map((arg) => typeof arg === "string" ? arg : bindings.get(arg.name)!),
  );
}

/** The names that one argument of a pattern matches; `undefined` means any. */
function range(pattern: AnyKey, place: number): readonly string[] | undefined {
  const arg = pattern.args[place];
  if (typeof arg === "string") return [arg];
  const declared = pattern.generic!.variables[place];
  return arg.constraints?.filter((name) => admits(declared, name)) ?? declared.constraints;
}

function isSameVariable(a: string | TypeVar, b: string | TypeVar): boolean {
  return typeof a !== "string" && typeof b !== "string" && a.name === b.name;
}

function alwaysAgree(pattern: AnyKey, a: number, b: number): boolean {
  if (isSameVariable(pattern.args[a], pattern.args[b])) return true;
  const [first, second] = [range(pattern, a), range(pattern, b)];
  return first?.length === 1 && second?.length === 1 && first[0] === second[0];
}

/** Whether `general` matches every key that `specific` matches. */
export function covers(general: AnyKey, specific: AnyKey): boolean {
  if (general.args.length !== specific.args.length) return false;
  return general.args.every((arg, place) => {
    const allowed = range(general, place);
    if (allowed && !range(specific, place)?.every((name) => allowed.includes(name))) return false;
    const first = general.args.findIndex((other) => isSameVariable(other, arg));
    return first === -1 || first === place || alwaysAgree(specific, first, place);
  });
}

/** Whether two keys have an instance in common. Patterns are compared argument by argument. */
export function overlaps(a: AnyKey, b: AnyKey): boolean {
  if (!a.isPattern) return covers(b, a);
  if (!b.isPattern) return covers(a, b);
  return a.args.length === b.args.length && a.args.every((_, place) => {
    const [first, second] = [range(a, place), range(b, place)];
    return !first || !second || first.some((name) => second.includes(name));
  });
}

/** Throws if `input` has a variable that `output` does not bind. */
export function checkBound(input: AnyKey, output: AnyKey, owner: string): void {
  for (const arg of input.args) {
    if (typeof arg === "string" || output.args.some((bound) => isSameVariable(bound, arg))) {
      continue;
    }
    throw new GraphError(
      `${owner} reads "${input.name}", but the type variable ${arg.name} is unbound: ` +
        `it is not in the output "${output.name}". Add it there, or give the input a name for it`,
      { key: output.name },
    );
  }
}
