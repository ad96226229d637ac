/**
 * Runs and plans a document straight from its file, with the service's own checks.
 *
 * It shares the database's cache, but stores no pipeline and no run there. The reasons for
 * executions are stored under the file's path, which is never a valid pipeline name.
 *
 * @module
 */
import { readSettings, type Settings } from "../functions/settings.ts";
import {
  ConcurrentScheduler,
  execute,
  forecast,
  type NodeForecast,
  outputsOf,
  Report,
  type RunSettings,
} from "../lib/engine/mod.ts";
import { EdgelineError } from "../lib/errors.ts";
import { checkDocument } from "../lib/pipelines/check_document.ts";
import { type Context, createContext } from "../lib/context/context.ts";
import { type ValidatedRun, validateRun } from "../lib/runs/validate_run.ts";
import { countsOf, describeFailure, encodeOutputs } from "../lib/runs/run_record.ts";
import { StoredPipeline } from "../lib/pipelines/stored_pipeline.ts";
import { SqliteCache } from "../lib/store/sqlite_cache.ts";
import { type DatabaseNeed, openLocalDatabase } from "./database.ts";
import { Failure } from "./failure.ts";
import { pathOf } from "./files.ts";
import { loadVersionedProviders, providersAdvice } from "./providers.ts";
import type { UserRequest } from "./request.ts";
import type { Session } from "./session.ts";
import { withDocument } from "./source.ts";
import type { WatchedRun, Watcher } from "./watcher.ts";

/** A document and a request that have passed every check. */
export class FilePipeline {
  readonly #session: Session;
  readonly #settings: Settings;
  readonly #context: Context;
  readonly #order: ValidatedRun;

  private constructor(
    session: Session,
    parts: { settings: Settings; context: Context; order: ValidatedRun },
  ) {
    this.#session = session;
    this.#settings = parts.settings;
    this.#context = parts.context;
    this.#order = parts.order;
  }

  /** Checks the document and the request first, so that a mistake creates no database file. */
  static async open(session: Session, path: string, asked: UserRequest): Promise<FilePipeline> {
    const settings = readSettings(session.host.variables);
    const code = await loadVersionedProviders(session, settings);
    const { db } = await openLocalDatabase(session, { settings, need: "none" });
    const context = createContext({ ...settings.app, ...code, db, log: false });
    const [{ document }] = await withDocument(
      session,
      path,
      ({ value }) =>
        checkDocument(value, context).catch((error) => {
          const failure = Failure.from(error);
          throw failure.with({ notes: providersAdvice(session, failure.details.issues) });
        }),
    );
    const name = `file:${path === "-" ? path : pathOf(session, path)}`;
    const stored = new StoredPipeline({ name, version: 1, document }, context);
    const request = asked.request((key) => stored.schemaOf(key));
    const order = await validateRun({ stored, request }, context).catch(asked.explain);
    return new FilePipeline(session, { settings, context, order });
  }

  /** Says what a run would do and why. */
  async plan(): Promise<{ targets: string[]; nodes: NodeForecast[] }> {
    const { choices, prepared: { program, parameters } } = this.#order;
    const nodes = await forecast(program, parameters, await this.#runSettings("existing"));
    return { targets: choices.targets, nodes };
  }

  /** Runs it. A run that fails is returned, not thrown. */
  async run(watcher: Watcher): Promise<WatchedRun> {
    const { program, parameters } = this.#order.prepared;
    const settings = await this.#runSettings("create");
    const { signal, hooks } = watcher;
    const report = new Report();
    let ending: Pick<WatchedRun, "status" | "outputs" | "error">;
    try {
      const values = await execute(program, parameters, {
        ...settings,
        hooks: [hooks],
        report,
        signal,
      });
      const { trees } = encodeOutputs(outputsOf(program.graph, values), this.#context);
      ending = { status: "succeeded", outputs: trees };
    } catch (error) {
      if (!signal.aborted && !(error instanceof EdgelineError)) throw error;
      ending = signal.aborted
        ? { status: "cancelled", outputs: {} }
        : { status: "failed", outputs: {}, error: describeFailure(error, this.#context) };
    }
    const summary = report.summary();
    return { ...ending, ...countsOf(summary), ...summary };
  }

  async #runSettings(need: DatabaseNeed): Promise<RunSettings> {
    const { stored, choices, prepared } = this.#order;
    const { secrets, allowHosts, limits } = this.#context;
    return {
      ...prepared.settings,
      cache: choices.cache === "off" ? undefined : await this.#openCache(need),
      refresh: choices.cache === "refresh",
      scheduler: choices.scheduler === "concurrent" ? new ConcurrentScheduler() : undefined,
      scope: stored.name,
      secrets,
      allowHosts,
      limits,
    };
  }

  async #openCache(need: DatabaseNeed): Promise<SqliteCache> {
    const settings = this.#settings;
    const { db } = await openLocalDatabase(this.#session, { settings, need });
    const cache = new SqliteCache(db, { maxBytes: settings.app.cacheBytes });
    // Fail here: a run would continue without its cache, and only warn that the database is down.
    await db.batch([{ sql: "SELECT 1", args: [] }], "read");
    return cache;
  }
}
