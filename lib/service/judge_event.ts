import type { Trigger } from "../../schema/trigger.ts";
import { toJson } from "../cache/json_value.ts";
import { EdgelineError, type Issue, pointerTo, ValidationError } from "../errors.ts";
import { compileExpression } from "../expression/expression.ts";
import { requiredIssue } from "../graph/parameters.ts";
import { coerceFields } from "../input/coerce.ts";
import { essenceOf } from "../input/media_type.ts";
import { LimitError, type Limits } from "../limits.ts";
import { DatabaseError } from "../store/database.ts";
import type { WebhookEvent } from "../webhooks/receive.ts";
import type { Context } from "./context.ts";
import { within } from "./errors.ts";
import { checkOrder, type Order } from "./order.ts";
import type { Pipelines } from "./pipelines.ts";
import type { StoredPipeline } from "./stored_pipeline.ts";

/** What a trigger makes of an event. */
export type Judgement =
  | { readonly status: "accepted"; readonly order: Order }
  | { readonly status: "ignored" }
  | { readonly status: "invalid"; readonly issues: readonly Issue[] };

/** While a sender waits, an expression has this share of its steps, and more for a long body. */
const SHARE_OF_STEPS = 1 / 20;
const STEPS_PER_BYTE = 2;

const FORMS = ["application/x-www-form-urlencoded", "multipart/form-data"];
/** The event's own `query` or `headers`, and not a field of that name in its body. */
const READS_ENVELOPE = /(?<![\w$]|[^$]\.\s*)(query|headers)\b/;

/** An event before its trigger. */
export interface Hearing {
  /** The trigger. */
  readonly trigger: Trigger;
  /** What its expressions read. */
  readonly event: WebhookEvent;
  /** The length of the body, if its sender is waiting for the answer. */
  readonly bytes?: number;
}

function limitsFor({ bytes = Infinity }: Hearing, limits: Limits): Limits {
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

function textsIn(value: unknown): string[] | undefined {
  const items = [value].flat();
  return items.length > 0 && items.every((item) => typeof item === "string") ? items : undefined;
}

/** Forms, queries and headers can carry only text, so theirs is converted; JSON's is left as it is. */
function comesAsText(source: string, { headers, body }: WebhookEvent): boolean {
  if (READS_ENVELOPE.test(source)) return true;
  // JSON in a `payload` field has taken the form's place, and shows by its other types.
  return FORMS.includes(essenceOf(headers["content-type"])) &&
    Object.values(body ?? {}).every(textsIn);
}

async function paramsFrom(
  hearing: Hearing,
  stored: StoredPipeline,
  context: Context,
): Promise<{ params: Record<string, unknown>; known: Issue[] }> {
  const { trigger: { params = {} }, event } = hearing;
  const limits = limitsFor(hearing, context.limits);
  const entries: [string, unknown][] = [];
  const known: Issue[] = [];
  for (const [name, source] of Object.entries(params)) {
    try {
      let value = await compileExpression(source).evaluate(event, { limits });
      const texts = textsIn(value);
      if (texts !== undefined && comesAsText(source, event)) {
        const fields = texts.map((text) => ({ name, value: text }));
        const { values, issues } = coerceFields(fields, () => stored.schemaOf(name), limits);
        known.push(...within("/params", issues));
        value = Object.hasOwn(values, name) ? values[name] : undefined;
      }
      // Spelt, so that a sender cannot pass off an object as a value that JSON lacks.
      if (value !== undefined) {
        entries.push([name, toJson(value, { maxBytes: limits.outputBytes })]);
      }
    } catch (error) {
      known.push(...issuesAt(pointerTo("params", name), error, context));
      // Each further expression could keep the sender waiting as long again.
      if (isOutOfSteps(error)) throw new ValidationError("Invalid parameters", known);
    }
  }
  return { params: Object.fromEntries(entries), known };
}

async function passesFilter(hearing: Hearing, context: Context): Promise<boolean> {
  const { trigger: { when }, event } = hearing;
  if (when === undefined) return true;
  const limits = limitsFor(hearing, context.limits);
  const value = await compileExpression(when).evaluate(event, { limits });
  if (typeof value !== "object") return Boolean(value);
  // JSONata's own idea of truth, by which an empty list is false.
  return await compileExpression("$boolean(value)").evaluate({ value }, { limits }) === true;
}

/** A parameter that has an expression lacks a value only because that matched nothing. */
function blamingExpressions(issues: Issue[], { params = {} }: Trigger): Issue[] {
  const names = new Map(Object.keys(params).map((name) => [requiredIssue(name).detail, name]));
  return issues.map((issue) => {
    const name = names.get(issue.detail);
    if (name === undefined) return issue;
    const detail = `"${name}" is required, but its expression matched nothing in the event's ` +
      `{ body, headers, query }: ${params[name]}`;
    return { ...issue, detail };
  });
}

/** Filters an event by `when`, maps it by `params`, and checks the run that would follow. */
export async function judgeEvent(
  hearing: Hearing,
  context: Context,
  pipelines: Pipelines,
): Promise<Judgement> {
  const { trigger } = hearing;
  let pointer = "/when";
  try {
    if (!await passesFilter(hearing, context)) return { status: "ignored" };
    pointer = "/pipeline";
    const stored = await pipelines.runnable(trigger.pipeline, trigger.version);
    // It compiles the document, so that missing code is reported once, and here.
    stored.findTargets([], []);
    pointer = "/params";
    const { params, known } = await paramsFrom(hearing, stored, context);
    const request = { params, targets: trigger.targets };
    return { status: "accepted", order: await checkOrder({ stored, request, known }, context) };
  } catch (error) {
    const issues = blamingExpressions(issuesAt(pointer, error, context), trigger);
    return { status: "invalid", issues };
  }
}
