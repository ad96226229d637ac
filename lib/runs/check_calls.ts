import { type Issue, pointerTo } from "../errors.ts";
import type { FetchConfig } from "../outbound/fetch_config.ts";
import { foreseenFault, httpFetch } from "../providers/http_fetch.ts";
import type { Program } from "../engine/mod.ts";
import type { Context } from "../context/context.ts";

/** A program belongs to one service, whose hosts and secrets do not change. */
const checked = new WeakMap<Program, readonly Issue[]>();

/** The `http.fetch` nodes of a program that are certain to fail on this server. */
export function callIssues(program: Program, context: Context): readonly Issue[] {
  let issues = checked.get(program);
  if (issues !== undefined) return issues;
  const { graph, calls } = program;
  issues = graph.nodes.flatMap(({ index, key: { name } }) => {
    const call = calls[index];
    if (call?.code !== httpFetch.code) return [];
    const fault = foreseenFault(call.configured.parsed as FetchConfig, call.names, context);
    const pointer = pointerTo("nodes", graph.declarations.get(name)!.place);
    return fault === undefined ? [] : [{ pointer, detail: `"${name}" cannot run here: ${fault}` }];
  });
  checked.set(program, issues);
  return issues;
}
