/**
 * The schemas of request bodies and queries.
 *
 * @module
 */
import * as z from "zod";
import { keyName, SCHEDULER_NAMES, type SchedulerName } from "./document.ts";
import { jsonObject } from "./json.ts";

/** The name of a pipeline or a trigger. It is one segment of a URL, in any script. */
export const resourceName: z.ZodString = z.string().regex(
  /^[\p{L}\p{N}_][\p{L}\p{M}\p{N}_.-]{0,99}$/u,
  'A name has up to 100 letters, digits, "_", "." and "-", and does not start with "." or "-"',
);

export const RUN_STATUSES: readonly [RunStatus, ...RunStatus[]] = [
  "queued",
  "running",
  "succeeded",
  "failed",
  "cancelled",
];

/** The state of a run. */
export type RunStatus = "queued" | "running" | "succeeded" | "failed" | "cancelled";

export const DELIVERY_STATUSES = ["accepted", "ignored", "invalid"] as const;

/** What became of a delivery. */
export type DeliveryStatus = typeof DELIVERY_STATUSES[number];

export const CACHE_MODES: readonly [CacheMode, ...CacheMode[]] = ["use", "refresh", "off"];

/** How a run uses the cache. */
export type CacheMode = "use" | "refresh" | "off";

/** What a run or a forecast is asked for. */
export interface RunRequest {
  /** Values by key. A value for a computed key replaces the branch that computes it. */
  params?: Record<string, unknown>;
  /** The keys to compute. Default: the document's outputs. */
  targets?: string[];
  /** Default: the latest. */
  version?: number;
  /** Default `use`. */
  cache?: CacheMode;
  /** Default: the document's, or else `naive`. */
  scheduler?: SchedulerName;
}

export const versionNumber: z.ZodNumber = z.int().min(1);

export const targetNames: z.ZodArray<z.ZodString> = z.array(keyName).min(1).max(1_000);

const choices = {
  cache: z.enum(CACHE_MODES).optional().describe("Default: use"),
  scheduler: z.enum(SCHEDULER_NAMES).optional().describe("Default: the document's, or else naive"),
};

export const runRequestSchema: z.ZodType<RunRequest, RunRequest> = z.strictObject({
  params: jsonObject().optional()
    .describe("Values by key. One for a computed key cuts off the branch above it"),
  targets: targetNames.optional().describe("The keys to compute. Default: the document's outputs"),
  version: versionNumber.optional().describe("Default: the latest"),
  ...choices,
});

/** Checks a query or a body that must be empty. */
export const noFields: z.ZodType<Record<string, unknown>> = jsonObject().superRefine(
  (fields, context) => {
    for (const name of Object.keys(fields ?? {})) {
      const message = `Unknown field "${name}"; this route takes none there`;
      context.addIssue({ code: "custom", path: [name], message });
    }
  },
);

/** A whole number in a query. `z.coerce` would also accept `0x10`, and report other text as NaN. */
function count(max?: number): z.ZodType<number> {
  const error = `It must be a whole number from 1${max === undefined ? "" : ` to ${max}`}`;
  const whole = z.int(error).min(1);
  return z.preprocess(
    (given) => typeof given === "string" && /^\d+$/.test(given) ? Number(given) : given,
    max === undefined ? whole : whole.max(max),
  );
}

/** Asks for one page of a list. */
export interface PageQuery {
  /** The `next` of the page before. */
  cursor?: string;
  /** Items in the page, up to 200. Default 50. */
  limit?: number;
}

const page = {
  cursor: z.string().max(400).optional().describe('The "next" of the page before'),
  limit: count(200).optional().describe("Default: 50"),
};

export const pageQuery: z.ZodType<PageQuery> = z.strictObject(page);

/** Asks for a page of runs. Each further field is a filter. */
export interface RunsQuery extends PageQuery {
  pipeline?: string;
  status?: RunStatus;
  trigger?: string;
  callback?: "pending" | "failed";
}

export const runsQuery: z.ZodType<RunsQuery> = z.strictObject({
  ...page,
  pipeline: z.string().optional().describe("Only those of this pipeline"),
  status: z.enum(RUN_STATUSES).optional().describe("Only those in this state"),
  trigger: z.string().optional().describe("Only those that this trigger started"),
  callback: z.enum(["pending", "failed"]).optional()
    .describe("Only those whose callback is in this state"),
});

/** Asks for a page of a trigger's deliveries. */
export interface DeliveriesQuery extends PageQuery {
  status?: DeliveryStatus;
}

export const deliveriesQuery: z.ZodType<DeliveriesQuery> = z.strictObject({
  ...page,
  status: z.enum(DELIVERY_STATUSES).optional().describe("Only those with this outcome"),
});

/** Asks about one version of a pipeline. */
export interface VersionQuery {
  version?: number;
}

const version = {
  version: count().optional().describe("Default: the latest"),
};

export const versionQuery: z.ZodType<VersionQuery> = z.strictObject(version);

/** Asks about the part of a pipeline that some keys need. */
export interface TargetsQuery extends VersionQuery {
  targets?: string[];
}

const targets = {
  ...version,
  targets: z.preprocess((given) => [given].flat(), targetNames).optional()
    .describe("Repeat it for several. Default: the document's outputs"),
};

export const targetsQuery: z.ZodType<TargetsQuery> = z.strictObject(targets);

/** The options of a run, as its query gives them. */
export type RunOptionsQuery = Omit<RunRequest, "params">;

const runOptions = { ...targets, ...choices };

/** The names that are options in the query of a run. */
export const RUN_OPTIONS: readonly string[] = Object.keys(runOptions);

export const runOptionsQuery: z.ZodType<RunOptionsQuery> = z.strictObject(runOptions);

/** The forms that a graph is given in. */
export type GraphFormat = "svg" | "dot" | "mermaid" | "sciline";

/** Asks for a pipeline's graph. */
export interface GraphQuery extends TargetsQuery {
  format?: GraphFormat;
}

export const graphQuery: z.ZodType<GraphQuery> = z.strictObject({
  ...targets,
  format: z.enum(["svg", "dot", "mermaid", "sciline"]).optional().describe("Default: svg"),
});

/** Says what a document is checked for. */
export interface CheckQuery {
  /** The name that it would be stored under, whose triggers are then checked too. */
  pipeline?: string;
}

export const checkQuery: z.ZodType<CheckQuery> = z.strictObject({
  pipeline: resourceName.optional().describe("Also check the triggers of this pipeline against it"),
});

/** Says what to purge from the cache. */
export interface PurgeQuery {
  /** `name` or `name@version`. Default: everything. */
  provider?: string;
}

export const purgeQuery: z.ZodType<PurgeQuery> = z.strictObject({
  provider: z.string().min(1, "Name a provider, or leave the field out to purge everything")
    .optional()
    .describe("name or name@version. Default: everything"),
});
