/**
 * The graph that most rows run. Each node reads two of the level before it, or one in a chain,
 * which is a lattice one wide. The first level reads the seeds, which differ, so that a cache
 * cannot take one node for another.
 */
import {
  type Key,
  key,
  Pipeline,
  type PipelineDocument,
  provider,
  Registry,
  toDocument,
} from "@edgeline/edgeline";

export interface Lattice {
  /** The first `width` nodes are the seeds, and the value of each is its index. */
  width: number;
  /** In topological order. */
  names: string[];
  /** The nodes that each node reads. */
  reads: number[][];
  /** The last level. */
  ends: number[];
}

export function lattice(nodes: number, width: number): Lattice {
  const names = Array.from({ length: width + nodes }, (_, node) => `N${node}`);
  const reads = names.map((_, node) => {
    if (node < width) return [];
    const above = node - width;
    return width === 1
      ? [above]
      : [above, (node + 1) % width === 0 ? above - width + 1 : above + 1];
  });
  return { width, names, reads, ends: Array.from({ length: width }, (_, end) => nodes + end) };
}

/** The work of every node, on every side of a ratio. */
export function step({ a, b = 0 }: { a: number; b?: number }): number {
  return (a * 31 + b + 1) % 1_000_000_007;
}

/** The values of the last level, by a plain loop. `first` replaces the first seed. */
export function byLoop({ width, reads, ends }: Lattice, first = 0): number[] {
  const values = Array.from({ length: width }, (_, seed) => seed || first);
  for (let node = width; node < reads.length; node++) {
    const from = reads[node];
    values[node] = step(
      from.length === 1 ? { a: values[from[0]] } : { a: values[from[0]], b: values[from[1]] },
    );
  }
  return ends.map((end) => values[end]);
}

function stepProvider(output: Key<number>, a: Key<number>, b?: Key<number>) {
  return b === undefined
    ? provider({ name: "one", inputs: { a }, output, run: step })
    : provider({ name: "two", inputs: { a, b }, output, run: step });
}

export function pipelineOf({ width, names, reads, ends }: Lattice) {
  const keys = names.map((name) => key<number>(name));
  const pipeline = new Pipeline();
  for (let seed = 0; seed < width; seed++) pipeline.set(keys[seed], seed);
  for (let node = width; node < keys.length; node++) {
    const [a, b] = reads[node];
    pipeline.insert(stepProvider(keys[node], keys[a], b === undefined ? undefined : keys[b]));
  }
  return { pipeline, targets: ends.map((end) => keys[end]) };
}

export function documentOf(graph: Lattice): PipelineDocument {
  const { pipeline, targets } = pipelineOf(graph);
  return toDocument(pipeline, targets);
}

/** What a run of its document answers. */
export function outputsOf(graph: Lattice, first = 0): Record<string, number> {
  const values = byLoop(graph, first);
  return Object.fromEntries(graph.ends.map((end, place) => [graph.names[end], values[place]]));
}

const [A, B, Out] = ["A", "B", "Out"].map((name) => key<number>(name));
export const registry = new Registry([stepProvider(Out, A), stepProvider(Out, A, B)]);

/** A map of `step` over a list, with such a list and its results. */
export function mapOf(length: number) {
  const [List, Results] = [key<number[]>("List"), key<number[]>("Results")];
  const [Item, Result] = [key<number>("Item"), key<number>("Result")];
  const one = provider({ name: "one", inputs: { a: Item }, output: Result, run: step });
  const pipeline = new Pipeline([one]).each(Item, List).collect(Results, Result, { over: Item });
  const list = Array.from({ length }, (_, index) => index);
  return { pipeline, List, Results, list, results: list.map((a) => step({ a })) };
}
