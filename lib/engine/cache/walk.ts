/**
 * Settles a graph against the cache, and hands over only what is not there.
 *
 * 1. One lookup asks for the targets by their answer keys. If all are there, that is the run.
 * 2. One lookup asks for every node by its branch key. Nothing above a hit is needed.
 * 3. The rest goes level by level, with at most one lookup of result keys for
 *    each. A long value is fetched only when a task that reads it has to run.
 *    Under the concurrent scheduler, `waves.ts` lets it go on past a slow call.
 *
 * @module
 */
import type { GraphNode } from "../../graph/graph.ts";
import type { Run } from "../run.ts";
import { Cells } from "./cells.ts";
import { Finder, isDeep, type OpenNode, surveyOf } from "./finder.ts";
import { Keys } from "./keys.ts";
import { type Ledger, LostValue } from "./ledger.ts";
import { countLevels, Frontier, neededIn } from "./levels.ts";
import { Reasons } from "./reasons.ts";
import { Shortcuts } from "./shortcuts.ts";
import type { Slot } from "./slot.ts";
import type { Claims } from "./steps.ts";
import { type Overlap, Waves } from "./waves.ts";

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
  /** The values of the graph's parameters, in its order. */
  readonly parameters: readonly Slot[];
  /** Takes no shortcut and fetches every value with its entry, so that none can be lost later. */
  readonly eager: boolean;
  /** Surveys the recipes however shallow the graph is. */
  readonly survey?: boolean;
  /** Where it is to keep its values, if they are wanted after it has lost one. */
  readonly cells?: Cells;
}

/** One pass over a graph. */
export class Walk {
  /** The values so far. */
  readonly cells: Cells;
  /** The keys of the program. */
  readonly keys: Keys;
  /** Why nodes run. */
  readonly reasons: Reasons;
  /** The calls of the waves that are under way. */
  readonly claims: Claims = new Map();
  readonly #run: Run;
  readonly #ledger: Ledger;
  readonly #shortcuts: Shortcuts;
  readonly #finder: Finder;
  readonly #takesShortcuts: boolean;
  readonly #alwaysSurveys: boolean;
  readonly #usesLeft = new Map<number, number>();

  /** Nothing is looked up yet. */
  constructor(run: Run, ledger: Ledger, options: WalkOptions) {
    const { parameters, eager, survey = false, cells = new Cells(run) } = options;
    this.cells = cells;
    run.program.graph.parameters.forEach((node, place) => cells.settle(node, [parameters[place]]));
    this.keys = Keys.of(run.program);
    this.reasons = new Reasons(run, ledger, cells);
    this.#run = run;
    this.#ledger = ledger;
    this.#shortcuts = new Shortcuts(run, ledger, cells);
    const wasQuick = (node: GraphNode): boolean => this.reasons.wasQuick(node);
    this.#finder = new Finder(run, ledger, { cells, claims: this.claims, eager, wasQuick });
    this.#takesShortcuts = !eager && !run.settings.refresh;
    this.#alwaysSurveys = survey;
  }

