/**
 * Draws a node as a card. Its state and its target mark are badges on the card's border, so the
 * layout does not move while a run progresses.
 *
 * @module
 */
import { type FigureNode, linesOf } from "./figure.ts";
import type { Box, Size } from "./geometry.ts";
import { PALETTE } from "./palette.ts";
import { printable, shorten, widthOf } from "./text.ts";
import { element, rounded, text, title } from "./xml.ts";

/** The state of a node in a run. */
export interface NodeState {
  /** Shown as a glyph, a word and a colour. */
  readonly state: "executed" | "cached" | "failed" | "running" | "unneeded";
  /** A time or a reason. It follows the state's word if it fits, and is always in the title. */
  readonly note?: string;
}

/** The state, link and selection of one card. */
export interface CardOptions {
  readonly state: NodeState | undefined;
  readonly href: string | undefined;
  readonly selected: boolean;
}

/** Each kind's colour, and its icon as strokes around the origin. */
const KINDS: Record<FigureNode["kind"], [color: string, icon: string]> = {
  parameter: [PALETTE.teal, "M-6-3H6M-6 3H6M-2-5.5v5M2 .5v5"],
  missing: [PALETTE.red, "M0-5v6M0 4.8v.2"],
  provider: [PALETTE.indigo, "M4.5-6C-2-8 2 8-4.5 6M-3-1h6.5"],
  each: [PALETTE.purple, "M-6 0H6M-4 0C1 0 0-5 6-5M-4 0C1 0 0 5 6 5"],
  collect: [PALETTE.purple, "M6 0H-6M4 0C-1 0 0-5-6-5M4 0C-1 0 0 5-6 5"],
  alias: [PALETTE.muted, "M-5-2.5H5M-5 2.5H5"],
  try: [PALETTE.purple, "M0-6 5-4V0C5 3 3 5 0 6-3 5-5 3-5 0V-4Z"],
};

/** Each state's word, its colour, and its glyph as strokes around the origin. */
export const STATES: Record<NodeState["state"], [word: string, color: string, glyph: string]> = {
  executed: ["executed", PALETTE.green, "M-3.5 0l2.5 2.5 4.5-5"],
  cached: ["cached", PALETTE.blue, "M1.5-4-2.5 .5h5L-1.5 4.5"],
  failed: ["failed", PALETTE.red, "M-3-3l6 6M3-3l-6 6"],
  running: ["running", PALETTE.amber, "M0-3.5A3.5 3.5 0 1 1-3.5 0"],
  unneeded: ["not needed", PALETTE.muted, "M-3 0h6"],
};

const NAME_SIZE = 13;
const SMALL_SIZE = 11;
const BADGE_SIZE = 10;
const LINE_HEIGHT = 15;
const TEXT_LEFT = 44;
const TEXT_RIGHT = 14;
const MAX_TEXT_WIDTH = 220;
const RADIUS = 9;

function fontSizeOf(line: number): number {
  return line === 0 ? NAME_SIZE : SMALL_SIZE;
}

function shownLines(node: FigureNode): string[] {
  return linesOf(node).map((line, i) => shorten(line, MAX_TEXT_WIDTH / fontSizeOf(i)));
}

/** The room that a card needs. In a run's drawing it is wide enough for a state and a time. */
export function cardSize(node: FigureNode, { inRun }: { inRun: boolean }): Size {
  const lines = shownLines(node);
  const widest = Math.max(...lines.map((line, i) => widthOf(line, fontSizeOf(i))));
  return {
    width: Math.max(inRun ? 148 : 112, 2 * Math.ceil((TEXT_LEFT + widest + TEXT_RIGHT) / 2)),
    height: 24 + lines.length * LINE_HEIGHT,
  };
}

function strokes(d: string, x: number, y: number): string {
  const transform = `translate(${rounded(x)} ${rounded(y)})`;
  return element("path", { d, transform, fill: "none", stroke: "currentColor" });
}

function stateBadge({ state, note }: NodeState, card: Size): string {
  const [word, , glyph] = STATES[state];
  const whole = note ? `${word} · ${printable(note)}` : word;
  // A note that does not fit is shown only in the title, since half a note is of little use.
  const words = widthOf(whole, BADGE_SIZE) <= card.width - 38 ? whole : word;
  const y = card.height;
  const pill = { x: 8, y: y - 8, width: widthOf(words, BADGE_SIZE) + 24, height: 17, rx: 8.5 };
  return element(
    "g",
    { class: "graph-state" },
    element("rect", {
      class: "graph-surface",
      ...pill,
      fill: PALETTE.surface,
      stroke: "currentColor",
      "stroke-width": 1,
    }) +
      strokes(glyph, 18, y + 0.5) +
      text(words, {
        x: 26,
        y: y + 4,
        fill: "currentColor",
        "font-size": BADGE_SIZE,
        "font-weight": 600,
      }),
  );
}

