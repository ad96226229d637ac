/**
 * Finds the provider of a function in a sciline graph, and the input of that
 * provider for each of the function's arguments.
 *
 * @module
 */
import { GraphError } from "../graph/errors.ts";
import { type AnyKey, instanceName, splitName } from "../graph/key.ts";
import { match } from "../graph/pattern.ts";
import { type AnyProvider, Provider } from "../graph/provider.ts";
import { didYouMean, quoteSome } from "../suggest.ts";
import { Registry } from "./registry.ts";
import type { ScilineFunctionNode } from "./sciline_format.ts";

/** A provider, with the inputs for arguments that cannot be matched by key or by name. */
export interface ScilineBinding {
  /** The provider that replaces the function. */
  readonly provider: AnyProvider;
  /** The provider's input for a keyword or a position: `{ 0: "rain", threshold: "min" }`. */
  readonly inputs?: Readonly<Record<string | number, string>>;
}

/** Providers, found by their own names; or an object of them by the names of the functions. */
export type ScilineBindings =
  | Registry
  | Iterable<AnyProvider>
  | Readonly<Record<string, AnyProvider | ScilineBinding>>;

/** One argument of a call. */
export interface Argument {
  /** Its keyword, or its position in digits. */
  readonly name: string;
  /** The name of the key that it is given. */
  readonly key: string;
}

/** Normalizes a name, so that `wet_days` equals `wetDays`. */
function fold(name: string): string {
  return name.replaceAll("_", "").toLowerCase();
}

function bindingOf(
  [name, given]: [string, AnyProvider | ScilineBinding],
): [string, ScilineBinding] {
  if (given instanceof Provider) return [name, { provider: given }];
  if (given?.provider instanceof Provider) return [name, given];
  throw new GraphError(`The binding "${name}" must be a provider, or { provider, inputs }`);
}

/** The providers that a graph's functions can be bound to. */
export class Binder {
  /** A registry of all of them. */
  readonly registry: Registry;
  readonly #named: ReadonlyMap<string, ScilineBinding>;
  readonly #byId = new Map<string, AnyProvider>();

