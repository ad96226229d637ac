/**
 * Runs one slice with the ordinary engine, and leaves its results on the shelf.
 *
 * @module
 */
import type { GraphNode } from "../graph/graph.ts";
import { Ledger } from "../engine/cache/ledger.ts";
import { inPasses, needsAllValues } from "../engine/cache/passes.ts";
import { Executor } from "../engine/cache/run_cached.ts";
import type { Slot } from "../engine/cache/slot.ts";
import { Walk } from "../engine/cache/walk.ts";
import { execute } from "../engine/execute.ts";
import type { Run } from "../engine/run.ts";
import { sleep } from "../waiting.ts";
import { type Assignment, PartCache } from "./assignment.ts";
import { posting, type StepReport } from "./progress.ts";
import type { Ref } from "./protocol.ts";
import { mention, Released, type Shelf } from "./shelf.ts";
import { programOf, type Results, type Slice, SliceSpaces } from "./slice.ts";

const BEAT_MS = 400;

/** The reasons that hold for a mapped node if they hold for any of its batches. */
export const BATCH_REASONS: readonly string[] = ["uncached", "refresh", "expired", "damaged"];

/** Settles the nodes of a slice, and returns their values by key. */
async function compute(run: Run, slice: Slice, shelf: Shelf): Promise<Map<string, Ref[]>> {
  const { graph, codecs } = run.program;
  const given = slice.given.map(({ refs }) => refs.map((ref) => shelf.slot(ref)));
  await shelf.load(given.flat(), codecs);
  const exported = new Set(graph.targets);
  const ledger = new Ledger(run, { readOnly: false });
  const carried = { ledger, uncached: new Map() };
  const values = new Map<string, Ref[]>();

  function keep(node: GraphNode, slots: readonly (Slot | undefined)[]): void {
    const { name } = node.key;
    values.set(name, slots.map((s) => exported.has(node) ? shelf.refer(s!, name) : mention(s!)));
  }

  try {
    await inPasses(run, { ledger, values: [], eager: needsAllValues(run) }, async (options) => {
      run.spaces = new SliceSpaces(graph, slice);
      const walk = new Walk(run, ledger, options);
      given.forEach((slots, index) => walk.cells.settle(graph.nodes[index], slots));
      const executor = new Executor(run, walk, carried);
      const settled = async (node: GraphNode, slots: readonly Slot[]): Promise<void> => {
        // Fetched, a cached value is checked here and cannot be evicted before it is held.
        if (exported.has(node)) await walk.load(slots.map((slot) => [slot, node.index]));
        keep(node, slots);
      };
      await walk.settle({
        async shortcut(node) {
          await executor.shortcut(node);
          await settled(node, walk.cells.of(node.index)!);
        },
        async level(level) {
          await executor.level(level);
          for (const { node, slots } of level) await settled(node, slots as Slot[]);
        },
      });
    });
    return values;
  } catch (error) {
    run.abort(error);
    throw error;
  } finally {
    await ledger.close();
  }
}

/** Posts a step's progress whenever it changes, until `over`. */
async function beat(shelf: Shelf, report: () => StepReport, over: AbortSignal): Promise<void> {
  let posted = "";
  while (!over.aborted) {
    try {
      await sleep(BEAT_MS, over);
      const now = report();
      const counts = now.nodes.map(({ status, executed }) => status + executed).join();
      if (counts !== posted) await shelf.store.write(posting(shelf.start, now));
      posted = counts;
      await shelf.expectWanted();
    } catch (error) {
      // Any other fault only delays the progress.
      if (error instanceof Released) throw error;
    }
  }
}

/**
 * Runs the slice of a digest, and returns the digest of its {@linkcode Results}.
 *
 * @throws {Released} Soon after the run has ended or was cancelled.
 */
export async function runStep(
  assignment: Assignment,
  id: string,
  signal: AbortSignal,
): Promise<string> {
  const { shelf, context } = assignment;
  const [slice] = await shelf.read<[Slice]>([id]);
  shelf.mends = slice.mends;
  const program = programOf(assignment.program, slice);
  const isBatch = program.graph.mapped.length > 0;
  // Shortcuts, and the note on a mapped node, speak of more than a slice can see.
  const cache = new PartCache(
    assignment,
    ({ kind }) => kind === "result" || (kind === "note" && !isBatch),
  );
  const [released, over] = [new AbortController(), new AbortController()];
  const settings = {
    ...assignment.settings(cache),
    hooks: context.hooks,
    signal: AbortSignal.any([signal, released.signal]),
  };

  function report(): StepReport {
    const { nodes, warnings } = assignment.summary(settings.report);
    for (const node of nodes) if (isBatch && !BATCH_REASONS.includes(node.reason)) node.reason = "";
    return { round: slice.round, step: slice.step, nodes, warnings };
  }

  const beating = beat(shelf, report, over.signal).catch((error) => released.abort(error));
  let values: Results["values"] = [];
  try {
    await execute(program, [], settings, async (run) => {
      values = [...await compute(run, slice, shelf)];
      return [];
    }).finally(() => {
      over.abort();
      return beating;
    });
  } catch (error) {
    if (!settings.signal.aborted) await shelf.store.write(posting(shelf.start, report()));
    throw error;
  }
  const last = report();
  const results: Results = { cells: slice.places.map(([cell]) => cell), values, report: last };
  const digest = await shelf.add(results);
  await shelf.commit(posting(shelf.start, last));
  return digest;
}