function targetBadge({ width }: Size): string {
  return element(
    "g",
    { class: "graph-target" },
    element("rect", { x: width - 40, y: -8, width: 46, height: 16, rx: 8, fill: "currentColor" }) +
      text("target", {
        x: width - 17,
        y: 3.5,
        fill: PALETTE.surface,
        "font-size": BADGE_SIZE,
        "font-weight": 600,
        "text-anchor": "middle",
      }),
  );
}

function outline(
  node: FigureNode,
  { width, height }: Size,
  { state, selected }: CardOptions,
): string {
  const coloured = node.target || node.kind === "missing" || (state && state.state !== "unneeded");
  const sheet = {
    class: coloured ? "graph-surface" : "graph-surface graph-outline",
    width,
    height,
    rx: RADIUS,
    fill: PALETTE.surface,
    stroke: coloured ? "currentColor" : PALETTE.border,
    "stroke-width": 1,
  };
  const stack = node.axes.length > 0 ? [8, 4] : [];
  // Wide enough to clear the arrowheads, the badges and the stack.
  const ring = { x: -12, y: -12, width: width + 24, height: height + 25, rx: RADIUS + 9 };
  const dashed = node.kind === "missing" ? "5 4" : state?.state === "unneeded" && "2 4";
  return [
    selected &&
    element("rect", {
      class: "graph-selection",
      ...ring,
      fill: "none",
      stroke: PALETTE.ink,
      "stroke-width": 1.5,
    }),
    ...stack.map((offset) => element("rect", { ...sheet, x: offset, y: offset })),
    element("rect", {
      ...sheet,
      class: `graph-card ${sheet.class}`,
      "stroke-width": node.target ? 2.2 : 1.2,
      "stroke-dasharray": dashed,
    }),
    coloured &&
    element("rect", { width, height, rx: RADIUS, fill: "currentColor", opacity: "0.05" }),
  ].filter(Boolean).join("");
}

function face(node: FigureNode, { height }: Size, idle: boolean): string {
  const lines = shownLines(node);
  const baseline = (height - lines.length * LINE_HEIGHT) / 2 + 11;
  const tile = { x: 10, y: height / 2 - 13, width: 26, height: 26, rx: 7 };
  return element("rect", { ...tile, fill: "currentColor", opacity: 0.1 }) +
    strokes(KINDS[node.kind][1], 23, height / 2) +
    lines.map((line, i) => {
      const isName = i === 0;
      const strong = isName && !idle;
      const warns = i === 1 && node.kind === "missing";
      return text(line, {
        class: !warns && (strong ? "graph-ink" : "graph-muted"),
        x: TEXT_LEFT,
        y: baseline + i * LINE_HEIGHT,
        fill: warns ? "currentColor" : strong ? PALETTE.ink : PALETTE.muted,
        "font-size": isName && NAME_SIZE,
        "font-weight": isName && 600,
      });
    }).join("");
}

/** Draws a node in its box. */
export function drawNode(node: FigureNode, box: Box, marks: CardOptions): string {
  const { state, href, selected } = marks;
  const summary = [
    ...linesOf(node),
    node.target && "target",
    state && STATES[state.state][0],
    state?.note,
  ];
  const classes = [
    node.target && "is-target",
    node.axes.length > 0 && "is-mapped",
    selected && "is-selected",
  ];
  return element(
    href === undefined ? "g" : "a",
    {
      class: ["graph-node", ...classes].filter(Boolean).join(" "),
      "data-key": node.key,
      "data-kind": node.kind,
      "data-state": state?.state,
      href,
      "aria-current": selected && "true",
      transform: `translate(${rounded(box.x - box.width / 2)} ${rounded(box.y - box.height / 2)})`,
      color: state ? STATES[state.state][1] : KINDS[node.kind][0],
    },
    title(summary.filter(Boolean).join(", ")) + outline(node, box, marks) +
      face(node, box, state?.state === "unneeded") + (node.target ? targetBadge(box) : "") +
      (state ? stateBadge(state, box) : ""),
  );
}
