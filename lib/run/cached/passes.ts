import type { Run } from "../run.ts";
import { Spaces } from "../spaces.ts";
import { Cells } from "./cells.ts";
import { type Ledger, LostValue } from "./ledger.ts";
import type { WalkOptions } from "./walk.ts";

/** Hooks that see values, and the check of outputs, need the value of every task. */
export function needsAllValues({ observer, program }: Run): boolean {
  return Boolean(observer?.seesValues || program.checkOutput);
}

/**
 * Makes a first pass, which trusts entries without fetching their long values.
 * If one of those is then lost, a second pass checks each value as it is found.
 */
export async function inPasses<T>(
  run: Run,
  { ledger, values, eager }: { ledger: Ledger; values: readonly unknown[]; eager: boolean },
  attempt: (options: WalkOptions) => Promise<T>,
): Promise<T> {
  const { graph } = run.program;
  // Copied once and before any wait, since the caller may go on to change them.
  const cells = new Cells(run);
  const parameters = graph.parameters.map((node, place) => cells.hold(node, values[place]));
  try {
    return await attempt({ parameters, eager });
  } catch (error) {
    if (!(error instanceof LostValue)) throw error;
    ledger.distrust();
    run.spaces = new Spaces(graph, run.context.limits.tasks);
    return await attempt({ parameters, eager: true });
  }
}
