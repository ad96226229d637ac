import { assertEquals } from "@std/assert";
import { merge, type RunProgress, type StepReport } from "../../lib/restate/progress.ts";
import type { NodeReport } from "../../lib/engine/report.ts";

function entry(key: string, fields: Partial<NodeReport>): NodeReport {
  const counts = { tasks: 2, executed: 0, cached: 0, ms: 0, startMs: 0, endMs: 0 };
  return { key, provider: "p@1", status: "succeeded", reason: "", ...counts, ...fields };
}

function step(...nodes: NodeReport[]): StepReport {
  return { round: 1, step: 0, nodes, warnings: [{ code: "damaged", key: "A", detail: "Gone" }] };
}

/** Of five cells, the cache answered one, and two steps have two each. */
const SENT = { tasks: 5, cached: 1, status: "running", reason: "first run" } as const;
const BOARD: RunProgress = {
  round: 1,
  nodes: [entry("A", SENT)],
  fused: [entry("B", SENT)],
  warnings: [],
};

Deno.test("merge() keeps a node running until all its batches end, and hides one not reached", () => {
  const { nodes } = merge(BOARD, [step(entry("A", { executed: 2 }))]);
  assertEquals(nodes, [entry("A", { ...SENT, executed: 2 })]);
});

Deno.test("merge() adds up counts and times, and calls a node that no batch ran cached", () => {
  const { nodes, warnings } = merge(BOARD, [
    step(entry("A", { executed: 2, ms: 3, startMs: 7, endMs: 10 }), entry("B", { cached: 2 })),
    step(
      entry("A", { executed: 1, cached: 1, ms: 1, startMs: 5, endMs: 6, reason: "expired" }),
      entry("B", { cached: 2 }),
    ),
  ]);
  const times = { ms: 4, startMs: 5, endMs: 10 };
  assertEquals([nodes, warnings.length], [[
    entry("A", { tasks: 5, executed: 3, cached: 2, reason: "expired", ...times }),
    entry("B", { tasks: 5, cached: 5, reason: "cached" }),
  ], 1]);
});

Deno.test("merge() fails a node that one batch failed", () => {
  const steps = [step(entry("A", { status: "failed" })), step(entry("A", {}))];
  assertEquals(merge(BOARD, steps).nodes[0].status, "failed");
});
