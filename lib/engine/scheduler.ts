/**
 * A scheduler decides when tasks run, and nothing else. Values, the cache,
 * hooks, retries and timeouts belong to the job, so every scheduler has them.
 *
 * @module
 */
import { EdgelineError } from "../errors.ts";

/**
 * Work for a {@linkcode Scheduler}: steps numbered from 0, in an order in which
 * they can run. A step has one task, or one for each element of its axes.
 */
export interface Job {
  /** The number of steps. */
  readonly steps: number;
  /** The earlier steps that must be closed before `step` opens. One may be listed twice. */
  after(step: number): readonly number[];
  /** Opens a step and returns its number of tasks, which may be 0. */
  open(step: number): number;
  /** Runs one task of an open step. It returns a promise only if the task has not finished. */
  run(step: number, task: number): void | Promise<void>;
  /** Closes a step whose tasks have all finished, and frees what only it still needed. */
  close(step: number): void;
}

/** Decides when the tasks of a run are started. */
export interface Scheduler {
  /**
   * The most tasks that it runs at once. Above 1, a run gives it further jobs while earlier jobs
   * are unfinished, and applies this limit to all of them together. Default: one job at a time.
   */
  readonly concurrency?: number;
  /** Opens, runs and closes every step. On the first error it starts no more, and rejects. */
  schedule(job: Job): void | Promise<void>;
}

/** Has `scheduler` run `job`. A scheduler that returns early gets an error, not an empty result. */
export async function scheduleInFull(scheduler: Scheduler, job: Job): Promise<void> {
  let closed = 0;
  await scheduler.schedule({
    steps: job.steps,
    after: (step) => job.after(step),
    open: (step) => job.open(step),
    run: (step, task) => job.run(step, task),
    close(step) {
      closed++;
      job.close(step);
    },
  });
  if (closed === job.steps) return;
  throw new EdgelineError(
    `The scheduler finished after closing ${closed} of ${job.steps} steps; ` +
      "schedule(job) must open, run and close each step once, and return a promise if it waits",
  );
}

/** Throws unless `value` is a scheduler. */
export function expectScheduler(value: unknown): asserts value is Scheduler {
  if (typeof (value as Scheduler | null)?.schedule === "function") return;
  const given = typeof value === "string"
    ? `the text "${value}"`
    : typeof value === "function"
    ? `the class or function ${value.name}`
    : "a value with no such method";
  throw new EdgelineError(
    "A scheduler is an object with a schedule(job) method, such as new NaiveScheduler() or " +
      `new ConcurrentScheduler({ limit: 8 }), but got ${given}`,
  );
}
