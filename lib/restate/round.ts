/**
 * A run on Restate goes in rounds. Each takes in the results of the steps before
 * it, surveys the graph, and plans the steps that can run next, all at once.
 *
 * A round keeps nothing in its process: it reads one state from the shelf and
 * leaves another, so any worker can plan any round, and plan it again.
 *
 * @module
 */
import type { GraphNode } from "../graph/graph.ts";
import { LARGEST_SHARE_OF_BUDGET, Ledger, LostValue } from "../engine/cache/ledger.ts";
import { neededIn } from "../engine/cache/levels.ts";
import { Walk } from "../engine/cache/walk.ts";
import type { NodeReport } from "../engine/report.ts";
import { Run } from "../engine/run.ts";
import { type Assignment, PartCache } from "./assignment.ts";
import { type Column, type ColumnHost, restoreColumns, saveColumn } from "./columns.ts";
import { cut } from "./cut.ts";
import { exportsOf, groupsOf } from "./partition.ts";
import { type Board, distinct, merge, posting } from "./progress.ts";
import type { Ending, Outcome, Ref } from "./protocol.ts";
import { mention } from "./shelf.ts";
import type { Results, Slice } from "./slice.ts";
import { type Computed, Survey } from "./survey.ts";

/** A round whose providers took less than this in all was not worth its calls. */
const QUICK_ROUND_MS = 20;
const QUICK_ROUNDS_BEFORE_FUSING = 4;

/** What a round is given. With no `state`, it is the first. */
export interface Turn {
  /** The digest of the state that the round before it left. */
  readonly state?: string;
  /** The digests of that round's results. */
  readonly results: readonly string[];
  /** After a value was found damaged: every cached one is fetched and checked when it is found. */
  readonly eager: boolean;
}

/** What a round has planned. */
export interface Plan {
  /** Sets it apart from an {@linkcode Outcome}. */
  readonly kind: "steps";
  /** The digest of its state. */
  readonly state: string;
  /** The digests of its slices. */
  readonly slices: readonly string[];
  /** How many of them may be under way at once. */
  readonly atOnce: number;
}

interface State {
  readonly board: Board;
  /** The settled nodes that are still needed, and every axis. */
  readonly columns: readonly Column[];
  /** The digests of the results at the cells that no step was sent for. */
  readonly hits: readonly string[];
  /** The quick rounds in a row before it. */
  readonly quickRounds: number;
  readonly generation?: number;
}

const FIRST: State = {
  board: { round: 0, nodes: [], fused: [], warnings: [] },
  columns: [],
  hits: [],
  quickRounds: 0,
};

/** One try at planning a round. */
class Round {
  readonly #assignment: Assignment;
  readonly #before: State;
  readonly #cache: PartCache;
  readonly #run: Run;
  readonly #ledger: Ledger;
  readonly #walk: Walk;
  readonly #survey: Survey;
  readonly #host: ColumnHost;
  /** The report up to this round. */
  readonly #merged: Board;
  readonly #quickRounds: number;

  constructor(assignment: Assignment, before: State, results: readonly Results[], eager: boolean) {
    const { shelf, job, program } = assignment;
    const { graph } = program;
    this.#assignment = assignment;
    this.#before = before;
    // The engine would refuse a shortcut to an oversized value, had it the text to measure.
    const cache: PartCache = this.#cache = new PartCache(
      assignment,
      ({ digest }) => shelf.lengthOf(digest) <= cache.maxBytes * LARGEST_SHARE_OF_BUDGET,
    );
    cache.generation = before.generation;
    const run = this.#run = new Run(program, assignment.settings(cache));
    const ledger = this.#ledger = new Ledger(run, { readOnly: false });
    const given = new Map(job.parameters);
    const parameters = graph.parameters.map(({ key }) => shelf.slot(given.get(key.name)!));
    const walk = this.#walk = new Walk(run, ledger, { parameters, eager });
    this.#host = { run, cells: walk.cells, shelf };

