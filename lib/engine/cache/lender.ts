/**
 * Calls providers with values that they cannot spoil for anyone else.
 *
 * Every call gets its own copies of its inputs and its config. Copying a large
 * value for each element of a wide map would be quadratic, so there the first
 * call is a trial. If that leaves its copy as it was, the others share a frozen
 * one. A provider that later trips over that is called again, with copies from
 * then on; one that may have effects is not, and fails by name.
 *
 * @module
 */
import { deepFreeze } from "../../cache/freeze.ts";
import type { GraphNode } from "../../graph/graph.ts";
import { Caller, type Inputs, type InputSource } from "../caller.ts";
import type { Run } from "../run.ts";
import type { Cells } from "./cells.ts";
import { Keys } from "./keys.ts";
import type { Slot } from "./slot.ts";

const LONGEST_ALWAYS_COPIED = 4_096;
/** Characters of JSON that all of a node's tasks may copy from one value. */
const MOST_COPIED = 4_000_000;

/** The calls of one walk. */
export class Lender implements InputSource {
  readonly #run: Run;
  readonly #cells: Cells;
  readonly #keys: Keys;
  readonly #caller: Caller;
  readonly #trials = new Map<GraphNode, Promise<unknown>>();
  /** The copies that the trials under way were given. */
  readonly #onTrial = new Map<GraphNode, Map<unknown, Slot>>();
  readonly #trusted = new Set<GraphNode>();
  readonly #frozen = new WeakMap<Slot, object | undefined>();
  readonly #givenFrozen = new WeakSet<Inputs>();

  /** `cells` hold the inputs, which are loaded. */
  constructor(run: Run, cells: Cells) {
    this.#run = run;
    this.#cells = cells;
    this.#keys = Keys.of(run.program);
    this.#caller = new Caller(run, this);
  }

  /** Returns a task's result, or a promise of it. */
  call(node: GraphNode, cell: number): unknown {
    if (node.axes.length === 0 || !this.#hasCostlyValue(node, cell)) {
      return this.#caller.call(node, cell);
    }
    const earlier = this.#trials.get(node);
    if (earlier !== undefined) return earlier.then(() => this.#caller.call(node, cell));
    const trial = this.#try(node, cell);
    this.#trials.set(node, trial);
    return trial;
  }

  /** The values of a task's inputs. */
  inputsFor(node: GraphNode, cell: number): Inputs {
    const { shape, names } = this.#run.program.calls[node.index]!;
    const inputs: Inputs = { ...shape };
    this.#cells.inputsOf(node, cell).forEach((slot, place) => {
      inputs[names[place]] = this.#isCostly(slot, node, place)
        ? this.#lend(slot, node, inputs)
        : this.#cells.copy(slot);
    });
    return inputs;
  }

  /** The config that the node's key was made of, for the call that has `inputs`. */
  configFor(node: GraphNode, inputs: Inputs): unknown {
    const slot = this.#keys.recipes[node.index]!.parsed;
    if (slot === undefined) return undefined;
    return this.#isCostly(slot, node) ? this.#lend(slot, node, inputs) : this.#cells.copy(slot);
  }

  /** A write to a frozen value throws a `TypeError`, which the provider may have wrapped. */
  excuses(node: GraphNode, inputs: Inputs, error: unknown): boolean {
    const isTypeError = error instanceof TypeError || (error as Error)?.cause instanceof TypeError;
    const mayHaveEffects = this.#run.program.calls[node.index]!.configured.cache === false;
    if (!isTypeError || mayHaveEffects || !this.#givenFrozen.has(inputs)) return false;
    this.#trusted.delete(node);
    return true;
  }

  async #try(node: GraphNode, cell: number): Promise<unknown> {
    const copies = new Map<unknown, Slot>();
    this.#onTrial.set(node, copies);
    const result = await this.#caller.call(node, cell);
    this.#onTrial.delete(node);
    if ([...copies].every(([copy, slot]) => this.#cells.isCopyOf(copy, slot))) {
      this.#trusted.add(node);
    }
    return result;
  }

  #hasCostlyValue(node: GraphNode, cell: number): boolean {
    const { parsed } = this.#keys.recipes[node.index]!;
    return (parsed !== undefined && this.#isCostly(parsed, node)) ||
      this.#cells.inputsOf(node, cell).some((slot, place) => this.#isCostly(slot, node, place));
  }

  /** Whether many tasks of a node read one large value: its input at `place`, or its config. */
  #isCostly(slot: Slot, node: GraphNode, place?: number): boolean {
    if (slot.length <= LONGEST_ALWAYS_COPIED || typeof slot.tree !== "object") return false;
    const { spaces, program: { graph } } = this.#run;
    const tasks = spaces.of(node).size;
    const values = place === undefined ? 1 : spaces.of(graph.nodes[node.inputs[place]]).size;
    return slot.fault === undefined && values < tasks && slot.length * tasks > MOST_COPIED;
  }

  #lend(slot: Slot, node: GraphNode, inputs: Inputs): unknown {
    const frozen = this.#trusted.has(node) ? this.#frozenCopy(slot) : undefined;
    if (frozen !== undefined) {
      this.#givenFrozen.add(inputs);
      return frozen;
    }
    const copy = this.#cells.copy(slot);
    this.#onTrial.get(node)?.set(copy, slot);
    return copy;
  }

  #frozenCopy(slot: Slot): object | undefined {
    if (!this.#frozen.has(slot)) {
      const copy = this.#cells.copy(slot) as object;
      this.#frozen.set(slot, deepFreeze(copy) ? copy : undefined);
    }
    return this.#frozen.get(slot);
  }
}
