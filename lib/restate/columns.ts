/**
 * Carries settled nodes from one round to the next, so that none is looked up
 * twice: eviction or expiry in between must not give a run two values for one node.
 *
 * @module
 */
import type { GraphNode } from "../graph/graph.ts";
import type { Cells } from "../engine/cache/cells.ts";
import type { Run } from "../engine/run.ts";
import type { Ref } from "./protocol.ts";
import type { Shelf } from "./shelf.ts";
import { VOLATILE } from "./survey.ts";

/** A settled node. */
export interface Column {
  /** Its key. */
  readonly key: string;
  /** The digest of its cells' parcel. */
  readonly parcel: string;
  /** When it stops being true. */
  readonly expiresAt?: number;
  /** Whether it is made of a value that is computed anew in each run. */
  readonly volatile: boolean;
}

interface ColumnCells {
  readonly refs: readonly Ref[];
  /** For an `each` node: the first cell of each list, and then the number of cells. */
  readonly starts?: readonly number[];
}

/** What columns are saved from and restored to. */
export interface ColumnHost {
  /** The round's run. */
  readonly run: Run;
  /** The cells of its walk. */
  readonly cells: Cells;
  /** What the run holds. */
  readonly shelf: Shelf;
}

/** Adds a settled node to the shelf. */
export async function saveColumn(
  { run, cells, shelf }: ColumnHost,
  node: GraphNode,
  refs: readonly Ref[],
): Promise<Column> {
  const starts = node.rule.kind === "each" ? [...run.spaces.of(node).starts] : undefined;
  const expiry = cells.expiry(node.index);
  return {
    key: node.key.name,
    parcel: await shelf.add({ refs, starts } satisfies ColumnCells),
    expiresAt: expiry < Infinity ? expiry : undefined,
    volatile: cells.isVolatile(node.index),
  };
}

/** Settles the nodes of some columns again, and expands their axes. */
export async function restoreColumns(
  { run, cells, shelf }: ColumnHost,
  columns: readonly Column[],
): Promise<Map<GraphNode, Column>> {
  const parcels = await shelf.read<ColumnCells[]>(columns.map(({ parcel }) => parcel));
  const restored = columns
    .map((column, at) => ({ column, node: run.program.graph.byName.get(column.key)!, at }))
    .sort((a, b) => a.node.index - b.node.index);
  for (const { node, at } of restored) {
    const { refs, starts } = parcels[at];
    if (starts === undefined) continue;
    const items = refs.map(({ tree }) => tree);
    run.spaces.expand(node, starts.slice(1).map((end, list) => items.slice(starts[list], end)));
  }
  // Readers first, so that no node takes over the expiry of an input in place of its own.
  for (const { node, at, column: { expiresAt, volatile } } of restored.toReversed()) {
    cells.settle(node, [{ ...volatile ? VOLATILE : { length: 0 }, expiresAt }]);
    cells.settle(node, parcels[at].refs.map((ref) => ({ ...shelf.slot(ref), expiresAt })));
  }
  return new Map(restored.map(({ node, column }) => [node, column]));
}