    const reports = results.flatMap(({ report }) => report ?? []);
    this.#merged = merge(before.board, reports);
    const ms = reports.flatMap(({ nodes }) => nodes).reduce((sum, node) => sum + node.ms, 0);
    this.#quickRounds = reports.length > 0 && ms < QUICK_ROUND_MS ? before.quickRounds + 1 : 0;
    this.#survey = new Survey(run, { walk, ledger }, this.#gather(results));
  }

  /** @throws {LostValue} */
  async plan(): Promise<Plan | Outcome> {
    const { shelf, program: { graph } } = this.#assignment;
    try {
      const restored = await this.#restore();
      const slots = await this.#walk.settle(this.#survey);
      if (!graph.targets.every((node) => this.#survey.settled.has(node))) {
        return await this.#planSteps(restored);
      }
      await this.#walk.load(slots.map((slot, place) => [slot, graph.targets[place].index]));
      const outputs = slots.map((slot, place) => shelf.refer(slot, graph.targets[place].key.name));
      const ending = await shelf.add({ outputs, board: this.#board() } satisfies Ending);
      await shelf.commit();
      await this.#ledger.close();
      return { kind: "done", ending };
    } catch (error) {
      if (error instanceof LostValue) throw this.#cache.outage ?? error;
      await shelf.store.write(posting(shelf.start, this.#board()));
      await this.#ledger.close();
      throw error;
    }
  }

  /** Puts the cells of each node that steps have run back together. */
  #gather(results: readonly Results[]): Map<GraphNode, Computed> {
    const { shelf, program: { graph } } = this.#assignment;
    const entries = new Map(this.#merged.nodes.map((entry) => [entry.key, entry]));
    const computed = new Map<GraphNode, Computed>();
    for (const { cells, values } of results) {
      for (const [key, refs] of cells.length > 0 ? values : []) {
        const node = graph.byName.get(key)!;
        if (!computed.has(node)) computed.set(node, { slots: [], entry: entries.get(key)! });
        const { slots } = computed.get(node)!;
        refs.forEach((ref, place) => slots[cells[place]] = shelf.slot(ref));
      }
    }
    return computed;
  }

  async #restore(): Promise<Map<GraphNode, Column>> {
    const { graph } = this.#run.program;
    const restored = await restoreColumns(this.#host, this.#before.columns);
    for (const node of [...graph.parameters, ...restored.keys()]) this.#survey.take(node);
    // The limit on tasks is one for the whole run.
    for (const { key, status } of this.#before.board.nodes) {
      if (status === "succeeded") this.#run.spaces.admit(graph.byName.get(key)!);
    }
    return restored;
  }

  async #planSteps(restored: ReadonlyMap<GraphNode, Column>): Promise<Plan> {
    const { shelf, job, program: { graph } } = this.#assignment;
    const survey = this.#survey;
    const isSettled = (node: GraphNode): boolean => survey.settled.has(node);
    const needed = new Set(neededIn(graph, isSettled));
    const pending = [...survey.pending.keys()].filter((node) => needed.has(node));
    const beyond = this.#quickRounds - QUICK_ROUNDS_BEFORE_FUSING;
    const reach = beyond < 0 ? undefined : 4 * 2 ** beyond;
    const groups = groupsOf({ graph, pending, isSettled }, { steps: job.steps, reach });
    const exported = exportsOf(graph, groups);

    const round = this.#before.board.round + 1;
    const slices: string[] = [];
    const hits: string[] = [];
    const heads: NodeReport[] = [];
    const fused: NodeReport[] = [];
    for (const group of groups) {
      const pieces = cut(group, { run: this.#run, survey, shelf, spread: job, exported });
      for (const piece of pieces.slices) {
        const slice: Slice = { round, step: slices.length, mends: shelf.mends, ...piece };
        slices.push(await shelf.add(slice));
      }
      const cached = pieces.hits.cells.length;
      if (cached > 0) hits.push(await shelf.add(pieces.hits));
      for (const node of group) {
        const isHead = node.inputs.every((input) => isSettled(graph.nodes[input]));
        (isHead ? heads : fused).push(this.#entryOf(node, cached));
        this.#ledger.count.hits += cached;
      }
    }
    const columns = await this.#columns({ needed, sent: new Set(groups.flat()), restored });
    const board = this.#board(heads, fused);
    const { generation } = this.#cache;
    const after: State = { board, columns, hits, quickRounds: this.#quickRounds, generation };
    const state = await shelf.add(after);
    // The values are held before this round's own writes to the cache can evict them.
    await shelf.commit(posting(shelf.start, board));
    await this.#ledger.close();
    return { kind: "steps", state, slices, atOnce: job.steps };
  }

  /** The settled nodes that later rounds need. Only what a later one will read keeps its value. */
  async #columns(
    { needed, sent, restored }: {
      needed: ReadonlySet<GraphNode>;
      sent: ReadonlySet<GraphNode>;
      restored: ReadonlyMap<GraphNode, Column>;
    },
  ): Promise<Column[]> {
    const { shelf, program: { graph } } = this.#assignment;
    const isReadLater = new Map(graph.targets.map(({ index }) => [index, true]));
    for (const node of needed) {
      for (const input of node.inputs) {
        isReadLater.set(input, isReadLater.get(input) || !sent.has(node));
      }
    }
    const columns: Column[] = [];
    for (const [node, slots] of this.#survey.settled) {
      const { index, key: { name }, rule: { kind } } = node;
      if (kind === "parameter" || (kind !== "each" && !isReadLater.has(index))) continue;
      const refs = (): Ref[] =>
        slots.map((slot) => isReadLater.get(index) ? shelf.refer(slot, name) : mention(slot));
      columns.push(restored.get(node) ?? await saveColumn(this.#host, node, refs()));
    }
    return columns;
  }

  #entryOf(node: GraphNode, cached: number): NodeReport {
    const { keys, reason } = this.#survey.pending.get(node)!;
    const now = Math.max(0, Date.now() - this.#assignment.shelf.start.startedAt);
    return {
      key: node.key.name,
      provider: this.#run.program.calls[node.index]!.code.id,
      status: "running",
      ...{ tasks: keys.length, executed: 0, cached, reason, ms: 0, startMs: now, endMs: now },
    };
  }

  #board(heads: readonly NodeReport[] = [], fused: readonly NodeReport[] = []): Board {
    const own = this.#assignment.summary(this.#run.settings.report!);
    const { round, nodes, warnings } = this.#merged;
    return {
      round: round + 1,
      nodes: [...nodes, ...own.nodes, ...heads],
      fused,
      warnings: distinct([...warnings, ...own.warnings]),
    };
  }
}

/**
 * Plans the next round of a run, or finds that it is done.
 *
 * @throws {LostValue} If a value that the run holds is damaged.
 */
export async function planRound(assignment: Assignment, turn: Turn): Promise<Plan | Outcome> {
  const { shelf } = assignment;
  shelf.mends = turn.eager;
  const [before] = turn.state === undefined ? [FIRST] : await shelf.read<[State]>([turn.state]);
  const results = await shelf.read<Results[]>([...before.hits, ...turn.results]);
  try {
    return await new Round(assignment, before, results, turn.eager).plan();
  } catch (error) {
    if (turn.eager || !(error instanceof LostValue)) throw error;
    // A cached value went between its lookup and its use. This time each comes with its entry.
    shelf.forget();
    return await new Round(assignment, before, results, true).plan();
  }
}
