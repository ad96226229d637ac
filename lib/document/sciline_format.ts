/**
 * The JSON that sciline's `TaskGraph.serialize()` writes: data nodes and
 * function nodes, joined by edges that the functions list as their arguments.
 *
 * Its schema allows further fields. `config` and `decorators` are ours, and are
 * written only by graphs that have them.
 *
 * @module
 */

/** A value in a {@linkcode ScilineGraph}: one key. */
export interface ScilineDataNode {
  /** Unique among the nodes. */
  id: string;
  /** Marks a data node. */
  kind: "data";
  /** The key's short name, such as `Rain[Seattle]`. */
  label: string;
  /** The key's full name. In Python it includes the module. */
  type: string;
}

/** A call in a {@linkcode ScilineGraph}. One edge leads from it to its result. */
export interface ScilineFunctionNode {
  /** Unique among the nodes. */
  id: string;
  /** Marks a function node. */
  kind: "function";
  /** The function's short name. */
  label: string;
  /** Its full name: `module.function` in Python, and `name@version` here. */
  function: string;
  /** The ids of the edges of its positional arguments. */
  args: string[];
  /** The ids of the edges of its named arguments. */
  kwargs: Record<string, string>;
  /** The node's config, encoded as in a document. */
  config?: unknown;
}

/** An argument or a result in a {@linkcode ScilineGraph}. */
export interface ScilineEdge {
  /** Unique among the edges. */
  id: string;
  /** The id of the node that it leaves. */
  source: string;
  /** The id of the node that it enters. */
  target: string;
}

/** A task graph in sciline's format. It holds no values. */
export interface ScilineGraph {
  /** Always true. */
  directed: boolean;
  /** Always false. */
  multigraph: boolean;
  /** The values and the calls. */
  nodes: (ScilineDataNode | ScilineFunctionNode)[];
  /** The arguments and the results. */
  edges: ScilineEdge[];
  /** `name@version` of the decorators around every provider, the outermost first. */
  decorators?: string[];
}

/** The prefix of the function names that represent `each`, `collect` and `alias`. */
export const OWN_MODULE = "edgeline.";
