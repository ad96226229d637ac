/**
 * Runs the tasks of one level that the cache lacks.
 *
 * Every call gets its own copies of its inputs. Copying a large input for each
 * element of a map would be quadratic, so such an input is shared frozen. If a
 * provider then trips over that, it is called again, with copies from then on.
 *
 * @module
 */
import { deepFreeze } from "../../cache/freeze.ts";
import type { GraphNode } from "../../graph/graph.ts";
import { Caller, type Inputs, type InputSource } from "../caller.ts";
import type { Run } from "../run.ts";
import type { Job } from "../scheduler.ts";
import { noteKey } from "./keys.ts";
import type { Ledger } from "./ledger.ts";
import { type Slot, slotOfTree } from "./slot.ts";
import type { OpenNode, Walk } from "./walk.ts";

const LONGEST_COPIED = 4_096;
const NO_STEPS: readonly number[] = [];

/** An open node, and those of its cells whose provider is to be called. */
export interface Step {
  /** The node and its slots, which the job fills. */
  readonly open: OpenNode;
  /** One cell for each task. */
  readonly cells: readonly number[];
}

/** The calls of one level. No step waits for another. */
export class LevelJob implements Job, InputSource {
  /** The number of nodes that have calls to make. */
  steps = 0;
  readonly #run: Run;
  readonly #walk: Walk;
  readonly #ledger: Ledger;
  readonly #caller: Caller;
  #steps: readonly Step[] = [];
  readonly #frozen = new WeakMap<Slot, { value: unknown } | undefined>();
  readonly #givenFrozen = new WeakSet<Inputs>();
  readonly #mutators = new Set<GraphNode>();

  /** One job serves all levels of a walk, in turn. */
  constructor(run: Run, walk: Walk, ledger: Ledger) {
    this.#run = run;
    this.#walk = walk;
    this.#ledger = ledger;
    this.#caller = new Caller(run, this);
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
    const value = await this.#caller.call(node, cell);
    const ms = performance.now() - started;
    const expiresAt = typeof cache === "object"
      ? this.#ledger.now() + Math.ceil(cache.ttlSeconds * 1000)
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
    const { index, key: { name } } = open.node;
    const { report, scope = "" } = this.#run.settings;
    report!.nodes.get(index)!.status = "succeeded";
    if (this.#walk.keys.recipes[index]!.id === undefined) return;
    const entry = { key: noteKey(scope, name), kind: "note" } as const;
    this.#ledger.save(entry, slotOfTree(this.#walk.noteOn(open)), name);
  }

  /** The values of a task's inputs. */
  inputsFor(node: GraphNode, cell: number): Inputs {
    const { program: { calls, graph }, spaces } = this.#run;
    const { shape, names } = calls[node.index]!;
    const inputs: Inputs = { ...shape };
    this.#walk.cells.inputsOf(node, cell).forEach((slot, place) => {
      const isShared = slot.length > LONGEST_COPIED && !this.#mutators.has(node) &&
        spaces.of(graph.nodes[node.inputs[place]]).size < spaces.of(node).size;
      const frozen = isShared ? this.#frozenCopy(slot) : undefined;
      if (frozen) this.#givenFrozen.add(inputs);
      inputs[names[place]] = frozen ? frozen.value : this.#walk.cells.copy(slot);
    });
    return inputs;
  }

  /** A write to a frozen input throws a `TypeError`, which the provider may have wrapped. */
  excuses(node: GraphNode, inputs: Inputs, error: unknown): boolean {
    const isTypeError = error instanceof TypeError || (error as Error)?.cause instanceof TypeError;
    if (!isTypeError || !this.#givenFrozen.has(inputs)) return false;
    this.#mutators.add(node);
    return true;
  }

  #frozenCopy(slot: Slot): { value: unknown } | undefined {
    if (typeof slot.tree !== "object" || slot.fault !== undefined) return undefined;
    if (!this.#frozen.has(slot)) {
      const value = this.#walk.cells.copy(slot);
      this.#frozen.set(slot, deepFreeze(value) ? { value } : undefined);
    }
    return this.#frozen.get(slot);
  }
}
