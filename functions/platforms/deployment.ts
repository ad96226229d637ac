/**
 * What the edge adapters share.
 *
 * An edge host has no start-up phase in which to report an error. So the app is created on the
 * first request, and a set-up error becomes the response to every request.
 *
 * @module
 */
import { EdgelineError } from "../../lib/errors.ts";
import type { Service } from "../../lib/service/service.ts";
import type { Database } from "../../lib/store/database.ts";
import { remoteDatabase } from "../../lib/store/drivers/remote.ts";
import { type AppOptions, assembleApp, type AssembledApp } from "../app.ts";
import { completeProblem } from "../problem.ts";
import { readSettings, type Settings, type Variables } from "../settings.ts";

/** What every edge adapter takes. An option overrides its environment variable. */
export interface EdgeOptions extends Partial<AppOptions> {
  /** Documents to store, by name, unless a pipeline of that name has ever been stored. */
  readonly seed?: Readonly<Record<string, unknown>>;
}

/** The options of an app, and the documents that it starts with. */
export type Setup = AppOptions & EdgeOptions;

/** Merges settings. Options override variables, which override the platform's defaults. */
export function layered(
  defaults: EdgeOptions,
  { app }: Settings,
  options: EdgeOptions,
): EdgeOptions {
  const given = Object.entries(options).filter(([, value]) => value !== undefined);
  return {
    ...defaults,
    ...app,
    ...Object.fromEntries(given),
    limits: { ...defaults.limits, ...app.limits, ...options.limits },
  };
}

/** The database at `DATABASE_URL`. It never loads the native addon, which edge hosts lack. */
export function databaseAtUrl({ databaseUrl = "", databaseAuthToken }: Settings): Database {
  if (/^(libsql|https?):/i.test(databaseUrl)) {
    return remoteDatabase({ url: databaseUrl, authToken: databaseAuthToken });
  }
  const fault = databaseUrl === ""
    ? "There is no database"
    : "DATABASE_URL names no remote database, and this host has no lasting files";
  throw new EdgelineError(
    `${fault}; set DATABASE_URL to a libSQL URL such as "libsql://name.turso.io", and ` +
      "DATABASE_AUTH_TOKEN to its token",
  );
}

function isSame(a: Variables, b: Variables): boolean {
  const names = Object.keys(a);
  return a === b ||
    names.length === Object.keys(b).length && names.every((name) => a[name] === b[name]);
}

/** The answer of a server that cannot take requests now. */
export function notReady(code: "misconfigured" | "shutting-down", detail: string): Response {
  const problem = completeProblem({ code, detail });
  return new Response(JSON.stringify(problem), {
    status: problem.status,
    headers: {
      "Content-Type": "application/problem+json",
      "X-Content-Type-Options": "nosniff",
      "Retry-After": "2",
    },
  });
}

interface Made {
  readonly variables: Variables;
  readonly app: AssembledApp;
  /** Cleared once stored. Not a promise, because on Workers requests must not share one. */
  seed: EdgeOptions["seed"];
}

/** One instance's app. */
export class Deployment {
  readonly #setUp: (settings: Settings, variables: Variables) => Setup;
  #made: Made | undefined;

  /** `setUp` is called on first use, and again if the host changes the variables. */
  constructor(setUp: (settings: Settings, variables: Variables) => Setup) {
    this.#setUp = setUp;
  }

  /** The service, once a request has created it. */
  get service(): Service | undefined {
    return this.#made?.app.service;
  }

  /**
   * The app, with its seed stored.
   *
   * @throws {EdgelineError} For a bad setting, or a seed that cannot be stored.
   */
  async open(variables: Variables): Promise<AssembledApp> {
    // Cloudflare may keep an isolate when only a secret has changed.
    if (this.#made === undefined || !isSame(this.#made.variables, variables)) {
      const setup = this.#setUp(readSettings(variables), variables);
      this.#made = { variables, app: assembleApp(setup), seed: setup.seed };
    }
    const made = this.#made;
    if (made.seed !== undefined) {
      await made.app.service.pipelines.seed(made.seed).catch((error) => {
        made.app.service.logError(error, { during: "storing the seed" });
        throw error;
      });
      made.seed = undefined;
    }
    return made.app;
  }

  /** Passes the request to the app, or answers with the reason that it could not be created. */
  async answer(
    variables: Variables,
    respond: (app: AssembledApp) => Response | Promise<Response>,
  ): Promise<Response> {
    try {
      return await respond(await this.open(variables));
    } catch (error) {
      if (!(error instanceof EdgelineError)) throw error;
      const message = this.service?.redact(error.message) ?? error.message;
      return notReady("misconfigured", `Edgeline cannot start. ${message}`);
    }
  }
}
