import type { Trigger } from "../../schema/trigger.ts";
import { toJson } from "../cache/json_value.ts";
import { EdgelineError, type Issue, pointerTo, ValidationError } from "../errors.ts";
import { compileExpression } from "../expression/expression.ts";
import { coerceFields } from "../input/coerce.ts";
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

/** Turns a fault of the event or the trigger into issues. A fault of the database is no verdict. */
function issuesAt(pointer: string, error: unknown): Issue[] {
  if (!(error instanceof EdgelineError) || error instanceof DatabaseError) throw error;
  return error instanceof ValidationError
    ? [...error.issues]
    : [{ pointer, detail: error.message }];
}

/** Forms, queries and headers can carry only text, so theirs is converted; JSON's is left as it is. */
function comesAsText(source: string, { headers }: WebhookEvent): boolean {
  return /\b(query|headers)\b/.test(source) || /form/i.test(headers["content-type"] ?? "");
}

async function paramsFrom(
  { params = {} }: Trigger,
  { event, stored }: { event: WebhookEvent; stored: StoredPipeline },
  { limits }: Context,
): Promise<{ params: Record<string, unknown>; known: Issue[] }> {
  const entries: [string, unknown][] = [];
  const known: Issue[] = [];
  for (const [name, source] of Object.entries(params)) {
    try {
      let value = await compileExpression(source).evaluate(event, { limits });
      const texts = [value].flat();
      if (
        texts.length > 0 && texts.every((text) => typeof text === "string") &&
        comesAsText(source, event)
      ) {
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
      known.push(...issuesAt(pointerTo("params", name), error));
    }
  }
  return { params: Object.fromEntries(entries), known };
}

/** Filters an event by `when`, maps it by `params`, and checks the run that would follow. */
export async function judgeEvent(
  { trigger, event }: { trigger: Trigger; event: WebhookEvent },
  context: Context,
  pipelines: Pipelines,
): Promise<Judgement> {
  let pointer = "/when";
  try {
    if (trigger.when !== undefined) {
      // JSONata's own idea of truth, by which an empty list is false.
      const filter = compileExpression(`$boolean((${trigger.when}\n))`);
      if (!await filter.evaluate(event, { limits: context.limits })) return { status: "ignored" };
    }
    pointer = "/pipeline";
    const stored = await pipelines.runnable(trigger.pipeline, trigger.version);
    const { params, known } = await paramsFrom(trigger, { event, stored }, context);
    const request = { params, targets: trigger.targets };
    return { status: "accepted", order: await checkOrder({ stored, request, known }, context) };
  } catch (error) {
    return { status: "invalid", issues: issuesAt(pointer, error) };
  }
}
