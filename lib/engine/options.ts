import type { Cache, CacheRequest } from "../cache/cache.ts";
import { EdgelineError } from "../errors.ts";
import type { Param } from "../graph/key.ts";
import { type Limits, limitsOf } from "../limits.ts";
import { optionFault, type OptionNames } from "../options.ts";
import type { Hooks } from "./hooks.ts";
import type { Report } from "./report.ts";
import { expectScheduler, type Scheduler } from "./scheduler.ts";

/** What `compute` and `run` take. */
export interface RunOptions {
  /** Values for this run alone. One for a computed key cuts off the branch above it. */
  readonly params?: readonly Param[];
  /** Where results are looked up and stored. Without one, every provider runs. */
  readonly cache?: Cache;
  /** Runs every provider and stores the results, whatever the cache holds. */
  readonly refresh?: boolean;
  /** Decides when tasks start. Default: one at a time. */
  readonly scheduler?: Scheduler;
  /** Observers of this run, after the pipeline's own. */
  readonly hooks?: Hooks | readonly Hooks[];
  /** Stops the run, which then rejects with the signal's reason. */
  readonly signal?: AbortSignal;
  /** What providers find in `context.secrets`. They are kept out of the cache and of errors. */
  readonly secrets?: Readonly<Record<string, string>>;
  /** The `host[:port]` entries that `http.fetch` may reach. */
  readonly allowHosts?: readonly string[];
  /** Replaces some of the default limits. */
  readonly limits?: Partial<Limits>;
  /** Keeps this pipeline's reasons apart from those of others that share the cache. */
  readonly scope?: string;
  /**
   * After this many calls to the cache, the run looks nothing more up and
   * saves the rest at its end. For hosts that cap a request's queries.
   */
  readonly maxRoundTrips?: number;
}

/** The last write of a cached run, for a caller that commits it in a transaction of its own. */
export interface LastWrite {
  readonly request: CacheRequest;
  /** Call this once the request is committed or dropped. Until then the run's calls stay shared. */
  release(): void;
}

/** The options of a run, and those that only Edgeline itself passes. */
export interface RunSettings extends RunOptions {
  /** The pipeline's hooks and the run's. */
  readonly hooks: readonly Hooks[];
  /** Where to record the run. Without a report nothing is timed or counted. */
  readonly report?: Report;
  /** An earlier attempt died, perhaps of a CPU limit, so this attempt saves its results early. */
  readonly resumed?: boolean;
  /** The result keys that earlier attempts of this refresh have renewed, and that it may use. */
  readonly refreshed?: ReadonlySet<string>;
  /** Runs with the same object here share their equal calls. Default: the cache. */
  readonly callGroup?: object;
  /** Takes the last write in place of the cache. */
  readonly onLastWrite?: (write: LastWrite) => void;
}

/** The names of the {@linkcode RunOptions}. */
export const RUN_OPTION_NAMES: OptionNames<RunOptions> = {
  params: true,
  cache: true,
  refresh: true,
  scheduler: true,
  hooks: true,
  signal: true,
  secrets: true,
  allowHosts: true,
  limits: true,
  scope: true,
  maxRoundTrips: true,
};

/** Throws for an option that does not exist, or for limits, a cache or a scheduler that are none. */
export function checkRunOptions(options: RunOptions): void {
  const fault = optionFault(options, RUN_OPTION_NAMES);
  if (fault) throw new EdgelineError(`Cannot start the run: ${fault}`);
  limitsOf(options.limits);
  if (options.scheduler !== undefined) expectScheduler(options.scheduler);
  if (options.cache !== undefined && typeof options.cache?.exchange !== "function") {
    throw new EdgelineError('"cache" must be a cache such as new MemoryCache(), or left out');
  }
}
