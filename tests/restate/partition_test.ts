import { assert, assertEquals, assertLessOrEqual } from "@std/assert";
import * as fc from "fast-check";
import type { Graph, GraphNode } from "../../lib/graph/graph.ts";
import { programOf } from "../../lib/pipeline/plan.ts";
import { type Key, key, Pipeline } from "../../lib/mod.ts";
import { batchesOf, exportsOf, groupsOf } from "../../lib/restate/partition.ts";
import { plusOne } from "../graph/support.ts";

const k = (name: string): Key<number> => key<number>(name);
const list = (name: string): Key<number[]> => key<number[]>(name);

/** `"C:A,B"` is a provider of C that reads A and B. */
function pipelineOf(...rules: string[]): Pipeline {
  return new Pipeline(rules.map((rule) => {
    const [output, ...inputs] = rule.split(/[:,]/).filter(Boolean).map(k);
    return plusOne(output, ...inputs);
  }));
}

function graphOf(pipeline: Pipeline, ...targets: string[]): Graph {
  return programOf(pipeline.plan(targets.map(k))).graph;
}

function spelt(nodes: Iterable<GraphNode>): string {
  return Array.from(nodes, ({ key }) => key.name).join(" ");
}

/** The groups of each round, as if every group ran. */
function rounds(graph: Graph, options: { steps?: number; reach?: number } = {}): GraphNode[][][] {
  const settled = new Set<GraphNode>();
  const isSettled = (node: GraphNode): boolean => settled.has(node);
  for (const all: GraphNode[][][] = [];;) {
    for (const node of graph.nodes.filter(({ rule }) => rule.kind !== "provider")) {
      if (node.inputs.every((input) => isSettled(graph.nodes[input]))) settled.add(node);
    }
    const pending = graph.nodes.filter((n) => n.rule.kind === "provider" && !isSettled(n));
    if (pending.length === 0) return all;
    const groups = groupsOf({ graph, pending, isSettled }, { steps: 16, ...options });
    assert(groups.length > 0, "A round must make progress");
    for (const node of groups.flat()) settled.add(node);
    all.push(groups);
  }
}

function sketch(...given: Parameters<typeof rounds>): string[][] {
  return rounds(...given).map((groups) => groups.map(spelt));
}

Deno.test("groupsOf() fuses a chain, through an alias and past a skipping edge", () => {
  const pipeline = pipelineOf("A:", "B:A", "C:Same,A").alias(k("Same"), k("B"));
  assertEquals(sketch(graphOf(pipeline, "C")), [["A B C"]]);
});

Deno.test("groupsOf() gives each branch of a fork a step, unless it has a reach", () => {
  const graph = graphOf(pipelineOf("A:", "L:A", "L2:L", "R:A", "D:L2,R", "E:D"), "E");
  assertEquals(sketch(graph), [["A"], ["L L2", "R"], ["D E"]]);
  assertEquals(sketch(graph, { reach: 3 }), [["A L L2 R"], ["D E"]]);
});

Deno.test("groupsOf() packs a wide fork into as many steps as may run at once", () => {
  const names = ["A", "B", "C", "D", "E", "F"];
  const graph = graphOf(pipelineOf(...names.map((name) => `${name}:`)), ...names);
  assertEquals(sketch(graph, { steps: 3 }), [["A B", "C D", "E F"]]);
});

Deno.test("groupsOf() fuses the nodes of one axis, but not across a reduce or into a grid", () => {
  const pipeline = pipelineOf("L:X", "R:X", "M:L,R", "Sum:Ms", "Cell:M,Y,Sum")
    .each(k("X"), list("Xs")).each(k("Y"), list("Ys"))
    .collect(list("Ms"), k("M"), { over: k("X") })
    .collect(list("Row"), k("Cell"), { over: k("Y") })
    .collect(key<number[][]>("Table"), list("Row"), { over: k("X") });
  assertEquals(sketch(graphOf(pipeline, "Table")), [["L R M"], ["Sum"], ["Cell"]]);
});

Deno.test("exportsOf() picks what a target or another group reads, also through an alias", () => {
  const pipeline = pipelineOf("A:", "B:A", "C:B", "L:C,Same", "R:C").alias(k("Same"), k("A"));
  const graph = graphOf(pipeline, "L", "R");
  assertEquals(rounds(graph).map((groups) => spelt(exportsOf(graph, groups))), ["A C", "L R"]);
});

Deno.test("groupsOf() runs every node of a random graph once, after all that it reads", async () => {
  const reads = fc.array(fc.array(fc.nat(5), { maxLength: 3 }), { minLength: 1, maxLength: 30 });
  const options = fc.record({
    steps: fc.integer({ min: 1, max: 4 }),
    reach: fc.constantFrom(undefined, 1, 4),
  });
  await fc.assert(
    fc.property(reads, options, (reads, options) => {
      const rules = reads.map((backs, n) =>
        `N${n}:${backs.filter((back) => back < n).map((back) => `N${n - 1 - back}`)}`
      );
      const graph = graphOf(pipelineOf(...rules), ...reads.map((_, n) => `N${n}`));
      const done: number[] = [];
      for (const groups of rounds(graph, options)) {
        assertLessOrEqual(groups.length, options.steps);
        for (const group of groups) {
          const known = [...done];
          for (const { index, inputs } of group) {
            assert(inputs.every((input) => known.includes(input)));
            known.push(index);
          }
        }
        done.push(...groups.flat().map(({ index }) => index));
      }
      assertEquals(done.sort((a, b) => a - b), graph.nodes.map(({ index }) => index));
    }),
    { seed: 9, numRuns: 100 },
  );
});

Deno.test("batchesOf() cuts cells in order into even batches, as few as the bounds allow", async () => {
  const upTo = (max: number) => fc.integer({ min: 1, max });
  await fc.assert(
    fc.property(fc.nat(500), upTo(20), upTo(60), (length, steps, batch) => {
      const cells = Array.from({ length }, (_, cell) => cell);
      const batches = batchesOf(cells, { steps, batch });
      const sizes = batches.map(({ length }) => length);
      assertEquals(batches.flat(), cells);
      assertEquals(batches.length, Math.max(Math.min(steps, length), Math.ceil(length / batch)));
      assertLessOrEqual(Math.max(...sizes), Math.min(batch, Math.min(...sizes) + 1));
    }),
    { seed: 9, numRuns: 500 },
  );
});

Deno.test("batchesOf() keeps like cells together, as far as a batch has room", () => {
  const cut = (batch: number) => batchesOf([0, 1, 2, 3, 4], { steps: 4, batch }, (n) => n % 2);
  assertEquals(cut(10), [[0, 2, 4], [1, 3]]);
  assertEquals(cut(2), [[0, 2], [4], [1, 3]]);
});
