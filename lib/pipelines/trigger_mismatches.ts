import type { Trigger } from "../../schema/trigger.ts";
import { EdgelineError, type Issue, pointerTo } from "../errors.ts";
import { statusOf } from "../graph/parameters.ts";
import { internalsOf } from "../pipeline/pipeline.ts";
import { didYouMean } from "../suggest.ts";
import type { StoredPipeline } from "./stored_pipeline.ts";

/** The reasons why a trigger's targets and parameters cannot start a run of a version. */
export function triggerMismatches(
  { targets, params = {} }: Trigger,
  stored: StoredPipeline,
): Issue[] {
  const issues: Issue[] = [];
  const keys = stored.findTargets(targets, issues);
  const { pipeline, document } = stored;
  const names = Object.keys(params);
  for (const name of names.filter((name) => !stored.has(name))) {
    const hint = didYouMean(name, document.nodes.map(({ key }) => key));
    issues.push({
      pointer: pointerTo("params", name),
      detail: `There is no parameter "${name}"${hint}`,
    });
  }
  try {
    const { graph } = internalsOf(pipeline).planner().program(
      keys,
      names.filter((name) => stored.has(name)),
    );
    for (const node of graph.parameters) {
      const { name } = node.key;
      if (Object.hasOwn(params, name) || statusOf(node, graph) !== "missing") continue;
      const detail = `"${name}" is required: give it an expression over the event`;
      issues.push({ pointer: pointerTo("params", name), detail });
    }
  } catch (error) {
    if (!(error instanceof EdgelineError)) throw error;
    issues.push({ pointer: targets ? "/targets" : "/params", detail: error.message });
  }
  return issues;
}
