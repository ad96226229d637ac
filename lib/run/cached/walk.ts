/**
 * Settles a graph against the cache, and hands over only what is not there.
 *
 * 1. One lookup asks for the targets by their answer keys. If all are there, that is the run.
 * 2. One lookup asks for every node by its branch key. Nothing above a hit is needed.
 * 3. The rest goes level by level, with one lookup of result keys for each. A
 *    long value is fetched only when a task that reads it has to run.
 *
 * A deep graph would spend a round trip on every level, so in step 2 it also
 * surveys its recipes. Where that shows all results of a recipe, as in a cold
 * cache, step 3 has nothing to ask.
 *
 * @module
 */
import type { GraphNode } from "../../graph/graph.ts";
import type { Run } from "../run.ts";
import { Cells } from "./cells.ts";
import { Keys, noteKey, resultKey } from "./keys.ts";
import type { Ledger, Lookup } from "./ledger.ts";
import { type Note, NOTED_LENGTH, NOTED_RESULTS, reasonFor } from "./note.ts";
import type { Slot } from "./slot.ts";

const LEVELS_WITHOUT_SURVEY = 8;
const SURVEYED_PER_NODE = 32;
const MOST_SURVEYED = 10_000;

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

/** What is done with the nodes that a walk reaches: they are run, or forecast. */
export interface Settler {
  /** A node was answered by its answer key or branch key. */
  shortcut(node: GraphNode): void | Promise<void>;
  /** Fills the missing slots of one level. */
  level(open: readonly OpenNode[]): void | Promise<void>;
  /** A provider node lies on an axis whose length only running would tell. */
  unreachable?(node: GraphNode): void;
}

/** How a walk goes about it. */
export interface WalkOptions {
  /** Takes no shortcut and fetches every value with its entry, so that none can be lost later. */
  readonly eager: boolean;
  /** Surveys the recipes however shallow the graph is. */
  readonly survey?: boolean;
}

/** One pass over a graph. */
export class Walk {
  /** The values so far. */
  readonly cells: Cells;
  /** The keys of the program. */
  readonly keys: Keys;
  readonly #run: Run;
  readonly #ledger: Ledger;
  readonly #options: WalkOptions;
  readonly #nodes: readonly GraphNode[];
  readonly #notes = new Map<GraphNode, Note>();
  readonly #usesLeft = new Map<number, number>();
  #branches: readonly (string | undefined)[] = [];

  /** Nothing is looked up yet. */
  constructor(run: Run, ledger: Ledger, options: WalkOptions) {
    this.cells = new Cells(run);
    this.keys = Keys.of(run.program);
    this.#run = run;
    this.#ledger = ledger;
    this.#options = options;
    this.#nodes = run.program.graph.nodes;
  }

