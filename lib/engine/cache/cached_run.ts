/**
 * A run with a cache: `lookup.ts` finds what is stored, and this calls and saves the rest.
 *
 * @module
 */
import type { GraphNode } from "../../graph/graph.ts";
import { type Deferred, deferred } from "../../waiting.ts";
import { caughtFailure } from "../call.ts";
import type { Resolver, TaskRange } from "../evaluate.ts";
import type { ListOperations } from "../node_kinds.ts";
import type { Run } from "../run.ts";
import type { Step } from "../step_runner.ts";
import type { HashedColumns } from "./hashed_columns.ts";
import { HashedValue } from "./hashed_value.ts";
import { InputCopier } from "./input_copier.ts";
import {
  BATCH_SIZE,
  type FoundRange,
  type LookupOptions,
  optionsFor,
  parameterColumns,
  ResultLookup,
  type Task,
} from "./lookup.ts";
import { Recorder } from "./recorder.ts";
import { CacheSession, LostValue } from "./session.ts";
import { SharedCalls } from "./shared_calls.ts";

/** How long ready nodes wait for a running call, to share a lookup with what reads its result. */
const BATCH_DELAY_MS = 20;

/** What a part of a run on Restate does differently. */
export interface CachedRunOptions extends Pick<LookupOptions, "shortcuts"> {
  /** A node has its column, which may be freed afterwards. */
  readonly onColumn?: (node: GraphNode) => void;
}

class CallingResolver implements Resolver<HashedValue> {
  readonly batchSize = BATCH_SIZE;
  readonly lists: ListOperations<HashedValue>;
  readonly recorder: Recorder;
  readonly #run: Run;
  readonly #lookup: ResultLookup;
  readonly #sharedCalls: SharedCalls | undefined;
  readonly #copier: InputCopier;
  readonly #onColumn: CachedRunOptions["onColumn"];
  /** For the ranges that other tasks wait for, the end of their own calls. */
  readonly #called = new WeakMap<FoundRange, Deferred>();

  constructor(lookup: ResultLookup, options: CachedRunOptions & { sharedCalls?: SharedCalls }) {
    this.lists = lookup.columns.lists;
    this.recorder = new Recorder(lookup);
    this.#run = lookup.session.run;
    this.#lookup = lookup;
    this.#sharedCalls = options.sharedCalls;
    this.#copier = new InputCopier(this.#run, lookup.columns);
    this.#onColumn = options.onColumn;
  }

  async open(batch: readonly TaskRange<HashedValue>[]): Promise<Step[]> {
    const { columns, session } = this.#lookup;
    const ranges = await this.#lookup.find(batch);
    const unloaded = ranges.flatMap(({ node, calls }) =>
      node.inputs.some((input) => columns.mayBeUnloaded(input))
        ? calls.flatMap((cell) => columns.inputs(node, cell))
        : []
    );
    if (unloaded.length > 0) await session.load(unloaded);
    for (const range of ranges) {
      // A call of an earlier batch may have failed in the meantime.
      this.#run.context.signal.throwIfAborted();
      const announcing = this.recorder.open(range);
      if (announcing) await announcing;
    }
    return ranges.map((range) => ({
      tasks: range.calls.length,
      run: (task) => this.#runTask({ range, cell: range.calls[task] }),
      finish: () => {
        this.#called.get(range)?.resolve();
        if (range.repeats.length > 0) return this.#fillRepeats(range);
      },
    }));
  }

