/** A run that finds everything in the cache should not pay for the size of its graph. */
import { assertEquals } from "@std/assert";
import { documentOf, lattice, outputsOf } from "../lattice.ts";
import { figure, inTurns, report, timed } from "../measure.ts";
import { startServer } from "../processes.ts";

await using server = await startServer("edgeline");

async function side(nodes: number): Promise<() => Promise<number>> {
  const graph = lattice(nodes, 1);
  const [path, outputs] = [`/v1/pipelines/chain-${nodes}`, outputsOf(graph)];
  await server.call("PUT", path, JSON.stringify(documentOf(graph)));
  await server.call("POST", `${path}/runs`, "{}");
  return async () => {
    const { ms, value } = await timed(() => server.call("POST", `${path}/runs`, "{}"));
    assertEquals([value.executed, value.outputs], [0, outputs]);
    return ms;
  };
}

const [large, small] = await inTurns([await side(1_000), await side(10)], {
  warmUp: 300,
  turns: 501,
});
report({
  work: "A fully cached HTTP run of 1,000 nodes",
  against: "one of 10 nodes",
  figures: [figure(large, "ms"), figure(small, "ms")],
  result: large / small,
  unit: "× time",
  atMost: 2,
});
