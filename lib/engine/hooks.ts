/**
 * Hooks observe a run. They cannot change it: they get copies of values, what
 * they return is ignored, and what they throw becomes a warning.
 *
 * @module
 */
import type { Element } from "./errors.ts";
import type { RunSummary, Warning } from "./report.ts";

/** A run, as hooks see it. It is one object for all of a run's events, so it can key a `WeakMap`. */
export interface RunInfo {
  /** The names of the keys that were asked for. */
  readonly targets: readonly string[];
  /** The number of provider nodes in the plan. The cache may spare the run some of them. */
  readonly providerNodes: number;
}

/** A provider call, a parameter read or a cache hit. */
export interface TaskEvent {
  /** The run that it belongs to. */
  readonly run: RunInfo;
  /** What is happening. */
  readonly kind: "call" | "parameter" | "hit";
  /** The name of the node's key. */
  readonly key: string;
  /** `name@version`; absent for a parameter. */
  readonly provider?: string;
  /** Which element this is. It is empty for a node on no axis. */
  readonly element: Element;
  /** The node's number of tasks. */
  readonly tasks: number;
  /** 1 for the first call, 2 for the first retry. */
  readonly attempt: number;
  /** Copies of the inputs, by the provider's names for them. */
  readonly inputs: Readonly<Record<string, unknown>>;
}

/** A task that gave a value. */
export interface TaskResultEvent extends TaskEvent {
  /** A copy of the value. */
  readonly result: unknown;
  /** How long it took. */
  readonly ms: number;
}

/** A call that failed. It may be tried again. */
export interface TaskErrorEvent extends TaskEvent {
  /** What the provider threw. */
  readonly error: unknown;
  /** Its message, with the run's secrets taken out. */
  readonly message: string;
  /** How long it took. */
  readonly ms: number;
}

/** The end of a run, however it ended. */
export interface RunEndEvent extends RunSummary {
  /** The run. */
  readonly run: RunInfo;
  /** How it ended. */
  readonly status: "succeeded" | "failed" | "cancelled";
  /** Copies of the targets' values, if it succeeded. */
  readonly outputs?: Readonly<Record<string, unknown>>;
  /** What the run rejects with, if it did not. */
  readonly error?: unknown;
  /** How long it took. */
  readonly ms: number;
}

/** Functions that are told what a run does. Only `around` and `end` are awaited. */
export interface Hooks {
  /**
   * `false` says that these hooks read no `inputs`, `result` or `outputs`.
   * Otherwise the run copies values for them, and fetches every cached result
   * where it would have skipped a whole branch.
   */
  readonly values?: boolean;
  /** The parameters are valid, and the run begins. */
  start?(run: RunInfo): unknown;
  /** A task begins. */
  before?(task: TaskEvent): unknown;
  /** Surrounds a task, as a tracing span does. The task runs once, whatever this does with `next`. */
  around?(task: TaskEvent, next: () => Promise<void>): unknown;
  /** A task gave its value. */
  after?(task: TaskResultEvent): unknown;
  /** A call failed. */
  error?(task: TaskErrorEvent): unknown;
  /** Something went wrong that does not stop the run. */
  warning?(warning: Warning, run: RunInfo): unknown;
  /** The run is over. */
  end?(event: RunEndEvent): unknown;
}
