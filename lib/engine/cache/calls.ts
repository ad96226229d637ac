/**
 * Runs the tasks that the cache lacks. Each level, or wave, is one job for the scheduler.
 *
 * @module
 */
import type { Run } from "../run.ts";
import { Gate } from "./gate.ts";
import type { Ledger } from "./ledger.ts";
import { Lender } from "./lender.ts";
import type { Step } from "./steps.ts";
import type { Walk } from "./walk.ts";

const NO_STEPS: readonly number[] = [];

/** The calls of one walk. */
export class Calls {
  readonly #run: Run;
  readonly #walk: Walk;
  readonly #ledger: Ledger;
  readonly #lender: Lender;
  readonly #gate: Gate | undefined;
  /** The calls under way, by the order in which they began. */
  readonly #underWay = new Set<number>();
  #begun = 0;

  /** Jobs that overlap need the scheduler's `limit`, which it can keep only within each. */
  constructor(run: Run, walk: Walk, { ledger, limit }: { ledger: Ledger; limit?: number }) {
    this.#run = run;
    this.#walk = walk;
    this.#ledger = ledger;
    this.#lender = new Lender(run, walk.cells);
    this.#gate = limit === undefined ? undefined : new Gate(limit);
  }

  /** Has the scheduler make the calls of `steps`, whose inputs are loaded. None waits for another. */
  async runAll(steps: readonly Step[], onClose: (step: Step) => void): Promise<void> {
    const gate = this.#gate;
    await this.#run.schedule({
      steps: steps.length,
      after: () => NO_STEPS,
      open: (step) => steps[step].cells.length,
      run: (step, task) =>
        gate ? this.#runInside(gate, steps[step], task) : this.#runTask(steps[step], task),
      close: (step) => {
        const { open } = steps[step];
        const entry = this.#run.settings.report!.nodes.get(open.node.index)!;
        entry.status = "succeeded";
        this.#walk.reasons.save(open, entry.ms);
        onClose(steps[step]);
      },
    });
  }

  /** Returns a test of whether a call now under way still is, while another could start. */
  watch(): () => boolean {
    const begun = this.#begun;
    return () => {
      const [oldest = Infinity] = this.#underWay;
      return oldest < begun && this.#gate!.hasRoom;
    };
  }

  async #runInside(gate: Gate, step: Step, task: number): Promise<void> {
    const turn = gate.enter();
    if (turn !== undefined) await turn;
    try {
      await this.#runTask(step, task);
    } catch (error) {
      // At once, since the other jobs do not know of it and would start more.
      this.#run.abort(error);
      throw error;
    } finally {
      gate.leave();
    }
  }

  /** Makes one call, and queues its result for the cache. */
  async #runTask({ open: { node, keys, slots }, cells }: Step, task: number): Promise<void> {
    const cell = cells[task];
    const { code, configured: { cache } } = this.#run.program.calls[node.index]!;
    const started = performance.now();
    const turn = this.#begun++;
    if (this.#gate) this.#underWay.add(turn);
    const value = await this.#lender.call(node, cell);
    this.#underWay.delete(turn);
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
}
