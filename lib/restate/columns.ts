/**
 * Carries settled nodes from one round to the next, so that none is looked up
 * twice: eviction or expiry in between must not give a run two values for one node.
 *
 * @module
 */
import { CaughtFailure, type SettledNode } from "../engine/mod.ts";
import type { Graph, GraphNode } from "../graph/graph.ts";
import { refWithoutValue, type RunBlobStore } from "./blob_store.ts";
import type { ValueRef } from "./protocol.ts";

/** A settled node, as a round's state holds it. */
export interface StoredColumn {
  readonly key: string;
  /** The digest of the blob of its cells. */
  readonly parcel: string;
  readonly expiresAt?: number;
  readonly volatile: boolean;
}

interface ColumnBlob extends Pick<SettledNode, "starts"> {
  readonly refs: readonly ValueRef[];
  /** Absent unless a list has failed. */
  readonly failedLists?: readonly (Pick<CaughtFailure, "node" | "message"> | null | undefined)[];
}

/** Stores a settled node. Its long values are kept only if a later round will read them. */
export async function saveColumn(
  blobs: RunBlobStore,
  { key: { name: key } }: GraphNode,
  { cells, starts, failedLists, expiresAt, isVolatile, isRead }: SettledNode & { isRead: boolean },
): Promise<StoredColumn> {
  const refs = cells.map((value) => isRead ? blobs.refer(value, key) : refWithoutValue(value));
  const blob = await blobs.add(
    { refs, starts, ...failedLists?.some(Boolean) && { failedLists } } satisfies ColumnBlob,
  );
  return { key, parcel: blob, expiresAt, volatile: isVolatile };
}

/** Reads the nodes that {@linkcode saveColumn} stored. */
export async function readColumns(
  blobs: RunBlobStore,
  graph: Graph,
  columns: readonly StoredColumn[],
): Promise<Map<GraphNode, SettledNode>> {
  const stored = await blobs.read<ColumnBlob[]>(columns.map((column) => column.parcel));
  return new Map(columns.map(({ key, expiresAt, volatile: isVolatile }, place) => {
    const { refs, starts } = stored[place];
    const cells = refs.map((ref) => blobs.valueOf(ref));
    const failedLists = stored[place].failedLists
      ?.map((failure) => failure ? new CaughtFailure(failure.node, failure.message) : undefined);
    return [graph.byName.get(key)!, { cells, starts, failedLists, expiresAt, isVolatile }];
  }));
}
