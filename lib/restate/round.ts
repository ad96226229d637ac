/**
 * A run on Restate goes in rounds. Each takes in the results of the steps before
 * it, finds the pending work, and plans the steps that can run next, all at once.
 *
 * A round keeps nothing in its process: it reads one state from the database and
 * writes another, so any worker can plan any round, and plan it again.
 *
 * @module
 */
import {
  type HashedValue,
  LARGEST_SHARE_OF_BUDGET,
  LostValue,
  type NodeReport,
  type PendingWork,
  pendingWork,
} from "../engine/mod.ts";
import type { GraphNode } from "../graph/graph.ts";
import { redact } from "../secrets.ts";
import { readColumns, saveColumn, type StoredColumn } from "./columns.ts";
import { exportsOf, groupsOf } from "./partition.ts";
import { distinct, merge, progressWrite, type RunProgress } from "./progress.ts";
import type { Ending, InvocationResult } from "./protocol.ts";
import type { Results, Slice } from "./slice.ts";
import { splitIntoSteps } from "./split_into_steps.ts";
import { BATCH_REASONS } from "./step.ts";
import { PartCache, type WorkerRun } from "./worker_run.ts";

/** A round whose providers took less than this in all was not worth its calls. */
const QUICK_ROUND_MS = 20;
const QUICK_ROUNDS_BEFORE_FUSING = 4;

/** What a round is given. With no `state`, it is the first. */
export interface RoundInput {
  /** The digest of the state that the round before it left. */
  readonly state?: string;
  /** The digests of that round's results. */
  readonly results: readonly string[];
  /** After a value was found damaged: every cached one is fetched and checked when it is found. */
  readonly eager: boolean;
}

/** What a round has planned. */
export interface RoundPlan {
  /** Sets it apart from an {@linkcode InvocationResult}. */
  readonly kind: "steps";
  /** The digest of its state. */
  readonly state: string;
  /** The digests of its slices. */
  readonly slices: readonly string[];
  /** How many of them may be under way at once. */
  readonly atOnce: number;
}

interface State {
  readonly board: RunProgress;
  /** The settled nodes that are still needed, and every axis. */
  readonly columns: readonly StoredColumn[];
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
  readonly #workerRun: WorkerRun;
  readonly #before: State;
  readonly #results: readonly Results[];
  readonly #cache: PartCache;
  readonly #settings: ReturnType<WorkerRun["settings"]>;
  /** The report up to this round. */
  readonly #merged: RunProgress;

