/**
 * What a run did, node by node.
 *
 * @module
 */
import type { Graph, GraphNode } from "../graph/graph.ts";

/** What a run did at one provider node. The counts cover its elements. */
export interface NodeReport {
  /** The name of the node's key. */
  key: string;
  /** `name@version`. */
  provider: string;
  /** How far it got. It is `cancelled` if its stored run ended before it did. */
  status: "running" | "succeeded" | "failed" | "cancelled";
  /** Its number of tasks: 1, or one for each element. */
  tasks: number;
  /** Provider calls, retries included. */
  executed: number;
  /** Tasks that were answered without a call. */
  cached: number;
  /** Tasks whose last call failed, and that a `try` node caught. Absent if there are none. */
  failed?: number;
  /** Why it ran, such as `input changed: MinRain`; `cached` if it did not have to. */
  reason: string;
  /** Time spent in its calls. */
  ms: number;
  /** When it began, from the start of the run. */
  startMs: number;
  /** When its last call ended, from the start of the run; until one has, when it began. */
  endMs: number;
}

/** A problem that did not stop the run, such as a value that could not be cached. */
export interface Warning {
  /**
   * `unstorable`: a value cannot be hashed or stored. `damaged`: a stored value
   * was wrong or gone. `cache-failed`: the cache did not answer.
   * `hook-failed`: a hook threw. `provider`: a provider called `context.warn`.
   */
  readonly code: "unstorable" | "damaged" | "cache-failed" | "hook-failed" | "provider";
  /** The name of the key concerned, where there is one. */
  readonly key?: string;
  /** What happened, and how to fix it. */
  readonly detail: string;
}

/** A warning as one line. A provider does not know its node, so its own text cannot name it. */
export function describeWarning({ code, key, detail }: Warning): string {
  return code === "provider" && key !== undefined ? `In "${key}": ${detail}` : detail;
}

/** What a run did, apart from its outputs. */
export interface RunSummary {
  /** Provider calls in all. */
  executed: number;
  /** One entry for each provider node that the run touched. */
  nodes: NodeReport[];
  /** Present if anything went wrong that did not stop the run. */
  warnings?: Warning[];
}

/** What {@linkcode Pipeline.run} returns. */
export interface RunResult extends RunSummary {
  /** The targets' values, by key name. */
  outputs: Record<string, unknown>;
}

/** Marks a node as finished. If it made no call, its reason says why. */
export function markSucceeded(entry: NodeReport): void {
  entry.status = "succeeded";
  if (entry.executed > 0 || entry.tasks === 0) return;
  entry.reason = entry.cached > 0 ? "cached" : "input failed";
}

function rounded(ms: number): number {
  return Math.round(ms * 1000) / 1000;
}

/** The growing record of one run. It can be read while the run goes on. */
export class Report {
  /** The nodes that were touched, by their index in the graph. */
  readonly nodes: Map<number, NodeReport> = new Map();
  /** The warnings so far. */
  readonly warnings: Warning[] = [];
  readonly #started = performance.now();

  /** Milliseconds since the run began. */
  elapsed(): number {
    return performance.now() - this.#started;
  }

  /** The entry of a provider node, begun if it is new. */
  open(node: GraphNode, tasks: number, reason: string): NodeReport {
    let entry = this.nodes.get(node.index);
    if (entry === undefined) {
      const now = this.elapsed();
      entry = {
        key: node.key.name,
        provider: node.rule.kind === "provider" ? node.rule.provider.id : "",
        status: "running",
        tasks,
        executed: 0,
        cached: 0,
        reason,
        ms: 0,
        startMs: now,
        endMs: now,
      };
      this.nodes.set(node.index, entry);
    }
    if (entry.executed === 0) entry.reason = reason;
    return entry;
  }

  /** A copy of the record as it stands. */
  summary(): RunSummary {
    let executed = 0;
    const nodes = Array.from(this.nodes.values(), (node) => {
      executed += node.executed;
      const { ms, startMs } = node;
      const endMs = Math.max(node.endMs, startMs);
      return { ...node, ms: rounded(ms), startMs: rounded(startMs), endMs: rounded(endMs) };
    });
    return { executed, nodes, ...(this.warnings.length > 0 && { warnings: [...this.warnings] }) };
  }
}

/** Names the values of a graph's targets. */
export function outputsOf(graph: Graph, values: readonly unknown[]): Record<string, unknown> {
  return Object.fromEntries(graph.targets.map(({ key }, place) => [key.name, values[place]]));
}
