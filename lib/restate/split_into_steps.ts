/**
 * Turns a group of pending nodes into the slices of its steps.
 *
 * @module
 */
import type { CellPlace, PendingWork } from "../engine/mod.ts";
import type { Graph, GraphNode } from "../graph/graph.ts";
import { refWithoutValue, type RunBlobStore } from "./blob_store.ts";
import { batchesOf } from "./partition.ts";
import type { StepLimits } from "./protocol.ts";
import type { Results, Slice } from "./slice.ts";

/** What {@linkcode splitIntoSteps} works with. */
export interface SplitOptions {
  readonly graph: Graph;
  readonly work: PendingWork;
  readonly blobs: RunBlobStore;
  readonly stepLimits: StepLimits;
  /** The nodes whose values are read outside their groups. */
  readonly exported: ReadonlySet<GraphNode>;
  /** Removes the secrets from a text. */
  redact(text: string): string;
}

/** The steps of a group. */
export interface GroupSteps {
  /** The cells at which some node has to run, in batches. */
  readonly slices: Omit<Slice, "round" | "step" | "mends">[];
  /** The other cells, at which the cache answered every node. */
  readonly hits: Results;
}

/** Splits a group into steps, and refers to every value that its steps will read. */
export function splitIntoSteps(group: readonly GraphNode[], options: SplitOptions): GroupSteps {
  const { graph, work: { settled, pending, spaces }, blobs, stepLimits, exported, redact } =
    options;
  const [head] = group;
  const inputs = [...new Set(group.flatMap(({ inputs }) => inputs))]
    .map((index) => graph.nodes[index]).filter((input) => settled.has(input));

  function givenOf(input: GraphNode, cells: readonly number[]): Slice["given"][number] {
    const key = input.key.name;
    const places = new Map<number, number>();
    const picks = cells.map((cell) => {
      const own = spaces.cellOf(input, head, cell);
      if (!places.has(own)) places.set(own, places.size);
      return places.get(own)!;
    });
    const refs = Array.from(
      places.keys(),
      (own) => blobs.refer(settled.get(input)!.cells[own], key),
    );
    return { key, refs, picks };
  }

  function placeOf(cell: number): CellPlace {
    const description = spaces.describe(head, cell).slice(`"${head.key.name}"`.length);
    return [cell, spaces.element(head, cell), redact(description)];
  }

  const mapped = inputs.filter(({ axes }) => axes.length > 0);
  const inputsAt = (cell: number): string =>
    mapped.map((input) => settled.get(input)!.cells[spaces.cellOf(input, head, cell)].digest)
      .join();
  const isCached = group.every((node) => pending.get(node)!.isCacheable);

  const missing = new Set(group.flatMap((node) => pending.get(node)!.missing));
  const all = Array.from({ length: spaces.of(head).size }, (_, cell) => cell);
  const [open, answered] = [all.filter((c) => missing.has(c)), all.filter((c) => !missing.has(c))];
  return {
    slices: batchesOf(open, stepLimits, isCached ? inputsAt : undefined).map((cells) => ({
      keys: group.map(({ key }) => key.name),
      exported: group.filter((node) => exported.has(node)).map(({ key }) => key.name),
      given: inputs.map((input) => givenOf(input, cells)),
      places: cells.map(placeOf),
    })),
    hits: {
      cells: answered,
      values: group.map((node) => {
        const values = answered.map((cell) => pending.get(node)!.cells[cell]);
        const { name } = node.key;
        return [
          name,
          values.map((v) => exported.has(node) ? blobs.refer(v, name) : refWithoutValue(v)),
        ];
      }),
    },
  };
}
