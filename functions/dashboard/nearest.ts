import type { DocumentEdge } from "../../schema/document.ts";
import { addTo } from "../../lib/draw/figure.ts";

/** Some keys and those nearest to them, whichever way the edges run, up to `most` in all. */
export function nearest(
  edges: readonly DocumentEdge[],
  centres: readonly string[],
  most: number,
): Set<string> {
  const neighbours = new Map<string, string[]>();
  for (const { from, to } of edges) {
    addTo(neighbours, from, to);
    addTo(neighbours, to, from);
  }
  const near = new Set(centres.slice(0, most));
  for (const key of near) {
    for (const next of neighbours.get(key) ?? []) if (near.size < most) near.add(next);
  }
  return near;
}
