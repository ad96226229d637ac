/**
 * The schema of a pipeline document, format 1. `fromDocument` checks its references.
 *
 * @module
 */
import * as z from "zod";
import { jsonObject } from "./json.ts";

/** The schedulers that a document or a run can name. */
export const SCHEDULER_NAMES: readonly [SchedulerName, ...SchedulerName[]] = [
  "naive",
  "concurrent",
  "restate",
];

/** The name of a scheduler. */
export type SchedulerName = "naive" | "concurrent" | "restate";

/** One key of a {@linkcode PipelineDocument}. */
export type DocumentNode =
  & { key: string; description?: string }
  & (
    | { kind: "parameter"; schema?: Record<string, unknown>; value?: unknown; needsKey?: boolean }
    | { kind: "provider"; provider: string; config?: unknown }
    | { kind: "each" }
    | { kind: "collect"; over: string }
    | { kind: "alias" }
    | { kind: "try" }
  );

/** Passes one key's value to another. */
export interface DocumentEdge {
  /** The key that is read. */
  from: string;
  /** The key that reads it. */
  to: string;
  /** The provider's name for the input. Edges into other kinds of node have none. */
  input?: string;
}

/** A pipeline as JSON. It holds references to deployed code, never code. */
export interface PipelineDocument {
  /** Where an editor finds the JSON Schema of documents. */
  $schema?: string;
  /** The version of this format. */
  format: 1;
  /** What the pipeline is for. */
  description?: string;
  /** The scheduler of runs that name none. */
  scheduler?: SchedulerName;
  /** `name@version` of the decorators around every provider, the outermost first. */
  decorators?: string[];
  /** The keys. */
  nodes: DocumentNode[];
  /** The inputs. */
  edges: DocumentEdge[];
  /** The keys that a run computes unless it names others. */
  outputs: string[];
}

/** The fields of a provider's node that replace the provider's own options. */
export interface NodeOptions {
  /** The number of calls in all, or a policy. */
  retry?: number | { attempts: number; delayMs?: number; factor?: number; maxDelayMs?: number };
  /** Fails a call that has not settled in this time. */
  timeoutMs?: number;
}

/** A node that may name what it reads: `inputs` on a provider, and `from` on the other kinds. */
export type WrittenNode =
  & DocumentNode
  & NodeOptions
  & { inputs?: Record<string, string>; from?: string };

/** A document as it may be written by hand. Its nodes may name their inputs in place of `edges`. */
export interface WrittenDocument extends Omit<PipelineDocument, "nodes" | "edges"> {
  /** The keys. */
  nodes: WrittenNode[];
  /** The inputs that no node names. */
  edges?: DocumentEdge[];
}

/** The name of a key. */
export const keyName: z.ZodString = z.string().min(1).max(200);

/** The code that reads values is recursive, so depth is limited. This also stops at a cycle. */
const MAX_DEPTH = 1_000;

function notJson(value: unknown, depth = 0): string | undefined {
  if (typeof value === "number") return Number.isFinite(value) ? undefined : `${value}`;
  if (["function", "symbol", "bigint"].includes(typeof value)) return `a ${typeof value}`;
  if (typeof value !== "object" || value === null) return undefined;
  if (depth > MAX_DEPTH) return `more than ${MAX_DEPTH} levels of nesting`;
  const prototype = Object.getPrototypeOf(value);
  if (!Array.isArray(value) && prototype !== null && Object.getPrototypeOf(prototype) !== null) {
    return `an instance of ${prototype.constructor?.name}`;
  }
  for (const part of Array.isArray(value) ? value : Object.values(value)) {
    const found = notJson(part, depth + 1);
    if (found !== undefined) return found;
  }
}

/** A document built in code can hold anything, and a `Date` would be read as `{}`. */
function refuseNonJson(value: unknown, context: z.RefinementCtx): void {
  const found = notJson(value);
  if (found !== undefined) context.addIssue(`It must be plain JSON, but holds ${found}`);
}

const json = z.unknown().superRefine(refuseNonJson);

const common = {
  key: keyName.describe("The node's name, such as MinRain or Rain[Seattle]"),
  description: z.string().optional(),
};

