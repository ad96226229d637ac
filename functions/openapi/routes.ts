/**
 * The API as types: what each route takes and answers. The type of Hono's
 * client is made from this, and the OpenAPI operations are held to it.
 *
 * @module
 */
import type { Hono } from "hono";
import type { BlankEnv } from "hono/types";
import type { StatusCode } from "hono/utils/http-status";
import type { PipelineDocument } from "../../schema/document.ts";
import type {
  CheckQuery,
  DeliveriesQuery,
  GraphQuery,
  PageQuery,
  PurgeQuery,
  RunOptionsQuery,
  RunRequest,
  RunsQuery,
  TargetsQuery,
  VersionQuery,
} from "../../schema/requests.ts";
import type { Trigger } from "../../schema/trigger.ts";
import type { CacheStats } from "../../lib/cache/cache.ts";
import type { Issue } from "../../lib/errors.ts";
import type { JsonSchema } from "../../lib/graph/schema.ts";
import type { Maintenance } from "../../lib/service/app_service.ts";
import type { DeliveryListing, DeliveryRecord, Receipt } from "../../lib/triggers/deliveries.ts";
import type { Page } from "../../lib/context/page.ts";
import type { VersionSummary } from "../../lib/pipelines/pipelines.ts";
import type { ProviderListing } from "../../lib/service/providers.ts";
import type { RunListing, RunRecord } from "../../lib/runs/run_record.ts";
import type { RunForecast } from "../../lib/runs/runs.ts";
import type { Problem, ProblemStatus } from "../problem.ts";
import type { TriggerRecord } from "../triggers.ts";

/** The version that holds a document. */
export interface PipelineVersion {
  /** The pipeline's name. */
  name: string;
  /** Its version. */
  version: number;
  /** What is probably wrong with the document, if anything. */
  warnings?: Issue[];
}

/** A version with its document. */
export interface PipelineRecord extends Omit<PipelineVersion, "warnings"> {
  /** The document. */
  document: PipelineDocument;
}

/** The parameters of a run as a form. */
export type RunForm = Record<string, string | Blob | (string | Blob)[]>;

type Conditions = { "If-Match"?: string; "If-None-Match"?: string };
type Start = { Prefer?: "respond-async"; "Idempotency-Key"?: string };
type RunInput = { query?: RunOptionsQuery; json?: RunRequest; form?: RunForm };
type Started = { 200: RunRecord; 202: RunRecord };
type List<Query, Item> = { takes: { query?: Query }; gives: { 200: Page<Item> } };

