/**
 * A run without a cache: every task is a call, and values are passed on as they are.
 *
 * @module
 */
import type { GraphNode } from "../graph/graph.ts";
import { Caller, type Inputs } from "./call.ts";
import { Columns } from "./columns.ts";
import { evaluate, type Resolver, type TaskRange } from "./evaluate.ts";
import { CaughtFailure } from "./failure.ts";
import { isPlain, runPlain } from "./plain_run.ts";
import { markSucceeded } from "./report.ts";
import type { Run } from "./run.ts";
import type { Step } from "./step_runner.ts";

function failureIn(value: unknown): CaughtFailure | undefined {
  return value instanceof CaughtFailure ? value : undefined;
}

function resolverOf(run: Run, columns: Columns<unknown>): Resolver<unknown> {
  const { program, settings: { report, scheduler } } = run;
  const caller = new Caller(run);

  function inputs(node: GraphNode, cell: number): Inputs {
    const { shape, names } = program.calls[node.index]!;
    const values: Inputs = { ...shape };
    for (let place = 0; place < names.length; place++) {
      values[names[place]] = columns.input(node, place, cell);
    }
    return values;
  }
  const source = { inputs };

  function stepOf({ node, cells }: TaskRange<unknown>): Step {
    const entry = report?.open(node, cells.length, cells.length === 0 ? "no elements" : "uncached");
    const isCaught = run.isCaught(node);
    return {
      tasks: cells.length,
      run(cell): void | Promise<void> {
        const inherited = isCaught ? columns.inputs(node, cell).find(failureIn) : undefined;
        const result = inherited ?? caller.call(node, cell, source);
        if (result instanceof Promise) return result.then((value) => void (cells[cell] = value));
        cells[cell] = result;
      },
      finish(): void {
        if (entry) markSucceeded(entry);
      },
    };
  }

  // Node by node, a sequential run finishes one branch and frees its values before the next.
  const isSequential = scheduler === undefined || scheduler.concurrency === 1;
  return {
    lists: {
      items: (node, list, cell) => Array.isArray(list) ? list : run.notAList(node, cell, list),
      list: (_, items) => items,
      label: (value) => value,
      failureIn,
      failed: (failure) => failure,
      outcome: (value) => failureIn(value)?.outcome ?? { ok: true, value },
    },
    batchSize: { nodes: isSequential ? 1 : Infinity, tasks: Infinity },
    open: (batch) => batch.map(stepOf),
    batchDelayMs: () => 0,
  };
}

/** Returns the targets' values. */
export async function runUncached(run: Run, parameters: readonly unknown[]): Promise<unknown[]> {
  if (isPlain(run)) return runPlain(run, parameters);
  const { graph } = run.program;
  const columns = new Columns<unknown>(graph, run.spaces);
  graph.parameters.forEach(({ index }, place) => columns.set(index, [parameters[place]]));
  await evaluate(run, columns, resolverOf(run, columns));
  return graph.targets.map(({ index }) => columns.of(index)[0]);
}