const from = keyName.optional().describe("The key that it reads, in place of an edge");

/** zod would drop an input named `__proto__` without a word. */
const inputs = z.unknown()
  .refine((value) => !Object.hasOwn(Object(value), "__proto__"), 'No input may be "__proto__"')
  .pipe(z.record(keyName, keyName))
  .meta({ type: "object", additionalProperties: { type: "string" } })
  .optional().describe("The key that each input reads, in place of edges");

const attempts = z.int().min(1).max(100).describe("Calls in all, the first included");
const waitMs = z.number().min(0).max(2 ** 31 - 1);
const retry = z.union([
  attempts,
  z.strictObject({
    attempts,
    delayMs: waitMs.optional().describe("The wait before the second call. Default 100"),
    factor: z.number().min(1).optional().describe("Multiplies each later wait. Default 2"),
    maxDelayMs: waitMs.optional().describe("The longest wait. Default 30,000"),
  }),
], '"retry" must be a number of calls from 1 to 100, or { attempts, delayMs, factor, maxDelayMs }');

const NODE_SCHEMAS = {
  parameter: z.strictObject({
    ...common,
    kind: z.literal("parameter").describe("A value that a run is given"),
    schema: jsonObject().superRefine(refuseNonJson).optional().describe(
      "The JSON Schema of the value, with its default",
    ),
    value: json.optional().describe("The value, unless a run gives another"),
    needsKey: z.boolean().optional().describe(
      "The registry must have this key, whose own schema refines or converts the value",
    ),
  }),
  provider: z.strictObject({
    ...common,
    kind: z.literal("provider").describe("A value that deployed code computes"),
    provider: z.string().max(200).describe("name@version, such as expr@1"),
    inputs,
    config: json.optional().describe("The provider's settings for this node"),
    retry: retry.optional().describe("How a failed call is tried again"),
    timeoutMs: waitMs.positive().optional().describe("How long one call may take"),
  }),
  each: z.strictObject({
    ...common,
    kind: z.literal("each").describe("One element of the list that it reads; it names an axis"),
    from,
  }),
  collect: z.strictObject({
    ...common,
    kind: z.literal("collect").describe("The list of the values that it reads, along an axis"),
    from,
    over: keyName.describe('The key of the "each" node'),
  }),
  alias: z.strictObject({
    ...common,
    kind: z.literal("alias").describe("The value that it reads, under another name"),
    from,
  }),
  try: z.strictObject({
    ...common,
    kind: z.literal("try").describe("{ ok: true, value }, or { ok: false, error } after a failure"),
    from,
  }),
} satisfies { [Kind in DocumentNode["kind"]]: z.ZodType<WrittenNode & { kind: Kind }> };

const [firstKind, ...otherKinds] = Object.values(NODE_SCHEMAS);
const kinds = Object.keys(NODE_SCHEMAS).map((kind) => `"${kind}"`);
const node = z.discriminatedUnion("kind", [firstKind, ...otherKinds], {
  error: ({ code }) =>
    code === "invalid_union"
      ? `"kind" must be ${kinds.slice(0, -1).join(", ")} or ${kinds.at(-1)}`
      : undefined,
});

const edge = z.strictObject({
  from: keyName,
  to: keyName,
  input: keyName.optional().describe("The provider's name for the input"),
});

/** Checks the shape of a {@linkcode WrittenDocument}. */
export const documentSchema: z.ZodType<WrittenDocument> = z.strictObject({
  $schema: z.string().optional(),
  format: z.literal(1, '"format" must be 1, the only one that this version of Edgeline reads'),
  description: z.string().optional(),
  scheduler: z.enum(SCHEDULER_NAMES).optional().describe("The scheduler of runs that name none"),
  decorators: z.array(z.string().max(200)).max(100).optional()
    .describe("name@version of the decorators around every provider, the outermost first"),
  nodes: z.array(node),
  edges: z.array(edge).optional(),
  outputs: z.array(keyName).min(1, "Name at least one output")
    .describe("The keys that a run computes unless it names others"),
}).meta({ title: "Edgeline pipeline document, format 1" });
