/**
 * Edgeline as a Hono app, to serve alone or to mount in your own. It loads no
 * database driver: pass one from `@edgeline/edgeline/database`, a libSQL client
 * or a D1 binding.
 *
 * @module
 */
export { type RestateOptions, restateScheduler } from "../lib/restate/scheduler.ts";
export type { LogEntry } from "../lib/service/context.ts";
export { ServiceError } from "../lib/service/errors.ts";
export type { RunError, RunListing, RunRecord } from "../lib/service/run_record.ts";
export type { Service } from "../lib/service/service.ts";
export type { Trigger } from "../schema/trigger.ts";
export { type App, type AppOptions, createApp } from "./app.ts";
export type { AppType } from "./openapi/routes.ts";
export type { Problem } from "./problem.ts";
export { readSettings, type Settings } from "./settings.ts";
