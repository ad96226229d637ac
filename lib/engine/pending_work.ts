/**
 * Says where a run stands whose calls are made elsewhere: which nodes are settled, and which tasks
 * are still to be done. It looks things up as any cached run does, and calls nothing.
 *
 * @module
 */
import type { GraphNode } from "../graph/graph.ts";
import { DryResolver, UNEXPANDED } from "./cache/dry_run.ts";
import { HashedColumns, type Lifetime } from "./cache/hashed_columns.ts";
import { type HashedValue, UNKNOWN } from "./cache/hashed_value.ts";
import { type FoundRange, ResultLookup } from "./cache/lookup.ts";
import { Recorder } from "./cache/recorder.ts";
import { CacheSession } from "./cache/session.ts";
import { neededNodes } from "./columns.ts";
import type { CaughtFailure } from "./failure.ts";
import type { RunSettings } from "./options.ts";
import type { Program } from "./program.ts";
import type { Report } from "./report.ts";
import { Run } from "./run.ts";
import type { Spaces } from "./spaces.ts";

/** A node whose values are known, as are those of every node that it reads. */
export interface SettledNode extends Lifetime {
  readonly cells: HashedValue[];
  /** For a node that starts an axis: the first cell of each list, and then the number of cells. */
  readonly starts?: readonly number[];
  /** For such a node: the caught failure of each list that has one. */
  readonly failedLists?: readonly (CaughtFailure | undefined)[];
}

/** A provider node that is not settled, but whose number of tasks is known. */
export interface PendingNode {
  /** Its cells, of which those in `missing` hold no result. */
  readonly cells: readonly HashedValue[];
  readonly missing: number[];
  /** Whether its results have keys, so that equal tasks need one call. */
  readonly isCacheable: boolean;
  /** Why it has to run, as far as that is known before its inputs have run. */
  reason: string;
}

/** What is known of a run so far. */
export interface WorkSoFar {
  /** The values of the graph's parameters, in its order. */
  readonly parameters: readonly HashedValue[];
  /** Settled nodes from earlier calls of {@linkcode pendingWork}, among them every axis. */
  readonly settled?: ReadonlyMap<GraphNode, SettledNode>;
  /** The nodes that have been run since. Their values take precedence over the cache. */
  readonly computed?: ReadonlyMap<GraphNode, { cells: HashedValue[]; hasCalled: boolean }>;
  /** The provider nodes that finished earlier, whose tasks count against the run's limit. */
  readonly finished?: readonly GraphNode[];
  /** Fetches each long value with its entry, so that none can be lost later. */
  readonly fetchesValues?: boolean;
}

/** Where a run stands. The hits that it found are in the report of its settings. */
export interface PendingWork {
  readonly spaces: Spaces;
  readonly settled: ReadonlyMap<GraphNode, SettledNode>;
  /** The pending nodes, each after those that it reads. */
  readonly pending: ReadonlyMap<GraphNode, PendingNode>;
  /** The nodes that are not settled, and that the targets need. */
  readonly needed: ReadonlySet<GraphNode>;
  /** Why each of the computed nodes on an axis ran. A batch of its tasks alone cannot tell. */
  readonly reasons: ReadonlyMap<GraphNode, string>;
  /**
   * Fetches the values of the targets, once no node is needed.
   *
   * @throws {LostValue}
   */
  loadTargets(): Promise<HashedValue[]>;
  /** Writes the shortcuts, notes and counts. `hits` are those among the pending nodes' tasks. */
  close(hits?: number): Promise<void>;
}

class PendingWorkFinder extends DryResolver {
  readonly settled: Map<GraphNode, SettledNode> = new Map();
  readonly pending: Map<GraphNode, PendingNode> = new Map();
  readonly reasons: Map<GraphNode, string> = new Map();
  readonly #computed: NonNullable<WorkSoFar["computed"]>;
  readonly #recorder: Recorder;

  constructor(lookup: ResultLookup, computed: WorkSoFar["computed"] = new Map()) {
    super(lookup);
    this.#computed = computed;
    this.#recorder = new Recorder(lookup);
  }

  settle(node: GraphNode): void {
    const { columns } = this.lookup;
    const starts = node.axes.at(-1) === node.index
      ? [...columns.spaces.of(node).starts]
      : undefined;
    const cells = columns.of(node.index);
    const failedLists = columns.spaces.failedLists.get(node.index);
    this.settled.set(node, { ...columns.lifetimeOf(node.index), cells, starts, failedLists });
  }

