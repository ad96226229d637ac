import type { RunRequest, RunsQuery } from "../../schema/requests.ts";
import { digest, sha256 } from "../cache/digest.ts";
import type { Issue } from "../errors.ts";
import type { FormField } from "../input/body.ts";
import { coerceFields } from "../input/coerce.ts";
import { forecast, type NodeForecast } from "../engine/mod.ts";
import { newId } from "../store/id.ts";
import * as queries from "../store/run_queries.ts";
import { StoredCache } from "../store/sqlite_cache.ts";
import { mergeWrites } from "../store/store.ts";
import type { LeasedRun } from "./lease_keeper.ts";
import type { Background, Context } from "../context/context.ts";
import { ServiceError, within } from "../context/errors.ts";
import { rowFor, type ValidatedRun, validateRun } from "./validate_run.ts";
import { AFTER_EVERY_ID, type Page, pageOf, rowsFor } from "../context/page.ts";
import type { Pipelines } from "../pipelines/pipelines.ts";
import {
  countsOf,
  hasEnded,
  listingOf,
  noSuchRun,
  readRun,
  recordOf,
  type RunListing,
  type RunRecord,
} from "./run_record.ts";
import { addingRun, cancelling } from "./run_writes.ts";
import { watchRun } from "./watch.ts";
import { type Dispatcher, requestOf } from "./dispatcher.ts";

/** A request for a run, and parameters that came as text or files from a form or the CLI. */
export interface RunInput extends RunRequest {
  /** Converted by their parameters' schemas. They override `params`. */
  readonly fields?: readonly FormField[];
}

/** How a run is started. */
export interface StartOptions extends Background {
  /** Queues the run and returns at once. Otherwise it is run here, and returned when it ends. */
  readonly queue?: boolean;
  /** A request with a key that this pipeline has seen gets that run back. */
  readonly idempotencyKey?: string;
  /** The id of the request, for the log. */
  readonly request?: string;
}

/** What a run would do. */
export interface RunForecast {
  pipeline: string;
  version: number;
  targets: string[];
  /** Every provider node, each after those that it reads. */
  nodes: NodeForecast[];
}

/** The error for a run that does not fit in the queue. */
export function queueFull({ queueLength }: Context): ServiceError {
  return new ServiceError(
    "overloaded",
    `The queue is full, at ${queueLength} runs; try again shortly, or raise EDGELINE_QUEUE_LENGTH`,
  );
}

/** A hash of the request alone, so that a retry matches whatever has been stored since. */
function fingerprintOf(
  { params = {}, fields = [], targets, version, cache, scheduler }: RunInput,
): string {
  const given = Object.entries(params).sort(([a], [b]) => a < b ? -1 : 1);
  const sent = fields.map((
    { name, value },
  ) => [name, typeof value === "string" ? value : [digestBytes(value.bytes)]]);
  return digest(JSON.stringify([given, sent, targets, version, cache, scheduler]));
}

function digestBytes(bytes: Uint8Array): string {
  return sha256(bytes, "base64url");
}

/** Distinguishes a retried request from a new one. */
interface IdempotencyArgs {
  readonly pipeline: string;
  readonly idempotencyKey: string;
  readonly fingerprint: string;
}

function idempotencyOf(
  pipeline: string,
  { idempotencyKey }: StartOptions,
  fingerprint: () => string,
): IdempotencyArgs | undefined {
  if (idempotencyKey === undefined) return undefined;
  return { pipeline, idempotencyKey: digest(idempotencyKey), fingerprint: fingerprint() };
}

/** The fields of a run that starts under a lease of its own, and never sees the queue. */
function leasedFields({ leaseMs }: Context): Partial<queries.RunRow> {
  const now = Date.now();
  const lease = { leaseToken: newId(), leaseUntil: now + leaseMs };
  return { status: "running", attempts: 1, strikes: 1, createdAt: now, startedAt: now, ...lease };
}

