/**
 * A provider is a function with named input keys and one output key.
 *
 * Its `code` is what is deployed and what documents refer to. Its wiring (keys
 * and config) says where in a graph that code is used, and can be changed.
 *
 * @module
 */
import { optionFault, type OptionNames } from "../options.ts";
import { didYouMean } from "../suggest.ts";
import { GraphError } from "./errors.ts";
import { type AnyKey, expectKey, isSchema, type Key, type ValueOf } from "./key.ts";
import { checkBound } from "./pattern.ts";
import {
  type CachePolicy,
  checkPolicies,
  type NodePolicies,
  type RetryPolicy,
  retryPolicyOf,
} from "./policies.ts";
import {
  type InputKeys,
  PROVIDER_OPTIONS,
  ProviderCode,
  type ProviderOptions,
} from "./provider_code.ts";
import { validateNow } from "./validate.ts";

/** What {@linkcode Provider.wire} changes. What is left out stays as it is. */
export interface Wiring<Inputs extends InputKeys, T, ConfigIn, Open extends boolean = boolean> {
  /** Other keys for some inputs, or further inputs if the provider's are open. */
  readonly inputs?:
    & { readonly [Name in keyof Inputs]?: Key<ValueOf<Inputs[Name]>, unknown> }
    & (true extends Open ? InputKeys
      : [keyof Inputs] extends [never] ? Record<string, never>
      : unknown);
  /** Another output key. */
  readonly output?: Key<T, unknown>;
  /** The node's config. */
  readonly config?: ConfigIn;
  /** Replaces the provider's retries for this node. Its `when` holds unless this has one. */
  readonly retry?: number | RetryPolicy;
  /** Replaces the provider's timeout for this node. */
  readonly timeoutMs?: number;
}

const WIRING: OptionNames<Wiring<InputKeys, unknown, unknown>> = {
  inputs: true,
  output: true,
  config: true,
  retry: true,
  timeoutMs: true,
};

/**
 * A new output key must hold every result. Any key will do for a result of unknown type.
 *
 * @internal
 */
export type OutputCheck<Result, Held> = unknown extends Result ? unknown
  : [Result] extends [Held] ? unknown
  : { readonly output: "a key whose type holds every result of the provider" };

/**
 * A node's config, as written and as parsed, and the cache policy that follows from it.
 *
 * @internal
 */
export interface Configured {
  /** As written, and as a document stores it. */
  readonly written: unknown;
  /** As `run` receives it. */
  readonly parsed: unknown;
  /** Whether and how long results are kept. */
  readonly cache: CachePolicy;
}

/** A provider of any type. */
// deno-lint-ignore no-explicit-any -- the wiring types are invariant
export type AnyProvider = Provider<any, any, any, any>;

const UNCONFIGURED: Configured = { written: undefined, parsed: undefined, cache: true };

function configure(code: ProviderCode, written: unknown): Configured {
  if (code.configSchema === undefined && written !== undefined) {
    throw new GraphError(`The provider ${code.id} takes no config; remove it`);
  }
  if (code.configSchema === undefined && code.cache === true) return UNCONFIGURED;
  const parsed = code.configSchema &&
    validateNow(code.configSchema, written, `Invalid config for ${code.id}`);
  const cache = typeof code.cache === "function" ? code.cache(parsed) : code.cache;
  checkPolicies(code.id, { cache });
  return { written, parsed, cache };
}

/** Code wired to keys. Make one with {@linkcode provider}. */
export class Provider<
  Inputs extends InputKeys = InputKeys,
  T = unknown,
  ConfigIn = unknown,
  Open extends boolean = boolean,