  /**
   * Settles the targets, and returns their slots.
   *
   * @throws {LostValue} Unless it is eager.
   */
  async settle(parameters: readonly unknown[], settler: Settler): Promise<Slot[]> {
    const { cells } = this;
    const { targets, parameters: given } = this.#run.program.graph;
    given.forEach((node, place) => cells.settle(node, [cells.hold(node, parameters[place])]));
    const digestOf = (node: GraphNode): string | undefined => cells.of(node.index)![0].digest;
    const answers = this.keys.answers(given.map(digestOf));
    const asked = new Map(
      targets.flatMap((node, place) =>
        answers[place] && node.rule.kind !== "parameter" ? [[node, answers[place]]] : []
      ),
    );
    if (this.#takesShortcuts) {
      await this.#ledger.lookUp({ findWithValues: [...asked.values()] });
      for (const [node, key] of asked) {
        if (!this.#shortcut(node, key, true)) continue;
        asked.delete(node);
        await settler.shortcut(node);
      }
    }
    if (targets.some((node) => !cells.of(node.index))) {
      this.#branches = this.keys.branches(digestOf);
      for (const level of await this.#findWork(settler)) await this.#settleLevel(level, settler);
      for (const [node, key] of asked) this.#saveShortcut(node, key);
    }
    return targets.map((node) => cells.of(node.index)![0]);
  }

  /** Fetches the values that some slots lack. `slotsOf` yields them with their node. */
  load(wanted: Iterable<readonly [Slot, number]>): Promise<void> {
    const absent = new Map<Slot, string>();
    for (const [slot, index] of wanted) {
      if (slot.tree === undefined) absent.set(slot, this.#nodes[index].key.name);
    }
    return this.#ledger.load(absent);
  }

  /** What an open node runs with. */
  noteOn({ node, keys, slots }: OpenNode): Note {
    const { code, config } = this.keys.recipes[node.index]!;
    const expiry = slots.reduce(
      (least, slot) => Math.min(least, slot?.expiresAt ?? least),
      Infinity,
    );
    return {
      code: code.slice(0, NOTED_LENGTH),
      config: config.slice(0, NOTED_LENGTH),
      inputs: this.#run.program.calls[node.index]!.names.map((name, place) => {
        const input = node.inputs[place];
        return [
          name,
          this.#nodes[input].key.name,
          this.cells.digestOf(input).slice(0, NOTED_LENGTH),
        ];
      }),
      expiresAt: expiry < Infinity ? expiry : undefined,
      tasks: keys.length,
      results: keys.slice(0, NOTED_RESULTS).filter((key) => key !== undefined),
    };
  }

  /** Why some cells of an open node have to run. */
  reasonFor(open: OpenNode): string {
    const { node, keys, missing } = open;
    const isUnhashable = (cell: number): boolean =>
      !keys[cell] && this.cells.inputsOf(node, cell).some((slot) => slot.fault !== undefined);
    if (!this.keys.recipes[node.index]!.id || missing.some(isUnhashable)) return "uncached";
    if (this.#run.settings.refresh) return "refresh";
    const spoilt = missing.map((cell) => this.#ledger.spoilt.get(keys[cell]!)).find(Boolean);
    return spoilt ?? reasonFor(this.noteOn(open), this.#notes.get(node), this.#ledger.now());
  }

  get #takesShortcuts(): boolean {
    return !this.#options.eager && !this.#run.settings.refresh;
  }

  /** Only these are worth one: every other node is on an axis or costs nothing. */
  #branchKey(node: GraphNode): string | undefined {
    const { kind } = node.rule;
    const isWorthIt = node.axes.length === 0 && (kind === "provider" || kind === "collect");
    return isWorthIt ? this.#branches[node.index] : undefined;
  }

  #shortcut(node: GraphNode, key: string | undefined, withValue: boolean): boolean {
    const slot = key && this.#takesShortcuts && this.#ledger.take(key, node.key.name, withValue);
    if (slot) this.cells.settle(node, [slot]);
    return Boolean(slot);
  }

  #saveShortcut(node: GraphNode, key: string | undefined): void {
    if (key === undefined) return;
    const entry = { key, kind: "shortcut", expiresAt: this.cells.expiry(node.index) } as const;
    this.#ledger.save(entry, this.cells.of(node.index)![0], node.key.name);
  }

