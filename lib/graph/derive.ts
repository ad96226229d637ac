/**
 * A derived key carries its provider, so one declaration names a value and says how to compute it.
 *
 * @module
 */
import { GraphError } from "./errors.ts";
import { type AnyKey, Key, key } from "./key.ts";
import { type AnyProvider, Provider, provider } from "./provider.ts";
import type { InputKeys, InputValues, ProviderContext, ProviderOptions } from "./provider_code.ts";

/** What {@linkcode derive} takes besides the name, the inputs and the function. */
export type DeriveOptions<Config = undefined, ConfigIn = Config> = Omit<
  ProviderOptions<InputKeys, unknown, Config, ConfigIn>,
  "name" | "inputs" | "openInputs" | "output" | "run"
>;

/** A key with the provider of its value. Make one with {@linkcode derive}. */
export class DerivedKey<T = unknown, Inputs extends InputKeys = InputKeys, ConfigIn = unknown>
  extends Key<T> {
  /** Its provider, which has the key's name. */
  readonly provider: Provider<Inputs, T, ConfigIn, false>;

  /**
   * Not for direct use.
   *
   * @internal
   */
  constructor(provider: Provider<Inputs, T, ConfigIn, false>) {
    super(provider.output.name);
    this.provider = provider;
  }
}

/** A derived key of any type. */
// deno-lint-ignore no-explicit-any -- the wiring types are invariant
export type AnyDerivedKey = DerivedKey<any, any, any>;

const POSITIONAL = ["name", "inputs", "openInputs", "output", "run"];

/**
 * Declares a key together with its provider. The key's type is that of the function's result.
 *
 * @example A pipeline from its last key
 * ```ts
 * import { assertEquals } from "@std/assert";
 * import { derive, key, Pipeline } from "@edgeline/edgeline";
 *
 * const Net = key<number>("Net");
 * const Tax = derive("Tax", { net: Net }, ({ net }) => net * 0.2);
 * const Gross = derive("Gross", { net: Net, tax: Tax }, ({ net, tax }) => net + tax);
 * assertEquals(await Pipeline.of(Gross).compute(Gross, { params: [Net.is(100)] }), 120);
 * ```
 */
export function derive<Inputs extends InputKeys, Result, Config = undefined, ConfigIn = Config>(
  name: string,
  inputs: Inputs,
  run: (inputs: InputValues<Inputs>, context: ProviderContext<NoInfer<Config>>) => Result,
  options: DeriveOptions<Config, ConfigIn> = {},
): DerivedKey<Awaited<Result>, Inputs, ConfigIn> {
  const repeated = POSITIONAL.find((option) => option in Object(options));
  if (repeated !== undefined) {
    throw new GraphError(`Cannot derive "${name}": "${repeated}" is no option; use provider()`);
  }
  const output = key<Awaited<Result>>(name);
  const all = { ...options, name, inputs, output, run };
  return new DerivedKey(
    provider(all as ProviderOptions<Inputs, Awaited<Result>, Config, ConfigIn, false>),
  );
}

/**
 * The providers in a list, with those of its derived keys and of all derived keys above them.
 * Anything else in the list is passed on, for the caller to refuse.
 */
export function withProvidersAbove(items: Iterable<AnyProvider | AnyKey>): AnyProvider[] {
  const providerOf = (item: AnyProvider | AnyKey): AnyProvider =>
    item instanceof DerivedKey ? item.provider : item as AnyProvider;
  const found = new Set(Array.from(items, providerOf));
  // A set visits what is added while it is iterated.
  for (const one of found) {
    for (const input of one instanceof Provider ? Object.values(one.inputs) : []) {
      if (input instanceof DerivedKey) found.add(input.provider);
    }
  }
  return [...found];
}
