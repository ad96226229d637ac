/**
 * The API's side of a run on Restate: it leaves a job in the store, hands Restate
 * a ticket for it, shows the workers' progress, and reads the outputs.
 *
 * @module
 */
import { fromJson } from "../cache/json_value.ts";
import { EdgelineError } from "../errors.ts";
import {
  executeWith,
  HashedValue,
  LostValue,
  pendingWork,
  Report,
  type RunHandle,
} from "../engine/mod.ts";
import { sleep } from "../waiting.ts";
import type { RemoteRun, RemoteScheduler } from "../context/context.ts";
import { pin } from "../store/chunks.ts";
import { errorOf } from "./interruption.ts";
import { type Ingress, invoke, RestateError } from "./ingress.ts";
import { readProgress, type RunProgress } from "./progress.ts";
import type { Ending, InvocationResult, RunSpec, StepLimits, Ticket } from "./protocol.ts";
import { clearStrikes, ownerOf, releaseRun } from "../store/restate_queries.ts";
import { RunBlobStore, RunNotWanted } from "./blob_store.ts";

const LOOK_MS = 250;
/** Where queries are rationed, each look at the progress waits this much longer. */
const RATIONED_GROWTH = 2;

/** What {@linkcode restateScheduler} takes. */
export interface RestateOptions {
  /** The URL of Restate's ingress. */
  readonly url: string;
  /** A bearer token, for an ingress that asks for one. */
  readonly token?: string;
  /** The steps of one run that may be under way at once. Default 16. */
  readonly steps?: number;
  /** The most elements of a map in one step. Default 1,000. */
  readonly batch?: number;
  /** How long Restate may be out of reach in the middle of a run. Default 60. */
  readonly patienceSeconds?: number;
}

