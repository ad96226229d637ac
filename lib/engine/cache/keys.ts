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
import { GraphError } from "../../graph/errors.ts";
import type { GraphNode } from "../../graph/graph.ts";
import type { Configured, ProviderCode } from "../../graph/provider.ts";
import type { Call, Program } from "../program.ts";
import { configParts } from "./config_parts.ts";
import type { Slot } from "./slot.ts";

/** The digests of what a provider node is, apart from its inputs' values. */
export interface Recipe {
  /** Of its name, version and source text, and those of the decorators and codecs. */
  readonly code: string;
  /** Of its config and lifetime. */
  readonly config: string;
  /** Of both, and of its inputs' names. Absent if its results are not to be cached. */
  readonly id?: string;
  /** Why its config cannot be hashed, if that is why. */
  readonly fault?: string;
  /** A copy of its config, if it has one, as it was when it was hashed. */
  readonly parsed?: Slot;
}

type HashedConfig = Pick<Recipe, "config" | "fault" | "parsed">;

/**
 * For a pipeline and its copies, and by the digest of a provider's code, the first
 * schema that parsed a config of that code into what has no spelling.
 */
const OPAQUE_SCHEMAS = new WeakMap<Program["twins"], Map<string, unknown>>();

function hash(...parts: readonly unknown[]): string {
  return digest(JSON.stringify(parts));
}

function sourceOf(code: (...args: never[]) => unknown): string {
  return Function.prototype.toString.call(code);
}

/** What shapes every result of a program besides its providers. */
function surroundingsOf({ decorators, codecs }: Program): string {
  return hash(
    decorators.map(({ id, wrap }) => [id, sourceOf(wrap)]),
    codecs.custom.map(({ name, type, encode, decode }) =>
      hash(name, [type as unknown as () => unknown, encode, decode].map(sourceOf))
    ).sort(),
  );
}

function sameSource(id: string): string {
  return `functions named ${id} with the same source text`;
}

function twinError(what: string, key?: string): GraphError {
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
  /** By node index, the most providers that lie on a path to it, itself included. */
  readonly depths: Int32Array;
  /** The greatest depth. */
  readonly levels: number;
  readonly #program: Program;
  readonly #surroundings: string;
  readonly #timed = new Set<number>();
  readonly #configs = new Map<Configured, HashedConfig>();
  readonly #codeDigests = new Map<ProviderCode, string>();
  readonly #targetShapes: readonly (string | undefined)[];

  private constructor(program: Program) {
    const { graph, calls, decorators, twins } = program;
    this.#program = program;
    const twin = decorators.find(({ wrap }) => twins.has(wrap));
    if (twin) throw twinError(sameSource(twin.id));
    this.#surroundings = surroundingsOf(program);
    this.recipes = graph.nodes.map((node) => calls[node.index] && this.#recipe(node));
    this.depths = new Int32Array(graph.nodes.length);
    for (const { index, inputs } of graph.nodes) {
      const above = inputs.reduce((most, input) => Math.max(most, this.depths[input]), 0);
      this.depths[index] = above + (calls[index] ? 1 : 0);
      const hasLifetime = typeof calls[index]?.configured.cache === "object";
      if (hasLifetime || inputs.some((input) => this.#timed.has(input))) this.#timed.add(index);
    }
    this.levels = this.depths.reduce((most, depth) => Math.max(most, depth), 0);
    this.#targetShapes = this.#shapeTargets();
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
  branches(digestOf: (parameter: GraphNode) => string | undefined): (string | undefined)[] {
    return this.#fold((node) => digestOf(node) && hash("value", digestOf(node)))
      .map((key, index) => this.#timed.has(index) ? undefined : key);
  }

  /** Timed targets are answered all or none, so the shape of each covers them all. */
  #shapeTargets(): (string | undefined)[] {
    const { targets } = this.#program.graph;
    const shapes = this.#fold((node) => hash("parameter", node.key.name));
    const timed = targets.filter((node) => this.isTimed(node)).map(({ index }) => shapes[index]);
    const group = timed.includes(undefined) ? undefined : hash([...new Set(timed)].sort());
    return targets.map((node) =>
      this.isTimed(node) ? group && hash(shapes[node.index], group) : shapes[node.index]
    );
  }

  #fold(leaf: (parameter: GraphNode) => string | undefined): (string | undefined)[] {
    const keys: (string | undefined)[] = [];
    for (const node of this.#program.graph.nodes) {
      const { rule } = node;
      const inputs = node.inputs.map((input) => keys[input]);
      if (rule.kind === "parameter") keys.push(leaf(node));
      else if (rule.kind === "alias") keys.push(inputs[0]);
      else {
        // An axis is known by its name: two axes over one list make a grid, one does not.
        const own = rule.kind === "provider"
          ? this.recipes[node.index]!.id
          : (rule.kind === "collect" ? rule.over : node.key).name;
        keys.push(own && !inputs.includes(undefined) ? hash(rule.kind, own, inputs) : undefined);
      }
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
    if (parts.parsed?.fault) this.#refuseTwinSchema(code, call.code, node);
    return { code, ...parts, id: hash(code, parts.config, names) };
  }

  /** What two such schemas captured is as hidden as what two functions did. */
  #refuseTwinSchema(code: string, { id, configSchema }: ProviderCode, node: GraphNode): void {
    const { twins } = this.#program;
    const schemas = OPAQUE_SCHEMAS.get(twins) ?? new Map<string, unknown>();
    if (!schemas.has(code)) OPAQUE_SCHEMAS.set(twins, schemas.set(code, configSchema));
    if (schemas.get(code) === configSchema) return;
    throw twinError(`config schemas for ${id} that parse into functions or classes`, node.key.name);
  }

  #codeDigest({ code, configured }: Call, node: GraphNode): string {
    const { twins } = this.#program;
    if (configured.cache !== false && twins.has(code.run)) {
      throw twinError(sameSource(code.id), node.key.name);
    }
    let known = this.#codeDigests.get(code);
    if (known === undefined) {
      this.#codeDigests.set(code, known = hash(code.id, sourceOf(code.run), this.#surroundings));
    }
    return known;
  }
}

/** The key of one task's result. Digests have one length, so joining them is unambiguous. */
export function resultKey(recipe: string, inputs: readonly string[]): string {
  return digest(`result ${recipe} ${inputs.join(" ")}`);
}

/** The key of the trail that was left beside a result. */
export function trailKey(result: string): string {
  return hash("trail", result);
}

/** The key of the note on a node's last execution. */
export function noteKey(scope: string, key: string): string {
  return hash("note", scope, key);
}

/** The key of the note on whether a recipe is quick. */
export function speedKey(recipe: string): string {
  return hash("speed", recipe);
}
