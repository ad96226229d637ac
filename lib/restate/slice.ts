/**
 * A slice is some nodes of a graph at some of their cells, with the values that
 * they read. It becomes a small program of its own, which the ordinary engine runs.
 *
 * @module
 */
import type { Graph, GraphNode } from "../graph/graph.ts";
import type { Element } from "../engine/errors.ts";
import type { Program } from "../engine/program.ts";
import { type Space, Spaces } from "../engine/spaces.ts";
import type { StepReport } from "./progress.ts";
import type { Ref } from "./protocol.ts";

/** The values of a node that a slice reads. */
export interface Given {
  /** The node's key. */
  readonly key: string;
  /** Those of its values that are read, each once. */
  readonly refs: readonly Ref[];
  /** For each cell of the slice, the place in `refs` of the one that it reads. */
  readonly picks: readonly number[];
}

/** A cell of a slice, as it stands in the whole run. */
export type Place = readonly [cell: number, element: Element, description: string];

/** What one step is to do. */
export interface Slice extends Pick<StepReport, "round" | "step"> {
  /** The keys of its provider nodes, which have the same axes. */
  readonly keys: readonly string[];
  /** Those of them whose values are read elsewhere. */
  readonly exported: readonly string[];
  /** What they read from outside the slice. */
  readonly given: readonly Given[];
  /** Its cells. */
  readonly places: readonly Place[];
  /** Whether the run has met a damaged value. */
  readonly mends: boolean;
}

/** The values of some nodes at some cells. */
export interface Results {
  /** The cells, numbered as in the whole run. */
  readonly cells: readonly number[];
  /** For each node, one value for each cell. */
  readonly values: readonly (readonly [key: string, refs: readonly Ref[]])[];
  /** Present if a step computed them. */
  readonly report?: StepReport;
}

/**
 * The program of a slice. It shares the whole one's calls, so its results have the same keys.
 * Its first nodes are the given ones, as aliases of nothing: no shortcut reaches past those.
 */
export function programOf(whole: Program, { keys, exported, given }: Slice): Program {
  const nodes: GraphNode[] = [];
  const byName = new Map<string, GraphNode>();
  const calls: Program["calls"][number][] = [];
  const original = (name: string): GraphNode => whole.graph.byName.get(name)!;

  function place(node: GraphNode, rule = node.rule): GraphNode {
    // Only an alias between two of the slice's providers is not placed before it is read.
    const inputs = rule.reads.map(({ name }) => (byName.get(name) ?? place(original(name))).index);
    const copy = { ...node, index: nodes.length, rule, inputs };
    nodes.push(copy);
    calls.push(rule.kind === "provider" ? whole.calls[node.index] : undefined);
    byName.set(node.key.name, copy);
    return copy;
  }

  for (const node of given.map(({ key }) => original(key))) {
    place(node, { kind: "alias", key: node.key, reads: [] });
  }
  for (const key of keys) place(original(key));
  const targets = exported.map((key) => byName.get(key)!);
  const mapped = nodes.filter(({ axes }) => axes.length > 0);
  const graph = { ...whole.graph, nodes, byName, targets, mapped, parameters: [] };
  return { ...whole, graph, calls, providerNodes: keys.length };
}

/** The cells of a slice's program. They are named by their places in the whole lists. */
export class SliceSpaces extends Spaces {
  readonly #slice: Slice;
  readonly #sizes = new Map<number, Space>();

  /** `graph` is that of the slice's program. The whole run has counted the tasks already. */
  constructor(graph: Graph, slice: Slice) {
    super(graph, Infinity);
    this.#slice = slice;
  }

  /** A space that has only a size. */
  override of({ index }: GraphNode): Space {
    const { given, places } = this.#slice;
    const size = (given[index]?.refs ?? places).length;
    if (!this.#sizes.has(size)) {
      this.#sizes.set(size, { size, axis: -1, starts: new Int32Array(), above: new Int32Array() });
    }
    return this.#sizes.get(size)!;
  }

  /** The cell of `input` that a cell of the slice reads. */
  override cellOf(input: GraphNode, _node: GraphNode, cell: number): number {
    return this.#slice.given[input.index]?.picks[cell] ?? cell;
  }

  /** A cell's index in each whole list. */
  override element(_node: GraphNode, cell: number): Element {
    return this.#slice.places[cell][1];
  }

  /** Names a cell as the whole run would. */
  override describe({ key }: GraphNode, cell: number): string {
    return `"${key.name}"${this.#slice.places[cell][2]}`;
  }
}
