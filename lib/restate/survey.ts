/**
 * Walks a whole graph as any cached run does, but calls nothing. It takes what
 * steps have computed, and notes which tasks are still to be done.
 *
 * A node is settled when its values are known and all that it reads is settled.
 * The second part matters for a node with no cells, whose inputs must run all the same.
 *
 * @module
 */
import type { GraphNode } from "../graph/graph.ts";
import { UNKNOWN } from "../engine/cache/cells.ts";
import type { OpenNode } from "../engine/cache/finder.ts";
import type { Ledger } from "../engine/cache/ledger.ts";
import { Executor } from "../engine/cache/run_cached.ts";
import type { Slot } from "../engine/cache/slot.ts";
import type { Settler, Walk } from "../engine/cache/walk.ts";
import type { NodeReport } from "../engine/report.ts";
import type { Run } from "../engine/run.ts";
import { BATCH_REASONS } from "./step.ts";

/** No shortcut is saved for a node that has had this slot, or for any below it. */
export const VOLATILE: Slot = Object.freeze({ length: 0, fault: "it is not to be cached" });

/** A node that steps have just run. */
export interface Computed {
  /** The slots of all its cells. */
  readonly slots: Slot[];
  /** Its entry in the run's report. */
  readonly entry: NodeReport;
}

/** A provider node that is not settled. */
export interface Pending extends OpenNode {
  /** Why it has to run, as far as can be told before its inputs have. */
  readonly reason: string;
}

/** One look at where a run stands. */
export class Survey implements Settler {
  /** The slots of the settled nodes. */
  readonly settled: Map<GraphNode, readonly Slot[]> = new Map();
  /** The other provider nodes whose cells are known, each after those that it reads. */
  readonly pending: Map<GraphNode, Pending> = new Map();
  readonly #run: Run;
  readonly #walk: Walk;
  readonly #executor: Executor;
  readonly #computed: ReadonlyMap<GraphNode, Computed>;
  /** By input, the `each`, `collect` and `alias` nodes, of which a walk tells nothing. */
  readonly #shapers = new Map<number, GraphNode[]>();
  /** Those of them whose input is settled. */
  readonly #watched = new Set<GraphNode>();

  /** `computed` stands over whatever the cache holds for its nodes. */
  constructor(
    run: Run,
    { walk, ledger }: { walk: Walk; ledger: Ledger },
    computed: ReadonlyMap<GraphNode, Computed>,
  ) {
    this.#run = run;
    this.#walk = walk;
    this.#executor = new Executor(run, walk, { ledger, uncached: new Map() });
    this.#computed = computed;
    for (const node of run.program.graph.nodes) {
      if (node.rule.kind === "provider" || node.rule.kind === "parameter") continue;
      const [input] = node.inputs;
      if (!this.#shapers.get(input)?.push(node)) this.#shapers.set(input, [node]);
    }
  }

  /** Counts a node as settled, with the slots that the walk has for it unless others are given. */
  take(node: GraphNode, slots: readonly Slot[] = this.#walk.cells.of(node.index)!): void {
    this.settled.set(node, slots);
    this.#watched.delete(node);
    for (const shaper of this.#shapers.get(node.index) ?? []) {
      if (!this.settled.has(shaper)) this.#watched.add(shaper);
    }
  }

  /** Records a hit, unless an earlier round has settled the node. */
  shortcut(node: GraphNode): void | Promise<void> {
    const isNews = !this.settled.has(node) && !this.#computed.has(node);
    this.take(node);
    if (isNews) return this.#executor.shortcut(node);
  }

  /** Fills each missing slot with what a step gave, or else marks it as unknown. */
  async level(level: readonly OpenNode[]): Promise<void> {
    const { cells, reasons } = this.#walk;
    const { nodes } = this.#run.program.graph;
    for (const node of this.#watched) if (cells.of(node.index)) this.take(node);
    const hits: OpenNode[] = [];
    for (const open of level) {
      const { node, slots, missing } = open;
      if (this.#computed.has(node)) this.#finish(open, this.#computed.get(node)!);
      else if (missing.length === 0 && node.inputs.every((i) => this.settled.has(nodes[i]))) {
        hits.push(open);
      } else {
        this.pending.set(node, { ...open, reason: reasons.for(open) });
        for (const cell of missing) slots[cell] = UNKNOWN;
        cells.settle(node, [VOLATILE]);
        continue;
      }
      this.take(node, slots as Slot[]);
    }
    await this.#executor.level(hits);
  }

  /** A later round reaches it. */
  unreachable(): void {}

  /** Only here are all batches of a mapped node seen together, so here it gets its note. */
  #finish(open: OpenNode, { slots, entry }: Computed): void {
    slots.forEach((slot, cell) => open.slots[cell] = slot);
    if (open.node.axes.length === 0 || entry.executed === 0) return;
    const { reasons } = this.#walk;
    if (!BATCH_REASONS.includes(entry.reason)) entry.reason = reasons.for({ ...open, missing: [] });
    reasons.save(open, entry.ms);
  }
}
