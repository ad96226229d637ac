/**
 * Draws a diagram as SVG that stands alone or goes inline in a page.
 *
 * Its look is all presentation attributes: it has no style, script or id, so it
 * passes a strict content security policy, and any rule of a stylesheet wins.
 *
 * | Selector | Set | Of |
 * | --- | --- | --- |
 * | `.graph-canvas`, `.graph-surface` | `fill` | the background; cards and badges |
 * | `.graph-ink`, `.graph-muted`, `.graph-target text` | `fill` | text |
 * | `.graph-outline`, `.graph-selection` | `stroke` | plain borders; the selection's ring |
 * | `.graph-node[data-kind]`, `.graph-node[data-state]` | `color` | icon, badges and border |
 * | `.graph-edge`, `.graph-edge.is-cycle` | `color` | lines and arrowheads |
 *
 * The root is `.graph`. A node also has `data-key`, and may be `.is-target`,
 * `.is-mapped` or `.is-selected`. An edge has `data-from` and `data-to`.
 *
 * @module
 */
import type { Diagram } from "../graph/diagram.ts";
import { connect } from "./connect.ts";
import { type Figure, figureOf } from "./figure.ts";
import { boundsOf, type Box, type LayoutInput, type Point, transposed } from "./geometry.ts";
import { layOut } from "./layout.ts";
import { PALETTE } from "./palette.ts";
import { drawEdges, drawLabel, labelSize, loopOn, strokeThrough } from "./svg_edge.ts";
import { cardSize, drawNode, type NodeState } from "./svg_node.ts";
import { shorten, widthOf } from "./text.ts";
import { element, rounded, text, title } from "./xml.ts";

export type { NodeState };

/** Options of {@linkcode toSvg}. */
export interface SvgOptions {
  /** The state of each key in a run. States do not change the layout. */
  readonly states?: ReadonlyMap<string, NodeState>;
  /** Makes each node a link. It must encode the key for a URL. */
  readonly href?: (key: string) => string;
  /** The key to highlight. */
  readonly selected?: string;
  /** Left to right (the default), or top to bottom. */
  readonly direction?: "LR" | "TB";
}

/** Markup, and its bounding box. */
interface Part {
  readonly markup: string;
  readonly bounds: Box;
}

const FONTS = "Inter, Segoe UI, Roboto, Helvetica Neue, Arial, sans-serif";
const FONT_SIZE = 11;
const MARGIN = 26;
const FRAME = { side: 16, top: 28, bottom: 18 };

function note(words: string, shown: string, { x, y }: Point): string {
  return title(words) +
    text(shown, { class: "graph-muted", x, y, fill: PALETTE.muted, "font-weight": 600 });
}

function drawFrame(name: string, members: readonly Box[]): Part {
  const inner = boundsOf(members);
  const [width, height] = [inner.width + 2 * FRAME.side, inner.height + FRAME.top + FRAME.bottom];
  const [x, y] = [inner.x - width / 2, inner.y - inner.height / 2 - FRAME.top];
  const frame = { x, y, width, height, rx: 14, fill: PALETTE.line, "fill-opacity": "0.07" };
  return {
    markup: element(
      "g",
      { class: "graph-cluster", "data-generic": name },
      note(name, shorten(name, (inner.width - 44) / FONT_SIZE), { x: x + FRAME.side, y: y + 17 }) +
        element("rect", {
          class: "graph-outline",
          ...frame,
          stroke: PALETTE.border,
          "stroke-width": 1,
        }),
    ),
    bounds: { x: inner.x, y: y + height / 2, width, height },
  };
}

