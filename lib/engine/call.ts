/**
 * Calls providers, with their retries, timeouts, hooks and output checks.
 *
 * A call that needs none of these, in a run with no report and no signal, takes a
 * bare path that creates no promise for a synchronous provider.
 *
 * @module
 */
import { messageOf, ValidationError } from "../errors.ts";
import type { GraphNode } from "../graph/graph.ts";
import { retryDelayMs } from "../graph/policies.ts";
import type { ProviderContext } from "../graph/provider_code.ts";
import { issuesOf } from "../graph/validate.ts";
import { LimitError } from "../limits.ts";
import { ProviderError } from "./errors.ts";
import { CaughtFailure } from "./failure.ts";
import type { Run } from "./run.ts";
import { sleep, withTimeout } from "../waiting.ts";

/** Synchronous providers hold the event loop no longer than this, so timers and aborts get in. */
const LONGEST_BLOCK_MS = 50;

/** A provider's first argument. */
export type Inputs = Record<string, unknown>;

/** Supplies the arguments of a task's calls. */
export interface CallSource {
  /** Called again for each attempt. */
  inputs(node: GraphNode, cell: number): Inputs;
  /** A config for this attempt alone, in place of the config that all calls share. */
  config?(): unknown;
  /** Throws if the result of the attempt must not be used. */
  verify?(): void;
  /** Whether an attempt failed because of how its inputs were supplied, and is to be repeated. */
  shouldRepeat?(error: unknown): boolean;
  /** The provider gave a warning. */
  onWarning?(): void;
}

/** Whether a provider's result has to be waited for. */
export function isThenable(value: unknown): value is PromiseLike<unknown> {
  return typeof value === "object" &&
    typeof (value as PromiseLike<unknown> | null)?.then === "function";
}

/** Whether the calls of a run are neither recorded nor checked, and cannot be cancelled. */
export function isBare({ settings, observer, program }: Run): boolean {
  return !settings.report && !settings.signal && !observer && !program.checkOutput;
}

/** A task whose last attempt has failed. */
interface FailedTask {
  readonly node: GraphNode;
  readonly cell: number;
  readonly cause: unknown;
  readonly attempts: number;
}

/**
 * The failure of a task, for a `try` node to catch. Its message leaves out the element and the
 * attempts, so that what reads it stays cached when those change.
 *
 * @throws {ProviderError} If no `try` node catches it, or if it passed a limit of the run.
 */
export function caughtFailure(run: Run, task: FailedTask): CaughtFailure {
  const { node, cause } = task;
  if (!run.isCaught(node) || cause instanceof LimitError) throw errorOf(run, task);
  const entry = run.settings.report?.nodes.get(node.index);
  if (entry) entry.failed = (entry.failed ?? 0) + 1;
  return new CaughtFailure(node.key.name, run.redact(messageOf(cause)));
}

/** Records that a task ends its run, and makes its error. */
export function errorOf(run: Run, task: FailedTask): ProviderError {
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
  readonly #isBare: boolean;
  #yieldedAt: number;

  constructor(run: Run) {
    this.#run = run;
    this.#isBare = isBare(run);
    this.#yieldedAt = this.#isBare ? 0 : performance.now();
  }

  /**
   * Returns a task's result or its {@linkcode CaughtFailure}, or a promise of either.
   *
   * @throws {ProviderError}
   */
  call(node: GraphNode, cell: number, source: CallSource): unknown {
    const { context, program } = this.#run;
    const { run, policies, configured: { parsed: config } } = program.calls[node.index]!;
    if (!this.#isBare || policies.retry !== undefined || policies.timeoutMs !== undefined) {
      return this.#callWithRetries(node, cell, source);
    }
    try {
      const inputs = source.inputs(node, cell);
      const result = run(inputs, config === undefined ? context : { ...context, config });
      if (!isThenable(result)) return result;
      return Promise.resolve(result)
        .catch((cause) => caughtFailure(this.#run, { node, cell, cause, attempts: 1 }));
    } catch (cause) {
      return caughtFailure(this.#run, { node, cell, cause, attempts: 1 });
    }
  }

  async #callWithRetries(node: GraphNode, cell: number, source: CallSource): Promise<unknown> {
    const run = this.#run;
    const { signal } = run.context;
    const { retry } = run.program.calls[node.index]!.policies;
    for (let attempt = 1;;) {
      if (!this.#isBare && performance.now() - this.#yieldedAt > LONGEST_BLOCK_MS) {
        await sleep(0);
        this.#yieldedAt = performance.now();
      }
      signal.throwIfAborted();
      const inputs = source.inputs(node, cell);
      try {
        const work = (): Promise<unknown> => this.#attempt(node, { inputs, attempt, source });
        if (!run.observer?.seesTasks) return await work();
        const event = run.event(node, cell, { kind: "call", inputs, attempt });
        return (await run.observer.task(event, work)).value;
      } catch (error) {
        signal.throwIfAborted();
        if (source.shouldRepeat?.(error)) continue;
        const delayMs = retry && retryDelayMs(retry, attempt, error);
        if (delayMs === undefined) {
          return caughtFailure(run, { node, cell, cause: error, attempts: attempt });
        }
        await sleep(delayMs, signal);
        attempt++;
      }
    }
  }

  async #attempt(
    node: GraphNode,
    { inputs, attempt, source }: { inputs: Inputs; attempt: number; source: CallSource },
  ): Promise<unknown> {
    const run = this.#run;
    const { program, settings: { report } } = run;
    const call = program.calls[node.index]!;
    const { signal, secrets, allowHosts, limits } = run.context;
    const config = source.config?.() ?? call.configured.parsed;
    function warn(detail: string): void {
      source.onWarning?.();
      run.warn({ code: "provider", key: node.key.name, detail: `${detail}` });
    }
    const context: ProviderContext = { config, signal, attempt, secrets, allowHosts, limits, warn };
    // An `around` hook may have kept the call waiting.
    context.signal.throwIfAborted();
    const { timeoutMs } = call.policies;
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
    source.verify?.();
    const verdict = program.checkOutput && await program.checkOutput(node.key, result);
    if (verdict?.issues) {
      throw new ValidationError("its result is invalid", issuesOf(verdict.issues));
    }
    return result;
  }
}