/** The runs of stored pipelines. */
export class Runs {
  readonly #context: Context;
  readonly #pipelines: Pipelines;
  readonly #dispatcher: Dispatcher;

  constructor(context: Context, pipelines: Pipelines, dispatcher: Dispatcher) {
    this.#context = context;
    this.#pipelines = pipelines;
    this.#dispatcher = dispatcher;
  }

  /**
   * Runs a stored pipeline. A run that fails is returned, not thrown.
   *
   * @throws {ValidationError} For bad parameters or targets; nothing has run or been stored.
   */
  async start(
    pipeline: string,
    input: RunInput = {},
    options: StartOptions = {},
  ): Promise<RunRecord> {
    const idempotency = idempotencyOf(pipeline, options, () => fingerprintOf(input));
    return await this.#submit(this.#validate(pipeline, input), { idempotency }, options);
  }

  /** Runs the version and parameters of an earlier run again, as a new run. */
  async replay(id: string, options: StartOptions = {}): Promise<RunRecord> {
    const row = await this.#row(id);
    const request = { ...await requestOf(row, this.#context.store), version: row.version };
    const idempotency = idempotencyOf(row.pipeline, options, () => id);
    return this.#submit(
      this.#validate(row.pipeline, request),
      { idempotency, replayOf: id },
      options,
    );
  }

  /** Says what a run would do and why, and runs nothing. */
  async forecast(pipeline: string, input: RunInput = {}): Promise<RunForecast> {
    const { store, cache, limits, invocation } = this.#context;
    const { stored, choices, prepared } = await this.#validate(pipeline, input);
    const nodes = await forecast(prepared.program, prepared.parameters, {
      hooks: [],
      cache: choices.cache === "off" ? undefined : new StoredCache(store, cache),
      refresh: choices.cache === "refresh",
      scope: stored.name,
      limits,
      maxRoundTrips: invocation?.queries && invocation.queries / 2,
    });
    return { pipeline, version: stored.version, targets: choices.targets, nodes };
  }

  /** A run. With `background`, it starts a run that has no worker, for hosts with no timer. */
  async get(id: string, background?: Background): Promise<RunRecord> {
    const { row, record } = await readRun(this.#context.store, id);
    if (hasEnded(record)) return record;
    const summary = this.#dispatcher.attemptAt(id)?.report.summary();
    if (summary !== undefined) return { ...record, ...summary, ...countsOf(summary) };
    const isUnattended = row.status === "queued" || row.leaseUntil! < Date.now();
    if (background !== undefined && isUnattended) this.#dispatcher.wake(background);
    return record;
  }

  /** The parameters that a run was given, encoded as JSON. */
  async params(id: string): Promise<Record<string, unknown>> {
    return (await requestOf(await this.#row(id), this.#context.store)).params!;
  }

  /** Runs, the newest first. */
  async list(query: RunsQuery = {}): Promise<Page<RunListing>> {
    const args = { ...query, before: query.cursor ?? AFTER_EVERY_ID, limit: rowsFor(query) };
    const [rows] = await this.#context.store.read(queries.listRuns(args));
    return pageOf(rows.map(listingOf), query, ({ id }) => id);
  }

  /**
   * Stops a run. Its provider's signal is aborted, and what it has computed stays cached.
   *
   * @throws {ServiceError} If it has succeeded or failed already.
   */
  async cancel(id: string, background: Background = {}): Promise<RunRecord> {
    const { store } = this.#context;
    await store.write(
      mergeWrites(cancelling(id), this.#dispatcher.attemptAt(id)?.recorder.progressIfCancelled()),
    );
    const { record } = await readRun(store, id);
    if (record.status !== "cancelled") {
      throw new ServiceError("conflict", `The run has ${record.status} already`, {
        code: "ended",
        run: id,
      });
    }
    const attempt = this.#dispatcher.attemptAt(id);
    if (attempt !== undefined) attempt.keeper.stopReason = "lost";
    if (record.callback?.status === "pending") this.#dispatcher.wakeCallbacks(background);
    return record;
  }

  async #row(id: string): Promise<queries.RunRow> {
    const [[row]] = await this.#context.store.read(queries.findRun({ id }));
    if (row === undefined) throw noSuchRun(id);
    return row;
  }

  async #validate(pipeline: string, { fields, ...request }: RunInput): Promise<ValidatedRun> {
    const stored = await this.#pipelines.runnable(pipeline, request.version);
    let known: Issue[] = [];
    if (fields?.length) {
      const { values, issues } = coerceFields(
        fields,
        (name) => stored.schemaOf(name),
        this.#context.limits,
      );
      request.params = { ...request.params, ...values };
      known = within("/params", issues);
    }
    return validateRun({ stored, request, known }, this.#context);
  }

  async #submit(
    validating: Promise<ValidatedRun>,
    { idempotency, replayOf = null }: { idempotency?: IdempotencyArgs; replayOf?: string | null },
    options: StartOptions,
  ): Promise<RunRecord> {
    const context = this.#context;
    const store = context.store.fork();
    let validated: ValidatedRun;
    try {
      validated = await validating;
      const isFull = this.#dispatcher.attempts.size >= context.queueLength + context.concurrency;
      if (isFull && !options.queue) throw queueFull(context);
    } catch (error) {
      if (idempotency === undefined) throw error;
      // The pipeline or the load may have changed since the first request was accepted.
      const [[earlier]] = await store.read(queries.findRunByKey(idempotency));
      if (earlier?.fingerprint !== idempotency.fingerprint) throw error;
      return this.#answerRetry(earlier, idempotency, options);
    }
    const { request } = options;
    const start = options.queue ? {} : leasedFields(context);
    const row = rowFor(validated, { ...idempotency, replayOf, ...start });
    if (!options.queue && idempotency === undefined) {
      return this.#runHere({ row, store, request, unstored: validated.params }, validated);
    }
    const [[added]] = await store.write(
      addingRun(row, validated.params, options.queue ? context.queueLength : null),
      idempotency ? queries.findRunByKey(idempotency) : queries.findRun(row),
    );
    if (added === undefined) throw queueFull(context);
    if (added.id !== row.id) return this.#answerRetry(added, idempotency!, options);
    if (!options.queue) return this.#runHere({ row, store, request }, validated);
    this.#dispatcher.wake(options);
    return recordOf(row);
  }

  /** Performs a run for a waiting caller. If another worker takes over, it polls instead. */
  async #runHere(leased: LeasedRun, validated: ValidatedRun): Promise<RunRecord> {
    const run = await this.#dispatcher.perform(leased, () => validated);
    // An invocation that lost or requeued a run has too little budget left to poll.
    if (hasEnded(run) || this.#context.invocation || this.#dispatcher.closed) return run;
    const limits = { polls: Infinity, isOver: () => this.#dispatcher.closed };
    for await (const step of watchRun(run, () => this.get(run.id, {}), limits)) {
      if (step?.event === "done") return step.data;
    }
    return run;
  }

  async #answerRetry(
    earlier: queries.RunRow,
    { fingerprint }: IdempotencyArgs,
    options: StartOptions,
  ): Promise<RunRecord> {
    if (earlier.fingerprint !== fingerprint) {
      const message =
        `The Idempotency-Key was used for another request, by the run ${earlier.id}; use a new key`;
      throw new ServiceError("conflict", message, { code: "key-reused", run: earlier.id });
    }
    const record = await this.get(earlier.id, options);
    if (options.queue || hasEnded(record)) return record;
    const message =
      "The first request with this Idempotency-Key is still running; try again shortly";
    throw new ServiceError("conflict", message, { code: "in-progress", run: earlier.id });
  }
}
