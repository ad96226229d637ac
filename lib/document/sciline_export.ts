import type { AnyKey } from "../graph/key.ts";
import { type Plan, programOf } from "../pipeline/plan.ts";
import { OWN_MODULE, type ScilineFunctionNode, type ScilineGraph } from "./sciline_format.ts";
import { writtenConfig } from "./to_document.ts";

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
  // Nodes and edges draw on one series of ids, as in sciline. The keys take the first.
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
      const isProvider = rule.kind === "provider";
      const named = isProvider
        ? rule.provider.inputs
        : { ...(rule.kind === "collect" && { over: rule.over }) };
      const call: ScilineFunctionNode = {
        id,
        kind: "function",
        label: isProvider ? rule.provider.code.name : rule.kind,
        function: isProvider ? rule.provider.id : OWN_MODULE + rule.kind,
        args: isProvider ? [] : [link(idOf(rule.reads[0]), id)],
        kwargs: Object.fromEntries(
          Object.entries(named).map(([name, read]) => [name, link(idOf(read), id)]),
        ),
        ...(isProvider && writtenConfig(rule.provider, codecs)),
      };
      nodes.push(call);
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
