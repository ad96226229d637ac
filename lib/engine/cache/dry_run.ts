/**
 * Evaluates a graph against the cache as a run would, but calls nothing. A task that needs a call
 * gets the value `UNKNOWN`. Forecasts and the planning of runs on Restate are built on it.
 *
 * @module
 */
import type { GraphNode } from "../../graph/graph.ts";
import type { Resolver, TaskRange } from "../evaluate.ts";
import type { ListOperations } from "../node_kinds.ts";
import type { Step } from "../step_runner.ts";
import { type HashedValue, UNKNOWN } from "./hashed_value.ts";
import { BATCH_SIZE, type FoundRange, type ResultLookup } from "./lookup.ts";

/** The column of a node on an axis whose list is not known. */
export const UNEXPANDED: HashedValue[] = [UNKNOWN];

const NO_WORK: Step = { tasks: 0, run() {} };

/** A resolver that only looks up. It frees no column, so all can be inspected afterwards. */
export abstract class DryResolver implements Resolver<HashedValue> {
  readonly batchSize = BATCH_SIZE;
  readonly lists: ListOperations<HashedValue>;
  protected readonly lookup: ResultLookup;

  constructor(lookup: ResultLookup) {
    this.lists = lookup.columns.lists;
    this.lookup = lookup;
  }

  /** Takes note of a range. The cells that a call would fill are still empty. */
  protected abstract inspect(range: FoundRange): void;

  async open(batch: readonly TaskRange<HashedValue>[]): Promise<Step[]> {
    return (await this.lookup.find(batch)).map((range) => {
      this.inspect(range);
      for (const cell of range.calls) range.cells[cell] = UNKNOWN;
      for (const { cell } of range.repeats) range.cells[cell] = UNKNOWN;
      return NO_WORK;
    });
  }

  preset(node: GraphNode): HashedValue[] | undefined {
    const inputs = node.inputs.map((input) => this.lookup.columns.of(input));
    const startsAxis = node.axes.at(-1) === node.index;
    const hasUnknownShape = inputs.includes(UNEXPANDED) ||
      (startsAxis && inputs.some((cells) => cells.includes(UNKNOWN)));
    if (hasUnknownShape) return node.axes.length === 0 ? [UNKNOWN] : UNEXPANDED;
  }

  load(indexes: readonly number[]): Promise<void> {
    return this.lookup.load(indexes);
  }

  batchDelayMs(): number {
    return Infinity;
  }

  keepsColumns(): boolean {
    return true;
  }
}
