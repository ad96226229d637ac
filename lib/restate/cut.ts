/**
 * Turns a group of pending nodes into the slices of its steps.
 *
 * @module
 */
import type { GraphNode } from "../graph/graph.ts";
import { Keys } from "../engine/cache/keys.ts";
import type { Run } from "../engine/run.ts";
import { batchesOf } from "./partition.ts";
import type { Spread } from "./protocol.ts";
import { mention, type Shelf } from "./shelf.ts";
import type { Given, Place, Results, Slice } from "./slice.ts";
import type { Survey } from "./survey.ts";

/** What a group is cut with. */
export interface Cutting {
  /** The round's run. */
  readonly run: Run;
  /** Where it stands. */
  readonly survey: Survey;
  /** What it holds. */
  readonly shelf: Shelf;
  /** How work is cut up. */
  readonly spread: Spread;
  /** The nodes whose values are read outside their groups. */
  readonly exported: ReadonlySet<GraphNode>;
}

/** A group, cut up. */
export interface Cut {
  /** The cells at which some node has to run, in batches. */
  readonly slices: Omit<Slice, "round" | "step" | "mends">[];
  /** The other cells, at which the cache answered every node. */
  readonly hits: Results;
}

/** Cuts up a group, and refers to every value that its steps will read. */
export function cut(group: readonly GraphNode[], cutting: Cutting): Cut {
  const { run, survey: { settled, pending }, shelf, spread, exported } = cutting;
  const { spaces, program } = run;
  const [head] = group;
  const inputs = [...new Set(group.flatMap(({ inputs }) => inputs))]
    .map((index) => program.graph.nodes[index]).filter((input) => settled.has(input));

  function givenOf(input: GraphNode, cells: readonly number[]): Given {
    const key = input.key.name;
    const places = new Map<number, number>();
    const picks = cells.map((cell) => {
      const own = spaces.cellOf(input, head, cell);
      if (!places.has(own)) places.set(own, places.size);
      return places.get(own)!;
    });
    const refs = Array.from(places.keys(), (own) => shelf.refer(settled.get(input)![own], key));
    return { key, refs, picks };
  }

  function placeOf(cell: number): Place {
    const description = spaces.describe(head, cell).slice(`"${head.key.name}"`.length);
    return [cell, spaces.element(head, cell), run.redact(description)];
  }

  const mapped = inputs.filter(({ axes }) => axes.length > 0);
  const inputsAt = (cell: number): string =>
    mapped.map((input) => settled.get(input)![spaces.cellOf(input, head, cell)].digest).join();
  const isCached = group.every(({ index }) => Keys.of(program).recipes[index]!.id !== undefined);

  const missing = new Set(group.flatMap((node) => pending.get(node)!.missing));
  const all = Array.from({ length: spaces.of(head).size }, (_, cell) => cell);
  const [open, answered] = [all.filter((c) => missing.has(c)), all.filter((c) => !missing.has(c))];
  return {
    slices: batchesOf(open, spread, isCached ? inputsAt : undefined).map((cells) => ({
      keys: group.map(({ key }) => key.name),
      exported: group.filter((node) => exported.has(node)).map(({ key }) => key.name),
      given: inputs.map((input) => givenOf(input, cells)),
      places: cells.map(placeOf),
    })),
    hits: {
      cells: answered,
      values: group.map((node) => {
        const slots = answered.map((cell) => pending.get(node)!.slots[cell]!);
        const { name } = node.key;
        return [name, slots.map((s) => exported.has(node) ? shelf.refer(s, name) : mention(s))];
      }),
    },
  };
}
