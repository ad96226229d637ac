/**
 * The life of a run: its signal, its hooks, and the choice between the cached and uncached path.
 *
 * @module
 */
import { runCached } from "./cache/cached_run.ts";
import type { RunEndEvent } from "./hooks.ts";
import type { RunSettings } from "./options.ts";
import type { Program } from "./program.ts";
import { outputsOf } from "./report.ts";
import { Run } from "./run.ts";
import { runUncached } from "./uncached_run.ts";

async function announceParameters(run: Run, values: readonly unknown[]): Promise<void> {
  for (const [place, node] of run.program.graph.parameters.entries()) {
    const event = run.event(node, 0, { kind: "parameter", inputs: {}, attempt: 1 });
    await run.observer!.task(event, () => values[place]);
  }
}

function announceEnd(
  run: Run,
  outcome: Pick<RunEndEvent, "status" | "outputs" | "error">,
): Promise<void> {
  const report = run.settings.report!;
  return run.observer!.end({
    run: run.info,
    ...report.summary(),
    ms: report.elapsed(),
    ...outcome,
  });
}

/** Runs `compute` between the start and the end of a run, as its signal and hooks see them. */
export async function supervise(
  run: Run,
  parameters: readonly unknown[],
  compute: () => Promise<unknown[]>,
): Promise<unknown[]> {
  const { program, settings: { signal } } = run;
  signal?.throwIfAborted();
  const passOn = (): void => run.abort(signal!.reason);
  signal?.addEventListener("abort", passOn, { once: true });
  try {
    run.observer?.start();
    if (run.observer?.seesTasks) await announceParameters(run, parameters);
    const values = await compute();
    if (run.observer) {
      await announceEnd(run, { status: "succeeded", outputs: outputsOf(program.graph, values) });
    }
    return values;
  } catch (error) {
    run.abort(error);
    if (run.observer) {
      await announceEnd(run, { status: signal?.aborted ? "cancelled" : "failed", error });
    }
    throw error;
  } finally {
    signal?.removeEventListener("abort", passOn);
  }
}

/**
 * Runs a program with valid parameters, and returns its targets' values in order.
 * A run with hooks or a cache needs a `report`.
 */
export function execute(
  program: Program,
  parameters: readonly unknown[],
  settings: RunSettings,
): Promise<unknown[]> {
  const run = new Run(program, settings);
  const compute = settings.cache ? runCached : runUncached;
  return supervise(run, parameters, () => compute(run, parameters));
}

/** What a run offers to the code that computes its values elsewhere. */
export type RunHandle = Pick<Run, "context" | "warn">;

/** Like {@linkcode execute}, with the same hooks and signal, but `compute` gives the values. */
export function executeWith(
  { program, parameters, settings }: {
    program: Program;
    parameters: readonly unknown[];
    settings: RunSettings;
  },
  compute: (run: RunHandle) => Promise<unknown[]>,
): Promise<unknown[]> {
  const run = new Run(program, settings);
  return supervise(run, parameters, () => compute(run));
}
