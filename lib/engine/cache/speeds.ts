/**
 * Remembers whether a recipe is quicker than a round trip, whichever scope ran it.
 *
 * @module
 */
import { speedKey } from "./keys.ts";
import type { Ledger } from "./ledger.ts";
import { slotOfTree } from "./slot.ts";

/** About what a round trip takes. */
export const SLOW_NODE_MS = 10;

/** The speeds that one walk reads and writes. */
export class Speeds {
  readonly #ledger: Ledger;
  /** By recipe, whether the cache has it as quick. */
  readonly #isQuick = new Map<string, boolean>();
  readonly #spent = new Map<string, { ms: number; nodes: number }>();
  /** By recipe, the keys of those that were asked for. */
  readonly #asked = new Map<string, string>();

  /** Nothing is looked up yet. */
  constructor(ledger: Ledger) {
    this.#ledger = ledger;
  }

  /** The keys to look up for some recipes. */
  ask(recipes: readonly string[]): string[] {
    for (const recipe of recipes) this.#asked.set(recipe, speedKey(recipe));
    return [...this.#asked.values()];
  }

  /** Takes the answers from the last lookup. */
  read(): void {
    const hints = this.#ledger.hints<boolean>([...this.#asked.values()]);
    for (const [recipe, key] of this.#asked) {
      if (hints.has(key)) this.#isQuick.set(recipe, hints.get(key)!);
    }
  }

  /** Whether a recipe's nodes were quick when they last ran, if that is known. */
  wasQuick(recipe: string): boolean | undefined {
    return this.#isQuick.get(recipe);
  }

  /** Notes that a node took `ms`. The mean counts, so that one pause does not mark many nodes. */
  save(recipe: string, ms: number): void {
    const before = this.#spent.get(recipe) ?? { ms: 0, nodes: 0 };
    const spent = { ms: before.ms + ms, nodes: before.nodes + 1 };
    this.#spent.set(recipe, spent);
    const isQuick = spent.ms / spent.nodes < SLOW_NODE_MS;
    const known = this.#isQuick.get(recipe);
    // Being quick matters only to a deep graph, and once a survey may not find every result.
    const matters = this.#asked.has(recipe) && this.#ledger.surveyed.get(recipe) !== 0;
    if (known === isQuick || (known === undefined && isQuick && !matters)) return;
    this.#isQuick.set(recipe, isQuick);
    this.#ledger.saveHint(speedKey(recipe), slotOfTree(isQuick));
  }
}
