/** Providers and documents that exercise the dashboard. */
import * as z from "zod";
import { key, provider, Registry } from "@edgeline/edgeline";
import { weatherProviders } from "../../../examples/weather.ts";
import { yearProviders } from "../../../examples/weather_by_year.ts";

const gates = new Set<() => void>();

/** Lets every `gate` that is waiting go on, and says how many there were. */
export function openGates(): number {
  const waiting = [...gates];
  for (const open of waiting) open();
  return waiting.length;
}

export const registry: Registry = new Registry([
  ...weatherProviders,
  ...yearProviders,
  provider({
    name: "gate",
    description: "Passes a value on, once the test lets it",
    inputs: { value: key<unknown>("Before") },
    output: key<unknown>("After"),
    cache: false,
    run: ({ value }, { signal }) =>
      new Promise((resolve, reject) => {
        const open = () => gates.delete(open) && resolve(value);
        gates.add(open);
        signal.addEventListener("abort", () => gates.delete(open) && reject(signal.reason));
      }),
  }),
  provider({
    name: "complain",
    inputs: { text: key("Complaint", z.string()) },
    output: key<never>("Never"),
    run({ text }) {
      throw new Error(text);
    },
  }),
]);

/** A document whose output `Echo` is the object of its parameters. */
export function echoOf(parameters: Record<string, object>, description?: string): object {
  const keys = Object.keys(parameters);
  return {
    format: 1,
    description,
    nodes: [
      ...Object.entries(parameters).map(([key, fields]) => ({ key, kind: "parameter", ...fields })),
      { key: "Echo", kind: "provider", provider: "expr@1", config: { expr: "$" } },
    ],
    edges: keys.map((from) => ({ from, to: "Echo", input: from })),
    outputs: ["Echo"],
  };
}

/** Closes whatever it may stand in, and would leave an element or run code if it were markup. */
export const HOSTILE =
  `</textarea></title></pre></svg>"'><img id=planted src=x onerror=alert(1)><script>alert(1)</script>&amp;`;

export const documents: Record<string, object> = {
  controls: echoOf({
    Count: {
      description: "How many to take",
      schema: { type: "integer", minimum: 1, maximum: 10, default: 3 },
    },
    Rounded: { description: "Round the result", schema: { type: "boolean", default: true } },
    Unit: { schema: { enum: ["mm", "inch", 5, "5"], default: "mm" } },
    Note: { schema: { type: "string" }, value: "\nfirst\r\nsecond\n" },
    Tags: { schema: { type: "array", items: { type: "string" }, default: ["a", "b"] } },
    Text: { description: "Paste it, or choose a file", schema: { type: "string" } },
  }, "One parameter of each kind"),
  gated: {
    format: 1,
    nodes: [
      { key: "Start", kind: "parameter", schema: { type: "number", default: 1 } },
      { key: "First", kind: "provider", provider: "gate@1" },
      { key: "Second", kind: "provider", provider: "gate@1" },
    ],
    edges: [
      { from: "Start", to: "First", input: "value" },
      { from: "First", to: "Second", input: "value" },
    ],
    outputs: ["Second"],
  },
  hostile: {
    format: 1,
    description: HOSTILE,
    nodes: [
      {
        key: HOSTILE,
        kind: "parameter",
        description: HOSTILE,
        schema: { type: "string", default: HOSTILE },
      },
      { key: "__proto__", kind: "parameter", schema: { enum: [HOSTILE], default: HOSTILE } },
      { key: "constructor", kind: "parameter", value: { isEscaped: true, [HOSTILE]: HOSTILE } },
      {
        key: `${HOSTILE}?#%`,
        kind: "provider",
        provider: "expr@1",
        config: { expr: `[{a: b, "c": c}] /* ${HOSTILE} */` },
      },
      { key: "Thrown", kind: "provider", provider: "complain@1" },
    ],
    edges: [
      { from: HOSTILE, to: `${HOSTILE}?#%`, input: "a" },
      { from: "__proto__", to: `${HOSTILE}?#%`, input: "b" },
      { from: "constructor", to: `${HOSTILE}?#%`, input: "c" },
      { from: HOSTILE, to: "Thrown", input: "text" },
    ],
    outputs: [`${HOSTILE}?#%`],
  },
};
