/** @jsxRuntime automatic */
/** @jsxImportSource hono/jsx */
import { raw } from "hono/html";
import { type NodeState, toSvg } from "../../lib/draw/svg.ts";
import type { Diagram } from "../../lib/graph/diagram.ts";
import type { NodeReport } from "../../lib/engine/mod.ts";
import { hasEnded, type RunRecord } from "../../lib/runs/run_record.ts";
import { nearest } from "./nearest.ts";
import { count, duration } from "./words.ts";

const MAX_NODES = 80;
const MAX_EDGES = 400;
/** Below this scale the text is too small, so the drawing scrolls instead. */
const MIN_SCALE = 0.68;

/** Whether a node was running when its run was cancelled or another node failed. */
export function wasStopped({ status }: NodeReport, run: RunRecord): boolean {
  return hasEnded(run) && status !== "succeeded" &&
    (status !== "failed" || run.status !== "failed");
}

/** The state of a node that a run reported on. A stopped node has none. */
function stateOf(node: NodeReport, run: RunRecord): NodeState | undefined {
  const { status, tasks, executed, cached, failed, ms } = node;
  if (wasStopped(node, run)) return undefined;
  if (status === "failed") return { state: "failed" };
  if (status === "running") {
    const note = tasks > 1 ? `${Math.min(tasks, executed + cached)}/${tasks}` : undefined;
    return { state: "running", note };
  }
  if (failed) return { state: "failed", note: tasks > 1 ? `${failed} of ${tasks}` : "caught" };
  if (executed === 0) return { state: cached === 0 ? "unneeded" : "cached" };
  return { state: "executed", note: cached > 0 ? `${tasks - cached} of ${tasks}` : duration(ms) };
}

/** The state of each node in a run. An unreported node is `unneeded` only if the run succeeded. */
export function statesOf(run: RunRecord, diagram?: Diagram): Map<string, NodeState> {
  const states = new Map<string, NodeState>();
  for (const { key, kind } of run.status === "succeeded" ? diagram?.nodes ?? [] : []) {
    if (kind === "provider") states.set(key, { state: "unneeded" });
  }
  for (const node of run.nodes) {
    const state = stateOf(node, run);
    if (state !== undefined) states.set(node.key, state);
  }
  if (run.error?.node !== undefined) states.set(run.error.node, { state: "failed" });
  return states;
}

export interface GraphProps {
  readonly diagram: Diagram;
  /** Empty before a run. */
  readonly states: ReadonlyMap<string, NodeState>;
  /** The key to highlight. */
  readonly selected?: string;
  /** The key to centre on, if none is selected. */
  readonly focus?: string;
  /** The URL of the full drawing. */
  readonly whole: string;
  /** The link that selects a node. */
  href(key: string): string;
}

/** A graph that fits a page: no edge labels, no cluster frames, and only part of a huge graph. */
export function Graph({ diagram, states, selected, focus = selected, whole, href }: GraphProps) {
  const centres = diagram.nodes.filter(({ key, target }) => focus ? key === focus : target);
  const near = diagram.nodes.length > MAX_NODES
    ? nearest(diagram.edges, centres.map(({ key }) => key), MAX_NODES)
    : undefined;
  const isDrawn = (key: string): boolean => near?.has(key) ?? true;
  // A parameter with no value is a field to fill in, not an error.
  const nodes = diagram.nodes.filter(({ key }) => isDrawn(key)).map((node) => ({
    ...node,
    generic: undefined,
    kind: node.kind === "missing" ? "parameter" as const : node.kind,
  }));
  const edges = diagram.edges.filter(({ from, to }) => isDrawn(from) && isDrawn(to))
    .map(({ from, to }) => ({ from, to }));
  const svg = toSvg(
    { ...diagram, nodes, edges: edges.slice(0, MAX_EDGES) },
    { states, selected, href },
  );
  const width = Number(/ width="(\d+)"/.exec(svg)![1]);
  return (
    <div id="graph">
      <div class="canvas">
        <div>
          {/* Sets the minimum width, since the CSP forbids style attributes. */}
          <svg width={Math.round(width * MIN_SCALE)} height="0" aria-hidden="true" />
          {raw(svg)}
        </div>
      </div>
      {(near || edges.length > MAX_EDGES) && (
        <p class="foot">
          This is a part of{" "}
          {count(diagram.nodes.length, "node")}; select one to see those around it.{" "}
          <a href={whole}>Open the whole graph</a>
        </p>
      )}
    </div>
  );
}