/** Whether a text can be the URL of an ingress. */
export function isIngressUrl(text: string): boolean {
  return /^https?:\/\/[^@?#\s]+$/i.test(text) && URL.canParse(text);
}

/** Throws unless a numeric option is above 0 and, unless it counts seconds, whole. */
export function expectPositive(options: Readonly<Record<string, number>>): void {
  for (const [name, value] of Object.entries(options)) {
    const isTime = name.endsWith("Seconds");
    if (value > 0 && (isTime ? Number.isFinite(value) : Number.isSafeInteger(value))) continue;
    throw new EdgelineError(
      `The option ${name} must be a positive ${isTime ? "" : "whole "}number, not ${value}`,
    );
  }
}

/** One attempt at a run on Restate. */
class Dispatch {
  readonly #run: RunHandle;
  readonly #remote: RemoteRun;
  readonly #blobs: RunBlobStore;
  readonly #parameters: readonly HashedValue[];

  constructor(run: RunHandle, remote: RemoteRun) {
    this.#run = run;
    this.#remote = remote;
    const start = { run: remote.id, startedAt: remote.startedAt };
    this.#blobs = new RunBlobStore(remote.store, start, run.context.secrets);
    const encoding = { codecs: remote.program.codecs, maxBytes: run.context.limits.outputBytes };
    this.#parameters = remote.parameters.map((value) => HashedValue.of(value, encoding));
  }

  /** The targets' values, if the cache answers every task. Otherwise nothing is recorded. */
  async fromCache(): Promise<unknown[] | undefined> {
    const { program, settings } = this.#remote;
    const report = new Report();
    try {
      const soFar = { parameters: this.#parameters };
      const work = await pendingWork(program, soFar, { ...settings, report, hooks: [] });
      if (work.needed.size > 0) return undefined;
      const values = await work.loadTargets();
      await work.close();
      this.#show({ nodes: [...report.nodes.values()], warnings: report.warnings });
      return values.map(({ tree }) => fromJson(tree, program));
    } catch (error) {
      if (!(error instanceof LostValue)) throw error;
    }
  }

  async perform(ingress: Ingress, stepLimits: StepLimits): Promise<unknown[]> {
    const { limits } = this.#run.context;
    const { codecs } = this.#remote.program;
    const blobs = this.#blobs;
    try {
      const outcome = await this.#await(ingress, await this.#leaveJob(stepLimits));
      if (outcome.kind !== "done") {
        await this.#showProgress();
        throw errorOf(outcome, limits);
      }
      const [{ outputs, board }] = await blobs.read<[Ending]>([outcome.ending]);
      this.#show(board);
      const values = outputs.map((ref) => blobs.valueOf(ref));
      await blobs.load(values, codecs);
      return values.map(({ tree }) => fromJson(tree, { codecs }));
    } catch (error) {
      if (!(error instanceof LostValue || error instanceof RunNotWanted)) throw error;
      throw new RestateError("The run's values are damaged or gone from the database; replay it");
    }
  }

  async #leaveJob(stepLimits: StepLimits): Promise<Ticket> {
    const { limits } = this.#run.context;
    const { pipeline, version, settings, program: { graph } } = this.#remote;
    const blobs = this.#blobs;
    const job: RunSpec = {
      ...{ pipeline, version, limits, ...stepLimits },
      targets: graph.targets.map(({ key }) => key.name),
      parameters: graph.parameters.map((
        { key: { name } },
        place,
      ) => [name, blobs.refer(this.#parameters[place], name)]),
      cache: settings.cache === undefined ? "off" : settings.refresh ? "refresh" : "use",
      cacheBytes: settings.cache?.maxBytes,
    };
    const ticket = { ...blobs.start, job: await blobs.add(job) };
    const statements = [...pin(ownerOf(ticket, "job"), [ticket.job]), clearStrikes(ticket)];
    await blobs.commit({ statements });
    return ticket;
  }

  async #await(ingress: Ingress, ticket: Ticket): Promise<InvocationResult> {
    const { signal } = this.#run.context;
    const { resumed = false } = this.#remote.settings;
    const over = new AbortController();
    const watching = this.#watch(over.signal);
    return await invoke(ingress, ticket, { signal, resumed }).finally(() => {
      over.abort();
      return watching;
    });
  }

  async #watch(over: AbortSignal): Promise<void> {
    const { maxRoundTrips = Infinity } = this.#remote.settings;
    const growth = maxRoundTrips < Infinity ? RATIONED_GROWTH : 1;
    for (let looks = 0; looks < maxRoundTrips / 2 && !over.aborted; looks++) {
      // A look that fails only leaves the progress as it was.
      await sleep(Math.min(LOOK_MS * growth ** looks, 60_000), over)
        .then(() => this.#showProgress()).catch(() => {});
    }
  }

  async #showProgress(): Promise<void> {
    const board = await readProgress(this.#blobs.store, this.#blobs.start);
    if (board !== undefined) this.#show(board);
  }

  #show(board: Pick<RunProgress, "nodes" | "warnings">): void {
    const { program: { graph }, settings: { report } } = this.#remote;
    report!.nodes.clear();
    for (const node of board.nodes) report!.nodes.set(graph.byName.get(node.key)!.index, node);
    for (const warning of board.warnings) this.#run.warn(warning);
  }
}

/**
 * Makes the app's `restate` option, as `RESTATE_URL` does. It contacts nothing until
 * a run names the scheduler `restate` and the cache lacks some of its results.
 *
 * @example An app that can hand runs to Restate
 * ```ts
 * import { createApp, restateScheduler } from "@edgeline/edgeline/app";
 * import { openDatabase } from "@edgeline/edgeline/database";
 *
 * const db = await openDatabase(":memory:");
 * const restate = restateScheduler({ url: "http://127.0.0.1:8080" });
 * createApp({ db, restate, token: "a long random value" });
 * await db.close();
 * ```
 */
export function restateScheduler(options: RestateOptions): RemoteScheduler {
  const { url, token, steps = 16, batch = 1_000, patienceSeconds = 60 } = options;
  if (!isIngressUrl(url)) {
    throw new EdgelineError("Restate's URL must be http or https, with no password and no query");
  }
  expectPositive({ steps, batch, patienceSeconds });
  const ingress = { url: url.replace(/\/+$/, ""), token, patienceMs: patienceSeconds * 1000 };
  return (remote) =>
    executeWith(remote, async (run) => {
      const dispatch = new Dispatch(run, remote);
      const { cache, refresh, resumed } = remote.settings;
      // A run that was taken over may be under way on Restate, which then has its true report.
      const cached = cache && !refresh && !resumed && await dispatch.fromCache();
      if (cached) return cached;
      remote.atEnd({ statements: [], cleanup: releaseRun(remote.id) });
      return dispatch.perform(ingress, { steps, batch });
    });
}