  /** The built-in providers are always included. */
  constructor(bindings: ScilineBindings) {
    if (typeof bindings !== "object" || bindings === null || bindings instanceof Provider) {
      throw new GraphError("fromSciline() takes a list of providers, or an object of them by name");
    }
    const isNamed = !(bindings instanceof Registry) && !(Symbol.iterator in bindings);
    this.#named = new Map(isNamed ? Object.entries(bindings).map(bindingOf) : []);
    const providers = Symbol.iterator in bindings
      ? [...bindings]
      : Array.from(this.#named.values(), ({ provider }) => provider);
    this.registry = bindings instanceof Registry ? bindings : new Registry(providers);
    // The registry drops a provider's wiring and config; the ones given here keep theirs.
    for (const provider of [...this.registry.providers.values(), ...providers]) {
      this.#byId.set(provider.id, provider);
    }
  }

  /**
   * The binding of a function: by its full name, then its label, then its label in any case.
   *
   * @throws {GraphError} If there is none, or more than one.
   */
  find({ function: full, label }: ScilineFunctionNode): ScilineBinding {
    const named = this.#named.get(full);
    if (named) return named;
    if (this.#byId.has(full)) return { provider: this.#byId.get(full)! };
    if (this.#named.has(label)) return this.#named.get(label)!;
    const isAlike = (name: string): boolean => fold(name) === fold(label);
    let found = [...this.#named].filter(([name]) => isAlike(name)).map(([, binding]) => binding);
    // If an exported graph names a version, no other version may replace it.
    if (found.length === 0 && !full.includes("@")) {
      found = [...this.#byId.values()].filter(({ code }) => isAlike(code.name))
        .map((provider) => ({ provider }));
    }
    if (found.length === 1) return found[0];
    const bind = `bind it by name: { "${full}": provider }`;
    if (found.length > 1) {
      const ids = quoteSome(found.map(({ provider }) => provider.id));
      throw new GraphError(`The function "${full}" could be any of ${ids}; ${bind}`);
    }
    const hint = didYouMean(label, [...this.#named.keys(), ...this.#byId.keys()]);
    throw new GraphError(`No provider is bound to the function "${full}"; ${bind}${hint}`);
  }
}

/** The name of the key that a provider reads when it gives the key named `result`. */
function nameRead(read: AnyKey, output: AnyKey, result: string): string | undefined {
  if (!read.isPattern) return read.name;
  const bound = match(output, splitName(result)?.args ?? []);
  return bound && instanceName(
    read.generic!.name,
    read.args.map((arg) => typeof arg === "string" ? arg : bound.get(arg.name)!),
  );
}

/**
 * The provider's input for each argument, in order.
 *
 * The binding's own mapping comes first. Then arguments are matched by key, then by name, and a
 * last argument goes to the only input left. Positions are never used, because a wrong guess would
 * give a wrong value and no error.
 *
 * @throws {GraphError} If some cannot be paired.
 */
export function pairArguments(
  call: { node: ScilineFunctionNode; args: readonly Argument[]; result: string },
  { provider, inputs: mapping = {} }: ScilineBinding,
): string[] {
  const { node, args, result } = call;
  const action = `Cannot bind "${node.function}" to ${provider.id}`;
  const free = new Set(Object.keys(provider.code.inputs));
  const paired = new Map<Argument, string>();
  function pair(arg: Argument, input: string): void {
    paired.set(arg, input);
    free.delete(input);
  }
  function pairWhere(fits: (arg: Argument, input: string) => boolean): void {
    for (const arg of args) {
      const input = paired.has(arg) ? undefined : [...free].find((input) => fits(arg, input));
      if (input !== undefined) pair(arg, input);
    }
  }

  for (const [name, input] of Object.entries(mapping)) {
    const arg = args.find((arg) => arg.name === name);
    if (arg === undefined) {
      const names = quoteSome(args.map(({ name }) => name)) || "none";
      throw new GraphError(`${action}: it has no argument "${name}"; its arguments are ${names}`);
    }
    if ([...paired.values()].includes(input)) {
      throw new GraphError(`${action}: two arguments are given to the input "${input}"`);
    }
    if (!free.has(input) && !provider.code.openInputs) {
      throw new GraphError(`${action}: it has no input "${input}"${didYouMean(input, free)}`);
    }
    pair(arg, input);
  }
  const hasKey = (arg: Argument, input: string): boolean =>
    nameRead(provider.inputs[input], provider.output, result) === arg.key;
  const hasName = (arg: Argument, input: string): boolean => fold(arg.name) === fold(input);
  // An Edgeline export names the inputs, and the node may have swapped their keys.
  if (node.function === provider.id) pairWhere((arg, input) => arg.name === input);
  pairWhere((arg, input) => hasKey(arg, input) && hasName(arg, input));
  pairWhere(hasKey);
  pairWhere(hasName);
  if (free.size === 1 && args.length - paired.size === 1) pairWhere(() => true);

  const left = args.filter((arg) => !paired.has(arg));
  if (free.size === 0 && (left.length === 0 || provider.code.openInputs)) {
    return args.map((arg) => paired.get(arg) ?? arg.name);
  }
  const strays = quoteSome(left.map(({ name, key }) => `${name}: ${key}`));
  if (free.size === 0) throw new GraphError(`${action}: it has no input for ${strays}`);
  const unfed = quoteSome([...free]);
  if (left.length === 0) throw new GraphError(`${action}: no argument is left for ${unfed}`);
  const example = JSON.stringify({ [left[0].name]: [...free][0] });
  throw new GraphError(
    `${action}: neither keys nor names tell which of ${unfed} takes ${strays}; ` +
      `say so, as in { "${node.label}": { provider, inputs: ${example} } }`,
  );
}
