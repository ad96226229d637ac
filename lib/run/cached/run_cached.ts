/**
 * Runs a program with a cache: the walk finds what is missing, and this calls it.
 *
 * @module
 */
import type { GraphNode } from "../../graph/graph.ts";
import type { Run } from "../run.ts";
import type { OpenNode } from "./finder.ts";
import { Ledger } from "./ledger.ts";
import { LevelJob } from "./level_job.ts";
import { inPasses, needsAllValues } from "./passes.ts";
import type { Slot } from "./slot.ts";
import { type Step, withoutRepeats } from "./steps.ts";
import { type Settler, Walk } from "./walk.ts";

/** What outlives a pass. */
interface Carried {
  readonly ledger: Ledger;
  /** The results of uncached tasks. They may have effects, so a later pass must not call them. */
  readonly uncached: Map<string, Slot>;
}

/** Records the hits of a walk, and calls what is missing. */
export class Executor implements Settler {
  readonly #run: Run;
  readonly #ledger: Ledger;
  readonly #uncached: Map<string, Slot>;
  readonly #walk: Walk;
  #job: LevelJob | undefined;

  constructor(run: Run, walk: Walk, { ledger, uncached }: Carried) {
    this.#run = run;
    this.#ledger = ledger;
    this.#uncached = uncached;
    this.#walk = walk;
  }

  shortcut(node: GraphNode): void | Promise<void> {
    const report = this.#run.settings.report!;
    const earlier = report.nodes.get(node.index);
    if (earlier?.executed) return;
    this.#ledger.count.hits++;
    if (node.rule.kind !== "provider") return;
    Object.assign(report.open(node, 1, "cached"), { cached: 1, status: "succeeded" });
    if (!earlier && this.#run.observer?.seesTasks) return this.#announceHit(node, 0);
  }

  async level(level: readonly OpenNode[]): Promise<void> {
    const undone = level.map((open) => ({ open, cells: this.#undone(open) }));
    const { steps, repeats } = withoutRepeats(undone, this.#run.program);
    const busy = steps.filter(({ cells }) => cells.length > 0);
    if (busy.length > 0) await this.#walk.load(this.#inputsOf(busy));
    if (this.#run.observer?.seesTasks) await this.#announceHits(level);
    for (const step of steps) this.#record(step);
    if (busy.length === 0) return;
    await (this.#job ??= new LevelJob(this.#run, this.#walk, this.#ledger)).runAll(busy);
    for (const { open: { node, slots }, cells } of busy) {
      if (!this.#isUncached(node)) continue;
      for (const cell of cells) this.#uncached.set(this.#taskId(node, cell), slots[cell]!);
    }
    for (const { open, cell, first } of repeats) {
      const slot = open.slots[cell] = first.open.slots[first.cell];
      if (this.#run.observer?.seesTasks) await this.#announceHit(open.node, cell, slot);
    }
  }

  /** The missing cells of a node, less those that an earlier pass can fill. */
  #undone({ node, slots, missing }: OpenNode): readonly number[] {
    if (!this.#isUncached(node)) return missing;
    return missing.filter((cell) => !(slots[cell] = this.#uncached.get(this.#taskId(node, cell))));
  }

  #isUncached({ index }: GraphNode): boolean {
    return this.#walk.keys.recipes[index]!.id === undefined;
  }

  #taskId(node: GraphNode, cell: number): string {
    const inputs = this.#walk.cells.inputsOf(node, cell).map((slot) => slot.digest);
    return `${node.index} ${cell} ${inputs}`;
  }

  #record({ open, cells }: Step): void {
    const tasks = open.keys.length;
    const calls = cells.length;
    const reason = calls > 0 ? this.#walk.reasons.for(open) : tasks > 0 ? "cached" : "no elements";
    const report = this.#run.settings.report!;
    // An earlier pass found it, so its note has gone with it.
    const isLost = reason === "first run" && report.nodes.has(open.node.index);
    const entry = report.open(open.node, tasks, isLost ? "evicted" : reason);
    // After a lost value, a pass finds what those before it computed.
    entry.cached = Math.max(0, tasks - calls - entry.executed);
    entry.status = calls > 0 ? "running" : "succeeded";
    this.#ledger.count.hits += entry.cached;
    if (reason !== "uncached" && reason !== "refresh") this.#ledger.count.misses += calls;
  }

  *#inputsOf(steps: readonly Step[]): Iterable<[Slot, number]> {
    for (const { open: { node }, cells } of steps) {
      for (const cell of cells) {
        const slots = this.#walk.cells.inputsOf(node, cell);
        for (const [place, slot] of slots.entries()) yield [slot, node.inputs[place]];
      }
    }
  }

  async #announceHits(level: readonly OpenNode[]): Promise<void> {
    for (const { node, slots } of level) {
      // An earlier pass has told of this node.
      if (this.#run.settings.report!.nodes.has(node.index)) continue;
      for (const [cell, slot] of slots.entries()) {
        if (slot) await this.#announceHit(node, cell, slot);
      }
    }
  }

  async #announceHit(node: GraphNode, cell: number, result?: Slot): Promise<void> {
    const { cells } = this.#walk;
    const observer = this.#run.observer!;
    const { names } = this.#run.program.calls[node.index]!;
    const slots = observer.seesValues ? cells.inputsOf(node, cell) : [];
    const inputs = Object.fromEntries(slots.map((slot, place) => [names[place], cells.copy(slot)]));
    const event = this.#run.event(node, cell, { kind: "hit", inputs, attempt: 1 });
    await observer.task(event, () => observer.seesValues ? cells.copy(result!) : undefined);
  }
}

/** Returns the targets' values. What was computed is saved, even if the run then fails. */
export async function runCached(run: Run, parameters: readonly unknown[]): Promise<unknown[]> {
  const ledger = new Ledger(run, { readOnly: false });
  const carried = { ledger, uncached: new Map() };
  const { targets } = run.program.graph;
  const start = { ledger, values: parameters, eager: needsAllValues(run) };
  try {
    return await inPasses(run, start, async (options) => {
      const walk = new Walk(run, ledger, options);
      const slots = await walk.settle(new Executor(run, walk, carried));
      await walk.load(slots.map((slot, place) => [slot, targets[place].index]));
      return slots.map((slot) => walk.cells.copy(slot));
    });
  } catch (error) {
    run.abort(error);
    throw error;
  } finally {
    await ledger.close();
  }
}
