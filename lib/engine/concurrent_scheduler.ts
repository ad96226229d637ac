import { EdgelineError } from "../errors.ts";
import { optionFault } from "../options.ts";
import type { Job, Scheduler } from "./scheduler.ts";

/** Starts each task as soon as its inputs are ready, with at most `limit` unfinished at once. */
export class ConcurrentScheduler implements Scheduler {
  /** The most tasks that may be unfinished at once. */
  readonly limit: number;

  /** `limit` is a whole number from 1, or `Infinity`. Default 16. */
  constructor(options: { readonly limit?: number } = {}) {
    const fault = optionFault(options, { limit: true });
    if (fault) throw new EdgelineError(`Cannot make a scheduler: ${fault}`);
    const { limit = 16 } = options;
    if (!(limit >= 1 && (Number.isInteger(limit) || limit === Infinity))) {
      throw new EdgelineError(
        `Cannot make a scheduler: its limit must be a whole number from 1, not ${limit}`,
      );
    }
    this.limit = limit;
  }

  /** The same as `limit`. */
  get concurrency(): number {
    return this.limit;
  }

  /** Runs every step of `job`. */
  schedule(job: Job): Promise<void> {
    const { limit } = this;
    const blockers = new Int32Array(job.steps);
    const unfinished = new Int32Array(job.steps);
    const dependents: number[][] = [];
    const ready: number[] = [];
    for (let step = 0; step < job.steps; step++) {
      dependents.push([]);
      for (const earlier of job.after(step)) dependents[earlier].push(step);
      blockers[step] = job.after(step).length;
      if (blockers[step] === 0) ready.push(step);
    }

    return new Promise((resolve, reject) => {
      let opened = 0;
      let current = { step: 0, tasks: 0, started: 0 };
      let active = 0;
      let failed = false;

      function fail(error: unknown): void {
        failed = true;
        reject(error);
      }

      function close(step: number): void {
        job.close(step);
        for (const later of dependents[step]) if (--blockers[later] === 0) ready.push(later);
      }

      function start(step: number, task: number): void {
        const pending = job.run(step, task);
        if (pending === undefined) {
          if (--unfinished[step] === 0) close(step);
          return;
        }
        active++;
        pending.then(() => {
          active--;
          if (failed) return;
          if (--unfinished[step] === 0) close(step);
          fill();
        }, fail).catch(fail);
      }

      function fill(): void {
        while (active < limit) {
          if (current.started < current.tasks) start(current.step, current.started++);
          else if (opened < ready.length) {
            const step = ready[opened++];
            current = { step, tasks: unfinished[step] = job.open(step), started: 0 };
            if (current.tasks === 0) close(step);
          } else break;
        }
        if (active === 0) resolve();
      }

      try {
        fill();
      } catch (error) {
        fail(error);
      }
    });
  }
}
