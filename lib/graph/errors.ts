/**
 * Mistakes in the shape of a graph. All are found before any provider runs,
 * and every message stays short however large the graph is.
 *
 * @module
 */
import { EdgelineError } from "../errors.ts";

const PATH_ENDS = 5;
const MISSING_IN_MESSAGE = 10;

function formatPath(path: readonly string[]): string {
  const hidden = path.length - 2 * PATH_ENDS;
  if (hidden <= 2) return path.join(" -> ");
  return [...path.slice(0, PATH_ENDS), `(${hidden} more)`, ...path.slice(-PATH_ENDS)].join(" -> ");
}

/** A mistake in a key, a provider or the way they are put together. */
export class GraphError extends EdgelineError {
  /** Always `"GraphError"`, even in a minified bundle. */
  override name = "GraphError";
  /** The name of the key at fault, where there is one. */
  readonly key?: string;

  /** `message` says what failed, why, and what would fix it. */
  constructor(message: string, fields: { key?: string } = {}) {
    super(message);
    this.key = fields.key;
  }
}

/** A key that a target needs and nothing gives. */
export interface MissingInput {
  /** The key's name. */
  readonly key: string;
  /** One shortest path from the key to a target. */
  readonly path: readonly string[];
  /** A likely cause, such as a similar name. */
  readonly hint?: string;
}

/** Targets need keys that have no provider, value or default. */
export class MissingInputError extends GraphError {
  /** Always `"MissingInputError"`, even in a minified bundle. */
  override name = "MissingInputError";
  /** Every missing key. */
  readonly missing: readonly MissingInput[];

  /** `missing` is not empty. */
  constructor(missing: readonly MissingInput[]) {
    const lines = missing.slice(0, MISSING_IN_MESSAGE).map(({ key, path, hint }) =>
      `"${key}"${path.length > 1 ? ` (${formatPath(path)})` : ""}${hint ? ` [${hint}]` : ""}`
    );
    if (missing.length > lines.length) lines.push(`and ${missing.length - lines.length} more`);
    super(
      `Cannot compute "${missing[0].path.at(-1)}": nothing provides ${lines.join(", ")}; ` +
        "add a provider or set a parameter",
      { key: missing[0].key },
    );
    this.missing = missing;
  }
}

/** A key depends on itself. */
export class CycleError extends GraphError {
  /** Always `"CycleError"`, even in a minified bundle. */
  override name = "CycleError";
  /** The keys in the direction of the data; the first is also the last. */
  readonly cycle: readonly string[];

  /** `cycle` starts and ends with the same key. */
  constructor(cycle: readonly string[]) {
    super(
      `"${cycle[0]}" depends on itself (${formatPath(cycle)}); remove one of these inputs`,
      { key: cycle[0] },
    );
    this.cycle = cycle;
  }
}
