/**
 * A graph as plain data, for drawing. It may be incomplete or cyclic.
 *
 * @module
 */

/** One key of a {@linkcode Diagram}. */
export interface DiagramNode {
  /** The key's name. */
  readonly key: string;
  /** Where its value comes from. A `missing` key has no provider, value or default. */
  readonly kind: "parameter" | "missing" | "provider" | "each" | "collect" | "alias";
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

/** A value's way from one key to another. */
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
