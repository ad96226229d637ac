import {
  forecast,
  type NodeForecast,
  type Program,
  type RunOptions,
  type RunResult,
} from "../engine/mod.ts";
import { type Diagram, diagramOf } from "../graph/diagram.ts";
import { GraphError } from "../graph/errors.ts";
import { axisNames, type Graph, rulesOf } from "../graph/graph.ts";
import type { AnyKey } from "../graph/key.ts";
import { describeParameter, type ParameterInfo } from "../graph/parameters.ts";
import { Planner } from "./planner.ts";
import { type KeySource, sourceOf } from "../graph/rule_kinds.ts";
import { type Computed, concreteTargets, shapeLike, type Targets } from "../graph/targets.ts";

/** One concrete key of a {@linkcode Plan}. */
export interface PlanNode {
  /** The key. */
  readonly key: AnyKey;
  /** Where its value comes from; absent for a parameter that is not set. */
  readonly source?: KeySource;
  /** The names of the keys that it reads. */
  readonly inputs: readonly string[];
  /** The names of the axes that it varies over, outermost first. */
  readonly axes: readonly string[];
}

/** Gives the rest of Edgeline access to a plan's program. The package does not export it. */
export let programOf: (plan: Plan) => Program;

/**
 * The task graph of some targets, to inspect and to run many times. Later changes to its pipeline
 * do not affect it. Parameters that are not set can be given to each run.
 */
export class Plan<T extends Targets = Targets> {
  /** What it computes. */
  readonly targets: T;
  readonly #keys: readonly AnyKey[];
  readonly #graph: Graph;
  readonly #planner: Planner;
  #nodes: readonly PlanNode[] | undefined;

  static {
    programOf = (plan) => {
      if (plan instanceof Plan) return plan.#planner.program(plan.#keys);
      throw new GraphError("Expected a plan, which pipeline.plan(targets) makes");
    };
  }

  /**
   * Not for direct use: call {@linkcode Pipeline.plan}.
   *
   * @internal
   */
  constructor(targets: T, planner: Planner) {
    this.targets = targets;
    this.#keys = concreteTargets(targets);
    const program = planner.program(this.#keys);
    this.#graph = program.graph;
    this.#planner = new Planner(rulesOf(program.graph), planner.settings, program);
  }

  /** Its keys, each after those that it reads. */
  get nodes(): readonly PlanNode[] {
    return this.#nodes ??= this.#graph.nodes.map((node) => ({
      key: node.key,
      source: sourceOf(node.rule),
      inputs: node.rule.reads.map(({ name }) => name),
      axes: axisNames(node, this.#graph),
    }));
  }

  /** Its inputs, set or missing. */
  parameters(): ParameterInfo[] {
    return this.#graph.parameters.map((node) => describeParameter(node, this.#graph));
  }

  /** Its graph, for `toSvg`, `toDot` or `toMermaid`. */
  diagram(): Diagram {
    return diagramOf(this.#graph, { decorators: this.#planner.settings.decorators });
  }

  /** Returns the targets' values, in their shape. */
  async compute(options: RunOptions = {}): Promise<Computed<T>> {
    return shapeLike(this.targets, await this.#planner.compute(this.#keys, options));
  }

  /** Returns the targets' values by key name, and what was done to get them. */
  run(options: RunOptions = {}): Promise<RunResult> {
    return this.#planner.run(this.#keys, options);
  }

  /** Says what a run with these options would do, and why. It calls and writes nothing. */
  async forecast(options: RunOptions = {}): Promise<NodeForecast[]> {
    const { program, parameters, settings } = await this.#planner.prepare(this.#keys, options);
    return await forecast(program, parameters, settings);
  }
}