  shortcut(node: GraphNode): void {
    this.settle(node);
    if (!this.#computed.has(node)) this.#recorder.shortcut(node);
  }

  override preset(node: GraphNode): HashedValue[] | undefined {
    const computed = this.#computed.get(node);
    if (computed) this.lookup.columns.spaces.countTasks(node);
    return computed?.cells ?? super.preset(node);
  }

  completed(node: GraphNode): void {
    const { columns, explanations } = this.lookup;
    const cells = columns.of(node.index);
    // A node with no cells has no unknown value, but its inputs must run all the same.
    const isSettled = this.#computed.has(node) || (cells !== UNEXPANDED &&
      !cells.includes(UNKNOWN) && node.inputs.every((i) =>
        this.settled.has(columns.graph.nodes[i])
      ));
    if (!isSettled) return;
    this.settle(node);
    this.lookup.saveShortcuts(node);
    if (this.pending.delete(node)) {
      this.#recorder.open({ node, cells, start: 0, end: cells.length, calls: [] });
      this.#recorder.complete(node);
    } else if (node.axes.length > 0 && this.#computed.get(node)?.hasCalled) {
      this.reasons.set(node, explanations.reason(node, []));
      this.lookup.saveNote(node);
    }
  }

  protected inspect({ node, cells, start, end, calls, repeats, missReason }: FoundRange): void {
    const { explanations, keys } = this.lookup;
    const isCacheable = keys.recipes[node.index]!.id !== undefined;
    const pending = this.pending.get(node) ?? { cells, missing: [], isCacheable, reason: "" };
    if (pending.missing.length === 0) pending.reason = explanations.reason(node, calls, missReason);
    pending.missing.push(...calls, ...repeats.map(({ cell }) => cell));
    // The other cells count as hits, which a failure is not.
    for (let cell = start; cell < end; cell++) if (cells[cell]?.failure) pending.missing.push(cell);
    this.pending.set(node, pending);
  }
}

function columnsOf(run: Run, { parameters, settled, finished = [] }: WorkSoFar): HashedColumns {
  const columns = new HashedColumns(run);
  columns.graph.parameters.forEach(({ index }, place) => columns.set(index, [parameters[place]]));
  const known = [...settled ?? []].sort(([a], [b]) => a.index - b.index);
  for (const [node, { cells, starts, failedLists, expiresAt, isVolatile }] of known) {
    const lists = starts?.slice(1).map((end, list) => cells.slice(starts[list], end));
    if (lists) run.spaces.expand(node, lists, columns.lists.label);
    if (failedLists) run.spaces.failedLists.set(node.index, failedLists);
    columns.set(node.index, cells, { expiresAt, isVolatile });
  }
  for (const node of finished) run.spaces.countTasks(node);
  return columns;
}

/**
 * Finds what is left to do of a run.
 *
 * @throws {LostValue} If a value that an `each` or `collect` node reads is damaged or gone.
 */
export async function pendingWork(
  program: Program,
  soFar: WorkSoFar,
  settings: RunSettings & { report: Report },
): Promise<PendingWork> {
  const { graph } = program;
  const run = new Run(program, settings);
  const session = new CacheSession(run, {});
  const columns = columnsOf(run, soFar);
  const lookup = new ResultLookup(session, {
    columns,
    fetchesValues: soFar.fetchesValues,
    shortcuts: settings.refresh ? "write" : "use",
  });
  const finder = new PendingWorkFinder(lookup, soFar.computed);
  for (const node of graph.nodes) if (columns.has(node.index)) finder.settle(node);
  await lookup.evaluate(finder, (node) => finder.shortcut(node));
  const { settled, reasons } = finder;
  const needed = new Set(neededNodes(graph, (node) => settled.has(node)));
  return {
    ...{ spaces: run.spaces, settled, needed, reasons },
    pending: new Map([...finder.pending].filter(([node]) => needed.has(node))),
    async loadTargets(): Promise<HashedValue[]> {
      await lookup.load(graph.targets.map(({ index }) => index));
      return graph.targets.map(({ index }) => columns.of(index)[0]);
    },
    close(hits = 0): Promise<void> {
      session.count.hits += hits;
      return session.batcher.close(session.count, () => {});
    },
  };
}
