/**
 * Runs one slice with the ordinary engine, and stores its results as a blob.
 *
 * @module
 */
import { runTasks } from "../engine/mod.ts";
import { sleep } from "../waiting.ts";
import { refWithoutValue, type RunBlobStore, RunNotWanted } from "./blob_store.ts";
import { progressWrite, type StepReport } from "./progress.ts";
import type { ValueRef } from "./protocol.ts";
import type { Results, Slice } from "./slice.ts";
import { PartCache, type WorkerRun } from "./worker_run.ts";

const BEAT_MS = 400;

/** The reasons that hold for a mapped node if they hold for any of its batches. */
export const BATCH_REASONS: readonly string[] = ["uncached", "refresh", "expired", "damaged"];

/** Posts a step's progress whenever it changes, until `over`. */
async function beat(
  blobs: RunBlobStore,
  report: () => StepReport,
  over: AbortSignal,
): Promise<void> {
  let posted = "";
  while (!over.aborted) {
    try {
      await sleep(BEAT_MS, over);
      const now = report();
      const counts = now.nodes.map(({ status, executed }) => status + executed).join();
      if (counts !== posted) await blobs.store.write(progressWrite(blobs.start, now));
      posted = counts;
      await blobs.expectWanted();
    } catch (error) {
      // Any other fault only delays the progress.
      if (error instanceof RunNotWanted) throw error;
    }
  }
}

/**
 * Runs the slice of a digest, and returns the digest of its {@linkcode Results}.
 *
 * @throws {RunNotWanted} Soon after the run has ended or was cancelled.
 */
export async function runStep(
  workerRun: WorkerRun,
  id: string,
  signal: AbortSignal,
): Promise<string> {
  const { blobs, context, program } = workerRun;
  const [slice] = await blobs.read<[Slice]>([id]);
  blobs.resendsTexts = slice.mends;
  const given = slice.given.map((one) => ({ ...one, refs: one.refs.map((r) => blobs.valueOf(r)) }));
  await blobs.load(given.flatMap(({ refs }) => refs), program.codecs);
  const isBatch = program.graph.byName.get(slice.keys[0])!.axes.length > 0;
  // The note on a mapped node covers all its batches, so the next round writes that.
  const cache = new PartCache(workerRun, ({ kind }) => kind !== "note" || !isBatch);
  const [released, over] = [new AbortController(), new AbortController()];
  const settings = {
    ...workerRun.settings(cache),
    hooks: context.hooks,
    callGroup: context.cache,
    signal: AbortSignal.any([signal, released.signal]),
  };

  function report(): StepReport {
    const { nodes, warnings } = workerRun.summary(settings.report);
    for (const node of nodes) if (isBatch && !BATCH_REASONS.includes(node.reason)) node.reason = "";
    return { round: slice.round, step: slice.step, nodes, warnings };
  }

  const beating = beat(blobs, report, over.signal).catch((error) => released.abort(error));
  const values = new Map<string, ValueRef[]>();
  try {
    await runTasks(program, { ...slice, given }, {
      ...settings,
      onValues(key, cells, isExported): void {
        values.set(key, cells.map((v) => isExported ? blobs.refer(v, key) : refWithoutValue(v)));
      },
    }).finally(() => {
      over.abort();
      return beating;
    });
  } catch (error) {
    if (!settings.signal.aborted) await blobs.store.write(progressWrite(blobs.start, report()));
    throw error;
  }
  const last = report();
  const results: Results = {
    cells: slice.places.map(([cell]) => cell),
    values: [...values],
    report: last,
  };
  const digest = await blobs.add(results);
  await blobs.commit(progressWrite(blobs.start, last));
  return digest;
}
