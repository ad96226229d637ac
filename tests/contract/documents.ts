/** Documents for the tests of the HTTP API. */
import type { DocumentNode, PipelineDocument } from "../../schema/document.ts";

/** JSONata, and the keys that it reads under their own names. */
export type Formula = [expr: string, ...inputs: string[]];

/** A document of parameters with their schemas, and of expressions. The last is the output. */
export function formulas(
  parameters: Record<string, Record<string, unknown>>,
  expressions: Record<string, Formula>,
): PipelineDocument {
  const computed = Object.entries(expressions);
  return {
    format: 1,
    nodes: [
      ...Object.entries(parameters)
        .map(([key, schema]): DocumentNode => ({ key, kind: "parameter", schema })),
      ...computed.map(([key, [expr]]): DocumentNode => (
        { key, kind: "provider", provider: "expr@1", config: { expr } }
      )),
    ],
    edges: computed.flatMap(([to, [, ...inputs]]) =>
      inputs.map((from) => ({ from, to, input: from }))
    ),
    outputs: [computed.at(-1)![0]],
  };
}

/** `In -> N1 -> … -> N<depth>`, where each node is `step` with `x` for its input. */
export function ladder(depth: number, step = "x + 1"): PipelineDocument {
  const nameAt = (place: number): string => place === 0 ? "In" : `N${place}`;
  const rungs = Array.from({ length: depth }, (_, place) => [
    nameAt(place + 1),
    [step.replace(/\bx\b/g, nameAt(place)), nameAt(place)],
  ]);
  return formulas({ In: {} }, Object.fromEntries(rungs));
}

/** Squares each number of the list `In`, and adds the squares up in `Sum`. */
export function sumOfSquares(): PipelineDocument {
  return {
    format: 1,
    nodes: [
      { key: "In", kind: "parameter", schema: { type: "array", items: { type: "number" } } },
      { key: "X", kind: "each" },
      { key: "Square", kind: "provider", provider: "square@1" },
      { key: "Squares", kind: "collect", over: "X" },
      { key: "Sum", kind: "provider", provider: "expr@1", config: { expr: "$sum(all)" } },
    ],
    edges: [
      { from: "In", to: "X" },
      { from: "X", to: "Square", input: "x" },
      { from: "Square", to: "Squares" },
      { from: "Squares", to: "Sum", input: "all" },
    ],
    outputs: ["Sum"],
  };
}

/** A document whose outputs are its parameters, so that a run shows how they arrived. */
export function echo(parameters: Record<string, Record<string, unknown>>): PipelineDocument {
  return {
    format: 1,
    nodes: Object.entries(parameters).map(([key, schema]) => ({ key, kind: "parameter", schema })),
    edges: [],
    outputs: Object.keys(parameters),
  };
}
