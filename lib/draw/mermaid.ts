import type { Diagram } from "../graph/diagram.ts";
import { type FigureNode, figureOf, linesOf } from "./figure.ts";
import { PALETTE } from "./palette.ts";

/**
 * Mermaid interprets HTML, Markdown, maths, icons, directives and "direction TB" even inside
 * quotes. So everything is escaped except letters, digits, and the usual punctuation of names.
 */
const INERT_OR_ESCAPED =
  /((?<=[a-z\d])(?<!www)[._-](?=[a-z])|@(?=\d+$)|(?<=\S)(?<!direction) (?=\S))|[^a-z\d,[\]\u00a1-\u{10ffff}]|\s/giu;

/**
 * Sequences that Mermaid interprets even after decoding entities: a newline, maths, an icon and its
 * own entity markers. An invisible word joiner breaks each one up.
 */
const READ_AGAIN = /\\(?=n)|\$(?=\$)|:(?=fa-)|ﬂ(?=°)|¶(?=ß)/g;

function label(...lines: string[]): string {
  const escaped = lines.map((line) =>
    line.replace(READ_AGAIN, "$&\u2060").replace(
      INERT_OR_ESCAPED,
      (character, inert) => inert ?? `#${character.codePointAt(0)};`,
    )
  );
  return `"${escaped.join("<br>") || " "}"`;
}

/** The brackets that give each kind its shape. */
const BRACKETS: Record<FigureNode["kind"], [open: string, close: string]> = {
  parameter: ["([", "])"],
  missing: ["([", "])"],
  provider: ["(", ")"],
  each: ["[/", "\\]"],
  collect: ["[\\", "/]"],
  alias: ["(", ")"],
  try: ["{{", "}}"],
};

function bracketsOf({ kind, axes }: FigureNode): [string, string] {
  return axes.length > 0 && BRACKETS[kind][0] === "(" ? ["[[", "]]"] : BRACKETS[kind];
}

const { ink, indigo, paleIndigo, red, paleRed } = PALETTE;
const CLASSES: readonly [name: string, has: (node: FigureNode) => boolean, style: string][] = [
  ["target", (node) => node.target, `fill:${paleIndigo},stroke:${indigo},stroke-width:3px`],
  [
    "missing",
    (node) => node.kind === "missing",
    `fill:${paleRed},stroke:${red},stroke-dasharray:5 4`,
  ],
];

/**
 * Draws a diagram as a Mermaid flowchart. A provider on an axis has double
 * sides, a missing input a dashed outline and a target a heavy one. Names are
 * not shortened, since Mermaid has no plain tooltip to hold the whole.
 *
 * @example A lone parameter
 * ```ts
 * import { assertEquals } from "@std/assert";
 * import { toMermaid } from "./mermaid.ts";
 *
 * const nodes = [{ key: "X", kind: "parameter", axes: [], target: false }] as const;
 * assertEquals(
 *   toMermaid({ nodes, edges: [], decorators: [] }),
 *   'flowchart LR\n  n0(["X<br>parameter"])\n',
 * );
 * ```
 */
export function toMermaid(diagram: Diagram): string {
  const { nodes, edges, clusters, caption } = figureOf(diagram);
  const statements = [
    ...caption === undefined ? [] : [`caption>${label(caption)}]`],
    ...nodes.map((node, index) => {
      const [open, close] = bracketsOf(node);
      return `n${index}${open}${label(...linesOf(node))}${close}`;
    }),
    ...clusters.flatMap(({ name, members }, index) => [
      `subgraph g${index}[${label(name)}]`,
      ...members.map((member) => `  n${member}`),
      "end",
    ]),
    ...edges.map((edge) =>
      `n${edge.from} -->${edge.label && `|${label(edge.label)}|`} n${edge.to}`
    ),
    ...CLASSES.flatMap(([name, has, style]) => {
      const ids = nodes.flatMap((node, index) => has(node) ? [`n${index}`] : []);
      if (ids.length === 0) return [];
      return [`classDef ${name} ${style},color:${ink}`, `class ${ids.join(",")} ${name}`];
    }),
  ];
  return ["flowchart LR", ...statements].join("\n  ") + "\n";
}
