/**
 * Records what the cache answered in a run's report, and tells the hooks.
 *
 * After a lost value a node may be evaluated a second time. It then finds the results of its own
 * earlier calls, which must not count as hits, and the hooks have heard of it already.
 *
 * @module
 */
import type { GraphNode } from "../../graph/graph.ts";
import type { TaskRange } from "../evaluate.ts";
import { markSucceeded, type NodeReport, type Report } from "../report.ts";
import type { Run } from "../run.ts";
import type { HashedValue } from "./hashed_value.ts";
import type { FoundRange, ResultLookup } from "./lookup.ts";

/** The record of one cached run. */
export class Recorder {
  readonly #run: Run;
  readonly #lookup: ResultLookup;
  readonly #report: Report;
  /** For each node that is evaluated a second time, its earlier calls not yet set against hits. */
  readonly #earlierCalls = new Map<GraphNode, number>();

  constructor(lookup: ResultLookup) {
    this.#run = lookup.session.run;
    this.#lookup = lookup;
    this.#report = this.#run.settings.report!;
  }

  /** A shortcut has answered a node. */
  shortcut(node: GraphNode): void | Promise<void> {
    if (this.#report.nodes.has(node.index)) return;
    this.#lookup.session.count.hits++;
    if (this.#run.program.calls[node.index] === undefined) return;
    Object.assign(this.#report.open(node, 1, "cached"), { cached: 1, status: "succeeded" });
    return this.announceHit(node, 0);
  }

  /** A range has been looked up. */
  open(range: Omit<FoundRange, "keys" | "repeats">): void | Promise<void> {
    const { node, cells, start, end, calls, missReason } = range;
    const earlier = start === 0 ? this.#report.nodes.get(node.index) : undefined;
    if (earlier) {
      this.#earlierCalls.set(node, earlier.executed);
      this.#countHits(earlier, -earlier.cached);
    }
    const entry = this.#report.nodes.get(node.index) ??
      this.#report.open(node, cells.length, cells.length > 0 ? "cached" : "no elements");
    entry.tasks = cells.length;
    entry.status = "running";
    const isRepeated = this.#earlierCalls.has(node);
    if (calls.length > 0 && entry.executed === 0) {
      const reason = this.#lookup.explanations.reason(node, calls, missReason);
      // The first pass found the node, so its note was evicted with its value.
      entry.reason = isRepeated && reason === "first run" ? "evicted" : reason;
    }
    const skipped = this.#run.isCaught(node)
      ? cells.slice(start, end).filter(({ failure }) => failure && failure.node !== node.key.name)
      : [];
    const found = end - start - calls.length - skipped.length;
    const own = Math.min(found, this.#earlierCalls.get(node) ?? 0);
    if (isRepeated) this.#earlierCalls.set(node, this.#earlierCalls.get(node)! - own);
    this.#countHits(entry, found - own);
    if (this.#run.observer?.seesTasks && !isRepeated) return this.#announceHits(range);
  }

  /** Another run has made a task's call. */
  sharedHit(node: GraphNode, cell: number, value: HashedValue): void | Promise<void> {
    this.#countHits(this.#report.nodes.get(node.index)!, 1);
    return this.announceHit(node, cell, value);
  }

  /** A task was counted as a hit, but the equal task that it waited for has failed. */
  failedRepeat(node: GraphNode): void {
    this.#countHits(this.#report.nodes.get(node.index)!, -1);
  }

  /** A node has its column. Returns its entry, if it is a provider node. */
  complete(node: GraphNode): NodeReport | undefined {
    const entry = this.#report.nodes.get(node.index);
    if (entry) markSucceeded(entry);
    return entry;
  }

  /** Tells the hooks of one hit. It returns a promise only if a hook sees tasks. */
  announceHit(node: GraphNode, cell: number, result?: HashedValue): void | Promise<void> {
    const { observer, program } = this.#run;
    if (!observer?.seesTasks) return;
    const { columns } = this.#lookup;
    const { names } = program.calls[node.index]!;
    const values = observer.seesValues ? columns.inputs(node, cell) : [];
    const inputs = Object.fromEntries(values.map((value, at) => [names[at], columns.copy(value)]));
    const event = this.#run.event(node, cell, { kind: "hit", inputs, attempt: 1 });
    return observer.task(event, () => observer.seesValues ? columns.copy(result!) : undefined)
      .then(() => {});
  }

  async #announceHits({ node, cells, start, end }: TaskRange<HashedValue>): Promise<void> {
    for (let cell = start; cell < end; cell++) {
      if (cells[cell] && !cells[cell].failure) await this.announceHit(node, cell, cells[cell]);
    }
  }

  #countHits(entry: NodeReport, hits: number): void {
    entry.cached += hits;
    this.#lookup.session.count.hits += hits;
  }
}
