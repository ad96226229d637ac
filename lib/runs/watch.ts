import type { RunStatus } from "../../schema/requests.ts";
import type { NodeReport } from "../engine/mod.ts";
import { sleep } from "../waiting.ts";
import { hasEnded, type RunRecord } from "./run_record.ts";

const FIRST_WAIT_MS = 50;
const LONGEST_WAIT_MS = 1_000;
const QUIET_MS = 10_000;

/** A step in a run's progress. */
export type RunEvent =
  | { event: "status"; data: { id: string; status: RunStatus } }
  | { event: "node"; data: NodeReport }
  | { event: "done"; data: RunRecord };

/** When {@linkcode watchRun} stops short of the run's end. */
export interface WatchLimits {
  /** How often the run may be polled. */
  readonly polls: number;
  /** Checked before each poll. */
  isOver(): boolean;
}

/**
 * Yields what changes in a run, starting with all that has happened so far, so
 * a watcher that was cut off only has to start again. It polls, because any
 * process may be doing the work. After a long silence it yields `undefined`.
 */
export async function* watchRun(
  first: RunRecord,
  poll: () => Promise<RunRecord>,
  limits: WatchLimits,
): AsyncGenerator<RunEvent | undefined> {
  const shown = new Map<string, string>();
  let status: RunStatus | undefined;
  let waitMs = FIRST_WAIT_MS;
  let yieldedAt = Date.now();
  for (let run = first, polls = 1;; run = await poll(), polls++) {
    const events: RunEvent[] = [];
    for (const node of run.nodes) {
      const state = `${node.status} ${node.executed} ${node.cached}`;
      if (shown.get(node.key) !== state) events.push({ event: "node", data: node });
      shown.set(node.key, state);
    }
    if (run.status !== status) {
      const change = {
        event: "status",
        data: { id: run.id, status: status = run.status },
      } as const;
      events.splice(hasEnded(run) ? events.length : 0, 0, change);
    }
    yield* events;
    if (hasEnded(run)) return yield { event: "done", data: run };
    if (events.length > 0 || Date.now() - yieldedAt > QUIET_MS) {
      if (events.length === 0) yield undefined;
      yieldedAt = Date.now();
    }
    const isChanging = events.length > 0 && limits.polls === Infinity;
    waitMs = isChanging ? 2 * FIRST_WAIT_MS : Math.min(waitMs * 1.3, LONGEST_WAIT_MS);
    await sleep(waitMs);
    if (polls >= limits.polls || limits.isOver()) return;
  }
}
