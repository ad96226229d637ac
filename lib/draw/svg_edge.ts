/**
 * Draws edges. Arrowheads are paths and not markers, because a marker needs an
 * id, and ids clash when a page shows two drawings.
 *
 * @module
 */
import type { Box, Point, Size } from "./geometry.ts";
import { PALETTE } from "./palette.ts";
import { shorten, widthOf } from "./text.ts";
import { type Attributes, element, rounded, text, title } from "./xml.ts";

const LABEL_SIZE = 10.5;
const MAX_LABEL_EMS = 11;
const MAX_TITLED_ARROWS = 2_000;
const ARROWS_PER_PATH = 100;
const ARROW = { length: 7, halfWidth: 3.5 };

/** An edge's shape, as path data. */
export interface Stroke {
  readonly line: string;
  readonly head: string;
  /** Whether it runs against the flow, which only an edge of a cycle does. */
  readonly backwards: boolean;
}

/** The room that an edge's label needs. */
export function labelSize(label: string): Size {
  const width = widthOf(shorten(label, MAX_LABEL_EMS), LABEL_SIZE);
  return { width: 2 * Math.ceil(width / 2) + 8, height: 16 };
}

/** A smooth line through points that flow along x, turned to flow downwards if `down`. */
export function strokeThrough(points: readonly Point[], down: boolean): Stroke {
  const at = (x: number, y: number): string =>
    down ? `${rounded(y)} ${rounded(x)}` : `${rounded(x)} ${rounded(y)}`;
  const tip = points[points.length - 1];
  const way = Math.sign(tip.x - points[0].x);
  const base = { x: tip.x - way * ARROW.length, y: tip.y };
  let last = points[0];
  let line = `M${at(last.x, last.y)}`;
  for (const { x, y } of [...points.slice(1, -1), base]) {
    const middle = (last.x + x) / 2;
    line += y === last.y ? `L${at(x, y)}` : `C${at(middle, last.y)} ${at(middle, y)} ${at(x, y)}`;
    last = { x, y };
  }
  const barbs = [-1, 1].map((side) => at(base.x, base.y + side * ARROW.halfWidth));
  return { line, head: `M${at(tip.x, tip.y)}L${barbs.join(" ")}Z`, backwards: way < 0 };
}

/** The loop of a node that reads itself, over its top left corner. */
export function loopOn({ x, y, width, height }: Box): Stroke {
  const [left, top] = [rounded(x - width / 2), rounded(y - height / 2)];
  return {
    line: `M${left + 38} ${top}c0-24-24-26-24-${ARROW.length}`,
    head: `M${left + 14} ${top}l-${ARROW.halfWidth}-${ARROW.length}h${2 * ARROW.halfWidth}Z`,
    backwards: true,
  };
}

/** An edge that is ready to draw. */
export interface Arrow extends Stroke {
  /** The key that is read. */
  readonly from: string;
  /** The key that reads it. */
  readonly to: string;
  /** The inputs' names, or the empty string. */
  readonly label: string;
}

function drawStroke({ line, head, backwards }: Stroke, data: Attributes = {}, about = ""): string {
  const dashes = backwards && "4 4";
  return element(
    "g",
    {
      class: backwards ? "graph-edge is-cycle" : "graph-edge",
      ...data,
      color: backwards && PALETTE.red,
    },
    about +
      element("path", {
        d: line,
        fill: "none",
        stroke: "currentColor",
        "stroke-dasharray": dashes,
      }) +
      element("path", { d: head, fill: "currentColor" }),
  );
}

function drawArrow(arrow: Arrow): string {
  const { from, to, label, backwards } = arrow;
  const about = `${from} → ${to}${label && ` as ${label}`}${backwards ? ", closing a cycle" : ""}`;
  return drawStroke(arrow, { "data-from": from, "data-to": to }, title(about));
}

/** Draws arrows of one direction as shared paths, which takes a third of the markup. */
function drawTogether(arrows: readonly Arrow[]): string[] {
  return Array.from({ length: Math.ceil(arrows.length / ARROWS_PER_PATH) }, (_, i) => {
    const some = arrows.slice(i * ARROWS_PER_PATH, (i + 1) * ARROWS_PER_PATH);
    const [line, head] = [some.map((a) => a.line).join(""), some.map((a) => a.head).join("")];
    return drawStroke({ line, head, backwards: some[0].backwards });
  });
}

/** Draws the edges. Each has a title and names its ends, unless there are thousands. */
export function drawEdges(arrows: readonly Arrow[]): string {
  const drawn = arrows.length <= MAX_TITLED_ARROWS
    ? arrows.map(drawArrow)
    : [false, true].flatMap((way) => drawTogether(arrows.filter((a) => a.backwards === way)));
  return element("g", { color: PALETTE.line, "stroke-width": 1.3 }, drawn.join("\n"));
}

/** Draws an edge's label on a patch that hides the line. */
export function drawLabel(label: string, { x, y }: Point): string {
  const { width, height } = labelSize(label);
  const patch = { x: x - width / 2, y: y - height / 2, width, height, rx: 4 };
  return element(
    "g",
    { class: "graph-label" },
    title(label) + element("rect", { class: "graph-canvas", ...patch, fill: PALETTE.canvas }) +
      text(shorten(label, MAX_LABEL_EMS), {
        class: "graph-muted",
        x,
        y: y + 3.5,
        fill: PALETTE.muted,
        "font-size": LABEL_SIZE,
        "text-anchor": "middle",
      }),
  );
}