  constructor(workerRun: WorkerRun, before: State, results: readonly Results[]) {
    this.#workerRun = workerRun;
    this.#before = before;
    this.#results = results;
    // The engine would refuse a shortcut to an oversized value, if it had the text to measure.
    const cache: PartCache = this.#cache = new PartCache(
      workerRun,
      ({ digest }) => workerRun.blobs.lengthOf(digest) <= cache.maxBytes * LARGEST_SHARE_OF_BUDGET,
    );
    cache.generation = before.generation;
    this.#settings = workerRun.settings(cache);
    this.#merged = merge(before.board, results.flatMap(({ report }) => report ?? []));
  }

  /** @throws {LostValue} */
  async plan(fetchesValues: boolean): Promise<RoundPlan | InvocationResult> {
    const { blobs, program: { graph } } = this.#workerRun;
    try {
      const work = await this.#findWork(fetchesValues);
      if (work.needed.size > 0) return await this.#planSteps(work);
      const outputs = (await work.loadTargets())
        .map((value, place) => blobs.refer(value, graph.targets[place].key.name));
      const ending = await blobs.add({ outputs, board: this.#progress() } satisfies Ending);
      await blobs.commit();
      await work.close();
      return { kind: "done", ending };
    } catch (error) {
      if (error instanceof LostValue) throw this.#cache.outage ?? error;
      await blobs.store.write(progressWrite(blobs.start, this.#progress()));
      throw error;
    }
  }

  async #findWork(fetchesValues: boolean): Promise<PendingWork> {
    const { blobs, job, program } = this.#workerRun;
    const { graph } = program;
    const entries = new Map(this.#merged.nodes.map((entry) => [entry.key, entry]));
    const computed = new Map<GraphNode, { cells: HashedValue[]; hasCalled: boolean }>();
    for (const { cells, values } of this.#results) {
      for (const [key, refs] of cells.length > 0 ? values : []) {
        const node = graph.byName.get(key)!;
        const whole = computed.get(node) ??
          { cells: [], hasCalled: entries.get(key)!.executed > 0 };
        refs.forEach((ref, place) => whole.cells[cells[place]] = blobs.valueOf(ref));
        computed.set(node, whole);
      }
    }
    const given = new Map(job.parameters);
    const work = await pendingWork(program, {
      parameters: graph.parameters.map(({ key }) => blobs.valueOf(given.get(key.name)!)),
      settled: await readColumns(blobs, graph, this.#before.columns),
      finished: this.#before.board.nodes.filter(({ status }) => status === "succeeded")
        .map(({ key }) => graph.byName.get(key)!),
      computed,
      fetchesValues,
    }, this.#settings);
    for (const [node, reason] of work.reasons) {
      const entry = entries.get(node.key.name)!;
      if (!BATCH_REASONS.includes(entry.reason)) entry.reason = reason;
    }
    return work;
  }

  async #planSteps(work: PendingWork): Promise<RoundPlan> {
    const { blobs, job, context, program: { graph } } = this.#workerRun;
    const reports = this.#results.flatMap(({ report }) => report ?? []);
    const ms = reports.flatMap(({ nodes }) => nodes).reduce((sum, node) => sum + node.ms, 0);
    const quickRounds = reports.length > 0 && ms < QUICK_ROUND_MS
      ? this.#before.quickRounds + 1
      : 0;
    const beyond = quickRounds - QUICK_ROUNDS_BEFORE_FUSING;
    const isSettled = (node: GraphNode): boolean => work.settled.has(node);
    const groups = groupsOf(
      { graph, pending: [...work.pending.keys()], isSettled },
      { steps: job.steps, reach: beyond < 0 ? undefined : 4 * 2 ** beyond },
    );
    const options = {
      ...{ graph, work, blobs, stepLimits: job, exported: exportsOf(graph, groups) },
      redact: (text: string) => redact(text, context.secrets),
    };

    const round = this.#before.board.round + 1;
    const slices: string[] = [];
    const hits: string[] = [];
    const heads: NodeReport[] = [];
    const fused: NodeReport[] = [];
    let cachedTasks = 0;
    for (const group of groups) {
      const steps = splitIntoSteps(group, options);
      for (const tasks of steps.slices) {
        const slice: Slice = { round, step: slices.length, mends: blobs.resendsTexts, ...tasks };
        slices.push(await blobs.add(slice));
      }
      const cached = steps.hits.cells.length;
      if (cached > 0) hits.push(await blobs.add(steps.hits));
      for (const node of group) {
        const isHead = node.inputs.every((input) => isSettled(graph.nodes[input]));
        (isHead ? heads : fused).push(this.#entryOf(node, work, cached));
        cachedTasks += cached;
      }
    }
    const columns = await this.#saveColumns(work, new Set(groups.flat()));
    const board = this.#progress(heads, fused);
    const { generation } = this.#cache;
    const state = await blobs.add(
      { board, columns, hits, quickRounds, generation } satisfies State,
    );
    // The values are pinned before this round's own writes to the cache can evict them.
    await blobs.commit(progressWrite(blobs.start, board));
    await work.close(cachedTasks);
    return { kind: "steps", state, slices, atOnce: job.steps };
  }

  /** Stores the settled nodes that later rounds need. `sent` are the nodes of this round's steps. */
  async #saveColumns(work: PendingWork, sent: ReadonlySet<GraphNode>): Promise<StoredColumn[]> {
    const { blobs, program: { graph } } = this.#workerRun;
    const isReadLater = new Map(graph.targets.map(({ index }) => [index, true]));
    for (const node of work.needed) {
      for (const input of node.inputs) {
        isReadLater.set(input, isReadLater.get(input) || !sent.has(node));
      }
    }
    const parameters = new Set(graph.parameters);
    const stored = new Map(this.#before.columns.map((column) => [column.key, column]));
    const columns: StoredColumn[] = [];
    for (const [node, settled] of work.settled) {
      const isRead = isReadLater.get(node.index);
      if (parameters.has(node) || (settled.starts === undefined && isRead === undefined)) continue;
      columns.push(
        stored.get(node.key.name) ??
          await saveColumn(blobs, node, { ...settled, isRead: isRead ?? false }),
      );
    }
    return columns;
  }

  #entryOf(node: GraphNode, { pending }: PendingWork, cached: number): NodeReport {
    const { cells, reason } = pending.get(node)!;
    const now = Math.max(0, Date.now() - this.#workerRun.blobs.start.startedAt);
    return {
      key: node.key.name,
      provider: this.#workerRun.program.calls[node.index]!.code.id,
      status: "running",
      ...{ tasks: cells.length, executed: 0, cached, reason, ms: 0, startMs: now, endMs: now },
    };
  }

  #progress(heads: readonly NodeReport[] = [], fused: readonly NodeReport[] = []): RunProgress {
    const own = this.#workerRun.summary(this.#settings.report);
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
export async function planRound(
  workerRun: WorkerRun,
  input: RoundInput,
): Promise<RoundPlan | InvocationResult> {
  const { blobs } = workerRun;
  blobs.resendsTexts = input.eager;
  const [before] = input.state === undefined ? [FIRST] : await blobs.read<[State]>([input.state]);
  const results = await blobs.read<Results[]>([...before.hits, ...input.results]);
  try {
    return await new Round(workerRun, before, results).plan(input.eager);
  } catch (error) {
    if (input.eager || !(error instanceof LostValue)) throw error;
    // A cached value went between its lookup and its use. This time each comes with its entry.
    blobs.forget();
    return await new Round(workerRun, before, results).plan(true);
  }
}
