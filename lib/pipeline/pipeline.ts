import { BUILT_IN_CODECS, type Codec, Codecs } from "../cache/codec.ts";
import { optionFault, type OptionNames } from "../options.ts";
import {
  type Hooks,
  listHooks,
  type Outcome,
  RUN_OPTION_NAMES,
  type RunOptions,
  type RunResult,
} from "../engine/mod.ts";
import { didYouMean, quoteSome } from "../suggest.ts";
import { BUILT_FINGERPRINTS, type CodeVersion, codeVersionFault } from "../graph/code_version.ts";
import type { Decorator } from "../graph/decorator.ts";
import { type Diagram, diagramOfRules } from "../graph/diagram.ts";
import { type AnyDerivedKey, withProvidersAbove } from "../graph/derive.ts";
import { GraphError } from "../graph/errors.ts";
import { type GraftedRules, graftedRules } from "../graph/graft.ts";
import { buildGraph, type Graph } from "../graph/graph.ts";
import { type AnyKey, expectKey, type Key } from "../graph/key.ts";
import { KeyIndex } from "../graph/key_index.ts";
import { describeParameter, type ParameterInfo } from "../graph/parameters.ts";
import { checkBound } from "../graph/pattern.ts";
import { Plan } from "./plan.ts";
import { Planner } from "./planner.ts";
import { type AnyProvider, Provider } from "../graph/provider.ts";
import type { InputKeys, InputValues } from "../graph/provider_code.ts";
import { expectProvider, expectProviders } from "../graph/provider_list.ts";
import { parameterRule, providerRule, provides, type Rule } from "../graph/rule.ts";
import { RuleBook } from "../graph/rule_book.ts";
import { type KeySource, sourceOf } from "../graph/rule_kinds.ts";
import {
  type Computed,
  concreteTargets,
  listTargets,
  shapeLike,
  type Targets,
} from "../graph/targets.ts";
import { DuplicateSourceDetector } from "../graph/duplicate_source.ts";
import { validateWithSchema, type Validator } from "../graph/validate.ts";

/** What `new Pipeline` takes besides providers. */
export interface PipelineOptions {
  /** Replaces the check of parameters by their keys' schemas; `false` turns it off. */
  readonly validate?: Validator | false;
  /** Checks what providers return too. The value is passed on as it was returned. */
  readonly validateOutputs?: boolean;
  /** Observers of every run. */
  readonly hooks?: Hooks | readonly Hooks[];
  /** Lets instances of your own classes be hashed and stored. */
  readonly codecs?: readonly Codec[];
  /** Lets the cache see edits to helpers. `edgeline build` supplies the default. */
  readonly codeVersion?: CodeVersion;
}

const PIPELINE_OPTIONS: OptionNames<PipelineOptions> = {
  validate: true,
  validateOutputs: true,
  hooks: true,
  codecs: true,
  codeVersion: true,
};

/** A function to call with computed values. */
export interface BoundCall<Inputs extends InputKeys, Result> {
  /** The keys whose values it takes. */
  readonly inputs: Inputs;
  /** The function. */
  readonly run: (inputs: InputValues<Inputs>) => Result;
}

/** The parts of a pipeline that documents and the service work with. */
export interface Internals {
  /** Its rules. Change them only before the first plan. */
  readonly book: RuleBook;
  /** Adds a rule. */
  readonly add: (rule: Rule) => void;
  /** Plans and runs its requests. */
  readonly planner: () => Planner;
}

/** Gives the rest of Edgeline access to a pipeline's internals. The package does not export it. */
export let internalsOf: (pipeline: Pipeline) => Internals;

/**
 * Providers and values, from which any key can be computed.
 *
 * The methods that add to a pipeline mutate and return it, and the last rule for a key wins.
 * Computing mutates nothing, so requests can share a pipeline.
 */
export class Pipeline {
  #book = new RuleBook();
  #duplicates = new DuplicateSourceDetector();
  #decorators: readonly Decorator[] = [];
  #codecs: Codecs;
  readonly #options: PipelineOptions;
  #currentPlanner: Planner | undefined;
  #currentKeys: KeyIndex | undefined;

  static {
    internalsOf = (pipeline) => ({
      book: pipeline.#book,
      add: (rule) => pipeline.#add(rule),
      planner: () => pipeline.#planner,
    });
  }

