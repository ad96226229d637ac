/**
 * Derives the keys under which a run's values are cached.
 *
 * A result's key covers the provider's identity, its config and the digests of
 * its inputs, so a node is skipped whenever its inputs come out equal. Two more
 * keys lead to the same values with fewer lookups, and need no intermediate:
 *
 * - a branch key covers the graph above a node and the parameters in it;
 * - an answer key covers a target's graph and all parameters, and costs a run
 *   nothing per node, because the graph's part is worked out once.
 *
 * Run ids and clocks stay out, so separate runs share results. Changing
 * anything here orphans every stored result, which is why tests pin digests.
 *
 * @module
 */
import { digest } from "../../cache/digest.ts";
import { codeIdentity, type CodeVersion } from "../../graph/code_version.ts";
import { GraphError } from "../../graph/errors.ts";
import type { GraphNode } from "../../graph/graph.ts";
import type { Configured } from "../../graph/provider.ts";
import type { ProviderCode } from "../../graph/provider_code.ts";
import { kindOf } from "../node_kinds.ts";
import type { Program, ProviderCall } from "../program.ts";
import { configParts } from "./config_parts.ts";
import type { HashedValue } from "./hashed_value.ts";

/** After an edit, a run finds a shortcut within this many lookups above the edited node. */
const LEVELS_BETWEEN_SHORTCUTS = 8;

/** The digests of what a provider node is, apart from its inputs' values. */
export interface Recipe {
  /** Of its name, version and code, and those of the decorators and codecs. */
  readonly code: string;
  /** Of its config and lifetime. */
  readonly config: string;
  /** Of both, and of its inputs' names. Absent if its results are not to be cached. */
  readonly id?: string;
  /** Why its config cannot be hashed, if that is why. */
  readonly fault?: string;
  /** A copy of its config, if it has one, as it was when it was hashed. */
  readonly parsed?: HashedValue;
}

type HashedConfig = Pick<Recipe, "config" | "fault" | "parsed">;

/**
 * For a pipeline and its copies, and by the digest of a provider's code, the first
 * schema that parsed a config of that code into a value with no JSON encoding.
 */
const OPAQUE_SCHEMAS = new WeakMap<Program["twins"], Map<string, unknown>>();

function hash(...parts: readonly unknown[]): string {
  return digest(JSON.stringify(parts));
}

function sourceOf(code: (...args: never[]) => unknown): string {
  return Function.prototype.toString.call(code);
}

/**
 * What shapes every result of a program besides its providers. The decorators and the codecs count
 * by the version that is given for each, and otherwise by their source text.
 */
function surroundingsOf(
  { decorators, codecs }: Program,
  versions: { decorators?: CodeVersion; codecs?: CodeVersion } = {},
): string {
  return hash(
    decorators.map(({ id, wrap }) => [
      id,
      codeIdentity(versions.decorators, { kind: "decorator", id, source: sourceOf(wrap) }),
    ]),
    codecs.custom.map(({ name, type, encode, decode }) => {
      const source = [type as unknown as () => unknown, encode, decode].map(sourceOf);
      return hash(name, codeIdentity(versions.codecs, { kind: "codec", id: name, source }));
    }).sort(),
  );
}

function sameSource(id: string): string {
  return `functions named ${id} with the same source text`;
}

function duplicateSourceError(what: string, key?: string): GraphError {
  return new GraphError(
    `Cannot use a cache: this pipeline has had two ${what}, ` +
      "as one factory makes them, and the cache cannot see what they captured. " +
      "Give each its own name or version, or pass what differs as config or as an input",
    { key },
  );
}

/** The parts of a program's keys that are the same in every run. */
export class Keys {
  static readonly #byProgram = new WeakMap<Program, Keys>();

  /** The recipes, by node index. */
  readonly recipes: readonly (Recipe | undefined)[];
  /** The most providers on any path through the graph. */
  readonly levels: number;
  readonly #program: Program;
  readonly #surroundings: Record<"tracked" | "builtIn" | "untracked", string>;
  readonly #timed = new Set<number>();
  readonly #configs = new Map<Configured, HashedConfig>();
  readonly #codeDigests = new Map<ProviderCode, string>();
  readonly #targetShapes: readonly (string | undefined)[];
  readonly #branchEnds: Uint8Array;
  #notes: { scope?: string; keys: string[] } = { keys: [] };