  /** Each extra batch costs a lookup, so a run that is short of round trips keeps to its levels. */
  batchDelayMs(): number {
    const { session, keys } = this.#lookup;
    const reserve = Math.max((this.#run.settings.maxRoundTrips ?? 0) / 2, 2 * keys.levels);
    return session.batcher.roundTripsLeft >= reserve ? BATCH_DELAY_MS : Infinity;
  }

  isSaving(): boolean {
    return this.#lookup.session.batcher.isWriting;
  }

  load(indexes: readonly number[]): Promise<void> {
    return this.#lookup.load(indexes);
  }

  completed(node: GraphNode): void {
    const entry = this.recorder.complete(node);
    if (entry?.executed) this.#lookup.saveNote(node);
    this.#lookup.saveShortcuts(node, entry && entry.ms / entry.executed);
    this.#copier.release(node);
    this.#onColumn?.(node);
  }

  keepsColumns(isUsed: (index: number) => boolean): boolean {
    return this.#lookup.columns.hasUnloaded(isUsed);
  }

  freed(index: number): void {
    this.#lookup.results.free(index);
  }

  isRecoverable(error: unknown): boolean {
    return error instanceof LostValue;
  }

  async #runTask(task: Task): Promise<void> {
    const { range: { node, keys, start }, cell } = task;
    const lookup = this.#lookup;
    const { session } = lookup;
    const key = keys[cell - start];
    const sharedCalls = key === undefined ? undefined : this.#sharedCalls;
    const joining = sharedCalls?.join(key!);
    const shared = joining && await joining;
    if (shared && (!this.#run.program.checkOutput || await lookup.isValid(node, shared))) {
      lookup.resolve(task, shared);
      return this.recorder.sharedHit(node, cell, shared);
    }

    const { code, configured: { cache } } = this.#run.program.calls[node.index]!;
    if (key !== undefined && !this.#run.settings.refresh) session.count.misses++;
    const started = performance.now();
    let value: HashedValue | undefined;
    try {
      value = await this.#copier.call(node, cell);
      const expiresAt = value.expiresAt = typeof cache === "object"
        ? Math.floor(session.cache.now()) + Math.ceil(cache.ttlSeconds * 1000)
        : undefined;
      const ms = performance.now() - started;
      if (key !== undefined && !value.failure) {
        const recipe = lookup.keys.recipes[node.index]!.id;
        const entry = { key, kind: "result", provider: code.id, recipe, expiresAt } as const;
        session.save(entry, value, node.key.name);
      }
      lookup.resolve(task, value);
      sharedCalls?.finish(key!, value.failure ? undefined : value);
      const saving = session.batcher.afterTask(ms);
      if (saving) await saving;
    } catch (error) {
      sharedCalls?.finish(key!);
      throw error;
    }
  }

  async #fillRepeats({ node, cells, repeats }: FoundRange): Promise<void> {
    for (const { cell, first } of repeats) {
      if (first.range.cells[first.cell] === undefined) {
        if (!this.#called.has(first.range)) this.#called.set(first.range, deferred());
        await this.#called.get(first.range)!.promise;
        this.#run.context.signal.throwIfAborted();
      }
      const { failure } = cells[cell] = first.range.cells[first.cell];
      if (failure) {
        this.recorder.failedRepeat(node);
        const task = { node, cell, cause: new Error(failure.message), attempts: 1 };
        cells[cell] = HashedValue.failed(caughtFailure(this.#run, task));
        continue;
      }
      const announcing = this.recorder.announceHit(node, cell, cells[cell]);
      if (announcing) await announcing;
    }
  }
}

/** Gives the targets loaded columns. What was computed is saved, even if the run then fails. */
export async function fillColumns(
  run: Run,
  columns: HashedColumns,
  options: CachedRunOptions = {},
): Promise<void> {
  const session = new CacheSession(run, {
    onWritten: (entries) => entries.forEach(({ key }) => sharedCalls?.unwatch(key)),
  });
  const sharedCalls: SharedCalls | undefined = run.settings.refresh
    ? undefined
    : new SharedCalls(session);
  const lookup = new ResultLookup(session, {
    ...optionsFor(run),
    ...options,
    columns,
    sharedCalls,
  });
  const resolver = new CallingResolver(lookup, { ...options, sharedCalls });
  try {
    await lookup.recovering(async () => {
      await lookup.evaluate(resolver, (node) => resolver.recorder.shortcut(node));
      await lookup.load(columns.graph.targets.map(({ index }) => index));
    });
  } catch (error) {
    run.abort(error);
    throw error;
  } finally {
    sharedCalls?.stop();
    await session.batcher.close(session.count, () => sharedCalls?.unwatchAll());
  }
}

/** Returns the targets' values. */
export async function runCached(run: Run, parameters: readonly unknown[]): Promise<unknown[]> {
  const columns = parameterColumns(run, parameters);
  await fillColumns(run, columns);
  return columns.graph.targets.map(({ index }) => columns.copy(columns.of(index)[0]));
}
