/**
 * Finds the results of a level's tasks, with at most one lookup.
 *
 * A deep graph would still spend a round trip on every level, so it has three savings:
 *
 * - A survey fetches all results of each recipe that has few, as in a young cache.
 *   Its tasks then need no lookup at all.
 * - A run leaves a trail, the list of its result keys, beside some of its results.
 *   A later run that meets one of those fetches the whole trail at once.
 * - After many lookups in a row have found nothing, levels that were quick
 *   last time are looked up at growing intervals. Such a node may then run
 *   though its result is stored, which costs less than the round trip would.
 *
 * @module
 */
import type { GraphNode } from "../../graph/graph.ts";
import type { Run } from "../run.ts";
import type { Cells } from "./cells.ts";
import { Keys, resultKey, trailKey } from "./keys.ts";
import type { Ledger, Lookup } from "./ledger.ts";
import { type Slot, slotOfTree } from "./slot.ts";

const SHALLOW_LEVELS = 8;
const SURVEYED_PER_NODE = 32;
const MOST_SURVEYED = 10_000;
const LEVELS_BETWEEN_TRAIL_MARKS = 4;
const TRAILS_PER_LOOKUP = 4;
const LONGEST_TRAIL = 2_000;
const MOST_TASKS_ON_TRAIL = 32;
const MISSES_BEFORE_SKIPPING = 12;
const SKIP_GROWTH = 1.5;

/** A provider node of the current level. */
export interface OpenNode {
  /** The node. */
  readonly node: GraphNode;
  /** Each cell's result key, if it has one. */
  readonly keys: readonly (string | undefined)[];
  /** Each cell's result, as far as it is known. */
  readonly slots: (Slot | undefined)[];
  /** The cells that the cache lacks. */
  readonly missing: readonly number[];
}

type KeyedNode = Pick<OpenNode, "node" | "keys">;

/** What a {@linkcode Finder} is told by its walk. */
export interface FinderOptions {
  /** The values so far. */
  readonly cells: Cells;
  /** The tasks that are under way. Whatever the cache says of them, their calls will tell. */
  readonly claims: ReadonlyMap<string, unknown>;
  /** Fetches every value with its entry. */
  readonly eager: boolean;
  /** Whether a node is known to have taken less than a round trip when it last ran. */
  readonly wasQuick: (node: GraphNode) => boolean;
}

/** Whether a graph of so many levels has to save on lookups. */
export function isDeep(levels: number): boolean {
  return levels > SHALLOW_LEVELS;
}

/** The survey of the recipes of some nodes. */
export function surveyOf(keys: Keys, nodes: readonly GraphNode[]): Lookup["survey"] {
  const uses = nodes.flatMap(({ index }) => keys.recipes[index]?.id ?? []);
  const recipes = [...new Set(uses)];
  const total = Math.min(uses.length * SURVEYED_PER_NODE, MOST_SURVEYED);
  return recipes.length > 0 ? { recipes, most: Math.floor(total / recipes.length) } : undefined;
}

/** The result lookups of one walk. */
export class Finder {
  readonly #run: Run;
  readonly #ledger: Ledger;
  readonly #options: FinderOptions;
  readonly #keys: Keys;
  readonly #trail: string[] = [];
  /** The keys under which this run's trail is to be saved. */
  readonly #marks: string[] = [];
  /** Keys from earlier runs' trails, which go with the next lookup. */
  #ahead: string[] = [];
  #missesInARow = 0;
  #levelsToSkip = 0;

  /** Nothing is looked up yet. */
  constructor(run: Run, ledger: Ledger, options: FinderOptions) {
    this.#run = run;
    this.#ledger = ledger;
    this.#options = options;
    this.#keys = Keys.of(run.program);
  }

