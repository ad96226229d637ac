/**
 * The input and the output of one step, as they are stored in blobs.
 *
 * @module
 */
import type { TaskSet } from "../engine/mod.ts";
import type { StepReport } from "./progress.ts";
import type { ValueRef } from "./protocol.ts";

/** The tasks of one step. */
export interface Slice extends TaskSet<ValueRef>, Pick<StepReport, "round" | "step"> {
  /** Whether the run has met a damaged value, so that the step must store every text again. */
  readonly mends: boolean;
}

/** The values of some nodes at some cells. */
export interface Results {
  /** The cells, numbered as in the whole run. */
  readonly cells: readonly number[];
  /** For each node, one value for each cell. */
  readonly values: readonly (readonly [key: string, refs: readonly ValueRef[]])[];
  /** Present if a step computed them. */
  readonly report?: StepReport;
}
