import type { Codecs } from "../cache/codec.ts";
import { GraphError } from "../graph/errors.ts";
import type { AnyKey } from "../graph/key.ts";
import type { Rule } from "../graph/rule.ts";
import { type Plan, programOf } from "../pipeline/plan.ts";
import { OWN_MODULE, type ScilineGraph } from "./sciline_format.ts";
import { writtenConfig } from "./to_document.ts";

interface FunctionCall {
  label: string;
  name: string;
  args: readonly AnyKey[];
  kwargs: Readonly<Record<string, AnyKey>>;
  config?: unknown;
}

function callOf(rule: Exclude<Rule, { kind: "parameter" }>, codecs: Codecs): FunctionCall {
  const own = { label: rule.kind, name: OWN_MODULE + rule.kind, args: rule.reads };
  switch (rule.kind) {
    case "provider": {
      const { code, id: name, inputs: kwargs } = rule.provider;
      return { label: code.name, name, args: [], kwargs, ...writtenConfig(rule.provider, codecs) };
    }
    case "collect":
      return { ...own, kwargs: { over: rule.over } };
    case "each":
    case "alias":
      return { ...own, kwargs: {} };
    case "try":
      throw new GraphError(
        `Cannot export "${rule.key.name}": sciline's format has no node that catches a failure`,
        { key: rule.key.name },
      );
  }
}

/**
 * Writes a plan as sciline's `TaskGraph.serialize()` would.
 *
 * Providers take their inputs as `kwargs`. Axes are not expanded: `each`, `collect` and
 * `alias` become calls of `edgeline.each`, `edgeline.collect` and `edgeline.alias`.
 *
 * @example A provider is a function node between data nodes
 * ```ts
 * import { assertEquals } from "@std/assert";
 * import { key, Pipeline, provider, toSciline } from "@edgeline/edgeline";
 *
 * const [X, Y] = [key<number>("X"), key<number>("Y")];
 * const double = provider({ name: "double", inputs: { x: X }, output: Y, run: ({ x }) => x * 2 });
 * const { nodes } = toSciline(new Pipeline([double]).plan(Y));
 * assertEquals(nodes.map(({ label }) => label), ["X", "double", "Y"]);
 * ```
 */
export function toSciline(plan: Plan): ScilineGraph {
  const { graph, codecs, decorators } = programOf(plan);
  const nodes: ScilineGraph["nodes"] = [];
  const edges: ScilineGraph["edges"] = [];
  // Nodes and edges share one sequence of ids, as in sciline. The keys take the first ids.
  let nextId = graph.nodes.length;
  const idOf = ({ name }: AnyKey): string => `${graph.byName.get(name)!.index}`;
  function link(source: string, target: string): string {
    const id = `${nextId++}`;
    edges.push({ id, source, target });
    return id;
  }

  for (const { key, rule } of graph.nodes) {
    if (rule.kind !== "parameter") {
      const id = `${nextId++}`;
      const { label, name, args, kwargs, config } = callOf(rule, codecs);
      const linkFrom = (read: AnyKey): string => link(idOf(read), id);
      nodes.push({
        id,
        kind: "function",
        label,
        function: name,
        args: args.map(linkFrom),
        kwargs: Object.fromEntries(
          Object.entries(kwargs).map(([input, read]) => [input, linkFrom(read)]),
        ),
        ...(config !== undefined && { config }),
      });
      link(id, idOf(key));
    }
    nodes.push({ id: idOf(key), kind: "data", label: key.name, type: key.name });
  }
  return {
    directed: true,
    multigraph: false,
    nodes,
    edges,
    ...(decorators.length > 0 && { decorators: decorators.map(({ id }) => id) }),
  };
}