  /** Inserts `providers` in order. */
  constructor(providers: Iterable<AnyProvider> = [], options: PipelineOptions = {}) {
    checkOptions(options);
    expectProviders(providers, "new Pipeline()");
    this.#options = { ...options, hooks: listHooks(options.hooks) };
    this.#codecs = options.codecs?.length ? new Codecs(options.codecs) : BUILT_IN_CODECS;
    for (const provider of providers) this.insert(provider);
  }

  /**
   * A pipeline of some derived keys or providers, and of every derived key above them.
   *
   * @throws {GraphError} If two of those give one key.
   */
  static of(...items: readonly (AnyDerivedKey | AnyProvider)[]): Pipeline {
    if (items.some(Array.isArray)) throw new GraphError("Write Pipeline.of(A, B), with no list");
    const providers = withProvidersAbove(items);
    const pipeline = new Pipeline(providers);
    const names = new Set<string>();
    for (const { output: { name } } of providers) {
      if (names.has(name)) {
        throw new GraphError(`Two different providers give "${name}"; rename one`, { key: name });
      }
      names.add(name);
    }
    return pipeline;
  }

  /** Adds a provider, replacing any earlier rule for its output. */
  insert(provider: AnyProvider): this {
    expectProvider(provider, "insert");
    if (arguments[1] instanceof Provider) {
      throw new GraphError("insert() takes one provider: write insert(a).insert(b)");
    }
    return this.#add(providerRule(provider));
  }

  /** Gives a key a value, replacing any provider. A pattern sets all its instances. */
  set<In>(key: Key<unknown, In>, value: NoInfer<In>): this {
    expectKey(key, "The first argument of set()");
    return this.#add(parameterRule(key, { value }));
  }

  /** Makes `element` an axis: what reads it runs once for each element of `list`. */
  each<T>(element: Key<T, unknown>, list: Key<readonly NoInfer<T>[], unknown>): this {
    checkLinked("each", element, [list]);
    return this.#add({ kind: "each", key: element, reads: [list] });
  }

  /** Makes `list` the values of `item` along the axis `over`, in order. */
  collect<T>(
    list: Key<readonly T[], unknown>,
    item: Key<NoInfer<T>, unknown>,
    options: { readonly over: AnyKey },
  ): this {
    checkLinked("collect", list, [item, options?.over]);
    return this.#add({ kind: "collect", key: list, reads: [item], over: options.over });
  }

  /** Feeds the key `to` from the key `from`. */
  alias<T>(to: Key<T, unknown>, from: Key<NoInfer<T>, unknown>): this {
    checkLinked("alias", to, [from]);
    return this.#add({ kind: "alias", key: to, reads: [from] });
  }

  /**
   * Gives `outcome` the value of `from`, or the failure of any node above it, for each element.
   * The run then goes on, unless a target also needs the node that failed by another way.
   */
  try<T>(outcome: Key<Outcome<T>, unknown>, from: Key<NoInfer<T>, unknown>): this {
    checkLinked("try", outcome, [from]);
    return this.#add({ kind: "try", key: outcome, reads: [from] });
  }

  /** Wraps every provider, present and future. A later decorator goes around an earlier one. */
  decorate(decorator: Decorator): this {
    if (typeof decorator?.id !== "string" || typeof decorator.wrap !== "function") {
      throw new GraphError("Cannot decorate: a decorator is made by decorator({ name, wrap })");
    }
    this.#duplicates.see(`decorator:${decorator.id}`, decorator.wrap);
    this.#decorators = [decorator, ...this.#decorators];
    this.#currentPlanner = undefined;
    return this;
  }

  /** An independent copy of this pipeline. */
  copy(): Pipeline {
    const copy = this.#emptyCopy();
    copy.#book = this.#book.copy();
    return copy;
  }