  private constructor(program: Program) {
    const { graph, calls, decorators, twins, codeVersion } = program;
    this.#program = program;
    const twin = decorators.find(({ wrap }) => twins.has(wrap));
    if (twin) throw duplicateSourceError(sameSource(twin.id));
    this.#surroundings = {
      tracked: surroundingsOf(program, { decorators: codeVersion, codecs: codeVersion }),
      // A decorator changes what a built-in provider returns.
      builtIn: surroundingsOf(program, { decorators: codeVersion }),
      untracked: surroundingsOf(program),
    };
    this.recipes = graph.nodes.map((node) => calls[node.index] && this.#recipe(node));
    const depths = new Int32Array(graph.nodes.length);
    for (const { index, inputs } of graph.nodes) {
      const above = inputs.reduce((most, input) => Math.max(most, depths[input]), 0);
      depths[index] = above + (calls[index] ? 1 : 0);
      const hasLifetime = typeof calls[index]?.configured.cache === "object";
      if (hasLifetime || inputs.some((input) => this.#timed.has(input))) this.#timed.add(index);
    }
    this.levels = depths.reduce((most, depth) => Math.max(most, depth), 0);
    const shapes = this.#fold((node) => hash("parameter", node.key.name));
    this.#targetShapes = this.#shapeTargets(shapes);
    this.#branchEnds = this.#findBranchEnds(shapes, depths);
  }

  /**
   * The keys of a program.
   *
   * @throws {GraphError} If it has code that cannot be told from other code.
   */
  static of(program: Program): Keys {
    let keys = Keys.#byProgram.get(program);
    if (keys === undefined) Keys.#byProgram.set(program, keys = new Keys(program));
    return keys;
  }

  /** Whether a node has a lifetime, or lies below one that has. */
  isTimed({ index }: GraphNode): boolean {
    return this.#timed.has(index);
  }

  /** The answer key of each target; none below an uncached node or an unhashable parameter. */
  answers(parameters: readonly (string | undefined)[]): (string | undefined)[] {
    if (parameters.includes(undefined)) return this.#targetShapes.map(() => undefined);
    const given = hash(this.#program.graph.parameters.map(({ key }) => key.name), parameters);
    return this.#targetShapes.map((shape) => shape && hash("answer", shape, given));
  }

  /** The branch key of each node; none where there could be no answer key, nor if it is timed. */
  branches(digests: ReadonlyMap<GraphNode, string | undefined>): (string | undefined)[] {
    return this.#fold((node) => digests.get(node) && hash("value", digests.get(node)))
      .map((key, index) => this.#timed.has(index) ? undefined : key);
  }

  /** Whether a run with other parameters, or with an edit further down, could start at a node. */
  isBranchEnd({ index }: GraphNode): boolean {
    return this.#branchEnds[index] === 1;
  }

  /** The key of the note on a node. Most programs run in one scope, whose keys are remembered. */
  note(scope: string, { index, key }: GraphNode): string {
    if (scope !== this.#notes.scope) this.#notes = { scope, keys: [] };
    return this.#notes.keys[index] ??= noteKey(scope, key.name);
  }

  /** Timed targets are answered all or none, so the shape of each covers them all. */
  #shapeTargets(shapes: readonly (string | undefined)[]): (string | undefined)[] {
    const { targets } = this.#program.graph;
    const timed = targets.filter((node) => this.isTimed(node)).map(({ index }) => shapes[index]);
    const group = timed.includes(undefined) ? undefined : hash([...new Set(timed)].sort());
    return targets.map((node) =>
      this.isTimed(node) ? group && hash(shapes[node.index], group) : shapes[node.index]
    );
  }

  /**
   * A node whose readers depend on no more than it does is hit only when they are, so its shortcut
   * would only cost a row. Each parameter is one bit here; two that share a bit cost a shortcut.
   */
  #findBranchEnds(shapes: readonly (string | undefined)[], depths: Int32Array): Uint8Array {
    const { nodes, parameters, targets } = this.#program.graph;
    const sources = new Int32Array(nodes.length);
    let all = 0;
    parameters.forEach(({ index }, place) => all |= sources[index] = 2 << place % 31);
    for (const { index, inputs } of nodes) {
      if (shapes[index] === undefined || this.#timed.has(index)) sources[index] |= 1;
      for (const input of inputs) sources[index] |= sources[input];
    }
    const ends = new Uint8Array(nodes.length);
    for (const { index } of targets) if (sources[index] !== all) ends[index] = 1;
    for (const node of nodes.toReversed()) {
      const { index, inputs, axes } = node;
      const hasShortcut = axes.length === 0 && kindOf(node).hasShortcut;
      const readsAxis = inputs.some((input) => nodes[input].axes.length > 0);
      if (hasShortcut && (readsAxis || depths[index] % LEVELS_BETWEEN_SHORTCUTS === 0)) {
        ends[index] = 1;
      }
      for (const input of inputs) {
        if (sources[input] !== sources[index] || (ends[index] && !hasShortcut)) ends[input] = 1;
      }
    }
    return ends;
  }

  #fold(leaf: (parameter: GraphNode) => string | undefined): (string | undefined)[] {
    const { nodes, parameters } = this.#program.graph;
    const own = this.recipes.map((recipe) => recipe?.id);
    for (const node of parameters) own[node.index] = leaf(node);
    const keys: (string | undefined)[] = [];
    for (const node of nodes) {
      const inputs = node.inputs.map((input) => keys[input]) as string[];
      const parts = { inputs, own: own[node.index], hash };
      keys.push(inputs.every(Boolean) ? kindOf(node).branchKey(node.rule, parts) : undefined);
    }
    return keys;
  }

  #recipe(node: GraphNode): Recipe {
    const call = this.#program.calls[node.index]!;
    const { configured, names } = call;
    const code = this.#codeDigest(call, node);
    let parts = this.#configs.get(configured);
    if (parts === undefined) {
      const { identity, ...others } = configParts(call, this.#program);
      this.#configs.set(configured, parts = { config: hash(...identity), ...others });
    }
    if (configured.cache === false) return { code, config: parts.config, parsed: parts.parsed };
    if (parts.fault) return { code, ...parts };
    if (parts.parsed?.fault) this.#refuseDuplicateSchema(code, call.code, node);
    return { code, ...parts, id: hash(code, parts.config, names) };
  }

  /** The cache cannot see what a schema's functions captured, so two such schemas are refused. */
  #refuseDuplicateSchema(code: string, { id, configSchema }: ProviderCode, node: GraphNode): void {
    const { twins } = this.#program;
    const schemas = OPAQUE_SCHEMAS.get(twins) ?? new Map<string, unknown>();
    if (!schemas.has(code)) OPAQUE_SCHEMAS.set(twins, schemas.set(code, configSchema));
    if (schemas.get(code) === configSchema) return;
    throw duplicateSourceError(
      `config schemas for ${id} that parse into functions or classes`,
      node.key.name,
    );
  }

  #codeDigest({ code, configured }: ProviderCall, node: GraphNode): string {
    const { twins, codeVersion } = this.#program;
    if (configured.cache !== false && twins.has(code.run)) {
      throw duplicateSourceError(sameSource(code.id), node.key.name);
    }
    let known = this.#codeDigests.get(code);
    if (known === undefined) {
      const { id, run, builtIn, trackCode } = code;
      const tracking = builtIn ? "builtIn" : trackCode ? "tracked" : "untracked";
      const version = tracking === "tracked" ? codeVersion : undefined;
      const identity = codeIdentity(version, { kind: "provider", id, source: sourceOf(run) });
      this.#codeDigests.set(code, known = hash(id, identity, this.#surroundings[tracking]));
    }
    return known;
  }
}

/** The key of one task's result. Digests have one length, so joining them is unambiguous. */
export function resultKey(recipe: string, inputs: readonly unknown[]): string {
  return digest(`result ${recipe} ${inputs.join(" ")}`);
}

/** The key of the results of consecutive tasks. Each line has the inputs of one task. */
export function blockKey(recipe: string, shared: unknown, lines: readonly string[]): string {
  return digest(`block ${recipe} ${JSON.stringify(shared)}\n${lines.join("\n")}`);
}

/** The key of the note on a node's last execution. */
export function noteKey(scope: string, key: string): string {
  return hash("note", scope, key);
}
