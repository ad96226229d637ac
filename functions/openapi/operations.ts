/**
 * What the OpenAPI document says of each route. The request schemas are the
 * ones that the handlers validate with.
 *
 * @module
 */
import * as z from "zod";
import { documentSchema } from "../../schema/document.ts";
import * as requests from "../../schema/requests.ts";
import { triggerSchema } from "../../schema/trigger.ts";
import type { ProblemStatus } from "../problem.ts";
import { LONGEST_IDEMPOTENCY_KEY } from "../request.ts";
import { pageOf, type ResponseSchemas } from "./responses.ts";
import type { Gives, Routes, Takes } from "./routes.ts";

/** One answer of an operation. */
export interface Reply<Body = unknown> {
  /** When it is given. */
  about: string;
  /** The shape of a JSON body. */
  json?: z.ZodType<Body>;
  /** The content types of any other body. */
  types?: readonly string[];
  /** What its headers say, by name. */
  headers?: Readonly<Record<string, string>>;
}

/** One method of one path. */
export interface Operation {
  /** Its name in generated clients. */
  id: string;
  /** What it does, in a few words. */
  summary: string;
  /** More about it. */
  description?: string;
  /** Set if it needs no token. */
  open?: true;
  /** Checks its query. */
  query?: z.ZodType;
  /** The headers that it heeds. */
  header?: z.ZodType;
  /** Checks its JSON body. */
  json?: z.ZodType;
  /** Set if it takes a form instead, or no body. */
  form?: true;
  /** Its answers by status. */
  gives: Readonly<Record<number, Reply>>;
  /** The problems that are its own, by status. */
  problems?: Partial<Record<ProblemStatus, string>>;
}

type Described<Route> =
  & Omit<Operation, "gives" | "query" | "header" | "json" | "form">
  & {
    [Part in keyof Takes<Route>]-?: Part extends "form" ? true
      : z.ZodType<Exclude<Takes<Route>[Part], undefined>>;
  }
  & { gives: { [Status in keyof Gives<Route>]: Reply<Gives<Route>[Status]> } };

/** An operation for each of the {@linkcode Routes}, with schemas of the same types. */
export type Operations = {
  [Path in keyof Routes]: { [Method in keyof Routes[Path]]: Described<Routes[Path][Method]> };
};

function ok<Body>(about: string, json: z.ZodType<Body>): { 200: Reply<Body> } {
  return { 200: { about, json } };
}

