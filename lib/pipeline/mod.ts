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
export type { NodeForecast } from "../engine/cache/forecast.ts";
export { ConcurrentScheduler } from "../engine/concurrent_scheduler.ts";
export { type Element, NodeError, ProviderError } from "../engine/errors.ts";
export type {
  Hooks,
  RunEndEvent,
  RunInfo,
  TaskErrorEvent,
  TaskEvent,
  TaskResultEvent,
} from "../engine/hooks.ts";
export { loggingHooks } from "../engine/hooks/logging.ts";
export { type Progress, progressHooks } from "../engine/hooks/progress.ts";
export { type Timing, type TimingHooks, timingHooks } from "../engine/hooks/timing.ts";
export { type Tracer, tracingHooks, type TracingOptions } from "../engine/hooks/tracing.ts";
export { NaiveScheduler } from "../engine/naive_scheduler.ts";
export type { RunOptions } from "../engine/options.ts";
export type { NodeReport, RunResult, RunSummary, Warning } from "../engine/report.ts";
export type { Job, Scheduler } from "../engine/scheduler.ts";
export { type Decorator, decorator, type DecoratorOptions } from "../graph/decorator.ts";
export type { Diagram, DiagramEdge, DiagramNode } from "../graph/diagram.ts";
export { CycleError, GraphError, type MissingInput, MissingInputError } from "../graph/errors.ts";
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
} from "../graph/key.ts";
export type { ParameterInfo } from "../graph/parameters.ts";
export { type BoundCall, Pipeline, type PipelineOptions } from "./pipeline.ts";
export type { Plan, PlanNode } from "./plan.ts";
export type { CachePolicy, RetryPolicy } from "../graph/policies.ts";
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
} from "../graph/provider.ts";
export type { JsonSchema } from "../graph/schema.ts";
export type { KeySource } from "../graph/rule_kinds.ts";
export type { Computed, Targets } from "../graph/targets.ts";
export type { Validator, Verdict } from "../graph/validate.ts";
