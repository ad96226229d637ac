/**
 * The schemas of responses. Each is checked against the interface that the service
 * returns, so a field that is added or changed there is a type error here.
 *
 * @module
 */
import * as z from "zod";
import { documentSchema, type PipelineDocument, SCHEDULER_NAMES } from "../../schema/document.ts";
import { CACHE_MODES, DELIVERY_STATUSES, RUN_STATUSES } from "../../schema/requests.ts";
import { triggerSchema } from "../../schema/trigger.ts";
import type { CacheStats } from "../../lib/cache/cache.ts";
import type { Issue } from "../../lib/errors.ts";
import type { NodeForecast, NodeReport, Warning } from "../../lib/engine/mod.ts";
import type { Maintenance } from "../../lib/service/app_service.ts";
import type { DeliveryListing, DeliveryRecord, Receipt } from "../../lib/triggers/deliveries.ts";
import type { Page } from "../../lib/context/page.ts";
import type { VersionSummary } from "../../lib/pipelines/pipelines.ts";
import type { KeyListing, ProviderListing } from "../../lib/service/providers.ts";
import type { RunError, RunListing, RunRecord } from "../../lib/runs/run_record.ts";
import type { RunForecast } from "../../lib/runs/runs.ts";
import type { Trigger } from "../../schema/trigger.ts";
import { type Problem, type ProblemStatus, TITLES } from "../problem.ts";
import { PROBLEM_CODES } from "../problem_codes.ts";
import type { StoredTrigger } from "../../lib/triggers/triggers.ts";

/** The version under which a document is stored. */
export interface PipelineVersion {
  name: string;
  version: number;
  /** What is probably wrong with the document, if anything. */
  warnings?: Issue[];
}

/** A version with its document. */
export interface PipelineRecord extends Omit<PipelineVersion, "warnings"> {
  /** As it was written. The type is that of clients which predate documents with no `edges`. */
  document: PipelineDocument;
}

/** A trigger, with the URL to give to its sender. */
export interface TriggerRecord extends StoredTrigger {
  url: string;
}

type Matching<Shape, T> = {
  [Field in keyof Shape]: Field extends keyof T
    ? [z.output<Shape[Field]>, T[Field]] extends [T[Field], z.output<Shape[Field]>] ? unknown
    : "its type differs from the interface's"
    : "the interface has no such field";
};

/** `objectOf<T>()(shape)` compiles only if the shape has just the fields of `T`, with their types. */
function objectOf<T>() {
  return <Shape extends Record<keyof T, z.ZodType>>(shape: Shape & Matching<Shape, T>) =>
    z.object(shape) as z.ZodType as z.ZodType<T>;
}

/** The problem of each route that compiles a stored version. */
export const NOT_DEPLOYED = { 409: "The version names code that is not deployed now" };

/** The schema of an object with any fields. */
export const anyObject: z.ZodType<Record<string, unknown>> = z.record(z.string(), z.unknown());

/** The schema of one page of a list. */
export function pageOf<Item>(item: z.ZodType<Item>): z.ZodType<Page<Item>> {
  const next = z.string().nullable().describe("The cursor of the next page, or null on the last");
  return z.object({ items: z.array(item), next });
}

/** The schemas that routes describe their replies with. */
export type ResponseSchemas = ReturnType<typeof responseSchemas>;