  /** A new pipeline of just what some targets need, with generics filled in. */
  subgraph(targets: Targets): Pipeline {
    const graph = buildGraph(this.#book, concreteTargets(targets));
    const part = this.#emptyCopy();
    const { nodes, declarations } = graph;
    part.#take({ rules: nodes.map(({ rule }) => rule), declarations }, graph);
    return part;
  }

  /**
   * Makes `other` compute the key `at`. The value comes from its key `from`, which defaults to
   * `at`, or else to its only output.
   *
   * @throws {GraphError} If both define a key differently that something here still needs.
   */
  graft<T>(at: Key<T, unknown>, other: Pipeline, from?: Key<NoInfer<T>, unknown>): this {
    concreteTargets(at);
    if (!(other instanceof Pipeline)) {
      throw new GraphError("The second argument of graft() must be a pipeline", { key: at.name });
    }
    const roots = from ? [from] : other.has(at) ? [at] : other.outputKeys();
    const mine = this.#decorators;
    const fault = roots.length !== 1
      ? `the other pipeline has ${roots.length} outputs (${quoteSome(roots.map(String))}); name one`
      : other.#decorators.length > 0 &&
        (other.#decorators.length !== mine.length ||
          other.#decorators.some((d, i) => d !== mine[i])) &&
        "the other pipeline has other decorators";
    if (fault) throw new GraphError(`Cannot graft at "${at.name}": ${fault}`, { key: at.name });
    const branch = buildGraph(other.#book, concreteTargets(roots));
    // Works on a copy, so that a schema conflict half way leaves this pipeline unchanged.
    const joined = this.copy();
    joined.#take(graftedRules(this.#book, at, branch), branch);
    this.#codecs = new Codecs([...this.#codecs.custom, ...other.#codecs.custom]);
    this.#book = joined.#book;
    this.#currentPlanner = this.#currentKeys = undefined;
    return this;
  }

  /** Whether a provider, a value or another rule gives the key. A default does not count. */
  has(key: AnyKey): boolean {
    expectKey(key, "The key to look up");
    return this.#book.gives(key);
  }

  /** Where a key's value comes from, with generics resolved; `undefined` if nothing gives it. */
  getProvider<In>(key: Key<unknown, In>): KeySource<In> | undefined {
    expectKey(key, "The key to look up");
    return sourceOf(this.#book.resolve(key)) as KeySource<In> | undefined;
  }

  /** Every key that is given or read, patterns included. */
  keys(): AnyKey[] {
    return Array.from(this.#keys.byName.values(), (key) => this.#book.canonical(key));
  }

  /** The keys that are given, and that nothing reads. */
  outputKeys(): AnyKey[] {
    const rules = [...this.#book.rules()];
    const read = new KeyIndex(rules.flatMap(({ reads }) => reads));
    return rules.filter((rule) => provides(rule) && !read.meets(rule.key)).map(({ key }) => key);
  }

  /**
   * The key of a name, as for a pipeline that came from a document.
   *
   * @throws {GraphError} If the pipeline has no such key.
   */
  key<T = unknown>(name: string): Key<T> {
    const key = this.#keys.byName.get(name) ?? this.#book.instance(name);
    if (key !== undefined && this.#keys.meets(key)) return this.#book.canonical(key) as Key<T>;
    const hint = didYouMean(name, this.#keys.byName.keys());
    throw new GraphError(`The pipeline has no key "${name}"${hint}`, { key: name });
  }

  /** Every input of some targets, set or missing. By default, of all concrete outputs. */
  parameters(
    targets: Targets = this.outputKeys().filter((key) => !key.isPattern),
  ): ParameterInfo[] {
    const graph = buildGraph(this.#book, concreteTargets(targets));
    return graph.parameters.map((node) => describeParameter(node, graph));
  }

  /** The graph of some targets, or all of it, for `toSvg`, `toDot` or `toMermaid`. */
  diagram(targets?: Targets): Diagram {
    const marked = targets === undefined ? this.outputKeys() : listTargets(targets);
    return diagramOfRules(this.#book, marked, {
      decorators: this.#decorators,
      isWhole: targets === undefined,
    });
  }

  /**
   * The task graph of some targets.
   *
   * @throws {GraphError} For a cycle, an ambiguous generic or a mistake with an axis.
   */
  plan<const T extends Targets>(targets: T): Plan<T> {
    if (typeof arguments[1] === "object") {
      throw new GraphError("plan() takes no options: write plan(targets).compute(options)");
    }
    return new Plan(targets, this.#planner);
  }

  /** Returns the value of a key, or the values of a list or an object of keys, in that shape. */
  async compute<const T extends Targets>(
    targets: T,
    options: RunOptions = {},
  ): Promise<Computed<T>> {
    return shapeLike(targets, await this.#planner.compute(concreteTargets(targets), options));
  }

  /** Returns the targets' values by key name, and what was done to get them. */
  async run(targets: Targets, options: RunOptions = {}): Promise<RunResult> {
    return await this.#planner.run(concreteTargets(targets), options);
  }

  /** Computes the inputs of a function, then calls it. It is not called if the run fails. */
  bindAndCall<Inputs extends InputKeys, Result>(
    call: BoundCall<Inputs, Result>,
    options?: RunOptions,
  ): Promise<Awaited<Result>>;
  /** Computes the inputs of all the functions in one run, then calls them in order. */
  bindAndCall<const All extends readonly InputKeys[]>(
    calls: { readonly [I in keyof All]: BoundCall<All[I], unknown> },
    options?: RunOptions,
  ): Promise<unknown[]>;
  async bindAndCall(
    given: BoundCall<InputKeys, unknown> | readonly BoundCall<InputKeys, unknown>[],
    options?: RunOptions,
  ): Promise<unknown> {
    const calls = [given].flat();
    if (calls.some((call) => typeof call?.run !== "function" || !call.inputs)) {
      throw new GraphError("bindAndCall() takes { inputs, run }, or a list of those");
    }
    const values = await this.compute(
      calls.flatMap(({ inputs }) => Object.values(inputs)),
      options,
    );
    const results: unknown[] = [];
    for (const { inputs, run } of calls) {
      results.push(await run(shapeLike(inputs, values.splice(0, Object.keys(inputs).length))));
    }
    return Array.isArray(given) ? results : results[0];
  }

  get #keys(): KeyIndex {
    return this.#currentKeys ??= new KeyIndex(
      [...this.#book.rules()].flatMap(({ key, reads }) => [...reads, key]),
    );
  }

  get #planner(): Planner {
    const { validate = validateWithSchema, validateOutputs, hooks } = this.#options;
    return this.#currentPlanner ??= new Planner(this.#book, {
      validate,
      checkOutput: validateOutputs ? validate || validateWithSchema : undefined,
      hooks: hooks as readonly Hooks[],
      decorators: this.#decorators,
      codecs: this.#codecs,
      codeVersion: this.#options.codeVersion ?? BUILT_FINGERPRINTS,
      twins: this.#duplicates.found,
      find: (key) => this.#keys.meets(key) ? this.#book.canonical(key) : undefined,
      names: () => ({
        all: [...this.#keys.byName.keys()],
        provided: [...this.#book.rules()].filter(provides).map(({ key }) => key.name),
      }),
    });
  }

  #add(rule: Rule): this {
    this.#book.add(rule);
    if (rule.kind === "provider") this.#duplicates.see(rule.provider.id, rule.provider.code.run);
    this.#currentPlanner = this.#currentKeys = undefined;
    return this;
  }

  /** Adds rules that came from `graph`, with the schemas and declarations of its keys. */
  #take({ rules, declarations }: GraftedRules, graph: Graph): void {
    for (const { key } of graph.nodes) {
      this.#book.learn(key);
      const declared = declarations.get(key.name);
      if (declared !== undefined) this.#book.declarations.set(key.name, declared);
    }
    for (const rule of rules) this.#add(rule);
  }

  #emptyCopy(): Pipeline {
    const copy = new Pipeline([], this.#options);
    copy.#duplicates = this.#duplicates;
    copy.#decorators = this.#decorators;
    copy.#codecs = this.#codecs;
    return copy;
  }
}

function checkOptions(options: PipelineOptions): void {
  const ofRun = Object.keys(options ?? {}).find((name) =>
    Object.hasOwn(RUN_OPTION_NAMES, name) && !Object.hasOwn(PIPELINE_OPTIONS, name)
  );
  if (ofRun) {
    throw new GraphError(`"${ofRun}" is an option of a run: write compute(target, { ${ofRun} })`);
  }
  const fault = optionFault(options, PIPELINE_OPTIONS) ?? codeVersionFault(options?.codeVersion);
  if (fault) throw new GraphError(`Cannot make a pipeline: ${fault}`);
  if (options.validate && typeof options.validate !== "function") {
    throw new GraphError('"validate" must be a function of a key and a value, or false');
  }
}

function checkLinked(method: string, key: AnyKey, reads: readonly AnyKey[]): void {
  expectKey(key, `The first argument of ${method}()`);
  reads.forEach((read, place) => {
    expectKey(read, place === 0 ? `The second argument of ${method}()` : `"over" of ${method}()`);
    checkBound(read, key, `${method}()`);
  });
}
