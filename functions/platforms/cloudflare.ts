/**
 * Edgeline as a Cloudflare Worker, on D1 or on remote libSQL. It needs the flag `nodejs_compat`.
 *
 * @module
 */
import { AsyncLocalStorage } from "node:async_hooks";
import { EdgelineError } from "../../lib/errors.ts";
import type { Limits } from "../../lib/limits.ts";
import type { Database } from "../../lib/store/database.ts";
import { asDatabase, type DatabaseSource } from "../../lib/store/drivers/adopt.ts";
import type { Settings, Variables } from "../settings.ts";
import { databaseAtUrl, Deployment, type EdgeOptions, layered, type Setup } from "./deployment.ts";

export type { EdgeOptions };

const FREE_PLAN_QUERIES = 50;
const WAIT_UNTIL_SECONDS = 30;
const CRON_SECONDS = 15 * 60;
/** One request within these fits an isolate's 128 MB; `tests/e2e/workerd` measures that. */
const LIMITS: Partial<Limits> = {
  bodyBytes: 6 * 1024 * 1024,
  objects: 100_000,
  tasks: 50_000,
  outputBytes: 8 * 1024 * 1024,
  expressionSteps: 5_000_000,
};

/** The part of a Worker's execution context that Edgeline uses. */
export interface WorkerContext {
  /** Keeps work alive after the response. */
  waitUntil(work: Promise<unknown>): void;
}

/** The part of a cron trigger's event that Edgeline uses. */
export interface CronEvent {
  /** The schedule that fired. */
  readonly cron: string;
  /** When it was due, in milliseconds since the epoch. */
  readonly scheduledTime: number;
}

/** A Worker's default export. */
export interface CloudflareWorker<Env> {
  /** Answers a request. */
  fetch(request: Request, env: Env, context: WorkerContext): Promise<Response>;
  /** Recovers abandoned runs and processes the queue. At most once an hour, it also prunes. */
  scheduled(event: CronEvent, env: Env): Promise<void>;
}

/** Cloudflare limits the queries of a whole invocation, so the app shares one count. */
const invocations = new AsyncLocalStorage<{ queries: number }>();

function counted(db: Database): Database {
  return {
    batch(statements, mode): ReturnType<Database["batch"]> {
      const invocation = invocations.getStore();
      if (invocation !== undefined) invocation.queries++;
      return db.batch(statements, mode);
    },
    close: () => db.close(),
  };
}

function databaseOf(settings: Settings, { DB }: Variables): DatabaseSource {
  if (settings.databaseUrl !== undefined) return databaseAtUrl(settings);
  if (typeof Object(DB).prepare === "function") return DB as DatabaseSource;
  throw new EdgelineError(
    `${DB === undefined ? "There is no database" : "The binding DB is no D1 database"}; add ` +
      '"d1_databases": [{ "binding": "DB" }] to wrangler.jsonc, or set DATABASE_URL to a libSQL URL',
  );
}

function setUp(settings: Settings, env: Variables, options: EdgeOptions): Setup {
  const defaults: EdgeOptions = {
    limits: LIMITS,
    // Cloudflare sets this header itself, whatever the caller sent.
    clientAddress: (c) => c.req.header("cf-connecting-ip"),
  };
  return {
    ...layered(defaults, settings, options),
    db: counted(asDatabase(options.db ?? databaseOf(settings, env))),
    invocation: {
      queries: settings.queriesPerRequest ?? FREE_PLAN_QUERIES,
      backgroundSeconds: WAIT_UNTIL_SECONDS,
      spent: () => invocations.getStore()?.queries ?? 0,
      ...options.invocation,
    },
  };
}

/** Pruning takes queries and CPU time from waiting runs, so a frequent cron mostly skips it. */
function isTimeToPrune({ cron, scheduledTime }: CronEvent): boolean {
  return !cron.startsWith("*") || new Date(scheduledTime).getUTCMinutes() === 0;
}

/**
 * Makes a Worker. Its database is at `DATABASE_URL` if that is set, and otherwise the D1 binding
 * `DB`. Give a function for options that depend on the Worker's bindings.
 *
 * @example
 * ```ts ignore
 * import { cloudflare } from "@edgeline/edgeline/cloudflare";
 * import { registry } from "./providers.ts";
 *
 * export default cloudflare({ registry });
 * ```
 */
export function cloudflare<Env extends object = Record<string, unknown>>(
  options: EdgeOptions | ((env: Env) => EdgeOptions) = {},
): CloudflareWorker<Env> {
  const deployment = new Deployment((settings, env) =>
    setUp(settings, env, typeof options === "function" ? options(env as Env) : options)
  );
  return {
    fetch: (request, env, context) =>
      invocations.run({ queries: 0 }, () => {
        const response = deployment.answer(
          env as Variables,
          (app) => app.fetch(request, env, context as Parameters<typeof app.fetch>[2]),
        );
        // Otherwise a caller who hangs up would end a run before its results were saved.
        context.waitUntil(response.catch(() => {}));
        return response;
      }),
    scheduled: (event, env) =>
      invocations.run({ queries: 0 }, async () => {
        const { service } = await deployment.open(env as Variables);
        const started: Promise<unknown>[] = [];
        const background = {
          seconds: CRON_SECONDS,
          waitUntil: (work: Promise<unknown>): void => void started.push(work),
        };
        await (isTimeToPrune(event) ? service.maintain(background) : service.recover(background));
        // The list grows during the loop, for example when a run ends and its callback becomes due.
        for (const work of started) await work;
      }),
  };
}
