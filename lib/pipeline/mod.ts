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
export {
  ConcurrentScheduler,
  type Element,
  type Hooks,
  type Job,
  loggingHooks,
  NaiveScheduler,
  NodeError,
  type NodeForecast,
  type NodeReport,
  type Outcome,
  type Progress,
  progressHooks,
  ProviderError,
  type RunEndEvent,
  type RunInfo,
  type RunOptions,
  type RunResult,
  type RunSummary,
  type Scheduler,
  type TaskErrorEvent,
  type TaskEvent,
  type TaskResultEvent,
  type Timing,
  type TimingHooks,
  timingHooks,
  type Tracer,
  tracingHooks,
  type TracingOptions,
  type Warning,
} from "../engine/mod.ts";
export type { CodeVersion, Fingerprint, Fingerprints } from "../graph/code_version.ts";
export { type Decorator, decorator, type DecoratorOptions } from "../graph/decorator.ts";
export { type AnyDerivedKey, derive, DerivedKey, type DeriveOptions } from "../graph/derive.ts";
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
export { type AnyProvider, type Provider, provider, type Wiring } from "../graph/provider.ts";
export type {
  InputKeys,
  InputValues,
  ProviderContext,
  ProviderOptions,
  RunFunction,
} from "../graph/provider_code.ts";
export type { JsonSchema } from "../graph/schema.ts";
export type { KeySource } from "../graph/rule_kinds.ts";
export type { Computed, Targets } from "../graph/targets.ts";
export type { Validator, Verdict } from "../graph/validate.ts";
