/**
 * Says what a run would do, by the same walk as the run itself, with no call and no write.
 *
 * @module
 */
import type { GraphNode } from "../../graph/graph.ts";
import type { Program } from "../program.ts";
import { Run, type RunSettings } from "../run.ts";
import { UNKNOWN } from "./cells.ts";
import { Ledger } from "./ledger.ts";
import { inPasses } from "./run_cached.ts";
import { type OpenNode, type Settler, Walk } from "./walk.ts";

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

type Verdict = Omit<NodeForecast, "key" | "provider">;

class Forecaster implements Settler {
  readonly verdicts = new Map<GraphNode, Verdict>();
  readonly #run: Run;
  readonly #ledger: Ledger;
  readonly #walk: Walk;

  constructor(run: Run, ledger: Ledger, walk: Walk) {
    this.#run = run;
    this.#ledger = ledger;
    this.#walk = walk;
  }

  shortcut(node: GraphNode): void {
    this.verdicts.set(node, { status: "cached", reason: "cached", tasks: 1, cached: 1 });
  }

  unreachable(node: GraphNode): void {
    const { nodes } = this.#run.program.graph;
    const axis = node.axes.map((index) => nodes[index]).find(({ index }) =>
      !this.#walk.cells.of(index)
    );
    const reason = `depends on ${(axis ?? nodes[node.axes[0]]).key.name}`;
    this.verdicts.set(node, { status: "maybe", reason, cached: 0 });
  }

  level(level: readonly OpenNode[]): void {
    for (const open of level) {
      const tasks = open.keys.length;
      const counts = { tasks, cached: tasks - open.missing.length };
      this.verdicts.set(open.node, { ...this.#judge(open), ...counts });
      for (const cell of open.missing) open.slots[cell] = UNKNOWN;
    }
  }

  #judge(open: OpenNode): Pick<Verdict, "status" | "reason"> {
    const { node, keys, missing } = open;
    if (missing.length === 0) {
      return { status: "cached", reason: keys.length > 0 ? "cached" : "no elements" };
    }
    const reason = this.#walk.reasonFor(open);
    const recipe = this.#walk.keys.recipes[node.index]!.id!;
    const isCertain = reason === "uncached" || reason === "refresh" ||
      this.#ledger.surveyed.get(recipe) === 0 || missing.some((cell) => keys[cell] !== undefined);
    if (isCertain) return { status: "run", reason };
    const { nodes } = this.#run.program.graph;
    const pending = node.inputs.filter((input) => this.#walk.cells.of(input)!.includes(UNKNOWN));
    const names = [...new Set(pending.map((input) => nodes[input].key.name))];
    return { status: "maybe", reason: `depends on ${names.slice(0, 5).join(", ")}` };
  }
}

/** Forecasts every provider node of a program, in topological order. */
export async function forecast(
  program: Program,
  parameters: readonly unknown[],
  settings: RunSettings,
): Promise<NodeForecast[]> {
  let verdicts: ReadonlyMap<GraphNode, Verdict> = new Map();
  let otherwise: Verdict = { status: "run", reason: "uncached", cached: 0 };
  if (settings.cache !== undefined) {
    const run = new Run(program, { ...settings, hooks: [] });
    const ledger = new Ledger(run, { readOnly: true });
    verdicts = await inPasses(run, ledger, async (eager) => {
      const walk = new Walk(run, ledger, { eager, survey: true });
      const forecaster = new Forecaster(run, ledger, walk);
      await walk.settle(parameters, forecaster);
      return forecaster.verdicts;
    });
    otherwise = { status: "skipped", reason: "not needed", cached: 0 };
  }
  return program.graph.nodes.flatMap((node) => {
    const provider = program.calls[node.index]?.code.id;
    return provider ? [{ key: node.key.name, provider, ...verdicts.get(node) ?? otherwise }] : [];
  });
}
