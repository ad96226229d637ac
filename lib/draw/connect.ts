import { addTo } from "./figure.ts";
import type { GraphLayout, LayoutInput, Point } from "./geometry.ts";

const PORT_GAP = { min: 7, max: 12 };
const CORNER = 12;

interface End {
  readonly points: Point[];
  readonly isHead: boolean;
  /** The y coordinate that the edge comes from or goes to. */
  readonly towards: number;
}

/**
 * Gives each edge all its points, from the side of one node to that of the
 * other. Edges leave a side together, but arrowheads are spread along it if they fit.
 */
export function connect({ edges }: LayoutInput, { nodes, routes }: GraphLayout): Point[][] {
  // A node's left side is 2n, and its right side 2n + 1.
  const sides = new Map<number, End[]>();
  const lines = edges.map(({ from, to }, edge) => {
    const { via } = routes[edge];
    const points = [nodes[from], ...via, nodes[to]];
    const forwards = nodes[to].x > nodes[from].x ? 1 : 0;
    addTo(sides, 2 * from + forwards, { points, isHead: false, towards: points[1].y });
    addTo(sides, 2 * to + 1 - forwards, { points, isHead: true, towards: points[via.length].y });
    return points;
  });
  for (const [side, ends] of sides) {
    const { x, y, width, height } = nodes[side >> 1];
    const room = ends.some((end) => end.isHead) ? height - 2 * CORNER : 0;
    const fitting = room / Math.max(1, ends.length - 1);
    const gap = fitting < PORT_GAP.min ? 0 : Math.min(PORT_GAP.max, fitting);
    ends.sort((a, b) => a.towards - b.towards).forEach(({ points, isHead }, place) => {
      points[isHead ? points.length - 1 : 0] = {
        x: x + (side % 2 === 1 ? width : -width) / 2,
        y: y + (place - (ends.length - 1) / 2) * gap,
      };
    });
  }
  return lines;
}