/** Describes the routes. */
export function operations(schemas: ResponseSchemas): Operations {
  const { Run, PipelineVersion, VersionSummary, StoredTrigger, Receipt } = schemas;
  const { pageQuery } = requests;
  const anyObject = z.record(z.string(), z.unknown());
  const header = (about: string): z.ZodOptional<z.ZodString> =>
    z.string().optional().describe(about);
  const ifMatch = { "If-Match": header('The ETag of the latest version, such as "3", or *') };
  const tagged = { ETag: "The version, in quotes" };
  const stale = { 412: "The pipeline is not at the version that the request expected" };
  const drifted = { 409: "The version names code that is not deployed now" };
  const runInput = {
    query: requests.runOptionsQuery,
    json: requests.runRequestSchema,
    form: true,
    description: "Takes JSON, or a form whose fields and files are the parameters. Other names " +
      "in the query are parameters too. Text is converted by each parameter's schema.",
  } as const;
  const starting = {
    header: z.object({
      Prefer: z.literal("respond-async").optional().describe("Queue the run, and answer at once"),
      "Idempotency-Key": z.string().min(1).max(LONGEST_IDEMPOTENCY_KEY).optional()
        .describe("The same request with the same key gets the same run"),
    }),
    gives: {
      ...ok("The run, which has succeeded", Run),
      202: { about: "The run is accepted", json: Run, headers: { Location: "The run's URL" } },
    },
    problems: {
      409: "The run was cancelled, its key's first request is under way, or its code is gone",
      424: 'A provider failed; "run" and "node" say where',
    },
  };

  return {
    "/health": {
      get: {
        id: "getHealth",
        summary: "Check that the database answers",
        open: true,
        gives: ok("It does", z.object({ status: z.literal("ok") })),
      },
    },
    "/openapi.json": {
      get: { id: "getOpenApi", summary: "Read this document", gives: ok("OpenAPI 3.1", anyObject) },
    },
    "/document.schema.json": {
      get: {
        id: "getDocumentSchema",
        summary: "Read the format of pipeline documents",
        gives: ok("A JSON Schema", anyObject),
      },
    },
    "/v1/providers": {
      get: {
        id: "listProviders",
        summary: "List the code that documents may name",
        query: pageQuery,
        gives: ok("Providers, by id", pageOf(schemas.Provider)),
      },
    },
    "/v1/check": {
      post: {
        id: "checkDocument",
        summary: "Check a document, and store nothing",
        query: requests.checkQuery,
        json: documentSchema,
        gives: ok("It could be stored", z.object({ warnings: z.array(schemas.Issue) })),
      },
    },
    "/v1/pipelines": {
      get: {
        id: "listPipelines",
        summary: "List the pipelines",
        query: pageQuery,
        gives: ok("The latest version of each, by name", pageOf(VersionSummary)),
      },
    },
    "/v1/pipelines/:name": {
      put: {
        id: "putPipeline",
        summary: "Check a document, and store it as the next version",
        json: documentSchema,
        header: z.object({ ...ifMatch, "If-None-Match": header("*, to create only") }),
        gives: {
          200: { about: "The latest version is the same", json: PipelineVersion, headers: tagged },
          201: {
            about: "A new version",
            json: PipelineVersion,
            headers: { ...tagged, Location: "The version's URL" },
          },
        },
        problems: stale,
      },
      get: {
        id: "getPipeline",
        summary: "Read a version",
        query: requests.versionQuery,
        header: z.object({ "If-None-Match": header("The ETag of a version that the caller has") }),
        gives: {
          200: { about: "The version with its document", json: schemas.Pipeline, headers: tagged },
          304: { about: "The caller has it", headers: tagged },
        },
      },
      delete: {
        id: "archivePipeline",
        summary: "Archive a pipeline",
        description: "Its versions and runs stay. Storing a document revives it.",
        header: z.object(ifMatch),
        gives: { 204: { about: "It is archived" } },
        problems: stale,
      },
    },
    "/v1/pipelines/:name/versions": {
      get: {
        id: "listVersions",
        summary: "List a pipeline's versions",
        query: pageQuery,
        gives: ok("The newest first", pageOf(VersionSummary)),
      },
    },
    "/v1/pipelines/:name/parameters": {
      get: {
        id: "getParameters",
        summary: "Describe the parameters of a run",
        query: requests.targetsQuery,
        gives: ok('The JSON Schema of "params"', anyObject),
        problems: drifted,
      },
    },
    "/v1/pipelines/:name/graph": {
      get: {
        id: "getGraph",
        summary: "Draw or export the graph",
        query: requests.graphQuery,
        gives: {
          200: {
            about: "SVG, DOT, Mermaid, or sciline's JSON",
            types: ["image/svg+xml", "text/vnd.graphviz", "text/plain", "application/json"],
          },
        },
        problems: drifted,
      },
    },
    "/v1/pipelines/:name/runs": {
      post: { id: "startRun", summary: "Run a pipeline", ...runInput, ...starting },
    },
    "/v1/pipelines/:name/plan": {
      post: {
        id: "planRun",
        summary: "Say what a run would do and why, and run nothing",
        ...runInput,
        gives: ok("Every provider node, after those that it reads", schemas.Forecast),
        problems: drifted,
      },
    },
    "/v1/runs": {
      get: {
        id: "listRuns",
        summary: "List runs",
        query: requests.runsQuery,
        gives: ok("The newest first", pageOf(schemas.RunListing)),
      },
    },
    "/v1/runs/:id": {
      get: { id: "getRun", summary: "Read a run", gives: ok("The run, in any state", Run) },
    },
    "/v1/runs/:id/params": {
      get: {
        id: "getRunParams",
        summary: "Read the parameters that a run was given",
        gives: ok("Values by key", anyObject),
      },
    },
    "/v1/runs/:id/events": {
      get: {
        id: "watchRun",
        summary: "Follow a run's progress",
        description: 'The events are "status" with { id, status }, "node" with a NodeReport, and ' +
          'lastly "done" with the Run. If the stream ends before that, connect again.',
        gives: { 200: { about: "Server-sent events", types: ["text/event-stream"] } },
      },
    },
    "/v1/runs/:id/cancel": {
      post: {
        id: "cancelRun",
        summary: "Stop a run",
        gives: ok("The cancelled run", Run),
        problems: { 409: "It has succeeded or failed already" },
      },
    },
    "/v1/runs/:id/replay": {
      post: { id: "replayRun", summary: "Run a run's version and parameters again", ...starting },
    },
    "/v1/triggers": {
      get: {
        id: "listTriggers",
        summary: "List the triggers",
        query: pageQuery,
        gives: ok("Triggers, by name", pageOf(StoredTrigger)),
      },
    },
    "/v1/triggers/:name": {
      put: {
        id: "putTrigger",
        summary: "Check a trigger against its pipeline, and store it",
        json: triggerSchema,
        gives: {
          ...ok("It has replaced another", StoredTrigger),
          201: { about: "It is new", json: StoredTrigger },
        },
        problems: drifted,
      },
      get: { id: "getTrigger", summary: "Read a trigger", gives: ok("The trigger", StoredTrigger) },
      delete: {
        id: "deleteTrigger",
        summary: "Delete a trigger",
        gives: { 204: { about: "It is gone; the runs that it started go on" } },
      },
    },
    "/v1/triggers/:name/deliveries": {
      get: {
        id: "listDeliveries",
        summary: "List a trigger's deliveries",
        query: requests.deliveriesQuery,
        gives: ok("The newest first", pageOf(schemas.DeliveryListing)),
      },
    },
    "/v1/triggers/:name/deliveries/:id": {
      get: {
        id: "getDelivery",
        summary: "Read a delivery",
        gives: ok("The delivery with its event", schemas.Delivery),
      },
    },
    "/v1/triggers/:name/deliveries/:id/replay": {
      post: {
        id: "replayDelivery",
        summary: "Give a stored delivery to its trigger again",
        gives: ok("What became of it", Receipt),
      },
    },
    "/webhooks/:name": {
      post: {
        id: "deliver",
        summary: "Deliver a webhook",
        description: "The sender's signature stands in for the token. The body is of any type.",
        open: true,
        json: z.unknown(),
        gives: ok(
          "The delivery is stored; or the reply to a sender's handshake",
          z.union([Receipt, anyObject]),
        ),
        problems: { 401: "The signature is missing or wrong" },
      },
    },
    "/v1/cache": {
      get: {
        id: "getCache",
        summary: "Read the cache's size and hits",
        gives: ok("The figures", schemas.CacheStats),
      },
      delete: {
        id: "purgeCache",
        summary: "Purge the cache, or one provider's results",
        query: requests.purgeQuery,
        gives: ok("How many results were removed", z.object({ removed: z.int() })),
      },
    },
    "/v1/maintenance": {
      post: {
        id: "maintain",
        summary: "Recover abandoned runs and prune, for hosts without cron",
        gives: ok("What was done", schemas.Maintenance),
      },
    },
  };
}
