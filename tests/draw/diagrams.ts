import type { Diagram, DiagramNode } from "../../lib/graph/diagram.ts";

export function node(key: string, rest: Partial<DiagramNode> = {}): DiagramNode {
  const kind = rest.provider === undefined ? "parameter" : "provider";
  return { key, kind, axes: [], target: false, ...rest };
}

/** Edges are `[from, to, input?]`. */
export function diagram(
  nodes: DiagramNode[],
  edges: string[][] = [],
  decorators: string[] = [],
): Diagram {
  return { nodes, edges: edges.map(([from, to, input]) => ({ from, to, input })), decorators };
}

const CITIES = ["Seattle", "NewYork"];

/** Generics, a missing input and a decorator. */
export const RAIN = diagram([
  node("Rain[Seattle]", { generic: "Rain" }),
  node("Rain[NewYork]", { generic: "Rain", kind: "missing" }),
  node("MinRain"),
  ...CITIES.map((city) => node(`WetDays[${city}]`, { generic: "WetDays", provider: "wetDays@1" })),
  node("Difference", { provider: "difference@1", target: true }),
], [
  ...CITIES.flatMap((city) => [
    [`Rain[${city}]`, `WetDays[${city}]`, "rain"],
    ["MinRain", `WetDays[${city}]`, "min"],
  ]),
  ["WetDays[Seattle]", "Difference", "west"],
  ["WetDays[NewYork]", "Difference", "east"],
], ["audit@1"]);

/** Map and reduce over one axis. */
export const FILES = diagram([
  node("Files"),
  node("Column"),
  node("File", { kind: "each", axes: ["File"] }),
  node("Total", { provider: "sum@2", axes: ["File"] }),
  node("Totals", { kind: "collect", over: "File" }),
  node("Report", { provider: "expr@1", target: true }),
], [
  ["Files", "File"],
  ["File", "Total", "text"],
  ["Column", "Total", "column"],
  ["Total", "Totals"],
  ["Totals", "Report", "totals"],
  ["Column", "Report", "title"],
]);

/** A cycle of three, a node that reads itself twice, and an edge from nowhere. */
export const TANGLE = diagram(["A", "B", "C"].map((key) => node(key, { provider: "step@1" })), [
  ["A", "B", "a"],
  ["B", "C", "b"],
  ["C", "A", "c"],
  ["B", "B", "x"],
  ["B", "B", "y"],
  ["Unknown", "A", "u"],
]);

/** A diagram with `text` in every place that holds users' text. */
export function saying(text: string): Diagram {
  return diagram(
    [
      node(text, { generic: text }),
      node("B", { generic: text, provider: text, axes: [text] }),
      node("C", { kind: "collect", over: text }),
    ],
    [[text, "B", text], ["B", "C"]],
    [text],
  );
}

/** `count` providers, where node `i` reads the nodes that `inputsOf(i)` lists. */
export function generated(count: number, inputsOf: (i: number) => number[]): Diagram {
  const indexes = Array.from({ length: count }, (_, i) => i);
  return diagram(
    indexes.map((i) => node(`N${i}`, { provider: "step@1" })),
    indexes.flatMap((i) => inputsOf(i).filter((j) => j >= 0).map((j) => [`N${j}`, `N${i}`, "x"])),
  );
}
