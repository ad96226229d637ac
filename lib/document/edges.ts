import type { DocumentEdge, WrittenDocument } from "../../schema/document.ts";
import type { Path } from "./faults.ts";

/** An edge, and where its document states it. */
export interface LocatedEdge extends DocumentEdge {
  /** The item of `edges`, or the field of the node that names what it reads. */
  readonly path: Path;
}

/** All edges of a document: those in `edges`, and then those that its nodes name. */
export function allEdges({ nodes, edges = [] }: WrittenDocument): LocatedEdge[] {
  const all: LocatedEdge[] = edges.map((edge, place) => ({ ...edge, path: ["edges", place] }));
  nodes.forEach(({ key: to, from, inputs = {} }, place) => {
    if (from !== undefined) all.push({ from, to, path: ["nodes", place, "from"] });
    for (const [input, from] of Object.entries(inputs)) {
      all.push({ from, to, input, path: ["nodes", place, "inputs", input] });
    }
  });
  return all;
}

/** The place of one field of an edge. An edge that a node names has only one place. */
export function pathTo({ path }: LocatedEdge, field: keyof DocumentEdge): Path {
  return path[0] === "edges" ? [...path, field] : path;
}