function drawGraph(figure: Figure, options: SvgOptions): Part {
  const { states, href, selected } = options;
  const down = options.direction === "TB";
  const turned = <T extends Partial<Box>>(shape: T): T => down ? transposed(shape) : shape;
  const edges = figure.edges.filter(({ from, to }) => from !== to);
  const sketch: LayoutInput = {
    nodes: figure.nodes.map((node) => turned(cardSize(node, { inRun: states !== undefined }))),
    edges: edges.map(({ from, to, label }) => ({
      from,
      to,
      label: label ? turned(labelSize(label)) : undefined,
    })),
    clusters: figure.clusters.map(({ members }) => members),
  };
  const layout = layOut(sketch);
  const boxes = layout.nodes.map(turned);
  const lines = connect(sketch, layout);

  const frames = layout.frames.map(({ cluster, members }) =>
    drawFrame(figure.clusters[cluster].name, members.map((node) => boxes[node]))
  );
  let line = 0;
  const arrows = figure.edges.map(({ from, to, label }) => ({
    from: figure.nodes[from].key,
    to: figure.nodes[to].key,
    label,
    ...from === to ? loopOn(boxes[from]) : strokeThrough(lines[line++], down),
  }));
  const labels = layout.routes.flatMap(({ label: at }, i) =>
    at ? [{ words: edges[i].label, ...turned({ ...sketch.edges[i].label!, ...at }) }] : []
  );
  // In the order of the data flow, which makes that the tab order too.
  const cards = figure.nodes.map((node, i) => ({ node, box: boxes[i], place: layout.nodes[i] }))
    .sort((a, b) => a.place.x - b.place.x || a.place.y - b.place.y)
    .map(({ node, box }) =>
      drawNode(node, box, {
        state: states?.get(node.key),
        href: href?.(node.key),
        selected: node.key === selected,
      })
    );
  return {
    markup: [
      ...frames.map(({ markup }) => markup),
      drawEdges(arrows),
      ...labels.map((label) => drawLabel(label.words, label)),
      ...cards,
    ].join("\n"),
    bounds: boundsOf([
      ...boxes,
      ...labels,
      ...lines.flat().map(turned),
      ...frames.map(({ bounds }) => bounds),
    ]),
  };
}

/** A line of text with its top left corner at a point. */
function drawCaption(words: string, { x, y }: Point): Part {
  const shown = shorten(words, 60);
  const width = widthOf(shown, FONT_SIZE);
  return {
    markup: element("g", { class: "graph-caption" }, note(words, shown, { x, y: y + FONT_SIZE })),
    bounds: { x: x + width / 2, y: y + 7, width, height: 14 },
  };
}

/**
 * Draws a diagram as SVG. A node on an axis is a stack of cards. A missing input is dashed, as is
 * an edge that closes a cycle. Past about a hundred nodes, depending on the length of the edges, a
 * simpler layout without edge labels is used.
 *
 * @example A run's states, with a link on each node
 * ```ts
 * import { assertStringIncludes } from "@std/assert";
 * import { toSvg } from "./svg.ts";
 *
 * const nodes = [{ key: "Rows", kind: "provider", axes: [], target: true }] as const;
 * const svg = toSvg({ nodes, edges: [], decorators: [] }, {
 *   states: new Map([["Rows", { state: "cached" }]]),
 *   href: (key) => `?node=${encodeURIComponent(key)}`,
 * });
 * assertStringIncludes(svg, 'data-state="cached" href="?node=Rows"');
 * ```
 */
export function toSvg(diagram: Diagram, options: SvgOptions = {}): string {
  const figure = figureOf(diagram);
  const count = figure.nodes.length;
  const body = count === 0
    ? drawCaption("This graph has no nodes", { x: 0, y: 0 })
    : drawGraph(figure, options);
  const cornerOf = ({ x, y, width, height }: Box): Point => ({
    x: x - width / 2,
    y: y - height / 2,
  });
  const start = cornerOf(body.bounds);
  const parts = figure.caption === undefined
    ? [body]
    : [drawCaption(figure.caption, { x: start.x, y: start.y - 36 }), body];

  const bounds = boundsOf(parts.map((part) => part.bounds));
  const corner = cornerOf(bounds);
  const view = {
    x: Math.floor(corner.x) - MARGIN,
    y: Math.floor(corner.y) - MARGIN,
    width: Math.ceil(bounds.width) + 2 * MARGIN,
    height: Math.ceil(bounds.height) + 2 * MARGIN,
  };
  const canvas = element("rect", { class: "graph-canvas", ...view, rx: 12, fill: PALETTE.canvas });
  return element("svg", {
    xmlns: "http://www.w3.org/2000/svg",
    class: "graph",
    width: view.width,
    height: view.height,
    viewBox: [view.x, view.y, view.width, view.height].map(rounded).join(" "),
    role: "group",
    "aria-label": `A graph of ${count} ${count === 1 ? "node" : "nodes"}`,
    "font-family": FONTS,
    "font-size": FONT_SIZE,
    "stroke-width": 1.6,
    "stroke-linecap": "round",
    "stroke-linejoin": "round",
  }, ["", canvas, ...parts.map((part) => part.markup), ""].join("\n")) + "\n";
}
