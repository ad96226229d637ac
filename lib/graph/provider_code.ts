/**
 * What a provider is declared with: its function and options, apart from where it is wired.
 *
 * @module
 */
import type { Limits } from "../limits.ts";
import type { OptionNames } from "../options.ts";
import { codeId } from "./code_id.ts";
import type { AnyKey, Key, Schema, ValueOf } from "./key.ts";
import { type CachePolicy, type RetryPolicy, retryPolicyOf } from "./policies.ts";

/** The second argument of a provider's `run`. Only `config` is part of the cache key. */
export interface ProviderContext<Config = unknown> {
  /** The node's config, as its schema parsed it. */
  readonly config: Config;
  /** Aborted when the run is cancelled or this call times out. */
  readonly signal: AbortSignal;
  /** 1 for the first call, 2 for the first retry. */
  readonly attempt: number;
  /** The secrets by their full names, such as `EDGELINE_SECRET_API`. */
  readonly secrets: Readonly<Record<string, string>>;
  /** The `host[:port]` entries that outbound calls may reach. */
  readonly allowHosts: readonly string[];
  /** The limits of this run. */
  readonly limits: Readonly<Limits>;
  /**
   * Adds a warning to the run. The result of the call is then not cached, so each run repeats the
   * warning. A run always supplies it; a test that calls a provider by itself need not.
   */
  readonly warn?: (detail: string) => void;
}

/** Keys by the names under which a provider receives their values. */
export type InputKeys = Readonly<Record<string, AnyKey>>;

/** The first argument of a provider's `run`. */
export type InputValues<Inputs extends InputKeys> = {
  -readonly [Name in keyof Inputs]: ValueOf<Inputs[Name]>;
};

/**
 * `Further` for a provider with open inputs; otherwise it adds nothing to an intersection.
 *
 * @internal
 */
export type IfOpen<Open extends boolean, Further> = true extends Open ? Further : unknown;

/** What {@linkcode provider} takes. */
export interface ProviderOptions<
  Inputs extends InputKeys,
  T,
  Config,
  ConfigIn = Config,
  Open extends boolean = boolean,
> {
  /** Names the code in documents, reports and the cache. */
  readonly name: string;
  /** Documents name it. Raise it for a change that the cache cannot see. Default 1. */
  readonly version?: number;
  /**
   * `false` keys its results by its `version` and the source text of `run` alone, so that they
   * outlast edits to its helpers, and deployments. Default true.
   */
  readonly trackCode?: boolean;
  /** What it does, for people who choose from a registry. */
  readonly description?: string;
  /** The keys that it reads. */
  readonly inputs?: Inputs;
  /** Lets a node wire further inputs of any name. */
  readonly openInputs?: Open;
  /** The key that it gives. */
  readonly output: Key<T, unknown>;
  /** The schema of the settings that each node of this provider carries. */
  readonly config?: Schema<ConfigIn, Config>;
  /** `true` (the default), `false`, a lifetime, or a function of the config that gives one. */
  readonly cache?: CachePolicy | ((config: NoInfer<Config>) => CachePolicy);
  /** A policy, or the number of calls in all. By default there is one call. */
  readonly retry?: number | RetryPolicy;
  /** Fails a call that has not settled in this time, and aborts its signal. */
  readonly timeoutMs?: number;
  /**
   * Promises that `run` never writes to its inputs or config.
   *
   * @internal
   */
  readonly onlyReads?: boolean;
  /**
   * Marks Edgeline's own code, which no edit of the user's changes.
   *
   * @internal
   */
  readonly builtIn?: boolean;
  /**
   * Computes the output. If it declares no parameter, TypeScript types it before it has read
   * `output`, and widens a literal in its result: write `(_) => "fast"`, or add `as const`.
   */
  // Around the result alone, NoInfer would also widen the literals of an async function.
  readonly run: NoInfer<
    (
      inputs: InputValues<Inputs> & IfOpen<Open, Record<string, unknown>>,
      context: ProviderContext<Config>,
    ) => T | PromiseLike<T>
  >;
}

/** The names of the {@linkcode ProviderOptions}. */
export const PROVIDER_OPTIONS: OptionNames<ProviderOptions<InputKeys, unknown, unknown>> = {
  name: true,
  version: true,
  trackCode: true,
  description: true,
  inputs: true,
  openInputs: true,
  output: true,
  config: true,
  cache: true,
  retry: true,
  timeoutMs: true,
  onlyReads: true,
  builtIn: true,
  run: true,
};

/** A provider's function, with its types erased. */
export type RunFunction = (inputs: Record<string, unknown>, context: ProviderContext) => unknown;

/**
 * The part of a provider that stays the same however it is wired.
 *
 * @internal
 */
export class ProviderCode {
  /** `name@version`. */
  readonly id: string;
  /** The provider's name. */
  readonly name: string;
  /** The provider's version. */
  readonly version: number;
  /** What it does. */
  readonly description: string | undefined;
  /** The input keys that it was declared with. */
  readonly inputs: InputKeys;
  /** Whether a node may wire further inputs. */
  readonly openInputs: boolean;
  /** The output key that it was declared with. */
  readonly output: AnyKey;
  /** The schema of its config. */
  readonly configSchema: Schema | undefined;
  /** Its cache policy, or the function of its config that gives one. */
  readonly cache: CachePolicy | ((config: unknown) => CachePolicy);
  /** How a failed call is tried again. */
  readonly retry: RetryPolicy | undefined;
  /** How long a call may take. */
  readonly timeoutMs: number | undefined;
  /** Whether `run` is known never to write to its inputs or config. */
  readonly onlyReads: boolean;
  /** Whether its keys may cover more of the user's code than source texts. */
  readonly trackCode: boolean;
  /** Whether it is Edgeline's own. */
  readonly builtIn: boolean;
  /** The function. */
  readonly run: RunFunction;

  /** Fills in the defaults. Only the name and the version are checked. */
  // deno-lint-ignore no-explicit-any -- the types of `run` and `cache` are erased here
  constructor(options: ProviderOptions<any, any, any, any>) {
    const { name, version = 1, cache = true, retry } = options;
    this.id = codeId("provider", name, version);
    this.name = name;
    this.version = version;
    this.description = options.description;
    this.inputs = { ...options.inputs };
    this.openInputs = options.openInputs ?? false;
    this.output = options.output;
    this.configSchema = options.config;
    this.cache = cache;
    this.retry = retryPolicyOf(retry);
    this.timeoutMs = options.timeoutMs;
    this.onlyReads = options.onlyReads ?? false;
    this.trackCode = options.trackCode ?? true;
    this.builtIn = options.builtIn ?? false;
    this.run = options.run;
  }
}
