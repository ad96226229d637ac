/** The document `Out = provider(Item) for each Item of In`. */
export function mapOf(provider: string, input: string): object {
  return {
    format: 1,
    nodes: [
      { key: "In", kind: "parameter" },
      { key: "Item", kind: "each" },
      { key: "Mapped", kind: "provider", provider },
      { key: "Out", kind: "collect", over: "Item" },
    ],
    edges: [
      { from: "In", to: "Item" },
      { from: "Item", to: "Mapped", input },
      { from: "Mapped", to: "Out" },
    ],
    outputs: ["Out"],
  };
}

/** The document `In -> … -> Out` with one expression over `x` for each step. */
export function expressions(...steps: string[]): object {
  const keys = ["In", ...steps.map((_, place) => place < steps.length - 1 ? `S${place}` : "Out")];
  return {
    format: 1,
    nodes: keys.map((key, place) =>
      place === 0
        ? { key, kind: "parameter" }
        : { key, kind: "provider", provider: "expr@1", config: { expr: steps[place - 1] } }
    ),
    edges: keys.slice(1).map((to, place) => ({ from: keys[place], to, input: "x" })),
    outputs: ["Out"],
  };
}

/** The numbers from 0. */
export function range(length: number): number[] {
  return Array.from({ length }, (_, n) => n);
}
