/**
 * One worker's try at one run: it runs the engine under a lease, and then records the ending.
 *
 * @module
 */
import type { CacheEntry } from "../cache/cache.ts";
import { type Context, queriesLeft } from "../context/context.ts";
import {
  ConcurrentScheduler,
  execute,
  type LastWrite,
  outputsOf,
  Report,
  type RunSettings,
} from "../engine/mod.ts";
import { unpin } from "../store/chunks.ts";
import { DatabaseError } from "../store/database.ts";
import * as queries from "../store/run_queries.ts";
import { mergeWrites, type Write } from "../store/store.ts";
import { AttemptCache } from "./attempt_cache.ts";
import { AttemptRecorder, type AttemptResult } from "./attempt_recorder.ts";
import { type LeasedRun, LeaseKeeper } from "./lease_keeper.ts";
import { encodeOutputs, type Outputs, progressOf, type RunRecord } from "./run_record.ts";
import type { ValidatedRun } from "./validate_run.ts";

/** The queries of an invocation that are kept for its request, heartbeats, loads and record. */
const RESERVED_QUERIES = 20;

/** One try at a run. */
export class Attempt {
  readonly id: string;
  /** What the attempt has done so far. */
  readonly report: Report = new Report();
  /** Keeps its lease, and stops it. */
  readonly keeper: LeaseKeeper;
  /** Records its ending. */
  readonly recorder: AttemptRecorder;
  readonly #context: Context;
  readonly #cache: AttemptCache;
  #isRefresh = false;
  /** The engine's last write, which is committed with the run's ending to save a round trip. */
  #lastWrite: LastWrite | undefined;

  constructor(context: Context, run: LeasedRun) {
    this.id = run.row.id;
    this.keeper = new LeaseKeeper(context, run, () => progressOf(this.report.summary()));
    this.recorder = new AttemptRecorder(context, this.keeper, this.report);
    this.#context = context;
    this.#cache = new AttemptCache(context, run.store, (results) => this.#onSave(results));
  }

  /** When the attempt last showed that it is alive. */
  get seenAt(): number {
    return this.keeper.seenAt;
  }

  /**
   * Runs what `load` returns, records how that ended, and returns the run as it then stands.
   *
   * @throws {EdgelineError} If the ending could not be recorded. A stored run is then recovered.
   */
  async perform(load: () => ValidatedRun | Promise<ValidatedRun>): Promise<RunRecord> {
    const result: AttemptResult = await this.keeper.keepDuring(async () =>
      this.#compute(await load())
    )
      .then((outputs) => ({ outputs }), (error) => ({ error }));
    try {
      return await this.#record(result);
    } finally {
      this.#lastWrite?.release();
    }
  }

  #record(result: AttemptResult): Promise<RunRecord> {
    const { keeper, recorder } = this;
    recorder.cacheWrite = this.#lastWrite && this.#cache.writeFor(this.#lastWrite.request);
    if (keeper.stopReason === "lost" || ("error" in result && keeper.signal.aborted)) {
      return recorder.requeue();
    }
    // A database that is locked or unreachable is not the run's fault.
    if ("error" in result && result.error instanceof DatabaseError) throw result.error;
    const statements = this.#isRefresh ? [unpin({ owner: this.#refreshedOwner })] : [];
    return recorder.finish(result, { statements });
  }

  async #compute({ stored, choices, prepared }: ValidatedRun): Promise<Outputs> {
    const context = this.#context;
    const { row, store } = this.keeper.run;
    this.#isRefresh = choices.cache === "refresh";
    const refreshed = this.#isRefresh && row.attempts > 1 ? await this.#refreshed() : undefined;
    const settings: RunSettings = {
      ...prepared.settings,
      report: this.report,
      signal: this.keeper.signal,
      cache: choices.cache === "off" ? undefined : this.#cache,
      refresh: this.#isRefresh,
      refreshed,
      scheduler: choices.scheduler === "concurrent" ? new ConcurrentScheduler() : undefined,
      secrets: context.secrets,
      allowHosts: context.allowHosts,
      limits: context.limits,
      scope: stored.name,
      maxRoundTrips: Math.max(queriesLeft(context, store) - RESERVED_QUERIES, 3),
      resumed: row.attempts > 1,
      callGroup: context.cache,
      onLastWrite: (write) => this.#lastWrite = write,
    };
    const { program, parameters } = prepared;
    const { id, pipeline, version } = row;
    const atEnd = (write: Write): void => void (this.recorder.extraWrite = write);
    const run = { id, pipeline, version, startedAt: row.startedAt!, store, atEnd };
    const values = choices.scheduler === "restate"
      ? await context.restate!({ ...run, program, parameters, settings })
      : await execute(program, parameters, settings);
    return encodeOutputs(outputsOf(program.graph, values), context);
  }

  /** A refresh pins the keys of the results that it has renewed, for its next attempt to reuse. */
  get #refreshedOwner(): string {
    return queries.runOwner(this.id, "refreshed");
  }

  async #refreshed(): Promise<Set<string>> {
    const { store } = this.keeper.run;
    const [rows] = await store.read(queries.listRefreshed({ owner: this.#refreshedOwner }));
    return new Set(rows.map(({ key }) => key));
  }

  /** What a stored run commits together with some results. */
  #onSave(results: readonly CacheEntry[]): Write | undefined {
    if (!this.keeper.isStored) return undefined;
    const renewed = this.#isRefresh ? results.map(({ key }) => key) : [];
    const statements = queries.pinToRun(this.#refreshedOwner, renewed, this.id);
    return mergeWrites(this.keeper.creditFor(results), { statements });
  }
}
