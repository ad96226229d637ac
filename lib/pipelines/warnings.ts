/**
 * Finds likely mistakes in a valid document.
 *
 * @module
 */
import type { Trigger } from "../../schema/trigger.ts";
import { type Issue, pointerTo } from "../errors.ts";
import { compileExpression } from "../expression/expression.ts";
import { doubtsOf } from "../expression/names.ts";
import { internalsOf, type Pipeline } from "../pipeline/pipeline.ts";
import { expr, type ExprConfig } from "../providers/expr.ts";
import type { TriggerRow } from "../store/trigger_queries.ts";
import type { StoredPipeline } from "./stored_pipeline.ts";
import { triggerMismatches } from "./trigger_mismatches.ts";

const MAX_WARNINGS = 20;

/** The names in the expressions of a document's pipeline that can match nothing. */
export function expressionWarnings(pipeline: Pipeline): Issue[] {
  const { book } = internalsOf(pipeline);
  const warnings: Issue[] = [];
  for (const rule of book.rules()) {
    if (rule.kind !== "provider" || rule.provider.code !== expr.code) continue;
    const { config, inputs } = rule.provider;
    const names = compileExpression((config as ExprConfig).expr).names();
    for (const doubt of doubtsOf(names, Object.keys(inputs))) {
      const pointer = pointerTo(
        "nodes",
        book.declarations.get(rule.key.name)!.place,
        "config",
        "expr",
      );
      const detail = `In "${rule.key.name}": ${doubt}`;
      if (warnings.push({ pointer, detail }) === MAX_WARNINGS) return warnings;
    }
  }
  return warnings;
}

/** The keywords in the schemas of a document's parameters that check nothing. */
export function schemaWarnings(pipeline: Pipeline): Issue[] {
  const warnings = [...internalsOf(pipeline).book.declarations].flatMap((
    [key, { place, schema }],
  ) =>
    (schema?.warnings ?? []).map(({ pointer, detail }) => ({
      pointer: pointerTo("nodes", place, "schema") + pointer,
      detail: `In "${key}": ${detail}`,
    }))
  );
  const omitted = warnings.splice(MAX_WARNINGS);
  if (omitted.length === 0) return warnings;
  const detail = `${omitted.length} more keywords of the schemas check nothing, from here on`;
  return [...warnings, { pointer: omitted[0].pointer, detail }];
}

/** Warns of each trigger that `latest` would break, among those that name no version. */
export function triggerWarnings(latest: StoredPipeline, triggers: readonly TriggerRow[]): Issue[] {
  return triggers.flatMap(({ name, definition }) => {
    const [mismatch] = triggerMismatches(JSON.parse(definition) as Trigger, latest);
    if (mismatch === undefined) return [];
    const detail = `The trigger "${name}" does not fit this document, so its deliveries are kept ` +
      `as invalid until you fix it and replay them: ${mismatch.detail}`;
    return [{ pointer: "", detail }];
  }).slice(0, MAX_WARNINGS);
}
