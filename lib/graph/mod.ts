/**
 * The graph library alone: keys, providers, pipelines, schedulers, hooks and
 * the memory cache. It loads no package, not even zod.
 *
 * @module
 */
export type {
  Cache,
  CacheEntry,
  CacheOptions,
  CacheReply,
  CacheRequest,
  CacheStats,
  FoundEntry,
} from "../cache/cache.ts";
export { type Codec, codec } from "../cache/codec.ts";
export { fromJson, toJson, UnstorableError } from "../cache/json_value.ts";
export { MemoryCache } from "../cache/memory_cache.ts";
export { EdgelineError, InputError, type Issue, ValidationError } from "../errors.ts";
export { LimitError, type Limits } from "../limits.ts";
export type { NodeForecast } from "../run/cached/forecast.ts";
export { ConcurrentScheduler } from "../run/concurrent_scheduler.ts";
export { type Element, NodeError, ProviderError } from "../run/errors.ts";
export type {
  Hooks,
  RunEndEvent,
  RunInfo,
  TaskErrorEvent,
  TaskEvent,
  TaskResultEvent,
} from "../run/hooks.ts";
export { loggingHooks } from "../run/hooks/logging.ts";
export { type Progress, progressHooks } from "../run/hooks/progress.ts";
export { type Timing, type TimingHooks, timingHooks } from "../run/hooks/timing.ts";
export { type Tracer, tracingHooks, type TracingOptions } from "../run/hooks/tracing.ts";
export { NaiveScheduler } from "../run/naive_scheduler.ts";
export type { RunOptions } from "../run/options.ts";
export type { NodeReport, RunResult, RunSummary, Warning } from "../run/report.ts";
export type { Job, Scheduler } from "../run/scheduler.ts";
export { type Decorator, decorator, type DecoratorOptions } from "./decorator.ts";
export type { Diagram, DiagramEdge, DiagramNode } from "./diagram.ts";
export { CycleError, GraphError, type MissingInput, MissingInputError } from "./errors.ts";
export {
  type AnyKey,
  type GenericKey,
  genericKey,
  type InputOf,
  type Key,
  key,
  type Param,
  type Schema,
  type TypeVar,
  typeVar,
  type ValueOf,
} from "./key.ts";
export type { ParameterInfo } from "./parameters.ts";
export { type BoundCall, Pipeline, type PipelineOptions } from "./pipeline.ts";
export type { Plan, PlanNode } from "./plan.ts";
export type { CachePolicy, RetryPolicy } from "./policies.ts";
export {
  type AnyProvider,
  type InputKeys,
  type InputValues,
  type Provider,
  provider,
  type ProviderContext,
  type ProviderOptions,
  type RunFunction,
  type Wiring,
} from "./provider.ts";
export type { JsonSchema } from "./schema.ts";
export type { KeySource } from "./source.ts";
export type { Computed, Targets } from "./targets.ts";
export type { Validator, Verdict } from "./validate.ts";
