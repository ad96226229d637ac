import type { Diagram } from "../graph/diagram.ts";
import { type FigureNode, figureOf, linesOf } from "./figure.ts";
import { PALETTE } from "./palette.ts";
import { shorten } from "./text.ts";

const MAX_LINE_EMS = 24;

/** Graphviz decodes entities even in plain labels, and interprets escapes such as `\N`. */
function escape(text: string): string {
  return text.replace(/["\\]/g, "\\$&").replaceAll("&", "&amp;");
}

function label(...lines: string[]): string {
  return `"${lines.map((line) => escape(shorten(line, MAX_LINE_EMS))).join("\\n")}"`;
}

/** Graphviz unescapes a tooltip twice, and rejects a single string literal over 16 kB. */
function tooltip(text: string): string {
  const pieces = text.replaceAll("\\", "\\\\").match(/.{1,2000}/gsu) ?? [""];
  return pieces.map((piece) => `"${escape(piece)}"`).join(" + ");
}

/** `undefined` keeps the default shape, a rounded box. */
const SHAPES: Record<FigureNode["kind"], string | undefined> = {
  provider: undefined,
  alias: undefined,
  try: "hexagon",
  parameter: "ellipse",
  missing: "ellipse",
  each: "trapezium",
  collect: "invtrapezium",
};

function attributesOf(node: FigureNode): string {
  const lines = linesOf(node);
  const missing = node.kind === "missing";
  const shape = SHAPES[node.kind];
  const [line, fill] = missing
    ? [PALETTE.red, PALETTE.paleRed]
    : [PALETTE.indigo, PALETTE.paleIndigo];
  return [
    `label=${label(...lines)}`,
    lines.some((text) => shorten(text, MAX_LINE_EMS) !== text) &&
    `tooltip=${tooltip(lines.join(", "))}`,
    shape && `shape=${shape}, margin=0.02, style="filled${missing ? ",dashed" : ""}"`,
    node.axes.length > 0 && "peripheries=2",
    (missing || node.target) && `color="${line}", fillcolor="${fill}"`,
    node.target && "penwidth=2.5",
  ].filter(Boolean).join(", ");
}

/**
 * Draws a diagram in Graphviz's DOT. A node on an axis has a double outline, a
 * missing input a dashed one and a target a heavy one.
 *
 * @example A parameter and its reader
 * ```ts
 * import { assertStringIncludes } from "@std/assert";
 * import { toDot } from "./dot.ts";
 *
 * const dot = toDot({
 *   nodes: [
 *     { key: "X", kind: "parameter", axes: [], target: false },
 *     { key: "Doubled", kind: "provider", provider: "double@1", axes: [], target: true },
 *   ],
 *   edges: [{ from: "X", to: "Doubled", input: "x" }],
 *   decorators: [],
 * });
 * assertStringIncludes(dot, 'n0 -> n1 [label="x"];');
 * ```
 */
export function toDot(diagram: Diagram): string {
  const { nodes, edges, clusters, caption } = figureOf(diagram);
  const { ink, muted, line, border, surface, canvas } = PALETTE;
  const small = `fontname="Helvetica", fontsize=10, fontcolor="${muted}"`;
  const statements = [
    `graph [rankdir=LR, ${small}];`,
    `node [shape=box, style="rounded,filled", margin="0.16,0.08", fontname="Helvetica", ` +
    `fontsize=12, fontcolor="${ink}", color="${line}", fillcolor="${surface}"];`,
    `edge [arrowsize=0.7, color="${line}", ${small}];`,
    ...caption === undefined ? [] : [`labelloc=t; label="${escape(shorten(caption, 200))}";`],
    ...nodes.map((node, index) => `n${index} [${attributesOf(node)}];`),
    ...clusters.map(({ name, members }, index) =>
      `subgraph cluster_${index} { label=${label(name)}; style="rounded,filled"; ` +
      `color="${border}"; fillcolor="${canvas}"; ${members.map((i) => `n${i};`).join(" ")} }`
    ),
    ...edges.map((edge) =>
      `n${edge.from} -> n${edge.to}${edge.label && ` [label=${label(edge.label)}]`};`
    ),
  ];
  return `digraph pipeline {\n  ${statements.join("\n  ")}\n}\n`;
}
