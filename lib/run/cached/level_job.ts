/**
 * Runs the tasks of one level that the cache lacks.
 *
 * @module
 */
import type { Run } from "../run.ts";
import type { Job } from "../scheduler.ts";
import type { Ledger } from "./ledger.ts";
import { Lender } from "./lender.ts";
import type { Step } from "./steps.ts";
import type { Walk } from "./walk.ts";

const NO_STEPS: readonly number[] = [];

/** The calls of one level. No step waits for another. */
export class LevelJob implements Job {
  /** The number of nodes that have calls to make. */
  steps = 0;
  readonly #run: Run;
  readonly #walk: Walk;
  readonly #ledger: Ledger;
  readonly #lender: Lender;
  #steps: readonly Step[] = [];

  /** One job serves all levels of a walk, in turn. */
  constructor(run: Run, walk: Walk, ledger: Ledger) {
    this.#run = run;
    this.#walk = walk;
    this.#ledger = ledger;
    this.#lender = new Lender(run, walk.cells);
  }

  /** Has the run's scheduler make the calls of `steps`, whose inputs are loaded. */
  async runAll(steps: readonly Step[]): Promise<void> {
    this.#steps = steps;
    this.steps = steps.length;
    await this.#run.schedule(this);
    this.#steps = [];
  }

  /** Nothing: the inputs come from earlier levels. */
  after(): readonly number[] {
    return NO_STEPS;
  }

  /** The number of calls to make. */
  open(step: number): number {
    return this.#steps[step].cells.length;
  }

  /** Makes one call, and queues its result for the cache. */
  async run(step: number, task: number): Promise<void> {
    const { open: { node, keys, slots }, cells } = this.#steps[step];
    const cell = cells[task];
    const { code, configured: { cache } } = this.#run.program.calls[node.index]!;
    const started = performance.now();
    const value = await this.#lender.call(node, cell);
    // A provider that was told to stop may return whatever it had by then.
    this.#run.context.signal.throwIfAborted();
    const ms = performance.now() - started;
    const expiresAt = typeof cache === "object"
      ? Math.floor(this.#ledger.now()) + Math.ceil(cache.ttlSeconds * 1000)
      : undefined;
    const slot = slots[cell] = { ...this.#walk.cells.hold(node, value), expiresAt };
    const key = keys[cell];
    if (key === undefined) return;
    const recipe = this.#walk.keys.recipes[node.index]!.id;
    this.#ledger.save(
      { key, kind: "result", provider: code.id, recipe, expiresAt },
      slot,
      node.key.name,
    );
    await this.#ledger.worked(ms);
  }

  /** Notes what the node ran with. */
  close(step: number): void {
    const { open } = this.#steps[step];
    const entry = this.#run.settings.report!.nodes.get(open.node.index)!;
    entry.status = "succeeded";
    this.#walk.reasons.save(open, entry.ms);
  }
}
