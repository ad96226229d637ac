import type { Trigger } from "../../schema/trigger.ts";
import { toJson } from "../cache/json_value.ts";
import { EdgelineError, InputError, type Issue, pointerTo, ValidationError } from "../errors.ts";
import { compileExpression } from "../expression/expression.ts";
import { requiredIssue } from "../graph/parameters.ts";
import { isJsonLinesType } from "../input/media_type.ts";
import { type SchemaOrBoolean, shapeOf } from "../input/schema_shape.ts";
import { LimitError, type Limits } from "../limits.ts";
import { DatabaseError } from "../store/database.ts";
import { isEncodedBytes, mapBytes } from "../webhooks/bytes.ts";
import type { Reading } from "../webhooks/event.ts";
import { isJsonLines, SET_NDJSON } from "../webhooks/read_body.ts";
import type { Context } from "../context/context.ts";
import { convertTexts, hasTextToConvert } from "./convert_texts.ts";
import { BodyShapeError, evaluateOnEvent } from "./evaluate_on_event.ts";
import { type ValidatedRun, validateRun } from "../runs/validate_run.ts";
import type { Pipelines } from "../pipelines/pipelines.ts";
import type { StoredPipeline } from "../pipelines/stored_pipeline.ts";

/** The result of matching an event against a trigger. */
export type TriggerMatch =
  & (
    | { readonly status: "accepted"; readonly run: ValidatedRun }
    | { readonly status: "ignored" }
    | { readonly status: "invalid"; readonly issues: readonly Issue[] }
  )
  & {
    /** What the trigger's `senderId` gave, if anything. */
    readonly senderId?: string;
  };

/** While a sender waits, an expression has this share of its steps, and more for a long body. */
const SHARE_OF_STEPS = 1 / 20;
const STEPS_PER_BYTE = 2;

/** An event, and the trigger to match it against. */
export interface TriggerInput extends Reading {
  readonly trigger: Trigger;
  /** The length of the body, if its sender is waiting for the answer. */
  readonly bytes?: number;
}

function limitsFor({ bytes = Infinity }: TriggerInput, limits: Limits): Limits {
  const steps = Math.ceil(limits.expressionSteps * SHARE_OF_STEPS + bytes * STEPS_PER_BYTE);
  return { ...limits, expressionSteps: Math.min(steps, limits.expressionSteps) };
}

function isOutOfSteps(error: unknown): error is LimitError {
  return error instanceof LimitError && error.limit === "expressionSteps";
}

/** Turns a fault of the event, the trigger or a schema into issues, so that the event is kept. */
function issuesAt(pointer: string, error: unknown, context: Context): Issue[] {
  if (error instanceof DatabaseError) throw error;
  if (error instanceof ValidationError) return [...error.issues];
  if (isOutOfSteps(error) && error.max < context.limits.expressionSteps) {
    const detail =
      `The expression takes more than ${error.max} steps, and the sender is waiting; ` +
      "move the work into the pipeline. A replay of the delivery has no such hurry";
    return [{ pointer, detail }];
  }
  if (error instanceof EdgelineError) return [{ pointer, detail: error.message }];
  context.logError(error, { during: "checking a delivery" });
  return [{ pointer, detail: "A check of the delivery threw an error; see the server's log" }];
}

/**
 * Whether a result is made of what can only be sent as text: a form, a text body, headers and the
 * query. Beside a JSON body, that is so if it comes out the same without that body.
 */
async function cameAsText(
  result: unknown,
  source: string,
  { event, untyped, limits }: Reading & { limits: Limits },
): Promise<boolean> {
  if (untyped) return true;
  const bodiless = await compileExpression(source).evaluate({ ...event, body: null }, { limits })
    .catch(() => undefined);
  return JSON.stringify(bodiless) === JSON.stringify(result);
}

/** Refuses a result that would reach a parameter in another form than its owner expects. */
function checkFit(
  result: unknown,
  schema: SchemaOrBoolean,
  { event, hasBytes, trigger, limits }: TriggerInput & { limits: Limits },
): void {
  const asksForText = (): boolean => {
    const { types, untyped } = shapeOf([schema], schema);
    return !untyped && types.has("string");
  };
  if (hasBytes && isEncodedBytes(result) && asksForText()) {
    throw new InputError(
      "The parameter takes text, but this is a binary file, or text in an undeclared charset; " +
        "give the parameter no type to pass the bytes, or add .value to pass them as base64",
    );
  }
  const isLines = typeof result === "string" && result === event.body && !trigger.bodyFormat &&
    isJsonLinesType(event.headers["content-type"]);
  if (isLines && !asksForText() && isJsonLines(result, limits)) {
    throw new BodyShapeError(SET_NDJSON);
  }
}