  /** Looks up the tasks of provider nodes whose inputs are settled. */
  async open(nodes: readonly GraphNode[]): Promise<OpenNode[]> {
    const { refresh, refreshed } = this.#run.settings;
    const { claims } = this.#options;
    const usable = (key?: string): string | undefined =>
      (!refresh || refreshed?.has(key!)) && !claims.has(key!) ? key : undefined;
    const keyed = nodes.map((node) => ({ node, keys: this.#resultKeys(node) }));
    const isOffTrail = await this.#lookUp(
      refresh || claims.size > 0
        ? keyed.map(({ node, keys }) => ({ node, keys: keys.map(usable) }))
        : keyed,
    );
    const open: OpenNode[] = [];
    for (const { node, keys } of keyed) {
      const slots = keys.map((key) =>
        usable(key) ? this.#ledger.take(key!, node.key.name, this.#options.eager) : undefined
      );
      if (this.#run.program.checkOutput) await this.#dropInvalid(node, slots);
      const missing = slots.flatMap((slot, cell) => slot ? [] : [cell]);
      if (missing.length < keys.length) this.#missesInARow = this.#levelsToSkip = 0;
      open.push({ node, keys, slots, missing });
    }
    if (isDeep(this.#keys.levels)) open.forEach((one) => this.#extendTrail(one, isOffTrail));
    return open;
  }

  /** Saves the trail of a run that has settled every node. */
  saveTrail(): void {
    if (this.#marks.length === 0) return;
    const slot = slotOfTree(this.#trail);
    for (const key of this.#marks) this.#ledger.saveHint(key, slot);
  }

  #resultKeys(node: GraphNode): (string | undefined)[] {
    const { id, fault } = this.#keys.recipes[node.index]!;
    if (fault !== undefined) {
      const key = node.key.name;
      const detail = `"${key}" is not cached, because its config cannot be hashed: ${fault}`;
      this.#run.warn({ code: "unstorable", key, detail });
    }
    return Array.from({ length: this.#run.spaces.admit(node) }, (_, cell) => {
      const digests = id && this.#options.cells.inputsOf(node, cell).map((slot) => slot.digest);
      return digests && !digests.includes(undefined)
        ? resultKey(id, digests as string[])
        : undefined;
    });
  }

  /** Tells whether it spent a round trip that brought no trail. */
  async #lookUp(level: readonly KeyedNode[]): Promise<boolean> {
    const { eager } = this.#options;
    const wanted = new Set<string>();
    const unknown = level.filter(({ node, keys }) => {
      const recipe = this.#keys.recipes[node.index]!.id!;
      const lacking = keys.filter((key) => key && this.#ledger.lacks(key, recipe, eager));
      for (const key of lacking) wanted.add(key!);
      return lacking.length > 0;
    });
    if (wanted.size === 0 || this.#skips(unknown)) return false;
    if (eager) {
      await this.#ledger.lookUp({ findWithValues: [...wanted] });
      return false;
    }
    // At every depth, since a trail may have been left by a graph with other nodes above.
    const marks = level.flatMap(({ keys: [first] }) => first ?? [])
      .slice(0, isDeep(this.#keys.levels) ? TRAILS_PER_LOOKUP : 0).map(trailKey);
    await this.#ledger.lookUp({
      find: [...new Set([...wanted, ...this.#ahead])],
      findWithValues: marks,
    });
    this.#ahead = [...this.#ledger.hints<string[]>(marks).values()].flat();
    return this.#ahead.length === 0;
  }

  #skips(level: readonly KeyedNode[]): boolean {
    // Calling a node with a lifetime again would not give the same result.
    const isCheap = ({ node, keys }: KeyedNode): boolean =>
      keys.length <= MOST_TASKS_ON_TRAIL && this.#options.wasQuick(node) &&
      typeof this.#run.program.calls[node.index]!.configured.cache !== "object";
    if (this.#levelsToSkip-- > 0 && level.every(isCheap)) return true;
    const excess = ++this.#missesInARow - MISSES_BEFORE_SKIPPING;
    this.#levelsToSkip = excess < 0 ? 0 : Math.floor(SKIP_GROWTH ** (excess + 1));
    return false;
  }

  #extendTrail({ node, keys, missing }: OpenNode, isOffTrail: boolean): void {
    if (keys.length > MOST_TASKS_ON_TRAIL || this.#trail.length >= LONGEST_TRAIL) return;
    for (const key of keys) if (key !== undefined) this.#trail.push(key);
    const isMarked = this.#keys.depths[node.index] % LEVELS_BETWEEN_TRAIL_MARKS === 0;
    if (isMarked && keys[0] && (isOffTrail || missing.length > 0)) {
      this.#marks.push(trailKey(keys[0]));
    }
  }

  /** A result may have been stored under a looser schema, or under none. */
  async #dropInvalid(node: GraphNode, slots: (Slot | undefined)[]): Promise<void> {
    for (const [cell, slot] of slots.entries()) {
      if (slot === undefined) continue;
      try {
        const value = this.#options.cells.copy(slot);
        if ((await this.#run.program.checkOutput!(node.key, value)).issues) slots[cell] = undefined;
      } catch {
        // The call that follows is checked too, and reports this as an uncached run would.
        slots[cell] = undefined;
      }
    }
  }
}
