/**
 * A graph as plain data, for drawing. It may be incomplete or cyclic.
 *
 * @module
 */
import { axisNames, buildGraph, edgesOf, type Graph, type GraphNode } from "./graph.ts";
import type { AnyKey } from "./key.ts";
import { KeyIndex } from "./key_index.ts";
import { statusOf } from "./parameters.ts";
import { provides } from "./rule.ts";
import type { RuleBook } from "./rule_book.ts";
import { kindOf } from "./rule_kinds.ts";

/** One key of a {@linkcode Diagram}. */
export interface DiagramNode {
  /** The key's name. */
  readonly key: string;
  /** Where its value comes from. A `missing` key has no provider, value or default. */
  readonly kind: "parameter" | "missing" | "provider" | "each" | "collect" | "alias" | "try";
  /** `name@version`, for a provider node. */
  readonly provider?: string;
  /** The generic key that it is an instance of. */
  readonly generic?: string;
  /** The `each` keys that it varies over, outermost first. An `each` node lists itself. */
  readonly axes: readonly string[];
  /** The axis that a `collect` node gathers. */
  readonly over?: string;
  /** Whether it was asked for. */
  readonly target: boolean;
}

/** Passes one key's value to another. */
export interface DiagramEdge {
  /** The key that is read. */
  readonly from: string;
  /** The key that reads it. */
  readonly to: string;
  /** The provider's name for the input. */
  readonly input?: string;
}

/** What the drawing functions take. */
export interface Diagram {
  /** The keys. */
  readonly nodes: readonly DiagramNode[];
  /** The inputs. */
  readonly edges: readonly DiagramEdge[];
  /** The decorators that wrap every provider, as `name@version`, outermost first. */
  readonly decorators: readonly string[];
}

/** What {@linkcode diagramOf} cannot read from the graph. */
export interface DiagramSettings {
  readonly decorators: readonly { readonly id: string }[];
  /** The keys to mark as targets. Default: the graph's. */
  readonly targets?: readonly AnyKey[];
  /** Whether some instance of a pattern has a rule. */
  readonly isPartlyProvided?: (pattern: AnyKey) => boolean;
}

/** Describes a graph for drawing. */
export function diagramOf(graph: Graph, settings: DiagramSettings): Diagram {
  const marked = settings.targets ?? graph.targets.map(({ key }) => key);
  const targets = new Set(marked.map(({ name }) => name));
  const isMissing = (node: GraphNode): boolean =>
    node.rule.kind === "parameter" && statusOf(node, graph) === "missing" &&
    !(node.key.isPattern && settings.isPartlyProvided?.(node.key));
  return {
    nodes: graph.nodes.map((node) => {
      const { key, rule } = node;
      const over = kindOf(rule).collectsOver(rule);
      return {
        key: key.name,
        kind: isMissing(node) ? "missing" : rule.kind,
        ...(rule.kind === "provider" && { provider: rule.provider.id }),
        ...(over && { over: over.name }),
        ...(key.generic && { generic: key.generic.name }),
        axes: axisNames(node, graph),
        target: targets.has(key.name),
      };
    }),
    edges: graph.nodes.flatMap(edgesOf),
    decorators: settings.decorators.map(({ id }) => id),
  };
}

/** Describes what `targets` need, or with `isWhole` every rule, even in a cycle with no output. */
export function diagramOfRules(
  book: RuleBook,
  targets: readonly AnyKey[],
  { decorators, isWhole }: Pick<DiagramSettings, "decorators"> & { isWhole: boolean },
): Diagram {
  const given = [...book.rules()].filter(provides).map(({ key }) => key);
  const roots = isWhole ? [...targets, ...given.filter((key) => !key.isPattern)] : targets;
  let graph = buildGraph(book, roots);
  if (isWhole) {
    // A pattern is drawn itself only if none of its instances is.
    const drawn = new KeyIndex(graph.nodes.map(({ key }) => key));
    const unseen = given.filter((key) => !drawn.meets(key));
    if (unseen.length > 0) graph = buildGraph(book, [...roots, ...unseen]);
  }
  const provided = new KeyIndex(given);
  return diagramOf(graph, { decorators, targets, isPartlyProvided: (key) => provided.meets(key) });
}