  /** The unsettled nodes that the targets need, in order. `cuts` may settle one and end its branch. */
  #needed(cuts: (node: GraphNode) => boolean): GraphNode[] {
    const wanted = new Uint8Array(this.#nodes.length);
    for (const { index } of this.#run.program.graph.targets) wanted[index] = 1;
    const needed: GraphNode[] = [];
    for (let index = wanted.length - 1; index >= 0; index--) {
      const node = this.#nodes[index];
      if (!wanted[index] || this.cells.of(index) || cuts(node)) continue;
      needed.push(node);
      for (const input of node.inputs) wanted[input] = 1;
    }
    return needed.reverse();
  }

  /** Groups nodes so that the providers of one level read only earlier levels and its other nodes. */
  #levels(nodes: readonly GraphNode[]): GraphNode[][] {
    const readyAt = new Int32Array(this.#nodes.length);
    const levels: GraphNode[][] = [];
    for (const node of nodes) {
      const level = node.inputs.reduce((latest, input) => Math.max(latest, readyAt[input]), 0);
      readyAt[node.index] = node.rule.kind === "provider" ? level + 1 : level;
      (levels[level] ??= []).push(node);
    }
    return levels;
  }

  #surveyOf(candidates: readonly GraphNode[]): Lookup["survey"] {
    const isShallow = this.#levels(candidates).length <= LEVELS_WITHOUT_SURVEY;
    if (isShallow && !this.#options.survey) return undefined;
    const uses = candidates.flatMap(({ index }) => this.keys.recipes[index]?.id ?? []);
    const recipes = [...new Set(uses)];
    const total = Math.min(uses.length * SURVEYED_PER_NODE, MOST_SURVEYED);
    return recipes.length > 0 ? { recipes, most: Math.floor(total / recipes.length) } : undefined;
  }

  async #findWork(settler: Settler): Promise<GraphNode[][]> {
    const { scope = "", refresh } = this.#run.settings;
    const candidates = this.#needed(() => false);
    const notes = new Map(
      candidates.filter(({ index }) => !refresh && this.keys.recipes[index]?.id)
        .map((node) => [node, noteKey(scope, node.key.name)]),
    );
    await this.#ledger.lookUp({
      find: this.#takesShortcuts ? candidates.flatMap((node) => this.#branchKey(node) ?? []) : [],
      findWithValues: [...notes.values()],
      survey: refresh ? undefined : this.#surveyOf(candidates),
    });
    const hits: GraphNode[] = [];
    const needed = this.#needed((node) =>
      this.#shortcut(node, this.#branchKey(node), false) && hits.push(node) > 0
    );
    for (const node of needed) {
      const note = notes.has(node) && this.#ledger.take(notes.get(node)!, node.key.name, true);
      if (note) this.#notes.set(node, note.tree as Note);
      for (const input of node.inputs) {
        this.#usesLeft.set(input, (this.#usesLeft.get(input) ?? 0) + 1);
      }
    }
    for (const { index } of this.#run.program.graph.targets) this.#usesLeft.delete(index);
    for (const node of hits.reverse()) await settler.shortcut(node);
    return this.#levels(needed);
  }

  async #settleLevel(level: readonly GraphNode[], settler: Settler): Promise<void> {
    this.#run.context.signal.throwIfAborted();
    const others = level.filter(({ rule }) => rule.kind !== "provider");
    await this.load(this.#listsReadBy(others));
    for (const node of others) this.cells.restructure(node);

    const providers = level.filter((node) => node.rule.kind === "provider");
    const isReachable = (node: GraphNode): boolean => node.inputs.every((i) => this.cells.of(i));
    for (const node of providers) if (!isReachable(node)) settler.unreachable!(node);
    const open = await this.#open(providers.filter(isReachable));
    await settler.level(open);
    for (const { node, slots } of open) this.cells.settle(node, slots as Slot[]);

    for (const node of level) this.#saveShortcut(node, this.#branchKey(node));
    for (const input of level.flatMap(({ inputs }) => inputs)) {
      const left = (this.#usesLeft.get(input) ?? Infinity) - 1;
      if (left === 0) this.cells.free(input);
      else this.#usesLeft.set(input, left);
    }
  }

  /** The slots of earlier levels whose values `each` and `collect` nodes take apart or gather. */
  *#listsReadBy(nodes: readonly GraphNode[]): Iterable<[Slot, number]> {
    for (const node of nodes) {
      if (node.rule.kind === "alias") continue;
      let [input] = node.inputs;
      while (!this.cells.of(input) && this.#nodes[input].rule.kind === "alias") {
        [input] = this.#nodes[input].inputs;
      }
      for (const slot of this.cells.of(input) ?? []) yield [slot, input];
    }
  }

  #resultKeys(node: GraphNode): (string | undefined)[] {
    const { id, fault } = this.keys.recipes[node.index]!;
    if (fault !== undefined) {
      const key = node.key.name;
      const detail = `"${key}" is not cached, because its config cannot be hashed: ${fault}`;
      this.#run.warn({ code: "unstorable", key, detail });
    }
    return Array.from({ length: this.#run.spaces.admit(node) }, (_, cell) => {
      const digests = id && this.cells.inputsOf(node, cell).map((slot) => slot.digest);
      return digests && !digests.includes(undefined)
        ? resultKey(id, digests as string[])
        : undefined;
    });
  }

  async #open(nodes: readonly GraphNode[]): Promise<OpenNode[]> {
    const { eager } = this.#options;
    const { refresh } = this.#run.settings;
    const keyed = nodes.map((node) => ({ node, keys: this.#resultKeys(node) }));
    const wanted = new Set<string>();
    for (const { node, keys } of refresh ? [] : keyed) {
      const recipe = this.keys.recipes[node.index]!.id!;
      for (const key of keys) if (key && this.#ledger.lacks(key, recipe, eager)) wanted.add(key);
    }
    await this.#ledger.lookUp({ [eager ? "findWithValues" : "find"]: [...wanted] });
    return keyed.map(({ node, keys }) => {
      const slots = keys.map((key) =>
        key && !refresh ? this.#ledger.take(key, node.key.name, eager) : undefined
      );
      return { node, keys, slots, missing: slots.flatMap((slot, cell) => slot ? [] : [cell]) };
    });
  }
}
