/**
 * Hands each batch to the run's scheduler as one job, and decides when the next batch may start.
 *
 * Without `concurrency`, a scheduler has one job at a time. With it, jobs overlap under one
 * semaphore, so a slow call delays only the nodes that read its result.
 *
 * @module
 */
import { NaiveScheduler } from "./naive_scheduler.ts";
import type { Run } from "./run.ts";
import { type Job, scheduleInFull } from "./scheduler.ts";
import { Semaphore } from "./semaphore.ts";

const NAIVE = new NaiveScheduler();
const NO_STEPS: readonly number[] = [];

/** The work that fills one range of a node. No step of a batch waits for another. */
export interface Step {
  /** The number of tasks for the scheduler. */
  readonly tasks: number;
  /** Returns a promise only if the task has not finished. */
  run(task: number): void | Promise<void>;
  /** Called after the last task. The step has finished once the result has resolved. */
  finish?(): void | Promise<void>;
}

/** Decides how long ready nodes wait for running calls, so as to share their next batch. */
export interface BatchPacing {
  batchDelayMs(): number;
  /** Whether a write is under way. The next batch's lookup would have to wait for it anyway. */
  isSaving?(): boolean;
}

/** Runs the steps of one evaluation. */
export class StepRunner {
  readonly #run: Run;
  readonly #semaphore: Semaphore | undefined;
  readonly #onAbort = (): void => this.#fail(this.#run.context.signal.reason);
  /** The steps and jobs that have not finished, in all and in the latest batch. */
  #unfinished = 0;
  #latest = { unfinished: 0 };
  #failure: { error: unknown } | undefined;
  #onChange: (() => void) | undefined;

  constructor(run: Run) {
    const { scheduler, signal } = run.settings;
    const concurrency = scheduler?.concurrency ?? 1;
    this.#run = run;
    this.#semaphore = concurrency > 1 ? new Semaphore(concurrency) : undefined;
    // An abort must not wait for a provider that ignores it.
    signal?.addEventListener("abort", this.#onAbort);
  }

  get isIdle(): boolean {
    return this.#unfinished === 0;
  }

  /** Starts a batch. `onFinished` is called with the place of each step in it. */
  start(steps: readonly Step[], onFinished: (place: number) => void): void {
    if (this.#failure) throw this.#failure.error;
    if (steps.length === 0) return;
    const batch = this.#latest = { unfinished: steps.length + 1 };
    this.#unfinished += batch.unfinished;
    const after = (pending: void | Promise<void>, place?: number): void => {
      const done = (): void => {
        if (place !== undefined) onFinished(place);
        batch.unfinished--;
        this.#unfinished--;
        this.#onChange?.();
      };
      if (pending === undefined) done();
      else pending.then(done).catch((error) => this.#fail(error));
    };
    const finish = (place: number): void => after(steps[place].finish?.(), place);
    const busy: number[] = [];
    steps.forEach((step, place) => step.tasks > 0 ? busy.push(place) : finish(place));
    if (busy.length === 0) return after(undefined);
    const job: Job = {
      steps: busy.length,
      after: () => NO_STEPS,
      open: (step) => steps[busy[step]].tasks,
      run: (step, task) => this.#runTask(steps[busy[step]], task),
      close: (step) => finish(busy[step]),
    };
    const { scheduler } = this.#run.settings;
    after(scheduler ? scheduleInFull(scheduler, job) : NAIVE.schedule(job));
  }

  /**
   * Waits until the next batch should start. Where jobs overlap, work that is ready waits for the
   * latest batch, but only for `delayMs` at a time if a task could start beside that batch.
   */
  async untilNextBatch(hasWork: () => boolean, pacing: BatchPacing): Promise<void> {
    const delayMs = pacing.batchDelayMs();
    const semaphore = this.#semaphore;
    if (semaphore === undefined || delayMs === Infinity) return this.untilIdle();
    await this.#until(() => this.isIdle || hasWork());
    const isBatchOver = (): boolean => this.#latest.unfinished === 0;
    while (delayMs > 0 && !isBatchOver()) {
      await this.#until(isBatchOver, delayMs);
      if (semaphore.hasRoom && !pacing.isSaving?.()) return;
    }
  }

  /** Waits for every step, and throws the first failure. */
  untilIdle(): Promise<void> {
    return this.#until(() => this.isIdle);
  }

  close(): void {
    this.#run.settings.signal?.removeEventListener("abort", this.#onAbort);
  }

  #runTask(step: Step, task: number): void | Promise<void> {
    const semaphore = this.#semaphore;
    return semaphore ? this.#runWithPermit(semaphore, step, task) : step.run(task);
  }

  async #runWithPermit(semaphore: Semaphore, step: Step, task: number): Promise<void> {
    const turn = semaphore.acquire();
    if (turn !== undefined) await turn;
    try {
      this.#run.context.signal.throwIfAborted();
      await step.run(task);
    } catch (error) {
      // The other jobs know nothing of this failure, and would start more tasks.
      this.#fail(error);
      throw error;
    } finally {
      semaphore.release();
    }
  }

  #fail(error: unknown): void {
    this.#failure ??= { error };
    this.#run.abort(error);
    this.#onChange?.();
  }

  async #until(isMet: () => boolean, timeoutMs?: number): Promise<void> {
    if (!this.#failure && !isMet()) {
      let timer: ReturnType<typeof setTimeout> | undefined;
      await new Promise<void>((resolve) => {
        if (timeoutMs !== undefined) timer = setTimeout(resolve, timeoutMs);
        this.#onChange = () => (this.#failure || isMet()) && resolve();
      });
      if (timer !== undefined) clearTimeout(timer);
    }
    if (this.#failure) throw this.#failure.error;
  }
}
