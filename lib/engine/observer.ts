/**
 * Calls the hooks of one run, and keeps them from affecting it.
 *
 * @module
 */
import { EdgelineError, messageOf } from "../errors.ts";
import { didYouMean } from "../suggest.ts";
import type { Hooks, RunEndEvent, RunInfo, TaskEvent } from "./hooks.ts";
import type { Warning } from "./report.ts";

const HOOK_NAMES = ["start", "before", "around", "after", "error", "warning", "end"] as const;

function faultIn(hooks: Hooks): string | undefined {
  if (typeof hooks !== "object" || hooks === null) return hooks ? `a ${typeof hooks}` : `${hooks}`;
  const present = HOOK_NAMES.filter((name) => hooks[name] !== undefined);
  const wrong = present.find((name) => typeof hooks[name] !== "function");
  if (wrong !== undefined) return `one whose "${wrong}" is no function`;
  // Hooks that work may have other members, as the timing hooks do.
  if (present.length > 0) return undefined;
  const stray = Object.keys(hooks).find((name) => !["values", ...HOOK_NAMES].includes(name));
  return stray && `one with "${stray}"${didYouMean(stray, HOOK_NAMES)}`;
}

/** Turns the `hooks` option into a list, refusing what would never be called. */
export function listHooks(hooks: Hooks | readonly Hooks[] | undefined): readonly Hooks[] {
  const list = hooks === undefined ? [] : [hooks].flat();
  for (const fault of list.map(faultIn)) {
    if (fault === undefined) continue;
    throw new EdgelineError(
      `Hooks are an object with some of the methods ${HOOK_NAMES.join(", ")}, but got ${fault}`,
    );
  }
  return list;
}

/** What an {@linkcode Observer} needs from its run. */
export interface ObserverHost {
  /** The run, as hooks see it. */
  readonly info: RunInfo;
  /** Makes a deep copy. */
  copy<T>(value: T): T;
  /** Takes the secrets out of a message. */
  redact(text: string): string;
  /** Records a warning. */
  warn(warning: Warning): void;
}

/** The hooks of one run. */
export class Observer {
  /** Whether any hook looks at tasks. */
  readonly seesTasks: boolean;
  /** Whether any hook looks at the values of tasks. */
  readonly seesValues: boolean;
  readonly #hooks: readonly Hooks[];
  readonly #host: ObserverHost;
  #isOver = false;

  /** `hooks` are called in order, the first outermost. */
  constructor(hooks: readonly Hooks[], host: ObserverHost) {
    const watching = hooks.filter((one) => one.before || one.around || one.after || one.error);
    this.#hooks = hooks;
    this.#host = host;
    this.seesTasks = watching.length > 0;
    this.seesValues = watching.some((one) => one.values !== false);
  }

  /** Announces the run. */
  start(): void {
    for (const hooks of this.#hooks) this.#shield("start", () => hooks.start?.(this.#host.info));
  }

  /** Passes on a warning. */
  warning(warning: Warning): void {
    for (const hooks of this.#hooks) {
      this.#shield("warning", () => hooks.warning?.(warning, this.#host.info));
    }
  }

  /** Announces the end of the run, and waits for the hooks. Calls that outlive it go unseen. */
  async end(event: RunEndEvent): Promise<void> {
    this.#isOver = true;
    for (const hooks of this.#hooks) {
      if (hooks.end === undefined) continue;
      const outputs = hooks.values === false ? undefined : this.#host.copy(event.outputs);
      await this.#shield("end", () => hooks.end!({ ...event, outputs }));
    }
  }

  /** Runs `work` once, inside the hooks, and gives its result or its error. */
  async task(given: TaskEvent, work: () => unknown): Promise<{ value: unknown }> {
    const task = { ...given, inputs: this.seesValues ? this.#host.copy(given.inputs) : {} };
    for (const hooks of this.#hooks) this.#shield("before", () => hooks.before?.(task));
    let ms = 0;
    async function timed(): Promise<{ value: unknown }> {
      const started = performance.now();
      try {
        return { value: given.kind === "call" ? await work() : work() };
      } finally {
        ms = performance.now() - started;
      }
    }
    try {
      const outcome = await this.#around(0, task, timed);
      if (this.#isOver) return outcome;
      const result = this.seesValues ? this.#host.copy(outcome.value) : undefined;
      for (const hooks of this.#hooks) {
        this.#shield("after", () => hooks.after?.({ ...task, result, ms }));
      }
      return outcome;
    } catch (error) {
      if (this.#isOver) throw error;
      const failure = { ...task, error, message: this.#host.redact(messageOf(error)), ms };
      for (const hooks of this.#hooks) this.#shield("error", () => hooks.error?.(failure));
      throw error;
    }
  }

  async #around<T>(place: number, task: TaskEvent, work: () => Promise<T>): Promise<T> {
    while (place < this.#hooks.length && !this.#hooks[place].around) place++;
    if (place === this.#hooks.length) return work();
    let inner: Promise<T> | undefined;
    const begin = (): Promise<T> => inner ??= this.#around(place + 1, task, work);
    const passedOn: unknown[] = [];
    function next(): Promise<void> {
      const done = begin().then(() => {}, (error) => {
        passedOn.push(error);
        throw error;
      });
      // The hook may never look at this promise.
      done.catch(() => {});
      return done;
    }
    try {
      await this.#hooks[place].around!(task, next);
    } catch (error) {
      if (!passedOn.includes(error)) this.#failed("around", error);
    }
    return begin();
  }

  #shield(name: string, call: () => unknown): unknown {
    try {
      const result = call();
      return result instanceof Promise
        ? result.catch((error) => this.#failed(name, error))
        : undefined;
    } catch (error) {
      this.#failed(name, error);
    }
  }

  #failed(name: string, error: unknown): void {
    this.#host.warn({ code: "hook-failed", detail: `A "${name}" hook threw: ${messageOf(error)}` });
  }
}
