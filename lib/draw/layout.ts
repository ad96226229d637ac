/**
 * Lays a graph out with dagre if that will be quick, and otherwise with `plainLayout`.
 *
 * dagre recurses, and adds a hidden node wherever an edge or a cluster's side crosses a column. So
 * the estimate of its cost counts those as well as the nodes.
 *
 * @module
 */
import { Graph, layout as runDagre } from "@dagrejs/dagre";
import {
  type Box,
  type EdgeRoute,
  type GraphLayout,
  type LayoutInput,
  NODE_GAP,
  type Point,
} from "./geometry.ts";
import { plainLayout } from "./plain_layout.ts";
import { ranksOf } from "./ranks.ts";

const DAGRE_BUDGET = 800;

/** How far in from each end of its label an edge may start to bend. */
const LABEL_BEND = 16;

function dagreCost({ nodes, edges, clusters }: LayoutInput, ranks: readonly number[]): number {
  let cost = nodes.length;
  for (const { from, to } of edges) cost += Math.abs(ranks[to] - ranks[from]);
  for (const members of clusters) {
    const spanned = members.map((node) => ranks[node]).sort((a, b) => a - b);
    cost += 2 * (spanned[spanned.length - 1] - spanned[0] + 1);
  }
  // With clusters, dagre adds hidden columns for their ends.
  return clusters.length > 0 ? cost * 1.5 : cost;
}

function dagreLayout({ nodes, edges, clusters }: LayoutInput): GraphLayout {
  const graph = new Graph({ compound: clusters.length > 0 });
  graph.setGraph({ rankdir: "LR", nodesep: NODE_GAP, edgesep: 16, ranksep: 60 });
  nodes.forEach(({ width, height }, node) => graph.setNode(`n${node}`, { width, height }));
  clusters.forEach((members, cluster) => {
    graph.setNode(`c${cluster}`, {});
    for (const node of members) graph.setParent(`n${node}`, `c${cluster}`);
  });
  for (const { from, to, label } of edges) {
    graph.setEdge(`n${from}`, `n${to}`, { ...label, labelpos: "c" });
  }
  runDagre(graph);

  // Each y is negated, because dagre tends to put the first of equals at the bottom.
  const placed: Box[] = nodes.map((_, node) => graph.node(`n${node}`));
  const lines: (Box & { points: Point[] })[] = edges
    .map(({ from, to }) => graph.edge(`n${from}`, `n${to}`));
  const widths = new Map<number, number>();
  for (const { x, width } of placed) widths.set(x, Math.max(width, widths.get(x) ?? 0));
  // An edge is horizontal across each column, and bends in the gaps between columns.
  const routes = lines.map(({ points, ...line }, i): EdgeRoute => {
    const way = Math.sign(placed[edges[i].to].x - placed[edges[i].from].x);
    const label = edges[i].label && { x: line.x, y: -line.y };
    const via = points.slice(1, -1).flatMap(({ x, y }) => {
      const width = x === label?.x ? Math.max(0, line.width - 2 * LABEL_BEND) : widths.get(x);
      if (width === undefined) return [];
      return [-way, way].map((side) => ({ x: x + side * width / 2, y: -y }));
    });
    return { via, label };
  });
  return {
    nodes: placed.map(({ x, y, height }) => ({ x, y: -y, width: widths.get(x)!, height })),
    routes,
    frames: clusters.map((members, cluster) => ({ cluster, members })),
  };
}

/** Places the nodes in columns, and routes the edges between them. */
export function layOut(sketch: LayoutInput): GraphLayout {
  const ranks = ranksOf(sketch);
  if (dagreCost(sketch, ranks) <= DAGRE_BUDGET) return dagreLayout(sketch);
  return plainLayout(sketch, ranks);
}
