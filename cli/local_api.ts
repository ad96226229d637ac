import type { Hooks } from "../lib/engine/mod.ts";
import { assembleApp, type AssembledApp } from "../functions/app.ts";
import { readSettings } from "../functions/settings.ts";
import { sleep } from "../lib/waiting.ts";
import { hasEnded, type RunRecord } from "../lib/runs/run_record.ts";
import type { RunRequest } from "../schema/requests.ts";
import { Api, type ApiResponse, problemIn } from "./api.ts";
import { type DatabaseNeed, type OpenedDatabase, openLocalDatabase } from "./database.ts";
import { loadProviders, loadVersionedProviders, providersAdvice } from "./providers.ts";
import type { Session } from "./session.ts";
import type { Watcher } from "./watcher.ts";

/** What a command needs locally. Ignored with `--url`. */
export interface LocalNeeds {
  readonly database: DatabaseNeed;
  /** Whether it compiles documents, and so needs the user's code. */
  readonly code?: boolean;
  /** Whether it uses the cache, and so needs the version of that code too. */
  readonly cache?: boolean;
  /** Observers of its run. */
  readonly hooks?: Hooks;
}

const STOP_CHECK_MS = 20;

/**
 * The app, in this process. It runs only what the user asks for, and never processes the queue:
 * queued runs belong to a server, which may have other code and other secrets.
 */
export class LocalApi extends Api {
  readonly place: string;
  readonly #app: AssembledApp;
  readonly #session: Session;
  readonly #isMissing: boolean;
  /** Error causes that the app logged instead of returning. */
  readonly #logged: string[];

  private constructor(
    session: Session,
    parts: OpenedDatabase & { app: AssembledApp; logged: string[] },
  ) {
    super();
    this.place = parts.place;
    this.#app = parts.app;
    this.#session = session;
    this.#isMissing = parts.isMissing;
    this.#logged = parts.logged;
  }

  /** Opens the database, and loads the user's code if it is needed. */
  static async open(session: Session, needs: LocalNeeds): Promise<LocalApi> {
    const settings = readSettings(session.host.variables);
    const code = needs.cache
      ? await loadVersionedProviders(session, settings)
      : { registry: needs.code ? await loadProviders(session) : undefined };
    const opened = await openLocalDatabase(session, { settings, need: needs.database });
    const logged: string[] = [];
    const app = assembleApp({
      ...settings.app,
      ...code,
      db: opened.db,
      hooks: needs.hooks,
      // Whoever can open the file needs no token.
      token: undefined,
      withoutToken: "allow",
      log: ({ event, error, cause }) => event === "error" && logged.push(`${cause ?? error}`),
    });
    await app.service.ping();
    return new LocalApi(session, { ...opened, app, logged });
  }

  /** Runs the pipeline in this process, and records the run in the history. */
  async run(pipeline: string, request: RunRequest, { signal }: Watcher): Promise<RunRecord> {
    let isAnswered = false;
    const answered = this.send({
      method: "POST",
      path: ["pipelines", pipeline, "runs"],
      // With a key the run is stored before it starts, so a cancelled one is on record too.
      headers: { "Idempotency-Key": crypto.randomUUID() },
      body: JSON.stringify(request),
    }).finally(() => isAnswered = true);
    // The run's id is not known yet. Closing the service stops the run and saves its results.
    const stop = async (): Promise<void> => {
      for (; !isAnswered; await sleep(STOP_CHECK_MS)) await this.#app.service.close({ graceMs: 0 });
    };
    if (signal.aborted) stop();
    else signal.addEventListener("abort", stop, { once: true });
    const answer = await answered;
    const failed = problemIn(answer)?.run;
    const run = failed ? await this.read(failed) : this.parse<RunRecord>(answer, "status");
    if (hasEnded(run)) return run;
    await this.#app.service.close();
    return this.cancel(run.id);
  }

  /** Bypasses the route, which would start processing the queue if the run is queued. */
  override read(id: string): Promise<RunRecord> {
    return this.#app.service.runs.get(id);
  }

  protected async fetch(path: string, init: RequestInit): Promise<ApiResponse> {
    const response = await this.#app.request(path, init);
    return { status: response.status, headers: response.headers, text: await response.text() };
  }

  protected adviceOn(answer: ApiResponse): string[] {
    if (answer.status >= 500) return this.#logged;
    if (answer.status !== 404) return providersAdvice(this.#session, problemIn(answer)?.errors);
    return [this.#isMissing ? `There is no database at ${this.place}` : `Looked in ${this.place}`];
  }
}
