import { type Codec, Codecs } from "../cache/codec.ts";
import { messageOf } from "../errors.ts";
import type { Decorator } from "../graph/decorator.ts";
import { type AnyDerivedKey, withProvidersAbove } from "../graph/derive.ts";
import { GraphError } from "../graph/errors.ts";
import { type AnyKey, type GenericKey, splitName } from "../graph/key.ts";
import { type AnyProvider, Provider } from "../graph/provider.ts";
import type { ProviderCode } from "../graph/provider_code.ts";
import { expectProvider, expectProviders } from "../graph/provider_list.ts";
import { merge } from "../graph/rule_book.ts";
import { isAlike } from "../graph/schema.ts";
import { optionFault, type OptionNames } from "../options.ts";
import { csvParse } from "../providers/csv_parse.ts";
import { expr } from "../providers/expr.ts";
import { httpFetch } from "../providers/http_fetch.ts";

/** What `new Registry` takes besides providers. */
export interface RegistryOptions {
  /** Keys that no provider mentions. Their schemas validate the parameters of the same names. */
  readonly keys?: Iterable<AnyKey | GenericKey>;
  /** The decorators that documents may name. */
  readonly decorators?: Iterable<Decorator>;
  /** Lets instances of your own classes be cached, stored and sent. */
  readonly codecs?: readonly Codec[];
}

const REGISTRY_OPTIONS: OptionNames<RegistryOptions> = {
  keys: true,
  decorators: true,
  codecs: true,
};

/** Whether two providers can share a registry entry: they differ at most in their keys. */
export function isSameCode(a: ProviderCode, b: ProviderCode): boolean {
  const behaviour = (code: ProviderCode): unknown[] => {
    const { inputs, openInputs, configSchema, cache, retry, timeoutMs, trackCode } = code;
    return [Object.keys(inputs), openInputs, configSchema, cache, retry, timeoutMs, trackCode];
  };
  return a === b || (a.run === b.run && isAlike(behaviour(a), behaviour(b)));
}

/** The error for two pieces of code that a document could not tell apart. */
export function nameClash(what: string, id: string): GraphError {
  return new GraphError(
    `Two different ${what}s are both named ${id}; give each its own name or version, ` +
      "or make what differs a config",
  );
}

/** The deployed code that documents refer to: the built-in providers, and yours. */
export class Registry {
  readonly #providers = new Map<string, AnyProvider>();
  readonly #decorators = new Map<string, Decorator>();
  readonly #keys = new Map<string, AnyKey>();
  readonly #generics = new Map<string, GenericKey>();
  /** Where each key's schema came from. */
  readonly #sources = new Map<string, string>();
  /** The codecs of your classes. */
  readonly codecs: readonly Codec[];

  /**
   * Keep a provider's old versions here for as long as stored documents name them.
   *
   * @throws {GraphError} If two different providers have one name and version.
   */
  constructor(providers?: Iterable<AnyProvider>, options?: RegistryOptions);
  /** A derived key stands for its provider, and for those of the derived keys above it. */
  constructor(providers: Iterable<AnyProvider | AnyDerivedKey>, options?: RegistryOptions);
  constructor(
    providers: Iterable<AnyProvider | AnyDerivedKey> = [],
    options: RegistryOptions = {},
  ) {
    expectProviders(providers, "new Registry()");
    const fault = optionFault(options, REGISTRY_OPTIONS);
    if (fault) throw new GraphError(`Cannot make a registry: ${fault}`);
    this.codecs = new Codecs(options.codecs).custom;
    const builtIns: AnyProvider[] = [expr, csvParse, httpFetch];
    for (const builtIn of builtIns) this.#providers.set(builtIn.id, builtIn);
    for (const provider of withProvidersAbove(providers)) {
      expectProvider(provider, "register");
      const { code, inputs, output } = provider;
      const known = this.#providers.get(code.id);
      if (known && !isSameCode(known.code, code)) throw nameClash("provider", code.id);
      // Registered without its config, which each document supplies.
      if (!known) this.#providers.set(code.id, new Provider(code, code));
      for (const key of [...Object.values(inputs), output]) this.#learn(key, code.id);
    }
    for (const key of options.keys ?? []) this.#learn(key, '"keys"');
    for (const decorator of options.decorators ?? []) {
      const known = this.#decorators.get(decorator.id);
      if (known && known.wrap !== decorator.wrap) throw nameClash("decorator", decorator.id);
      this.#decorators.set(decorator.id, decorator);
    }
  }

  /** The providers, by `name@version`. */
  get providers(): ReadonlyMap<string, AnyProvider> {
    return this.#providers;
  }

  /** The decorators, by `name@version`. */
  get decorators(): ReadonlyMap<string, Decorator> {
    return this.#decorators;
  }

  /**
   * The key that your code has for a name, such as `MinRain` or `Rain[Seattle]`.
   *
   * @throws {GraphError} For an instance that its generic key does not allow.
   */
  key(name: string): AnyKey | undefined {
    const parts = splitName(name);
    return parts ? this.#generics.get(parts.generic)?.of(...parts.args) : this.#keys.get(name);
  }

  /** `source` says where the key was found. */
  #learn(key: AnyKey | GenericKey, source: string): void {
    if (!("variables" in key) && key.generic !== undefined) return this.#learn(key.generic, source);
    const { name } = key;
    try {
      if ("variables" in key) this.#generics.set(name, merge(this.#generics.get(name), key));
      else this.#keys.set(name, merge(this.#keys.get(name), key));
    } catch (error) {
      const sources = `${this.#sources.get(name) ?? "an earlier provider"} and ${source}`;
      throw new GraphError(`Cannot register both ${sources}: ${messageOf(error)}`, { key: name });
    }
    if (key.schema && !this.#sources.has(name)) this.#sources.set(name, source);
  }
}
