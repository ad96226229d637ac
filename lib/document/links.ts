/**
 * Resolves the names in a document: keys to nodes, and edges to inputs.
 *
 * @module
 */
import type { WrittenDocument, WrittenNode } from "../../schema/document.ts";
import { pointerTo } from "../errors.ts";
import { type AnyKey, type GenericKey, genericKey, key, splitName, typeVar } from "../graph/key.ts";
import { allEdges, type LocatedEdge, pathTo } from "./edges.ts";
import type { Faults, Path } from "./faults.ts";
import type { Registry } from "./registry.ts";

/** A node of a document, with its key and the edges that lead to it. */
export interface Linked {
  readonly node: WrittenNode;
  /** Its index in `nodes`. */
  readonly place: number;
  /** The registry's key of its name, or a new one. */
  readonly key: AnyKey;
  /** The index in {@linkcode Links.edges} of each edge into it, by input name. */
  readonly edges: Map<string | undefined, number>;
}

/** Replaces an invalid name, so that checking can continue. */
const PLACEHOLDER = key("?");

/** The nodes of a document, by name. */
export class Links {
  /** The nodes, in the document's order. Of two with one name, the first is kept. */
  readonly nodes: Map<string, Linked> = new Map();
  readonly edges: readonly LocatedEdge[];
  readonly #faults: Faults;
  readonly #generics = new Map<string, GenericKey>();

  /** Adds invalid and duplicate names, dangling edges and duplicate inputs to `faults`. */
  constructor(document: WrittenDocument, registry: Registry, faults: Faults) {
    this.edges = allEdges(document);
    this.#faults = faults;
    document.nodes.forEach((node, place) => {
      const path = ["nodes", place, "key"];
      const earlier = this.nodes.get(node.key);
      if (earlier) {
        return faults.add(path, `Duplicate key "${node.key}": /nodes/${earlier.place} has it too`);
      }
      const key = faults.at(path, () => registry.key(node.key) ?? this.#newKey(node.key));
      this.nodes.set(node.key, { node, place, key: key ?? PLACEHOLDER, edges: new Map() });
    });
    this.edges.forEach((edge, place) => {
      const { from, to, input } = edge;
      this.find(from, pathTo(edge, "from"));
      const edges = this.find(to, pathTo(edge, "to"))?.edges;
      if (!edges?.has(input)) return void edges?.set(input, place);
      const what = input === undefined ? `"${to}"` : `The input "${input}" of "${to}"`;
      const first = pointerTo(...this.edges[edges.get(input)!].path);
      faults.add(edge.path, `${what} is already fed by ${first}`);
    });
  }

  /** Finds the node called `name`, or reports the reference at `path`. */
  find(name: string, path: Path): Linked | undefined {
    const found = this.nodes.get(name);
    if (found === undefined) {
      const hint = this.#faults.suggest(name, this.nodes.keys());
      this.#faults.add(path, `There is no node "${name}"${hint}`);
    }
    return found;
  }

  /** The key that an edge comes from. */
  source(edge: number): AnyKey {
    return this.nodes.get(this.edges[edge].from)?.key ?? PLACEHOLDER;
  }

  #newKey(name: string): AnyKey {
    const parts = splitName(name);
    if (parts === undefined) return key(name);
    const generic = this.#generics.get(parts.generic) ??
      genericKey(parts.generic, parts.args.map((_, place) => typeVar(`T${place + 1}`)));
    this.#generics.set(parts.generic, generic);
    return generic.of(...parts.args);
  }
}
