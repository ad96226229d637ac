/** Builds, plans and runs a graph, with no cache and no checkpointer. */
import { Annotation, END, START, StateGraph } from "@langchain/langgraph";
import { type Lattice, lattice, pipelineOf, step } from "../lattice.ts";
import { figure, race, report } from "../measure.ts";

function byEdgeline(graph: Lattice): Promise<number[]> {
  const { pipeline, targets } = pipelineOf(graph);
  return pipeline.compute(targets);
}

/** One channel that is merged in place, which is far quicker than a channel for each node. */
const State = Annotation.Root({
  values: Annotation<Record<number, number>>({ reducer: Object.assign, default: () => ({}) }),
});

async function byLangGraph({ width, names, reads, ends }: Lattice): Promise<number[]> {
  const graph = new StateGraph(State) as unknown as StateGraph<
    typeof State.spec,
    typeof State.State,
    typeof State.Update,
    string
  >;
  for (let node = width; node < names.length; node++) {
    const [a, b] = reads[node];
    graph.addNode(names[node], ({ values }) => ({
      values: { [node]: step(b === undefined ? { a: values[a] } : { a: values[a], b: values[b] }) },
    }));
    // A level is one superstep, so plain edges suffice, and no node needs a barrier.
    if (a < width) graph.addEdge(START, names[node]);
    else for (const read of reads[node]) graph.addEdge(names[read], names[node]);
  }
  for (const end of ends) graph.addEdge(names[end], END);
  const seeds = Array.from({ length: width }, (_, seed) => seed);
  const { values } = await graph.compile()
    .invoke({ values: seeds }, { recursionLimit: names.length + 1 });
  return ends.map((end) => values[end]);
}

for (const [shape, width] of [["chain", 1], ["lattice", 10]] as const) {
  const graph = lattice(1_000, width);
  const [ours, theirs] = await race([() => byEdgeline(graph), () => byLangGraph(graph)], {
    warmUp: 5,
    turns: 9,
  });
  report({
    work: `Build, plan and run a ${shape} of 1,000 nodes`,
    against: "LangGraph.js",
    figures: [figure(ours, "ms"), figure(theirs, "ms")],
    result: theirs / ours,
    unit: "× speed",
    atLeast: 100,
  });
}
