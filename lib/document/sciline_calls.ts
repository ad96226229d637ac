/**
 * Reads a sciline graph into its keys and the calls that give them.
 *
 * @module
 */
import * as z from "zod";
import { jsonObject } from "../../schema/json.ts";
import { parseShape } from "../input/shape.ts";
import type { Faults, Path } from "./faults.ts";
import type { Argument } from "./sciline_bindings.ts";
import type { ScilineDataNode, ScilineFunctionNode, ScilineGraph } from "./sciline_format.ts";

/** How the errors of an import begin. */
export const INVALID = "Cannot import the sciline graph";

/** A function node, with its edges resolved to keys. */
export interface ScilineCall {
  readonly node: ScilineFunctionNode;
  /** Its index in `nodes`. */
  readonly place: number;
  /** The positional arguments and then the named ones, each with the place that lists it. */
  readonly args: readonly (Argument & { readonly path: Path })[];
}

/** A data node. */
export interface ScilineValue {
  readonly key: string;
  /** Its index in `nodes`. */
  readonly place: number;
  /** The call that gives it. Without one it is a parameter. */
  call?: ScilineCall;
}

/** Checks the shape of a graph. Unknown fields are allowed, as they are by sciline's schema. */
export function parseSciline(source: unknown): ScilineGraph {
  const common = { id: z.string(), label: z.string() };
  const schema = z.object({
    directed: z.literal(true),
    multigraph: z.boolean(),
    nodes: z.array(z.discriminatedUnion("kind", [
      z.object({ ...common, kind: z.literal("data"), type: z.string() }),
      z.object({
        ...common,
        kind: z.literal("function"),
        function: z.string(),
        args: z.array(z.string()),
        kwargs: jsonObject(),
        config: z.unknown().optional(),
      }),
    ])).min(1, "The graph is empty"),
    edges: z.array(z.object({ id: z.string(), source: z.string(), target: z.string() })),
    decorators: z.array(z.string()).optional(),
  });
  // A keyword's edge id that is not a string is reported when it is looked up.
  return parseShape(schema, source, INVALID) as ScilineGraph;
}

/** Python's type arguments nest, and ours are names: `A[list[int]]` becomes `A[list(int)]`. */
function keyName(name: string): string {
  let depth = 0;
  return name.replace(/[[\],]/g, (mark) => {
    if (mark === "[") return ++depth > 1 ? "(" : mark;
    if (mark === "]") return depth-- > 1 ? ")" : mark;
    return depth > 1 ? ";" : mark;
  });
}

function indexById<T extends { id: string }>(
  items: readonly T[],
  list: "nodes" | "edges",
  faults: Faults,
): Map<string, T> {
  const byId = new Map<string, T>();
  items.forEach((item, place) => {
    if (byId.has(item.id)) faults.add([list, place, "id"], `Duplicate id "${item.id}"`);
    else byId.set(item.id, item);
  });
  return byId;
}

/** The data nodes by id. Each is named by its label, or by its type if labels are shared. */
function dataOf({ nodes }: ScilineGraph): Map<string, ScilineValue> {
  const found = [...nodes.entries()].filter((entry): entry is [number, ScilineDataNode] =>
    entry[1].kind === "data"
  );
  const uses = new Map<string, number>();
  for (const [, { label }] of found) uses.set(label, (uses.get(label) ?? 0) + 1);
  return new Map(found.map(([place, { id, label, type }]) => {
    return [id, { place, key: keyName(uses.get(label) === 1 ? label : type) }];
  }));
}

/** The keys of a graph, each with its call. Inconsistencies are added to `faults`. */
export function readCalls(graph: ScilineGraph, faults: Faults): ScilineValue[] {
  const nodes = indexById(graph.nodes, "nodes", faults);
  const edges = indexById(graph.edges, "edges", faults);
  faults.report(INVALID);
  const data = dataOf(graph);
  const calls = new Map<string, ScilineCall>();
  const listed = new Set<string>();
  graph.nodes.forEach((node, place) => {
    if (node.kind !== "function") return;
    const args = (["args", "kwargs"] as const).flatMap((field) =>
      Object.entries(node[field]).flatMap(([name, id]) => {
        const path = ["nodes", place, field, name];
        const edge = edges.get(id);
        const from = edge?.target === node.id ? data.get(edge.source) : undefined;
        listed.add(id);
        if (from) return { name, key: from.key, path };
        faults.add(path, "It must be the id of an edge from a data node to this function");
        return [];
      })
    );
    calls.set(node.id, { node, place, args });
  });

  const resultless = new Map(calls);
  graph.edges.forEach(({ id, source, target }, place) => {
    const fault = (detail: string, ...field: string[]): void =>
      faults.add(["edges", place, ...field], detail);
    const [call, result] = [calls.get(source), data.get(target)];
    const isFirstResult = call && resultless.delete(source);
    if (!nodes.has(source)) fault(`There is no node with the id "${source}"`, "source");
    else if (!nodes.has(target)) fault(`There is no node with the id "${target}"`, "target");
    else if (!call !== !result) fault("An edge must join a data node and a function");
    else if (!call || !result) {
      if (!listed.has(id)) fault('Its function lists it in neither "args" nor "kwargs"');
    } else if (result.call) fault(`"${result.key}" is the result of two functions`);
    else if (!isFirstResult) fault(`The function "${call.node.function}" has two results`);
    else result.call = call;
  });
  for (const { node, place } of resultless.values()) {
    faults.add(["nodes", place], `No edge leads from the function "${node.function}" to a result`);
  }
  faults.report(INVALID);
  return [...data.values()];
}
