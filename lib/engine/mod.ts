/**
 * The engine: all that the rest of Edgeline uses to run a program.
 *
 * - {@linkcode execute} runs it, and {@linkcode forecast} says what that would do.
 * - {@linkcode executeWith}, {@linkcode pendingWork} and {@linkcode runTasks} let one run be
 *   spread over several processes.
 *
 * @internal
 * @module
 */
export { HashedValue } from "./cache/hashed_value.ts";
export { lastResults } from "./cache/last_execution.ts";
export { LARGEST_SHARE_OF_BUDGET, LostValue } from "./cache/session.ts";
export { ConcurrentScheduler } from "./concurrent_scheduler.ts";
export { type Element, NodeError, ProviderError } from "./errors.ts";
export { execute, executeWith, type RunHandle } from "./execute.ts";
export { CaughtFailure, type Outcome } from "./failure.ts";
export { forecast, type NodeForecast } from "./forecast.ts";
export type {
  Hooks,
  RunEndEvent,
  RunInfo,
  TaskErrorEvent,
  TaskEvent,
  TaskResultEvent,
} from "./hooks.ts";
export { loggingHooks } from "./hooks/logging.ts";
export { type Progress, progressHooks } from "./hooks/progress.ts";
export { type Timing, type TimingHooks, timingHooks } from "./hooks/timing.ts";
export { type Tracer, tracingHooks, type TracingOptions } from "./hooks/tracing.ts";
export { NaiveScheduler } from "./naive_scheduler.ts";
export { listHooks } from "./observer.ts";
export {
  checkRunOptions,
  type LastWrite,
  RUN_OPTION_NAMES,
  type RunOptions,
  type RunSettings,
} from "./options.ts";
export { type PendingWork, pendingWork, type SettledNode } from "./pending_work.ts";
export { compile, type Program, type ProgramSettings } from "./program.ts";
export {
  describeWarning,
  markSucceeded,
  type NodeReport,
  outputsOf,
  Report,
  type RunResult,
  type RunSummary,
  type Warning,
} from "./report.ts";
export { type CellPlace, runTasks, type TaskSet } from "./run_tasks.ts";
export type { Job, Scheduler } from "./scheduler.ts";