  /**
   * Settles the targets, and returns their slots. With `overlap`, levels need not wait for each other.
   *
   * @throws {LostValue} Unless it is eager.
   */
  async settle(settler: Settler, overlap?: Overlap): Promise<Slot[]> {
    const { targets } = this.#run.program.graph;
    if (this.#takesShortcuts) {
      for (const node of await this.#shortcuts.takeAnswers()) await settler.shortcut(node);
    }
    if (targets.some((node) => !this.#isSettled(node))) {
      const frontier = new Frontier(await this.#findWork(settler));
      if (overlap) await this.#inWaves(frontier, settler, new Waves(overlap));
      else await this.#inLevels(frontier, settler);
      this.#finder.saveTrail();
      this.#shortcuts.saveAnswers();
    }
    return targets.map((node) => this.cells.of(node.index)![0]);
  }

  /** Fetches the values that some slots lack. Each comes with the index of its node. */
  load(wanted: Iterable<readonly [Slot, number]>): Promise<void> {
    const { nodes } = this.#run.program.graph;
    const absent = new Map<Slot, string>();
    for (const [slot, index] of wanted) {
      if (slot.tree === undefined) absent.set(slot, nodes[index].key.name);
    }
    return this.#ledger.load(absent);
  }

  #isSettled({ index }: GraphNode): boolean {
    return this.cells.of(index) !== undefined;
  }

  async #findWork(settler: Settler): Promise<GraphNode[]> {
    const { graph } = this.#run.program;
    this.#shortcuts.prepareBranches();
    if (!this.#run.settings.refresh) await this.#lookUpBranches();
    const hits: GraphNode[] = [];
    const needed = neededIn(graph, (node) => {
      if (this.#isSettled(node)) return true;
      const isHit = this.#takesShortcuts && this.#shortcuts.takeBranch(node);
      if (isHit) hits.push(node);
      return isHit;
    });
    this.reasons.read(needed);
    for (const input of needed.flatMap(({ inputs }) => inputs)) {
      this.#usesLeft.set(input, (this.#usesLeft.get(input) ?? 0) + 1);
    }
    for (const { index } of graph.targets) this.#usesLeft.set(index, Infinity);
    for (const node of hits.reverse()) await settler.shortcut(node);
    return needed;
  }

  /** The notes and the survey go along, since they would each cost a round trip later. */
  #lookUpBranches(): Promise<void> {
    const { graph } = this.#run.program;
    const nodes = neededIn(graph, (node) => this.#isSettled(node));
    const surveys = this.#alwaysSurveys || isDeep(countLevels(graph, nodes));
    const survey = surveys ? surveyOf(this.keys, nodes) : undefined;
    const speeds = this.reasons.speeds.ask(survey?.recipes ?? []);
    return this.#ledger.lookUp({
      find: this.#takesShortcuts ? nodes.flatMap((n) => this.#shortcuts.branchKey(n) ?? []) : [],
      findWithValues: this.reasons.keysOf(nodes).concat(speeds),
      survey,
    });
  }

  async #inLevels(frontier: Frontier, settler: Settler): Promise<void> {
    for (let level = frontier.take(); level.length > 0; level = frontier.take()) {
      const open = await this.#open(level, settler);
      await settler.level(open);
      for (const { node, slots } of open) this.cells.settle(node, slots as Slot[]);
      this.#leave(level, frontier);
    }
  }

  async #inWaves(frontier: Frontier, settler: Settler, waves: Waves): Promise<void> {
    try {
      for (let wave = frontier.take(); wave.length > 0 || !waves.isIdle; wave = frontier.take()) {
        await waves.start(await this.#open(wave, settler));
        const finished = this.#takeBack(await waves.next());
        const others = wave.filter(({ rule }) => rule.kind !== "provider");
        this.#leave(others.concat(finished).sort((a, b) => a.index - b.index), frontier);
      }
    } catch (error) {
      // The next pass must find these calls made, and not make them again.
      if (error instanceof LostValue) this.#takeBack(await waves.drain());
      throw error;
    }
  }

  /** Settles what needs no provider, and looks up the rest. */
  async #open(level: readonly GraphNode[], settler: Settler): Promise<OpenNode[]> {
    const { cells } = this;
    this.#run.context.signal.throwIfAborted();
    const others = level.filter(({ rule }) => rule.kind !== "provider");
    await this.load(this.#listsReadBy(others));
    for (const node of others) cells.restructure(node);

    const providers = level.filter((node) => node.rule.kind === "provider");
    const isReachable = (node: GraphNode): boolean => node.inputs.every((i) => cells.of(i));
    for (const node of providers) if (!isReachable(node)) settler.unreachable!(node);
    return await this.#finder.open(providers.filter(isReachable));
  }

  #takeBack(finished: readonly OpenNode[]): GraphNode[] {
    return finished.map((open) => {
      const { node, keys, slots } = open;
      this.cells.settle(node, slots as Slot[]);
      for (const key of keys) if (this.claims.get(key!)?.open === open) this.claims.delete(key!);
      return node;
    });
  }

  /** Saves the shortcuts of nodes that are done with, and frees what only they still read. */
  #leave(nodes: readonly GraphNode[], frontier: Frontier): void {
    for (const node of nodes) {
      this.#shortcuts.saveBranch(node);
      if (node.rule.kind === "provider") frontier.pass(node);
    }
    for (const input of nodes.flatMap(({ inputs }) => inputs)) {
      const left = this.#usesLeft.get(input)! - 1;
      if (left === 0) this.cells.free(input);
      else this.#usesLeft.set(input, left);
    }
  }

  /** The slots of earlier levels whose values `each` and `collect` nodes take apart or gather. */
  *#listsReadBy(level: readonly GraphNode[]): Iterable<[Slot, number]> {
    const sources = new Map<number, number>();
    for (const { index, inputs: [input], rule } of level) {
      const source = sources.get(input) ?? input;
      if (rule.kind === "alias") sources.set(index, source);
      else for (const slot of this.cells.of(source) ?? []) yield [slot, source];
    }
  }
}
