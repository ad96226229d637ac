import { runCached } from "./cache/run_cached.ts";
import type { RunEndEvent } from "./hooks.ts";
import { isPlain, runPlain } from "./plain_run.ts";
import type { Program } from "./program.ts";
import { outputsOf } from "./report.ts";
import { Run, type RunSettings } from "./run.ts";
import { UncachedJob } from "./uncached_job.ts";

async function announceParameters(run: Run, values: readonly unknown[]): Promise<void> {
  for (const [place, node] of run.program.graph.parameters.entries()) {
    const event = run.event(node, 0, { kind: "parameter", inputs: {}, attempt: 1 });
    await run.observer!.task(event, () => values[place]);
  }
}

async function runUncached(run: Run, parameters: readonly unknown[]): Promise<unknown[]> {
  if (isPlain(run)) return runPlain(run, parameters);
  const job = new UncachedJob(run, parameters);
  await run.schedule(job);
  return job.results();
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

/**
 * Runs a program with valid parameters, and returns its targets' values in order.
 * A run with hooks or a cache needs a `report`. Restate's parts bring their own `compute`.
 */
export async function execute(
  program: Program,
  parameters: readonly unknown[],
  settings: RunSettings,
  compute: typeof runCached = settings.cache ? runCached : runUncached,
): Promise<unknown[]> {
  const { signal } = settings;
  signal?.throwIfAborted();
  const run = new Run(program, settings);
  const passOn = (): void => run.abort(signal!.reason);
  signal?.addEventListener("abort", passOn, { once: true });
  try {
    run.observer?.start();
    if (run.observer?.seesTasks) await announceParameters(run, parameters);
    const values = await compute(run, parameters);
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
