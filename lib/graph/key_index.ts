import type { AnyKey } from "./key.ts";
import { overlaps } from "./pattern.ts";

/** A set of keys in which a pattern stands for all its instances. */
export class KeyIndex {
  /** The keys by name, in the order they were added. */
  readonly byName: Map<string, AnyKey> = new Map();
  readonly #instances = new Map<string, AnyKey[]>();
  readonly #patterns = new Map<string, AnyKey[]>();

  /** Of two keys with one name, the first is kept. */
  constructor(keys: Iterable<AnyKey>) {
    for (const key of keys) {
      if (this.byName.has(key.name)) continue;
      this.byName.set(key.name, key);
      if (key.generic === undefined) continue;
      const families = key.isPattern ? this.#patterns : this.#instances;
      if (!families.has(key.generic.name)) families.set(key.generic.name, []);
      families.get(key.generic.name)!.push(key);
    }
  }

  /** Whether `key` and a key of the set have an instance in common. */
  meets(key: AnyKey): boolean {
    if (this.byName.has(key.name)) return true;
    if (key.generic === undefined) return false;
    const families = key.isPattern ? [this.#patterns, this.#instances] : [this.#patterns];
    return families.some((family) => family.get(key.generic!.name)?.some((k) => overlaps(k, key)));
  }
}
