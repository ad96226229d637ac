/**
 * Calls providers, with their retries, timeouts, hooks and output checks.
 *
 * A call that needs none of these, in a run that nobody records or can cancel,
 * takes a bare path that makes no promise for a synchronous provider.
 *
 * @module
 */
import { messageOf, ValidationError } from "../errors.ts";
import type { GraphNode } from "../graph/graph.ts";
import type { RetryPolicy } from "../graph/policies.ts";
import type { ProviderContext } from "../graph/provider.ts";
import { issuesOf } from "../graph/validate.ts";
import { ProviderError } from "./errors.ts";
import type { Call } from "./program.ts";
import type { Run } from "./run.ts";
import { backoffMs, sleep, withTimeout } from "../waiting.ts";

/** Synchronous providers hold the event loop no longer than this, so timers and aborts get in. */
const SLICE_MS = 50;

/** A provider's first argument. */
export type Inputs = Record<string, unknown>;

/** Gives a call its inputs. */
export interface InputSource {
  /** Called anew for each attempt. */
  inputsFor(node: GraphNode, cell: number): Inputs;
  /** The config for the call that has `inputs`, in place of the one that all calls share. */
  configFor?(node: GraphNode, inputs: Inputs): unknown;
  /** Whether a failure came from how the inputs were given, and the next ones will be better. */
  excuses?(node: GraphNode, inputs: Inputs, error: unknown): boolean;
}

/** Whether a provider's result has to be waited for. */
export function isThenable(value: unknown): value is PromiseLike<unknown> {
  return typeof value === "object" &&
    typeof (value as PromiseLike<unknown> | null)?.then === "function";
}

/** A `when` that throws, as on an error of a shape it did not expect, must not hide that error. */
function isWorthRetrying({ when }: RetryPolicy, error: unknown): boolean {
  try {
    return when === undefined || Boolean(when(error));
  } catch {
    return false;
  }
}

/** Whether nobody records, checks or can cancel the calls of a run. */
export function isBare({ settings, observer, program }: Run): boolean {
  return !settings.report && !settings.signal && !observer && !program.checkOutput;
}

/** Records that a task has failed for good, and makes its error. */
export function failureOf(
  run: Run,
  task: { node: GraphNode; cell: number; cause: unknown; attempts: number },
): ProviderError {
  const { node, cell, cause, attempts } = task;
  const provider = run.program.calls[node.index]!.code.id;
  const entry = run.settings.report?.nodes.get(node.index);
  if (entry) entry.status = "failed";
  const message = `The provider ${provider} failed for ${run.spaces.describe(node, cell)}` +
    `${attempts > 1 ? ` after ${attempts} attempts` : ""}: ${messageOf(cause)}`;
  const element = run.spaces.element(node, cell);
  const fields = { key: node.key.name, element, provider, attempts, cause };
  return new ProviderError(run.redact(message), fields);
}

/** Makes the calls of one run. */
export class Caller {
  readonly #run: Run;
  readonly #source: InputSource;
  readonly #isBare: boolean;
  #sliceStart: number;

  /** `source` holds the run's values. */
  constructor(run: Run, source: InputSource) {
    this.#run = run;
    this.#source = source;
    this.#isBare = isBare(run);
    this.#sliceStart = this.#isBare ? 0 : performance.now();
  }

  /**
   * Returns a task's result, or a promise of it.
   *
   * @throws {ProviderError}
   */
  call(node: GraphNode, cell: number): unknown {
    const call = this.#run.program.calls[node.index]!;
    if (!this.#isBare || call.code.retry !== undefined || call.code.timeoutMs !== undefined) {
      return this.#callWithRetries(node, cell, call);
    }
    try {
      const context = this.#context(call.configured.parsed, 1);
      const result = call.run(this.#source.inputsFor(node, cell), context);
      if (!isThenable(result)) return result;
      return Promise.resolve(result).catch((error) => {
        throw failureOf(this.#run, { node, cell, cause: error, attempts: 1 });
      });
    } catch (error) {
      throw failureOf(this.#run, { node, cell, cause: error, attempts: 1 });
    }
  }

  #context(config: unknown, attempt: number): ProviderContext {
    const { context } = this.#run;
    return config === undefined && attempt === 1 ? context : { ...context, config, attempt };
  }

  async #callWithRetries(node: GraphNode, cell: number, call: Call): Promise<unknown> {
    const run = this.#run;
    const { signal } = run.context;
    const { retry } = call.code;
    for (let attempt = 1;;) {
      if (!this.#isBare && performance.now() - this.#sliceStart > SLICE_MS) {
        await sleep(0);
        this.#sliceStart = performance.now();
      }
      signal.throwIfAborted();
      const inputs = this.#source.inputsFor(node, cell);
      try {
        const work = (): Promise<unknown> => this.#attempt(node, inputs, attempt);
        if (!run.observer?.seesTasks) return await work();
        const event = run.event(node, cell, { kind: "call", inputs, attempt });
        return (await run.observer.task(event, work)).value;
      } catch (error) {
        signal.throwIfAborted();
        if (this.#source.excuses?.(node, inputs, error)) continue;
        if (retry === undefined || attempt >= retry.attempts || !isWorthRetrying(retry, error)) {
          throw failureOf(run, { node, cell, cause: error, attempts: attempt });
        }
        await sleep(backoffMs(retry, attempt++), signal);
      }
    }
  }

  async #attempt(node: GraphNode, inputs: Inputs, attempt: number): Promise<unknown> {
    const { program, settings: { report } } = this.#run;
    const call = program.calls[node.index]!;
    const config = this.#source.configFor?.(node, inputs) ?? call.configured.parsed;
    const context = this.#context(config, attempt);
    // An `around` hook may have kept the call waiting.
    context.signal.throwIfAborted();
    const { timeoutMs } = call.code;
    const entry = report?.nodes.get(node.index);
    const started = report?.elapsed() ?? 0;
    if (entry && entry.executed++ === 0) entry.startMs = started;
    let result: unknown;
    try {
      result = timeoutMs === undefined
        ? call.run(inputs, context)
        : withTimeout(timeoutMs, context.signal, (signal) =>
          call.run(inputs, { ...context, signal }));
      if (isThenable(result)) result = await result;
    } finally {
      if (entry) entry.ms += (entry.endMs = report!.elapsed()) - started;
    }
    const verdict = program.checkOutput && await program.checkOutput(node.key, result);
    if (verdict?.issues) {
      throw new ValidationError("its result is invalid", issuesOf(verdict.issues));
    }
    return result;
  }
}