/** The schemas, by their names among the OpenAPI components. Built on demand, to start sooner. */
export function responseSchemas() {
  const text = z.string();
  const count = z.number().min(0).meta({ type: "integer" });
  const time = z.string().meta({ format: "date-time" });
  const provider = text.describe("name@version");

  const Issue = objectOf<Issue>()({
    pointer: text.describe("A JSON Pointer into the request. Empty for the whole of it"),
    detail: text,
  });
  const errors = z.array(Issue).optional().describe("The places at fault");
  const place = {
    node: text.optional().describe("The key at which the run failed"),
    provider: provider.optional(),
    element: z.record(text, count).optional().describe("The failed element's index on each axis"),
    limit: text.optional().describe("The limit that was passed"),
    errors,
  };
  const keyListing = objectOf<KeyListing>()({ key: text, schema: anyObject.optional() });
  const version = { name: text, version: count };

  const NodeReport = objectOf<NodeReport>()({
    key: text,
    provider,
    status: z.enum(["running", "succeeded", "failed", "cancelled"]),
    tasks: count.describe("1, or one for each element"),
    executed: count.describe("Provider calls, retries included"),
    cached: count.describe("Tasks that were answered without a call"),
    failed: count.optional().describe('Tasks that failed, and that a "try" node caught'),
    reason: text.describe('Why it ran, such as "input changed: MinRain"'),
    ms: z.number().describe("Time spent in its calls"),
    startMs: z.number().describe("From the start of the run"),
    endMs: z.number(),
  });
  const RunError = objectOf<RunError>()({
    code: z.enum(["node", "limit", "invalid", "abandoned", "unavailable", "internal"]),
    message: text,
    ...place,
  });
  const runListing = {
    id: text.describe("Ids sort by time"),
    pipeline: text,
    version: count,
    status: z.enum(RUN_STATUSES),
    executed: count.describe("Provider calls, in its latest attempt"),
    cached: count.describe("Tasks that the cache answered, in its latest attempt"),
    error: RunError.optional(),
    targets: z.array(text),
    cache: z.enum(CACHE_MODES),
    scheduler: z.enum(SCHEDULER_NAMES),
    trigger: text.optional().describe("The trigger that started it"),
    delivery: text.optional().describe("The delivery that started it"),
    senderId: text.optional().describe("The sender's id for that delivery"),
    replayOf: text.optional().describe("The run that it repeats"),
    attempts: count.describe("How often a worker has taken it"),
    createdAt: time,
    startedAt: time.optional(),
    finishedAt: time.optional(),
  };
  const deliveryListing = {
    id: text,
    senderId: text.optional().describe("The sender's id for it, which a retry repeats"),
    type: text.optional().describe("The event's name"),
    status: z.enum(DELIVERY_STATUSES),
    run: text.optional(),
    runStatus: z.enum(RUN_STATUSES).optional(),
    errors,
    receivedAt: time,
  };
  const triggerFields = (triggerSchema as z.ZodType as z.ZodObject).shape as {
    [Field in keyof Trigger]-?: z.ZodType<Trigger[Field]>;
  };

  return {
    Issue,
    Problem: objectOf<Problem>()({
      type: text,
      title: text,
      status: z.literal(Object.keys(TITLES).map(Number) as ProblemStatus[]),
      code: z.enum(PROBLEM_CODES).describe("What kind of problem it is. Each has one status"),
      detail: text.describe("What went wrong, and what would fix it"),
      run: text.optional().describe("The id of the run concerned"),
      ...place,
      line: count.optional().describe("Where the body could not be read"),
      column: count.optional(),
    }),
    Provider: objectOf<ProviderListing>()({
      id: provider,
      ...version,
      description: text.optional(),
      inputs: z.record(text, keyListing).describe("By the names that edges use"),
      openInputs: z.boolean().describe("Whether a node may wire further inputs of any name"),
      output: keyListing,
      config: anyObject.optional().describe("The JSON Schema of its config"),
      cache: z.union([z.boolean(), z.object({ ttlSeconds: z.number() }), z.literal("config")]),
    }),
    PipelineVersion: objectOf<PipelineVersion>()({
      ...version,
      warnings: z.array(Issue).optional().describe("What is probably wrong with the document"),
    }),
    Pipeline: objectOf<PipelineRecord>()({
      ...version,
      document: documentSchema as z.ZodType<PipelineDocument>,
    }),
    VersionSummary: objectOf<VersionSummary>()({
      ...version,
      description: text.optional(),
      createdAt: time,
    }),
    NodeReport,
    RunError,
    RunListing: objectOf<RunListing>()(runListing),
    Run: objectOf<RunRecord>()({
      ...runListing,
      outputs: anyObject.describe(
        'Values by key; empty unless it succeeded. What JSON lacks is { "$edgeline", "value" }',
      ),
      nodes: z.array(NodeReport).describe("The provider nodes that it touched"),
      warnings: z.array(
        objectOf<Warning>()({
          code: z.enum(["unstorable", "damaged", "cache-failed", "hook-failed", "provider"]),
          key: text.optional(),
          detail: text,
        }),
      ).optional(),
      callback: objectOf<NonNullable<RunRecord["callback"]>>()({
        status: z.enum(["pending", "delivered", "failed"]),
        attempts: count,
        error: text.optional(),
      }).optional(),
    }),
    Forecast: objectOf<RunForecast>()({
      pipeline: text,
      version: count,
      targets: z.array(text),
      nodes: z.array(
        objectOf<NodeForecast>()({
          key: text,
          provider,
          status: z.enum(["run", "maybe", "cached", "skipped"]),
          reason: text,
          tasks: count.optional().describe("Given if the lengths of its axes are known"),
          cached: count,
        }),
      ),
    }),
    StoredTrigger: objectOf<TriggerRecord>()({
      name: text,
      ...triggerFields,
      updatedAt: time,
      url: text.describe("Where its deliveries go"),
    }),
    Receipt: z.union([
      z.object({ run: text, duplicate: z.boolean() }),
      z.object({ ignored: z.literal(true) }),
      z.object({ run: z.null(), duplicate: z.boolean(), delivery: text, errors: z.array(Issue) }),
    ]) satisfies z.ZodType<Receipt>,
    DeliveryListing: objectOf<DeliveryListing>()(deliveryListing),
    Delivery: objectOf<DeliveryRecord>()({
      ...deliveryListing,
      event: objectOf<DeliveryRecord["event"]>()({
        body: z.unknown(),
        headers: z.record(text, text),
        query: z.record(text, z.union([text, z.array(text)])),
      }),
      hasBytes: z.literal(true).optional()
        .describe('Its body is or holds bytes, as { "$edgeline": "Uint8Array", "value": base64 }'),
      unreadable: text.optional().describe(
        "Why its body could not be parsed, and is text or bytes",
      ),
    }),
    CacheStats: objectOf<CacheStats>()({
      entries: count.describe("Stored results"),
      bytes: count,
      maxBytes: z.number().describe("The size budget"),
      hits: count.describe("Since the cache was last emptied"),
      misses: count,
    }),
    Maintenance: objectOf<Maintenance>()({
      recovered: count.describe("Abandoned runs that were queued again"),
      failed: count.describe("Abandoned runs that were given up"),
      pruned: objectOf<Maintenance["pruned"]>()({ runs: count, deliveries: count }),
    }),
  };
}
