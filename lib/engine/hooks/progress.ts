import type { Hooks, RunInfo } from "../hooks.ts";

/** How far a run has come. */
export interface Progress {
  /** Tasks that have finished. */
  readonly done: number;
  /** Tasks in all, as far as is known: it grows as axes expand, and equals `done` at a success. */
  readonly total: number;
  /** The name of the key whose task just finished; absent at the start and the end. */
  readonly key?: string;
}

/** Makes hooks that call `report` at the start, after each task, and at the end of a success. */
export function progressHooks(report: (progress: Progress) => void): Hooks {
  const runs = new WeakMap<RunInfo, { done: number; total: number; seen: Set<string> }>();
  return {
    values: false,
    start(run) {
      runs.set(run, { done: 0, total: run.providerNodes, seen: new Set() });
      report({ done: 0, total: run.providerNodes });
    },
    after({ run, kind, key, tasks }) {
      if (kind === "parameter") return;
      const state = runs.get(run)!;
      if (!state.seen.has(key)) state.total += tasks - 1;
      state.seen.add(key);
      state.total = Math.max(state.total, ++state.done);
      report({ done: state.done, total: state.total, key });
    },
    end({ run, status }) {
      const { done, total } = runs.get(run)!;
      if (status === "succeeded" && done !== total) report({ done, total: done });
    },
  };
}
