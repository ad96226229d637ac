/**
 * The format-independent form of a drawing. All text in a figure is printable and on one line; each
 * format escapes it.
 *
 * @module
 */
import { EdgelineError } from "../errors.ts";
import type { Diagram, DiagramNode } from "../graph/diagram.ts";
import { printable } from "./text.ts";

/** A key, with the text of its label. */
export interface FigureNode extends DiagramNode {
  readonly name: string;
  /** Where its value comes from. */
  readonly origin: string;
  /** `per File × Year`, if it varies over an axis other than itself. */
  readonly per: string | undefined;
}

/** All the inputs by which one node reads another. */
export interface FigureEdge {
  /** An index into the nodes. */
  readonly from: number;
  /** An index into the nodes. */
  readonly to: number;
  /** The inputs' names, or the empty string. */
  readonly label: string;
}

/** Two or more instances of a generic key. */
export interface FigureCluster {
  /** The generic key's name. */
  readonly name: string;
  /** Indexes into the nodes. */
  readonly members: readonly number[];
}

/** A diagram that is ready to draw. */
export interface Figure {
  /** Each key once. */
  readonly nodes: readonly FigureNode[];
  /** At most one for each ordered pair of nodes. */
  readonly edges: readonly FigureEdge[];
  /** No node is in two. */
  readonly clusters: readonly FigureCluster[];
  /** Names the decorators, if there are any. */
  readonly caption: string | undefined;
}

function originOf({ kind, provider, over }: DiagramNode): string {
  switch (kind) {
    case "provider":
      return provider ?? kind;
    case "missing":
      return "missing input";
    case "each":
      return "each element";
    case "collect":
      return over === undefined ? kind : `collect over ${over}`;
    case "parameter":
    case "alias":
    case "try":
      return kind;
  }
}

function worded(node: DiagramNode): FigureNode {
  const axes = node.axes.filter((axis) => axis !== node.key);
  return {
    ...node,
    name: printable(node.key),
    origin: printable(originOf(node)),
    per: axes.length === 0 ? undefined : printable(`per ${axes.join(" × ")}`),
  };
}

export function addTo<K, V>(lists: Map<K, V[]>, key: K, value: V): void {
  const list = lists.get(key);
  if (list === undefined) lists.set(key, [value]);
  else list.push(value);
}

/** Prepares a diagram. A key that only an edge mentions becomes a missing input. */
export function figureOf(diagram: Diagram): Figure {
  if (!Array.isArray(diagram?.nodes) || !Array.isArray(diagram.edges)) {
    throw new EdgelineError("Cannot draw that: pass a diagram, such as pipeline.diagram()");
  }
  const nodes: FigureNode[] = [];
  const indexes = new Map<string, number>();
  const instances = new Map<string, number[]>();
  const add = (node: DiagramNode): number => {
    const index = nodes.push(worded(node)) - 1;
    indexes.set(node.key, index);
    if (node.generic !== undefined) addTo(instances, node.generic, index);
    return index;
  };
  for (const node of diagram.nodes) if (!indexes.has(node.key)) add(node);

  const indexOf = (key: string): number =>
    indexes.get(key) ?? add({ key, kind: "missing", axes: [], target: false });
  const edges = new Map<string, FigureEdge>();
  for (const edge of diagram.edges) {
    const [from, to] = [indexOf(edge.from), indexOf(edge.to)];
    const earlier = edges.get(`${from} ${to}`)?.label ?? "";
    const label = earlier + (earlier && edge.input ? ", " : "") + printable(edge.input ?? "");
    edges.set(`${from} ${to}`, { from, to, label });
  }

  return {
    nodes,
    edges: [...edges.values()],
    clusters: [...instances].filter(([, members]) => members.length > 1)
      .map(([name, members]) => ({ name: printable(name), members })),
    caption: diagram.decorators.length === 0
      ? undefined
      : printable(`Every provider is wrapped by ${diagram.decorators.join(", ")}`),
  };
}

/** The lines of a node's label. */
export function linesOf({ name, origin, per }: FigureNode): string[] {
  return per === undefined ? [name, origin] : [name, origin, per];
}
