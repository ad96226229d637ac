/** A provider of `providers.ts`; `slow` with its milliseconds. */
export type Step = "square" | "failUntil" | { slow: number };

const INPUTS = { square: "x", failUntil: "time" };

/** The document `In -> Step1 -> … -> Out`, with one provider for each step. */
export function chain(...steps: Step[]): object {
  const keys = ["In", ...steps.slice(1).map((_, place) => `Step${place + 1}`), "Out"];
  return {
    format: 1,
    nodes: [
      { key: "In", kind: "parameter" },
      ...steps.map((step, place) => ({
        key: keys[place + 1],
        kind: "provider",
        ...typeof step === "string"
          ? { provider: `${step}@1` }
          : { provider: "slow@1", config: { ms: step.slow } },
      })),
    ],
    edges: steps.map((step, place) => ({
      from: keys[place],
      to: keys[place + 1],
      input: typeof step === "string" ? INPUTS[step] : "value",
    })),
    outputs: ["Out"],
  };
}
