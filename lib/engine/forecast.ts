/**
 * Says what a run would do, through the same lookups as the run, with no call and no write.
 *
 * @module
 */
import type { GraphNode } from "../graph/graph.ts";
import { DryResolver, UNEXPANDED } from "./cache/dry_run.ts";
import { UNKNOWN } from "./cache/hashed_value.ts";
import { type FoundRange, optionsFor, parameterColumns, ResultLookup } from "./cache/lookup.ts";
import { CacheSession } from "./cache/session.ts";
import type { RunSettings } from "./options.ts";
import type { Program } from "./program.ts";
import { Report } from "./report.ts";
import { Run } from "./run.ts";

/** What a run would do at one provider node. */
export interface NodeForecast {
  /** The name of the node's key. */
  key: string;
  /** `name@version`. */
  provider: string;
  /**
   * `run`: it will be called. `maybe`: that depends on results that are not
   * known yet. `cached`: it will not be. `skipped`: all that reads it is cached.
   */
  status: "run" | "maybe" | "cached" | "skipped";
  /** Why. */
  reason: string;
  /** Its number of tasks, if the lengths of its axes are known. */
  tasks?: number;
  /** How many of them are known to be cached. */
  cached: number;
}

const NAMED_INPUTS = 5;

type Prediction = Omit<NodeForecast, "key" | "provider">;

/** Turns what the lookups find into predictions. */
class Forecaster extends DryResolver {
  readonly predictions: Map<GraphNode, Prediction> = new Map();
  /** By recipe, the first node that may make a call. It may compute what a later node needs. */
  readonly #callers = new Map<string, GraphNode>();
  /** The same, among the nodes whose inputs are not known. */
  readonly #callersOfUnknown = new Map<string, GraphNode>();

  shortcut(node: GraphNode): void {
    this.predictions.set(node, { status: "cached", reason: "cached", tasks: 1, cached: 1 });
  }

  completed(node: GraphNode): void {
    const { columns, keys } = this.lookup;
    if (columns.of(node.index) !== UNEXPANDED || !keys.recipes[node.index]) return;
    const axis = node.axes.find((index) => columns.of(index) === UNEXPANDED) ?? node.axes[0];
    const reason = `depends on ${columns.graph.nodes[axis].key.name}`;
    this.predictions.set(node, { status: "maybe", reason, cached: 0 });
    this.#addCaller(node, true);
  }

  protected inspect(range: FoundRange): void {
    const { node, cells, keys, start, end, calls } = range;
    const before: Prediction = start > 0
      ? this.predictions.get(node)!
      : { status: "cached", reason: end > 0 ? "cached" : "no elements", cached: 0 };
    this.predictions.set(node, {
      ...before,
      ...(calls.length > 0 && before.status !== "run" && this.#predictCalls(range)),
      tasks: cells.length,
      cached: before.cached + end - start - calls.length,
    });
    if (calls.length > 0) this.#addCaller(node, calls.some((cell) => !keys[cell - start]));
  }

  #addCaller(node: GraphNode, hasUnknownKeys: boolean): void {
    const { id } = this.lookup.keys.recipes[node.index]!;
    if (id === undefined) return;
    if (!this.#callers.has(id)) this.#callers.set(id, node);
    if (hasUnknownKeys && !this.#callersOfUnknown.has(id)) this.#callersOfUnknown.set(id, node);
  }

  #predictCalls(range: FoundRange): Pick<Prediction, "status" | "reason"> {
    const { node, keys, start, calls, missReason } = range;
    const { columns, explanations, emptyRecipes, session: { run } } = this.lookup;
    const reason = explanations.reason(node, calls, missReason);
    const recipe = this.lookup.keys.recipes[node.index]!.id!;
    const hasKnownKey = calls.some((cell) => keys[cell - start] !== undefined);
    const rival = (hasKnownKey ? this.#callersOfUnknown : this.#callers).get(recipe);
    const isAbsent = hasKnownKey || reason === "refresh" || emptyRecipes.has(recipe);
    const unknown = [...new Set(node.inputs)].filter((input) => columns.of(input).includes(UNKNOWN))
      .map((input) => columns.graph.nodes[input]);
    // A run goes on after a caught failure, without the calls that would have read the value.
    const mayBeSkipped = !hasKnownKey && unknown.some((input) => run.isCaught(input));
    const isCertain = reason === "uncached" || (isAbsent && !rival);
    if (isCertain && !mayBeSkipped) return { status: "run", reason };
    const names = (unknown.length > 0 ? unknown : [rival!]).map(({ key }) => key.name);
    return { status: "maybe", reason: `depends on ${names.slice(0, NAMED_INPUTS).join(", ")}` };
  }
}

/** Forecasts every provider node of a program, in topological order. */
export async function forecast(
  program: Program,
  parameters: readonly unknown[],
  settings: RunSettings,
): Promise<NodeForecast[]> {
  let predictions: ReadonlyMap<GraphNode, Prediction> = new Map();
  let otherwise: Prediction = { status: "run", reason: "uncached", cached: 0 };
  if (settings.cache !== undefined) {
    const run = new Run(program, { ...settings, hooks: [], report: new Report() });
    const lookup = new ResultLookup(new CacheSession(run, { readOnly: true }), {
      // No hook is called, but a hook that sees values changes how the run would look things up.
      ...optionsFor(new Run(program, settings)),
      columns: parameterColumns(run, parameters),
      surveys: true,
    });
    const forecaster = new Forecaster(lookup);
    await lookup.recovering(() => lookup.evaluate(forecaster, (node) => forecaster.shortcut(node)));
    predictions = forecaster.predictions;
    otherwise = { status: "skipped", reason: "not needed", cached: 0 };
  }
  return program.graph.nodes.flatMap((node) => {
    const provider = program.calls[node.index]?.code.id;
    const prediction = predictions.get(node) ?? otherwise;
    return provider ? [{ key: node.key.name, provider, ...prediction }] : [];
  });
}
