import { Ledger } from "../engine/cache/ledger.ts";
import { inPasses } from "../engine/cache/passes.ts";
import { Executor } from "../engine/cache/run_cached.ts";
import { Walk } from "../engine/cache/walk.ts";
import { Report } from "../engine/report.ts";
import { Run } from "../engine/run.ts";

/** Ends the walk at the first task that would have to run. */
class Miss extends Error {}

/** The targets' values, if the cache answers every task. Otherwise the run is left untouched. */
export async function fromCache(
  outer: Run,
  values: readonly unknown[],
): Promise<unknown[] | undefined> {
  const { program, settings } = outer;
  const report = new Report();
  const run = new Run(program, { ...settings, report, hooks: [] });
  const ledger = new Ledger(run, { readOnly: false });
  try {
    const outputs = await inPasses(run, { ledger, values, eager: false }, async (options) => {
      const walk = new Walk(run, ledger, options);
      const executor = new Executor(run, walk, { ledger, uncached: new Map() });
      const slots = await walk.settle({
        shortcut: (node) => executor.shortcut(node),
        level(level) {
          if (level.some(({ missing }) => missing.length > 0)) throw new Miss();
          return executor.level(level);
        },
      });
      await walk.load(slots.map((slot, place) => [slot, program.graph.targets[place].index]));
      return slots.map((slot) => walk.cells.copy(slot));
    });
    await ledger.close();
    for (const [index, entry] of report.nodes) settings.report!.nodes.set(index, entry);
    for (const warning of report.warnings) outer.warn(warning);
    return outputs;
  } catch (error) {
    if (!(error instanceof Miss)) throw error;
  }
}
