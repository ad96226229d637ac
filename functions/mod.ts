/**
 * Edgeline as a Hono app, to serve alone or to mount in your own. It loads no
 * database driver: pass one from `@edgeline/edgeline/database`, a libSQL client
 * or a D1 binding.
 *
 * @module
 */
export { type RestateOptions, restateScheduler } from "../lib/restate/scheduler.ts";
export type { AppService, Maintenance } from "../lib/service/app_service.ts";
export type { StoredVersion } from "../lib/pipelines/pipelines.ts";
export type { InvocationLimits, LogEntry, ServiceOptions } from "../lib/context/context.ts";
export { type Refusal, type RefusalCode, ServiceError } from "../lib/context/errors.ts";
export type { RunChoices } from "../lib/runs/validate_run.ts";
export type { RunContent, RunError, RunListing, RunRecord } from "../lib/runs/run_record.ts";
export type { CacheMode, RunRequest, RunStatus } from "../schema/requests.ts";
export type {
  BodyFormat,
  CallbackTarget,
  HmacOptions,
  SchemeName,
  Trigger,
} from "../schema/trigger.ts";
export type { AccessOptions } from "./access.ts";
export { type App, type AppOptions, createApp } from "./app.ts";
export type { HostOptions } from "./begin.ts";
export type { AppType } from "./routes/mod.ts";
export type { Problem } from "./problem.ts";
export type { ProblemCode } from "./problem_codes.ts";
export { readSettings, type Settings, type Variables } from "./settings.ts";
