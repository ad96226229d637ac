/** Builds, plans and runs a graph, with no cache. */
import { type DependencyList, PGraph, type PGraphNodeMap } from "p-graph";
import { type Lattice, lattice, pipelineOf, step } from "../lattice.ts";
import { figure, race, report } from "../measure.ts";

function byEdgeline(graph: Lattice): Promise<number[]> {
  const { pipeline, targets } = pipelineOf(graph);
  return pipeline.compute(targets);
}

/** p-graph passes no values, so they go through an array. */
async function byPGraph({ width, names, reads, ends }: Lattice): Promise<number[]> {
  const values = new Array<number>(names.length);
  const nodes: PGraphNodeMap = new Map();
  for (let seed = 0; seed < width; seed++) {
    nodes.set(names[seed], { run: () => values[seed] = seed });
  }
  const dependencies: DependencyList = [];
  for (let node = width; node < names.length; node++) {
    const [a, b] = reads[node];
    nodes.set(names[node], {
      run: () =>
        values[node] = step(b === undefined ? { a: values[a] } : { a: values[a], b: values[b] }),
    });
    for (const read of reads[node]) dependencies.push([names[read], names[node]]);
  }
  await new PGraph(nodes, dependencies).run();
  return ends.map((end) => values[end]);
}

for (const nodes of [1_000, 10_000]) {
  for (const [shape, width] of [["chain", 1], ["lattice", 10]] as const) {
    const graph = lattice(nodes, width);
    const [ours, theirs] = await race([() => byEdgeline(graph), () => byPGraph(graph)], {
      warmUp: 3,
      turns: 15,
      calls: 50_000 / nodes,
    });
    report({
      work: `Build, plan and run a ${shape} of ${figure(nodes, "nodes")}`,
      against: "p-graph",
      figures: [figure(ours, "ms"), figure(theirs, "ms")],
      result: theirs / ours,
      unit: "× speed",
      atLeast: 2,
    });
  }
}
