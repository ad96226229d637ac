import { Hono } from "hono";
import type { AppService } from "../lib/service/app_service.ts";
import type { ServiceOptions } from "../lib/context/context.ts";
import { Service } from "../lib/service/service.ts";
import { Access, type AccessOptions } from "./access.ts";
import { begin, type HostOptions } from "./begin.ts";
import { dashboardRoutes, problemsAsPages } from "./dashboard/mod.ts";
import type { AppEnv } from "./env.ts";
import { noRoute } from "./no_route.ts";
import { answerError } from "./problem.ts";
import { addRoutes } from "./routes/mod.ts";

/** What {@linkcode createApp} takes. */
export interface AppOptions extends ServiceOptions, AccessOptions, HostOptions {
  /** The path that the app answers under, such as `/edgeline`. `app.route` needs none. */
  readonly basePath?: string;
}

/**
 * Named here, since `deno doc` cannot see into npm packages.
 *
 * @internal
 */
type HonoApp = Hono;

/** A Hono app, and the service behind its routes. */
export type App = HonoApp & {
  /** In a long-running process, call `start()` on it first and `close()` at the end. */
  readonly service: AppService;
};

/** The app with the service's internal members, for Edgeline's own entry points. */
export type AssembledApp = HonoApp & { readonly service: Service };

/**
 * Makes the HTTP API and the dashboard. The database migrates itself on first use.
 *
 * @example Inside an app of your own
 * ```ts
 * import { assertEquals } from "@std/assert";
 * import { Hono } from "hono";
 * import { createApp } from "@edgeline/edgeline/app";
 * import { openDatabase } from "@edgeline/edgeline/database";
 *
 * const db = await openDatabase(":memory:");
 * const site = new Hono().route("/edgeline", createApp({ db, token: "a long random value" }));
 * assertEquals((await site.request("/edgeline/health")).status, 200);
 * await db.close();
 * ```
 */
export function createApp(options: AppOptions): App {
  return assembleApp(options);
}

/** Puts the routes and their guards in order. */
export function assembleApp(options: AppOptions): AssembledApp {
  const service = new Service(options);
  const access = new Access(options, service.limits.failedSignIns);
  // The order matters: each check guards what follows it.
  const app = new Hono<AppEnv>()
    .onError(answerError)
    .use(begin(service, options), problemsAsPages, access.sameSite);
  const unmatched = noRoute(app.routes);
  addRoutes(app, "signature");
  app.all("/webhooks/*", unmatched).use(access.ownHost);
  addRoutes(app, "public");
  app.route("/", dashboardRoutes(access)).use(access.signedIn);
  addRoutes(app, "token");
  app.all("*", unmatched);
  // The type hides Edgeline's `c.var` from the app that mounts this one.
  const mounted = options.basePath
    ? new Hono().route(options.basePath, app)
    : app as unknown as Hono;
  return Object.assign(mounted, { service });
}