> {
  /**
   * The function and its options.
   *
   * @internal
   */
  readonly code: ProviderCode;
  /** The keys that this node reads. */
  readonly inputs: InputKeys;
  /** The key that this node gives. */
  readonly output: Key<T, unknown>;
  /**
   * What {@linkcode Provider.wire} has replaced for this node, as written.
   *
   * @internal
   */
  readonly policies: NodePolicies | undefined;
  #configured: Configured | undefined;

  /**
   * Not for direct use: it checks nothing.
   *
   * @internal
   */
  constructor(
    code: ProviderCode,
    wiring: { inputs: InputKeys; output: Key<T, unknown>; policies?: NodePolicies },
    configured?: Configured,
  ) {
    this.code = code;
    this.inputs = wiring.inputs;
    this.output = wiring.output;
    this.policies = wiring.policies;
    this.#configured = configured;
  }

  /** `name@version`, as documents refer to it. */
  get id(): string {
    return this.code.id;
  }

  /** Its name. */
  get name(): string {
    return this.code.name;
  }

  /** Its version. */
  get version(): number {
    return this.code.version;
  }

  /** What it does, if it says. */
  get description(): string | undefined {
    return this.code.description;
  }

  /** The config that {@linkcode Provider.wire} gave it, as written. */
  get config(): ConfigIn | undefined {
    return this.#configured?.written as ConfigIn | undefined;
  }

  /**
   * The node's config. It is parsed on first use, because a provider whose
   * config has no default can be registered before any node gives it one.
   *
   * @throws {ValidationError} If it needs a config and has none.
   *
   * @internal
   */
  get configured(): Configured {
    return this.#configured ??= configure(this.code, undefined);
  }

  /**
   * Returns the same code with other keys, another config, or other retries or timeout.
   *
   * @throws {ValidationError} For a config that its schema refuses.
   */
  wire<U = T>(
    wiring: Wiring<Inputs, U, ConfigIn, Open> & OutputCheck<T, NoInfer<U>>,
  ): Provider<Inputs, U, ConfigIn, Open> {
    const { code } = this;
    const fault = optionFault(wiring, WIRING);
    if (fault) throw new GraphError(`Cannot wire the provider ${code.id}: ${fault}`);
    const given: InputKeys = { ...this.inputs, ...wiring.inputs as InputKeys };
    // Sorted, so that the order of a document's edges cannot change a result.
    const further = Object.keys(given).filter((name) => !Object.hasOwn(code.inputs, name)).sort();
    const declared = Object.keys(code.inputs);
    if (further.length > 0 && !code.openInputs) {
      throw new GraphError(
        `The provider ${code.id} has no input "${further[0]}"${didYouMean(further[0], declared)}`,
      );
    }
    const inputs = Object.fromEntries([...declared, ...further].map((name) => [name, given[name]]));
    const output = wiring.output ?? this.output as AnyKey as Key<U, unknown>;
    checkKeys(code.id, inputs, output);
    const configured = wiring.config === undefined
      ? this.#configured
      : configure(code, wiring.config);
    const { retry = this.policies?.retry, timeoutMs = this.policies?.timeoutMs } = wiring;
    checkPolicies(code.id, { cache: true, retry: retryPolicyOf(retry), timeoutMs });
    const policies = (retry ?? timeoutMs) === undefined ? undefined : { retry, timeoutMs };
    return new Provider(code, { inputs, output, policies }, configured);
  }
}

function checkKeys(id: string, inputs: InputKeys, output: AnyKey): void {
  if (output?.isPattern !== false) expectKey(output, `The output of ${id}`);
  for (const name in inputs) {
    const input = inputs[name];
    if (input?.isPattern === false) continue;
    expectKey(input, `The input "${name}" of ${id}`);
    checkBound(input, output, `The provider ${id}`);
  }
}

/**
 * Declares a provider. The types of `run` come from its keys.
 *
 * @example Doubling a number
 * ```ts
 * import { assertEquals } from "@std/assert";
 * import { key, Pipeline, provider } from "@edgeline/edgeline";
 *
 * const X = key<number>("X");
 * const Doubled = key<number>("Doubled");
 * const double = provider({
 *   name: "double",
 *   inputs: { x: X },
 *   output: Doubled,
 *   run: ({ x }) => x * 2,
 * });
 * assertEquals(await new Pipeline([double]).set(X, 21).compute(Doubled), 42);
 * ```
 */
export function provider<
  T,
  Inputs extends InputKeys = Record<never, AnyKey>,
  Config = undefined,
  ConfigIn = Config,
  Open extends boolean = false,
>(
  options: ProviderOptions<Inputs, T, Config, ConfigIn, Open>,
): Provider<Inputs, T, ConfigIn, Open> {
  const fault = optionFault(options, PROVIDER_OPTIONS);
  if (fault) throw new GraphError(`Cannot make the provider "${options?.name}": ${fault}`);
  const code = new ProviderCode(options);
  const { id, inputs, cache, retry, timeoutMs } = code;
  const { output } = options;
  if (typeof options.run !== "function") {
    throw new GraphError(`Cannot make the provider ${id}: "run" must be a function`);
  }
  if (typeof code.trackCode !== "boolean") {
    throw new GraphError(`Cannot make the provider ${id}: "trackCode" must be true or false`);
  }
  if (Array.isArray(options.inputs)) {
    throw new GraphError(
      `Cannot make the provider ${id}: "inputs" gives each key a name, as in { rain: Rain }`,
    );
  }
  if (options.config !== undefined && !isSchema(options.config)) {
    throw new GraphError(
      `Cannot make the provider ${id}: "config" is the schema of its settings, such as a zod ` +
        "object; give the settings themselves with wire({ config })",
    );
  }
  checkKeys(id, inputs, output);
  checkPolicies(id, { cache: typeof cache === "function" ? true : cache, retry, timeoutMs });
  return new Provider(code, { inputs, output });
}