/** By path and method. A reply of `string` is not JSON, and one of `null` has no body. */
export type Routes = {
  "/health": { get: { gives: { 200: { status: "ok" } } } };
  "/openapi.json": { get: { gives: { 200: Record<string, unknown> } } };
  "/document.schema.json": { get: { gives: { 200: JsonSchema } } };
  "/v1/providers": { get: List<PageQuery, ProviderListing> };
  "/v1/check": {
    post: {
      takes: { query?: CheckQuery; json: PipelineDocument };
      gives: { 200: { warnings: Issue[] } };
    };
  };
  "/v1/pipelines": { get: List<PageQuery, VersionSummary> };
  "/v1/pipelines/:name": {
    put: {
      takes: { json: PipelineDocument; header?: Conditions };
      gives: { 200: PipelineVersion; 201: PipelineVersion };
    };
    get: {
      takes: { query?: VersionQuery; header?: Pick<Conditions, "If-None-Match"> };
      gives: { 200: PipelineRecord; 304: null };
    };
    delete: { takes: { header?: Pick<Conditions, "If-Match"> }; gives: { 204: null } };
  };
  "/v1/pipelines/:name/versions": { get: List<PageQuery, VersionSummary> };
  "/v1/pipelines/:name/parameters": {
    get: { takes: { query?: TargetsQuery }; gives: { 200: JsonSchema } };
  };
  "/v1/pipelines/:name/graph": { get: { takes: { query?: GraphQuery }; gives: { 200: string } } };
  "/v1/pipelines/:name/runs": { post: { takes: RunInput & { header?: Start }; gives: Started } };
  "/v1/pipelines/:name/plan": { post: { takes: RunInput; gives: { 200: RunForecast } } };
  "/v1/runs": { get: List<RunsQuery, RunListing> };
  "/v1/runs/:id": { get: { gives: { 200: RunRecord } } };
  "/v1/runs/:id/params": { get: { gives: { 200: Record<string, unknown> } } };
  "/v1/runs/:id/events": { get: { gives: { 200: string } } };
  "/v1/runs/:id/cancel": { post: { gives: { 200: RunRecord } } };
  "/v1/runs/:id/replay": { post: { takes: { header?: Start }; gives: Started } };
  "/v1/triggers": { get: List<PageQuery, TriggerRecord> };
  "/v1/triggers/:name": {
    put: { takes: { json: Trigger }; gives: { 200: TriggerRecord; 201: TriggerRecord } };
    get: { gives: { 200: TriggerRecord } };
    delete: { gives: { 204: null } };
  };
  "/v1/triggers/:name/deliveries": { get: List<DeliveriesQuery, DeliveryListing> };
  "/v1/triggers/:name/deliveries/:id": { get: { gives: { 200: DeliveryRecord } } };
  "/v1/triggers/:name/deliveries/:id/replay": { post: { gives: { 200: Receipt } } };
  "/webhooks/:name": {
    post: { takes: { json?: unknown }; gives: { 200: Receipt | Record<string, unknown> } };
  };
  "/v1/cache": {
    get: { gives: { 200: CacheStats } };
    delete: { takes: { query?: PurgeQuery }; gives: { 200: { removed: number } } };
  };
  "/v1/maintenance": { post: { gives: { 200: Maintenance } } };
};

/** What a route takes, apart from the variables of its path. */
export type Takes<Route> = Route extends { takes: infer Input } ? Input : Record<never, never>;

/** What a route answers with, by status, apart from problems. */
export type Gives<Route> = Route extends { gives: infer Replies } ? Replies : never;

type Variables<Path> = Path extends `${string}:${infer Name}/${infer Rest}` ? Name | Variables<Rest>
  : Path extends `${string}:${infer Name}` ? Name
  : never;

type PathInput<Path> = [Variables<Path>] extends [never] ? unknown
  : { param: Record<Variables<Path>, string> };

type Endpoints<Input, Replies> =
  | {
    [Status in keyof Replies]: {
      input: Input;
      output: Replies[Status];
      outputFormat: Replies[Status] extends string ? "text"
        : Replies[Status] extends null ? "body"
        : "json";
      status: Status & StatusCode;
    };
  }[keyof Replies]
  | { input: Input; output: Problem; outputFormat: "json"; status: ProblemStatus };

/**
 * {@linkcode Routes} in the form that Hono reads.
 *
 * @internal
 */
type TypedHono = Hono<
  BlankEnv,
  {
    [Path in keyof Routes]: {
      [Method in keyof Routes[Path] & string as `$${Method}`]: Endpoints<
        PathInput<Path> & Takes<Routes[Path][Method]>,
        Gives<Routes[Path][Method]>
      >;
    };
  }
>;

/**
 * The type for Hono's client. Give the client the URL that the app is mounted at.
 *
 * @example
 * ```ts
 * import { assert, assertEquals } from "@std/assert";
 * import { hc } from "hono/client";
 * import { type AppType, createApp } from "@edgeline/edgeline/app";
 * import { openDatabase } from "@edgeline/edgeline/database";
 *
 * const db = await openDatabase(":memory:");
 * const app = createApp({ db, withoutToken: "allow", log: false });
 * const client = hc<AppType>("http://localhost", { fetch: app.request });
 * const response = await client.v1.pipelines.$get({ query: { limit: 10 } });
 * assert(response.ok);
 * assertEquals((await response.json()).items, []);
 * await db.close();
 * ```
 */
export type AppType = TypedHono;
