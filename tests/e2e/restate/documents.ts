/** Short ways to write the tests' documents. */
import type { DocumentEdge, DocumentNode, PipelineDocument } from "../../../lib/mod.ts";

export type Part = readonly [DocumentNode, ...DocumentEdge[]];

export const given = (key: string): Part => [{ key, kind: "parameter" }];

export const each = (key: string, from: string): Part => [{ key, kind: "each" }, { from, to: key }];

export function gather(key: string, from: string, over: string): Part {
  return [{ key, kind: "collect", over }, { from, to: key }];
}

/** `inputs` has the key that feeds each input. */
export function node(key: string, provider: string, inputs: object = {}, config?: object): Part {
  const edges = Object.entries(inputs).map(([input, from]) => ({ input, from, to: key }));
  return [{ key, kind: "provider", provider, config }, ...edges];
}

export function formula(key: string, expr: string, inputs: object): Part {
  return node(key, "expr@1", inputs, { expr });
}

export function documentOf(outputs: string[], parts: readonly Part[]): PipelineDocument {
  const edges = parts.flatMap(([, ...edges]) => edges);
  return { format: 1, outputs, edges, nodes: parts.map(([node]) => node) };
}

/** Xs -> X -> Square -> Squares -> Total */
export const SQUARES = documentOf(["Total", "Squares"], [
  given("Xs"),
  given("Lab"),
  each("X", "Xs"),
  node("Square", "square@1", { x: "X", lab: "Lab" }),
  gather("Squares", "Square", "X"),
  formula("Total", "$sum(squares)", { squares: "Squares" }),
]);

export function range(length: number): number[] {
  return Array.from({ length }, (_, x) => x);
}
