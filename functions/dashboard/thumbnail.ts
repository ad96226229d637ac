import { allEdges } from "../../lib/document/edges.ts";
import { layOut } from "../../lib/draw/layout.ts";
import { boundsOf } from "../../lib/draw/geometry.ts";
import { element } from "../../lib/draw/xml.ts";
import type { AppContext } from "../env.ts";
import { nearest } from "./nearest.ts";
import { versionFrom } from "./submitted.ts";

const MAX_NODES = 24;
const BOX = { width: 84, height: 30 };
/** These colours are visible on both light and dark pages. */
const COLORS = {
  parameter: "#14b8a6",
  provider: "#818cf8",
  each: "#c084fc",
  collect: "#c084fc",
  alias: "#94a3b8",
  try: "#c084fc",
};

/** An unlabelled drawing of the nodes near a pipeline's outputs. It needs no deployed code. */
export async function thumbnail(c: AppContext): Promise<Response> {
  const version = versionFrom(c.req.query("version"));
  const { document } = await c.var.service.pipelines.get(c.req.param("name")!, version);
  const all = allEdges(document);
  const near = nearest(all, document.outputs, MAX_NODES);
  const nodes = document.nodes.filter(({ key }) => near.has(key));
  const places = new Map(nodes.map(({ key }, place) => [key, place]));
  const edges = all.filter(({ from, to }) => places.has(from) && places.has(to))
    .slice(0, 4 * MAX_NODES)
    .map(({ from, to }) => ({ from: places.get(from)!, to: places.get(to)!, label: undefined }));
  const layout = layOut({ nodes: nodes.map(() => BOX), edges, clusters: [] });
  const lines = edges.map(({ from, to }, i) =>
    [layout.nodes[from], ...layout.routes[i].via, layout.nodes[to]].map(({ x, y }, step, all) => {
      if (step === 0) return `M${x + BOX.width / 2} ${y}`;
      const start = all[step - 1].x + (step === 1 ? BOX.width / 2 : 0);
      const end = x - (step === all.length - 1 ? BOX.width / 2 : 0);
      return `C${(start + end) / 2} ${all[step - 1].y} ${(start + end) / 2} ${y} ${end} ${y}`;
    }).join("")
  );
  const boxes = layout.nodes.map(({ x, y }, i) =>
    element("rect", {
      ...BOX,
      x: x - BOX.width / 2,
      y: y - BOX.height / 2,
      rx: 10,
      fill: COLORS[nodes[i].kind],
      stroke: COLORS[nodes[i].kind],
      "fill-opacity": document.outputs.includes(nodes[i].key) ? "1" : "0.25",
    })
  );
  const bounds = boundsOf(layout.nodes);
  const [width, height] = [Math.max(bounds.width + 40, 640), bounds.height + 40];
  const svg = element("svg", {
    xmlns: "http://www.w3.org/2000/svg",
    viewBox: [bounds.x - width / 2, bounds.y - height / 2, width, height].join(" "),
    "stroke-width": 3,
  }, element("path", { d: lines.join(""), fill: "none", stroke: "#8391a777" }) + boxes.join(""));
  return c.body(svg, 200, {
    "Content-Type": "image/svg+xml",
    "Cache-Control": version === undefined ? "no-store" : "private, max-age=300",
  });
}
