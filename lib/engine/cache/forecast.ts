/**
 * Says what a run would do, by the same walk as the run itself, with no call and no write.
 *
 * @module
 */
import type { GraphNode } from "../../graph/graph.ts";
import type { Program } from "../program.ts";
import { Run, type RunSettings } from "../run.ts";
import { UNKNOWN } from "./cells.ts";
import type { OpenNode } from "./finder.ts";
import { Ledger } from "./ledger.ts";
import { inPasses, needsAllValues } from "./passes.ts";
import { type Step, withoutRepeats } from "./steps.ts";
import { type Settler, Walk } from "./walk.ts";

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

type Verdict = Omit<NodeForecast, "key" | "provider">;

class Forecaster implements Settler {
  readonly verdicts = new Map<GraphNode, Verdict>();
  readonly #run: Run;
  readonly #ledger: Ledger;
  readonly #walk: Walk;
  /** The result keys that the run will have computed by this level. */
  readonly #computed = new Set<string | undefined>();
  /** By recipe, the first node that may run: it may compute just what a later one needs. */
  readonly #busy = new Map<string, GraphNode>();
  /** The same, among nodes whose inputs are not known. */
  readonly #busyWithUnknown = new Map<string, GraphNode>();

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
    this.#noteBusy(node, true);
  }

  level(level: readonly OpenNode[]): void {
    const undone = level.map((open) => ({
      open,
      cells: open.missing.filter((cell) => !this.#computed.has(open.keys[cell])),
    }));
    for (const step of withoutRepeats(undone, this.#run.program).steps) {
      const { open: { node, keys, slots, missing }, cells } = step;
      const counts = { tasks: keys.length, cached: keys.length - cells.length };
      this.verdicts.set(node, { ...this.#judge(step), ...counts });
      if (cells.length > 0) this.#noteBusy(node, cells.some((cell) => !keys[cell]));
      for (const cell of cells) if (keys[cell]) this.#computed.add(keys[cell]);
      for (const cell of missing) slots[cell] = UNKNOWN;
    }
    // A refresh does not take even its own results from an earlier level.
    if (!this.#run.settings.refresh) return;
    for (const known of [this.#computed, this.#busy, this.#busyWithUnknown]) known.clear();
  }

  #noteBusy(node: GraphNode, hasUnknownKeys: boolean): void {
    const { id } = this.#walk.keys.recipes[node.index]!;
    for (const busy of hasUnknownKeys ? [this.#busy, this.#busyWithUnknown] : [this.#busy]) {
      if (id !== undefined && !busy.has(id)) busy.set(id, node);
    }
  }

  #judge({ open, cells }: Step): Pick<Verdict, "status" | "reason"> {
    const { node, keys } = open;
    if (cells.length === 0) {
      return { status: "cached", reason: keys.length > 0 ? "cached" : "no elements" };
    }
    const reason = this.#walk.reasons.for(open);
    const recipe = this.#walk.keys.recipes[node.index]!.id!;
    const hasKnownKey = cells.some((cell) => keys[cell] !== undefined);
    const rival = (hasKnownKey ? this.#busyWithUnknown : this.#busy).get(recipe);
    const isAbsent = hasKnownKey || reason === "refresh" || this.#ledger.surveyed.get(recipe) === 0;
    if (reason === "uncached" || (isAbsent && !rival)) return { status: "run", reason };
    const { nodes } = this.#run.program.graph;
    const pending = [...new Set(node.inputs)]
      .filter((input) => this.#walk.cells.of(input)!.includes(UNKNOWN))
      .map((input) => nodes[input]);
    const names = (pending.length > 0 ? pending : [rival!]).map(({ key }) => key.name);
    return { status: "maybe", reason: `depends on ${names.slice(0, NAMED_INPUTS).join(", ")}` };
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
    // No hook is called, but the run would go another way for one that sees values.
    const eager = needsAllValues(new Run(program, settings));
    verdicts = await inPasses(run, { ledger, values: parameters, eager }, async (options) => {
      const walk = new Walk(run, ledger, { ...options, survey: true });
      const forecaster = new Forecaster(run, ledger, walk);
      await walk.settle(forecaster);
      return forecaster.verdicts;
    });
    otherwise = { status: "skipped", reason: "not needed", cached: 0 };
  }
  return program.graph.nodes.flatMap((node) => {
    const provider = program.calls[node.index]?.code.id;
    return provider ? [{ key: node.key.name, provider, ...verdicts.get(node) ?? otherwise }] : [];
  });
}
