import type { Run } from "../run.ts";
import { Spaces } from "../spaces.ts";
import { Cells } from "./cells.ts";
import { type Ledger, LostValue } from "./ledger.ts";
import type { WalkOptions } from "./walk.ts";

/** After so many have lost a value, the next fetches each value with its entry, and loses none. */
const TRUSTING_PASSES = 4;

/** Hooks that see values, and the check of outputs, need the value of every task. */
export function needsAllValues({ observer, program }: Run): boolean {
  return Boolean(observer?.seesValues || program.checkOutput);
}

/**
 * Walks a graph, trusting entries without fetching their long values. If one of
 * those is then lost, it walks again. That pass knows the digest of every result so
 * far and has the values that were in use, so it calls only what the loss calls for.
 */
export async function inPasses<T>(
  run: Run,
  { ledger, values, eager }: { ledger: Ledger; values: readonly unknown[]; eager: boolean },
  attempt: (options: WalkOptions) => Promise<T>,
): Promise<T> {
  const { graph } = run.program;
  let cells = new Cells(run);
  // Copied once and before any wait, since the caller may go on to change them.
  const parameters = graph.parameters.map((node, place) => cells.hold(node, values[place]));
  for (let pass = 1;; pass++) {
    const isLast = pass > TRUSTING_PASSES;
    try {
      return await attempt({ parameters, eager: eager || isLast, cells });
    } catch (error) {
      if (isLast || !(error instanceof LostValue)) throw error;
      ledger.startOver(cells.held());
      cells = new Cells(run);
      run.spaces = new Spaces(graph, run.context.limits.tasks);
    }
  }
}