/** `lacking` maps the usual message for a missing parameter to one that names its expression. */
async function paramsFrom(
  input: TriggerInput,
  { stored, lacking }: { stored: StoredPipeline; lacking: Map<string, string> },
  context: Context,
): Promise<{ params: Record<string, unknown>; known: Issue[] }> {
  const { trigger: { params = {} }, hasBytes } = input;
  const limits = limitsFor(input, context.limits);
  const entries: [string, unknown][] = [];
  const known: Issue[] = [];
  for (const [name, source] of Object.entries(params)) {
    try {
      const result = await evaluateOnEvent(source, input, limits);
      const schema = stored.schemaOf(name) ?? {};
      checkFit(result, schema, { ...input, limits });
      const converts = hasTextToConvert(result, schema) &&
        await cameAsText(result, source, { ...input, limits });
      const value = converts ? convertTexts(result, schema, limits) : result;
      if (value === undefined) {
        lacking.set(
          requiredIssue(name).detail,
          `"${name}" is required, but its expression matched ${
            converts ? "blank text" : "nothing"
          } in the event's { body, headers, query }: ${source}`,
        );
      } else {
        const revived = hasBytes ? mapBytes(value, (bytes) => bytes) : value;
        // Encoded, so that a sender's object is never decoded as a tagged value, such as a Date.
        entries.push([name, toJson(revived, { maxBytes: limits.outputBytes })]);
      }
    } catch (error) {
      if (error instanceof BodyShapeError) throw error;
      known.push(...issuesAt(pointerTo("params", name), error, context));
      // Each further expression could keep the sender waiting as long again.
      if (isOutOfSteps(error)) throw new ValidationError("Invalid parameters", known);
    }
  }
  return { params: Object.fromEntries(entries), known };
}

async function passesFilter(input: TriggerInput, context: Context): Promise<boolean> {
  const { when } = input.trigger;
  if (when === undefined) return true;
  const limits = limitsFor(input, context.limits);
  const value = await evaluateOnEvent(when, input, limits);
  if (typeof value !== "object") return Boolean(value);
  // JSONata's own idea of truth, by which an empty list is false.
  return await compileExpression("$boolean(value)").evaluate({ value }, { limits }) === true;
}

async function senderIdOf(input: TriggerInput, context: Context): Promise<string | undefined> {
  const { senderId } = input.trigger;
  if (senderId === undefined) return undefined;
  const id = await evaluateOnEvent(senderId, input, limitsFor(input, context.limits)) ?? "";
  if (typeof id === "string" || typeof id === "number") return String(id) || undefined;
  const kind = Array.isArray(id) ? "a list" : typeof id === "object" ? "an object" : String(id);
  throw new InputError(
    `An id must be text or a number, but the expression gave ${kind}; join several values with &`,
  );
}

/** Filters an event by `when`, maps it by `params`, and checks the run that would follow. */
export async function matchEvent(
  input: TriggerInput,
  context: Context,
  pipelines: Pipelines,
): Promise<TriggerMatch> {
  const { trigger, unreadable } = input;
  if (unreadable !== undefined) {
    return { status: "invalid", issues: [{ pointer: "/body", detail: unreadable }] };
  }
  const lacking = new Map<string, string>();
  let pointer = "/when";
  let senderId: string | undefined;
  try {
    if (!await passesFilter(input, context)) {
      // An event that the trigger does not want need not have an id of the usual kind.
      senderId = await senderIdOf(input, context).catch(() => undefined);
      return { status: "ignored", senderId };
    }
    pointer = "/senderId";
    senderId = await senderIdOf(input, context);
    pointer = "/pipeline";
    const stored = await pipelines.runnable(trigger.pipeline, trigger.version);
    // It compiles the document, so that missing code is reported once, and here.
    stored.findTargets([], []);
    pointer = "/params";
    const { params, known } = await paramsFrom(input, { stored, lacking }, context);
    const request = { params, targets: trigger.targets };
    const run = await validateRun({ stored, request, known }, context);
    return { status: "accepted", run, senderId };
  } catch (error) {
    const issues = issuesAt(pointer, error, context)
      .map((issue) => ({ ...issue, detail: lacking.get(issue.detail) ?? issue.detail }));
    return { status: "invalid", issues, senderId };
  }
}
