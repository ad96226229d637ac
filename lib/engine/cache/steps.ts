import type { Program } from "../program.ts";
import type { OpenNode } from "./finder.ts";

/** An open node, and those of its cells whose provider is to be called. */
export interface Step {
  /** The node and its slots, which the calls fill. */
  readonly open: OpenNode;
  /** One cell for each task. */
  readonly cells: readonly number[];
}

/** A cell whose result key another cell that is to be called has too, and which waits for that one. */
export interface Repeat {
  /** Its node. */
  readonly open: OpenNode;
  /** The cell. */
  readonly cell: number;
  /** The one that is called. */
  readonly first: { readonly open: OpenNode; readonly cell: number };
}

/** By result key, the cells that are being called. */
export type Claims = Map<string, Repeat["first"]>;

/** Splits the cells of a level into those to call and those that repeat one of them. */
export function withoutRepeats(
  level: readonly Step[],
  { checkOutput }: Program,
  claims: Claims = new Map(),
): { steps: Step[]; repeats: Repeat[] } {
  const claimed: Claims = checkOutput ? new Map() : claims;
  const repeats: Repeat[] = [];
  const steps = level.map(({ open, cells }) => {
    // Each node has its own schema to check a result by.
    if (checkOutput) claimed.clear();
    return {
      open,
      cells: cells.filter((cell) => {
        const key = open.keys[cell];
        const first = key === undefined ? undefined : claimed.get(key);
        if (first !== undefined) repeats.push({ open, cell, first });
        else if (key !== undefined) claimed.set(key, { open, cell });
        return first === undefined;
      }),
    };
  });
  return { steps, repeats };
}
