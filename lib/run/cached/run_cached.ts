/**
 * Runs a program with a cache: the walk finds what is missing, and this calls it.
 *
 * @module
 */
import type { GraphNode } from "../../graph/graph.ts";
import type { Run } from "../run.ts";
import { Spaces } from "../spaces.ts";
import { Ledger, LostValue } from "./ledger.ts";
import { LevelJob, type Step } from "./level_job.ts";
import type { Slot } from "./slot.ts";
import { type OpenNode, type Settler, Walk } from "./walk.ts";

/** A cell whose result key another cell of its level has too, and which waits for that one. */
interface Repeat {
  readonly open: OpenNode;
  readonly cell: number;
  readonly first: { readonly open: OpenNode; readonly cell: number };
}

/** Splits the missing cells of a level into those to call and those that repeat one of them. */
function withoutRepeats(level: readonly OpenNode[]): { steps: Step[]; repeats: Repeat[] } {
  const claimed = new Map<string, Repeat["first"]>();
  const repeats: Repeat[] = [];
  const steps = level.map((open) => ({
    open,
    cells: open.missing.filter((cell) => {
      const key = open.keys[cell];
      const first = key === undefined ? undefined : claimed.get(key);
      if (first !== undefined) repeats.push({ open, cell, first });
      else if (key !== undefined) claimed.set(key, { open, cell });
      return first === undefined;
    }),
  }));
  return { steps, repeats };
}

class Executor implements Settler {
  readonly #run: Run;
  readonly #ledger: Ledger;
  readonly #walk: Walk;
  #job: LevelJob | undefined;

  constructor(run: Run, ledger: Ledger, walk: Walk) {
    this.#run = run;
    this.#ledger = ledger;
    this.#walk = walk;
  }

  shortcut(node: GraphNode): void | Promise<void> {
    this.#ledger.count.hits++;
    if (node.rule.kind !== "provider") return;
    const entry = this.#run.settings.report!.open(node, 1, "cached");
    Object.assign(entry, { cached: 1, status: "succeeded" });
    if (this.#run.observer?.seesTasks) return this.#announceHit(node, 0);
  }

  async level(level: readonly OpenNode[]): Promise<void> {
    const { steps, repeats } = withoutRepeats(level);
    for (const step of steps) this.#record(step);
    if (this.#run.observer?.seesTasks) {
      for (const { node, slots } of level) {
        for (const [cell, slot] of slots.entries()) {
          if (slot) await this.#announceHit(node, cell, slot);
        }
      }
    }
    const busy = steps.filter(({ cells }) => cells.length > 0);
    if (busy.length === 0) return;
    await this.#walk.load(this.#inputsOf(busy));
    await (this.#job ??= new LevelJob(this.#run, this.#walk, this.#ledger)).runAll(busy);
    for (const { open, cell, first } of repeats) {
      const slot = open.slots[cell] = first.open.slots[first.cell];
      if (this.#run.observer?.seesTasks) await this.#announceHit(open.node, cell, slot);
    }
  }

  #record({ open, cells }: Step): void {
    const tasks = open.keys.length;
    const calls = cells.length;
    const reason = calls > 0 ? this.#walk.reasonFor(open) : tasks > 0 ? "cached" : "no elements";
    const entry = this.#run.settings.report!.open(open.node, tasks, reason);
    // After a lost value, the second pass finds what the first one computed.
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

async function pass(
  run: Run,
  ledger: Ledger,
  { parameters, eager }: { parameters: readonly unknown[]; eager: boolean },
): Promise<unknown[]> {
  const walk = new Walk(run, ledger, { eager });
  const slots = await walk.settle(parameters, new Executor(run, ledger, walk));
  await walk.load(slots.map((slot, place) => [slot, run.program.graph.targets[place].index]));
  return slots.map((slot) => walk.cells.copy(slot));
}

/**
 * Makes a first pass, which trusts entries without fetching their long values.
 * If one of those is then lost, a second pass checks each value as it is found.
 */
export async function inPasses<T>(
  run: Run,
  ledger: Ledger,
  attempt: (eager: boolean) => Promise<T>,
): Promise<T> {
  try {
    return await attempt(run.observer?.seesValues ?? false);
  } catch (error) {
    if (!(error instanceof LostValue)) throw error;
    ledger.distrust();
    run.spaces = new Spaces(run.program.graph, run.context.limits.tasks);
    return await attempt(true);
  }
}

/** Returns the targets' values. What was computed is saved, even if the run then fails. */
export async function runCached(run: Run, parameters: readonly unknown[]): Promise<unknown[]> {
  const ledger = new Ledger(run, { readOnly: false });
  try {
    return await inPasses(run, ledger, (eager) => pass(run, ledger, { parameters, eager }));
  } catch (error) {
    run.abort(error);
    throw error;
  } finally {
    await ledger.close();
  }
}
