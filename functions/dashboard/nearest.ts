import type { DocumentEdge } from "../../schema/document.ts";
import { addTo } from "../../lib/draw/figure.ts";

/** The given keys and their nearest neighbours in either direction, up to `max` in all. */
export function nearest(
  edges: readonly DocumentEdge[],
  centres: readonly string[],
  max: number,
): Set<string> {
  const neighbours = new Map<string, string[]>();
  for (const { from, to } of edges) {
    addTo(neighbours, from, to);
    addTo(neighbours, to, from);
  }
  const near = new Set(centres.slice(0, max));
  for (const key of near) {
    for (const next of neighbours.get(key) ?? []) if (near.size < max) near.add(next);
  }
  return near;
}
