import type { Job, Scheduler } from "./scheduler.ts";

/** Runs one task at a time, in topological order. This is the default. */
export class NaiveScheduler implements Scheduler {
  /** Always 1. */
  readonly concurrency: number = 1;

  /** Runs every step of `job`. */
  async schedule(job: Job): Promise<void> {
    for (let step = 0; step < job.steps; step++) {
      const tasks = job.open(step);
      for (let task = 0; task < tasks; task++) {
        const pending = job.run(step, task);
        if (pending !== undefined) await pending;
      }
      job.close(step);
    }
  }
}
