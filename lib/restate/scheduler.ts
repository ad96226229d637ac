/**
 * The API's side of a run on Restate: it leaves a job in the store, hands Restate
 * a ticket for it, shows the workers' progress, and reads the outputs.
 *
 * @module
 */
import { fromJson } from "../cache/json_value.ts";
import { EdgelineError } from "../errors.ts";
import { LostValue } from "../engine/cache/ledger.ts";
import { slotOf } from "../engine/cache/slot.ts";
import { execute } from "../engine/execute.ts";
import type { Run } from "../engine/run.ts";
import { sleep } from "../waiting.ts";
import type { RemoteRun, RemoteScheduler } from "../context/context.ts";
import { pin } from "../store/chunks.ts";
import { fromCache } from "./from_cache.ts";
import { errorOf } from "./halt.ts";
import { type Ingress, invoke, RestateError } from "./ingress.ts";
import { type Board, readProgress } from "./progress.ts";
import type { Ending, Job, Outcome, Spread, Ticket } from "./protocol.ts";
import { clearStrikes, ownerOf, releaseRun } from "../store/restate_queries.ts";
import { Released, Shelf } from "./shelf.ts";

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

/** One attempt's dealings with Restate. */
class Dispatch {
  readonly #run: Run;
  readonly #remote: RemoteRun;
  readonly #shelf: Shelf;

  constructor(run: Run, remote: RemoteRun) {
    this.#run = run;
    this.#remote = remote;
    const start = { run: remote.id, startedAt: remote.startedAt };
    this.#shelf = new Shelf(remote.store, start, run.context.secrets);
  }

  async perform(ingress: Ingress, spread: Spread): Promise<unknown[]> {
    const { context: { limits }, program: { codecs } } = this.#run;
    const shelf = this.#shelf;
    try {
      const outcome = await this.#await(ingress, await this.#leaveJob(spread));
      if (outcome.kind !== "done") {
        await this.#showProgress();
        throw errorOf(outcome, limits);
      }
      const [{ outputs, board }] = await shelf.read<[Ending]>([outcome.ending]);
      this.#show(board);
      const slots = outputs.map((ref) => shelf.slot(ref));
      await shelf.load(slots, codecs);
      return slots.map(({ tree }) => fromJson(tree, { codecs }));
    } catch (error) {
      if (!(error instanceof LostValue || error instanceof Released)) throw error;
      throw new RestateError("The run's values are damaged or gone from the database; replay it");
    }
  }

  async #leaveJob(spread: Spread): Promise<Ticket> {
    const { program: { graph, codecs }, settings, context: { limits } } = this.#run;
    const { pipeline, version, parameters } = this.#remote;
    const shelf = this.#shelf;
    const job: Job = {
      ...{ pipeline, version, limits, ...spread },
      targets: graph.targets.map(({ key }) => key.name),
      parameters: graph.parameters.map(({ key: { name } }, place) => {
        const slot = slotOf(parameters[place], { codecs, maxBytes: limits.outputBytes });
        return [name, shelf.refer(slot, name)];
      }),
      cache: settings.cache === undefined ? "off" : settings.refresh ? "refresh" : "use",
      cacheBytes: settings.cache?.maxBytes,
    };
    const ticket = { ...shelf.start, job: await shelf.add(job) };
    const statements = [...pin(ownerOf(ticket, "job"), [ticket.job]), clearStrikes(ticket)];
    await shelf.commit({ statements });
    return ticket;
  }

  async #await(ingress: Ingress, ticket: Ticket): Promise<Outcome> {
    const { context: { signal }, settings: { resumed = false } } = this.#run;
    const over = new AbortController();
    const watching = this.#watch(over.signal);
    return await invoke(ingress, ticket, { signal, resumed }).finally(() => {
      over.abort();
      return watching;
    });
  }

  async #watch(over: AbortSignal): Promise<void> {
    const { maxRoundTrips = Infinity } = this.#run.settings;
    const growth = maxRoundTrips < Infinity ? RATIONED_GROWTH : 1;
    for (let looks = 0; looks < maxRoundTrips / 2 && !over.aborted; looks++) {
      // A look that fails only leaves the progress as it was.
      await sleep(Math.min(LOOK_MS * growth ** looks, 60_000), over)
        .then(() => this.#showProgress()).catch(() => {});
    }
  }

  async #showProgress(): Promise<void> {
    const board = await readProgress(this.#shelf.store, this.#shelf.start);
    if (board !== undefined) this.#show(board);
  }

  #show(board: Board): void {
    const { program: { graph }, settings: { report } } = this.#run;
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
    execute(remote.program, remote.parameters, remote.settings, async (run) => {
      const { cache, refresh, resumed } = remote.settings;
      // A run that was taken over may be under way on Restate, which then has its true report.
      const cached = cache && !refresh && !resumed && await fromCache(run, remote.parameters);
      if (cached) return cached;
      remote.atEnd({ statements: [], cleanup: releaseRun(remote.id) });
      return new Dispatch(run, remote).perform(ingress, { steps, batch });
    });
}
