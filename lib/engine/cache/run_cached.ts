/**
 * Runs a program with a cache: the walk finds what is missing, and this calls it.
 *
 * @module
 */
import type { GraphNode } from "../../graph/graph.ts";
import { ConcurrentScheduler } from "../concurrent_scheduler.ts";
import type { Run } from "../run.ts";
import { Calls } from "./calls.ts";
import type { OpenNode } from "./finder.ts";
import { Ledger } from "./ledger.ts";
import { inPasses, needsAllValues } from "./passes.ts";
import type { Slot } from "./slot.ts";
import { type Claims, type Repeat, type Step, withoutRepeats } from "./steps.ts";
import { type Settler, Walk } from "./walk.ts";
import type { Overlap } from "./waves.ts";

/** What outlives a pass. */
interface Carried {
  readonly ledger: Ledger;
  /** The results of uncached tasks. They may have effects, so a later pass must not call them. */
  readonly uncached: Map<string, Slot>;
  /** The most tasks at once, for a walk that goes in waves. */
  readonly limit?: number;
}

/** Records the hits of a walk, and calls what is missing. */
export class Executor implements Settler, Overlap {
  readonly #run: Run;
  readonly #ledger: Ledger;
  readonly #walk: Walk;
  readonly #carried: Carried;
  /** For a node of a wave, the end of its own calls. */
  readonly #called = new WeakMap<OpenNode, Promise<void>>();
  #ownCalls: Calls | undefined;

  constructor(run: Run, walk: Walk, carried: Carried) {
    this.#run = run;
    this.#ledger = carried.ledger;
    this.#carried = carried;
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
    const { busy, repeats } = await this.#prepare(level);
    if (busy.length > 0) await this.#calls.runAll(busy, (step) => this.#carry(step));
    for (const repeat of repeats) await this.#repeat(repeat);
  }

  async start(wave: readonly OpenNode[]): Promise<Promise<void>[]> {
    const { busy, repeats } = await this.#prepare(wave, this.#walk.claims);
    const closers = new Map<Step, () => void>();
    const job = busy.length === 0 ? undefined : this.#calls.runAll(busy, (step) => {
      this.#carry(step);
      closers.get(step)!();
    });
    for (const step of busy) {
      const called = new Promise<void>((resolve, reject) => {
        closers.set(step, resolve);
        job!.catch(reject);
      });
      this.#called.set(step.open, called);
    }
    const repeatsOf = new Map(wave.map((open) => [open, [] as Repeat[]]));
    for (const repeat of repeats) repeatsOf.get(repeat.open)!.push(repeat);
    return wave.map(async (open) => {
      await this.#called.get(open);
      for (const repeat of repeatsOf.get(open)!) {
        await this.#called.get(repeat.first.open);
        this.#run.context.signal.throwIfAborted();
        await this.#repeat(repeat);
      }
    });
  }

  /** Past its `maxRoundTrips` a run finds nothing more, so half of them are kept, and two a level. */
  canSpareLookup(): boolean {
    const { maxRoundTrips = 0 } = this.#run.settings;
    return this.#ledger.roundTripsLeft >= Math.max(maxRoundTrips / 2, 2 * this.#walk.keys.levels);
  }

  watchCalls(): () => boolean {
    return this.#calls.watch();
  }

  get #calls(): Calls {
    return this.#ownCalls ??= new Calls(this.#run, this.#walk, this.#carried);
  }

  /** Records a level, and fetches what its calls read. */
  async #prepare(
    level: readonly OpenNode[],
    claims?: Claims,
  ): Promise<{ busy: Step[]; repeats: Repeat[] }> {
    const undone = level.map((open) => ({ open, cells: this.#undone(open) }));
    const { steps, repeats } = withoutRepeats(undone, this.#run.program, claims);
    const busy = steps.filter(({ cells }) => cells.length > 0);
    if (busy.length > 0) await this.#walk.load(this.#inputsOf(busy));
    // A node of an earlier wave may have failed meanwhile.
    if (claims) this.#run.context.signal.throwIfAborted();
    if (this.#run.observer?.seesTasks) await this.#announceHits(level);
    for (const step of steps) this.#record(step);
    return { busy, repeats };
  }

  #carry({ open: { node, slots }, cells }: Step): void {
    if (!this.#isUncached(node)) return;
    for (const cell of cells) this.#carried.uncached.set(this.#taskId(node, cell), slots[cell]!);
  }

  #repeat({ open, cell, first }: Repeat): void | Promise<void> {
    const slot = open.slots[cell] = first.open.slots[first.cell];
    if (this.#run.observer?.seesTasks) return this.#announceHit(open.node, cell, slot);
  }

  /** The missing cells of a node, less those that an earlier pass can fill. */
  #undone({ node, slots, missing }: OpenNode): readonly number[] {
    if (!this.#isUncached(node)) return missing;
    return missing.filter((cell) =>
      !(slots[cell] = this.#carried.uncached.get(this.#taskId(node, cell)))
    );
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

/** The limit of the concurrent scheduler. Any other may count on having one job at a time. */
function limitOf({ settings: { scheduler } }: Run): number | undefined {
  const isConcurrent = scheduler?.schedule === ConcurrentScheduler.prototype.schedule;
  return isConcurrent ? (scheduler as ConcurrentScheduler).limit : undefined;
}

/** Returns the targets' values. What was computed is saved, even if the run then fails. */
export async function runCached(run: Run, parameters: readonly unknown[]): Promise<unknown[]> {
  const ledger = new Ledger(run, { readOnly: false });
  const carried = { ledger, uncached: new Map(), limit: limitOf(run) };
  const { targets } = run.program.graph;
  const start = { ledger, values: parameters, eager: needsAllValues(run) };
  try {
    return await inPasses(run, start, async (options) => {
      const walk = new Walk(run, ledger, options);
      const executor = new Executor(run, walk, carried);
      const slots = await walk.settle(executor, carried.limit ? executor : undefined);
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
