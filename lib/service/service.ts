import type { PageQuery } from "../../schema/requests.ts";
import type { Cache } from "../cache/cache.ts";
import type { Limits } from "../limits.ts";
import { redact } from "../secrets.ts";
import { findNames } from "../store/pipeline_queries.ts";
import { prune } from "../store/prune.ts";
import { releaseLeftovers } from "../store/restate_queries.ts";
import { StoredCache } from "../store/sqlite_cache.ts";
import type { AppService, Maintenance } from "./app_service.ts";
import {
  type Background,
  type Context,
  createContext,
  type LogEntry,
  type ServiceOptions,
} from "../context/context.ts";
import { Deliveries } from "../triggers/deliveries.ts";
import type { Page } from "../context/page.ts";
import { Pipelines } from "../pipelines/pipelines.ts";
import { listProviders, type ProviderListing } from "./providers.ts";
import type { RunRecord } from "../runs/run_record.ts";
import { Runs } from "../runs/runs.ts";
import { Triggers } from "../triggers/triggers.ts";
import { type RunEvent, watchRun } from "../runs/watch.ts";
import { Dispatcher, type Recovery } from "../runs/dispatcher.ts";

const POLL_MS = 1_000;
const MAINTENANCE_MS = 60 * 60 * 1000;
const GRACE_MS = 20_000;

/** How the service shuts down. */
export interface CloseOptions {
  /** How long the runs under way may take to end. Default 20,000. */
  readonly graceMs?: number;
  /** Whether requests are still under way. They may yet start runs, and get the same grace. */
  readonly isBusy?: () => boolean;
}

/** Stored pipelines, their runs and their webhooks, independent of HTTP. */
export class Service implements AppService {
  readonly pipelines: Pipelines;
  readonly runs: Runs;
  readonly triggers: Triggers;
  readonly deliveries: Deliveries;
  /** The cache that the runs share. */
  readonly cache: Cache;
  readonly limits: Readonly<Limits>;
  readonly #context: Context;
  readonly #dispatcher: Dispatcher;
  #poller: ReturnType<typeof setInterval> | undefined;
  #polling: Promise<unknown> | undefined;

  /** The database is not touched here; it is migrated on first use. */
  constructor(options: ServiceOptions) {
    const context = this.#context = createContext(options);
    const pipelines = this.pipelines = new Pipelines(context);
    const dispatcher = this.#dispatcher = new Dispatcher(context, pipelines);
    const triggers = this.triggers = new Triggers(context, pipelines);
    this.runs = new Runs(context, pipelines, dispatcher);
    this.deliveries = new Deliveries(context, { pipelines, triggers, dispatcher });
    this.cache = new StoredCache(context.store, context.cache);
    this.limits = context.limits;
  }

  /** Resolves once the database has answered and is migrated, unless it is known to be full. */
  async ping(): Promise<void> {
    await this.#context.store.read(findNames({ names: "[]" }));
    await this.#context.store.checkRoom();
  }

  /** The providers that documents may name. */
  providers(query: PageQuery = {}): Page<ProviderListing> {
    return listProviders(this.#context.registry, query);
  }

  /** A run's progress, up to its end. On a host that limits queries the stream may stop sooner. */
  async watch(
    id: string,
    background: Background = {},
  ): Promise<AsyncGenerator<RunEvent | undefined>> {
    const { queries = Infinity } = this.#context.invocation ?? {};
    const first = await this.runs.get(id, background);
    // Where queries are limited, only the first poll may start work, since polls need them too.
    const poll = (): Promise<RunRecord> =>
      this.runs.get(id, queries === Infinity ? background : undefined);
    return watchRun(first, poll, {
      polls: queries / 5,
      isOver: () => this.#dispatcher.closed,
    });
  }

  /** Recovers abandoned runs, starts waiting work, prunes old rows, and trims the cache. */
  async maintain(background: Background = {}): Promise<Maintenance> {
    const { store, cache, retentionMs, invocation } = this.#context;
    // Recovery comes first, so that a long or failing prune cannot hold it up.
    const recovery = await this.recover(background);
    const now = Date.now();
    const pruned = await prune(
      store,
      now - retentionMs,
      invocation?.queries === undefined ? 100 : 1,
    );
    await store.write({
      statements: [...releaseLeftovers(now), ...cache.trim()],
    });
    return { ...recovery, pruned };
  }

  /** Recovers abandoned runs and starts waiting work. When idle, it costs one small read. */
  recover(background: Background = {}): Promise<Recovery> {
    return this.#dispatcher.lookForWork(background);
  }

  /** In a lasting process: looks for work every second and maintains every hour, until closed. */
  start(): void {
    let maintainedAt = 0;
    const poll = (): void => {
      if (this.#polling !== undefined) return;
      const isDue =
        Date.now() - maintainedAt >= Math.min(MAINTENANCE_MS, this.#context.retentionMs);
      if (isDue) maintainedAt = Date.now();
      this.#polling = (isDue ? this.maintain() : this.#dispatcher.lookForWork({}))
        .catch((error) => this.logError(error, { during: "looking for work" }))
        .finally(() => this.#polling = undefined);
    };
    this.#poller ??= setInterval(poll, Math.min(POLL_MS, this.#context.leaseMs / 2));
    poll();
  }

  /** Waits until no run or callback is under way in this process, for at most `ms`. */
  idle(ms: number = Infinity): Promise<boolean> {
    return this.#dispatcher.idle(ms);
  }

  /** Takes no more work, lets runs end for up to `graceMs`, and requeues the rest. */
  async close({ graceMs = GRACE_MS, isBusy }: CloseOptions = {}): Promise<void> {
    clearInterval(this.#poller);
    await Promise.all([this.#dispatcher.close(graceMs, isBusy), this.#polling]);
  }

  /** Replaces each secret in a message by its name. */
  redact(text: string): string {
    return redact(text, this.#context.secrets);
  }

  log(entry: LogEntry): void {
    this.#context.log(entry);
  }

  /** Logs an error that no caller will see in full. */
  logError(error: unknown, fields: Record<string, unknown>): void {
    this.#context.logError(error, fields);
  }
}
