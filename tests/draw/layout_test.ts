import { assert, assertEquals, assertFalse } from "@std/assert";
import * as fc from "fast-check";
import { boundsOf, type Box, type GraphLayout, type LayoutInput } from "../../lib/draw/geometry.ts";
import { layOut } from "../../lib/draw/layout.ts";
import { plainLayout } from "../../lib/draw/plain_layout.ts";
import { ranksOf } from "../../lib/draw/ranks.ts";

const SIZE = { width: 120, height: 54 };

function sketches({ cycles }: { cycles: boolean }): fc.Arbitrary<LayoutInput> {
  const node = fc.record({ width: fc.integer({ min: 50, max: 280 }), cluster: fc.nat(5) });
  const edge = fc.tuple(fc.nat(), fc.nat(), fc.boolean());
  return fc.tuple(fc.array(node, { minLength: 1 }), fc.array(edge, { maxLength: 16 }))
    .map(([nodes, picks]) => {
      const edges = picks.map(([a, b, labelled]) => {
        const ends = [a % nodes.length, b % nodes.length];
        const [from, to] = cycles ? ends : ends.sort((a, b) => b - a);
        return { from, to, label: labelled ? { width: 40, height: 16 } : undefined };
      }).filter(({ from, to }) => from !== to);
      return {
        nodes: nodes.map(({ width }) => ({ ...SIZE, width })),
        edges: [...new Map(edges.map((edge) => [`${edge.from} ${edge.to}`, edge])).values()],
        clusters: [0, 1, 2].map((c) => nodes.flatMap(({ cluster }, i) => cluster === c ? [i] : []))
          .filter((members) => members.length > 1),
      };
    });
}

function overlap(a: Box, b: Box): boolean {
  return 2 * Math.abs(a.x - b.x) < a.width + b.width &&
    2 * Math.abs(a.y - b.y) < a.height + b.height;
}

const LAYOUTS: Record<string, (sketch: LayoutInput) => GraphLayout> = {
  layOut,
  plainLayout: (sketch) => plainLayout(sketch, ranksOf(sketch)),
};

for (const [name, lay] of Object.entries(LAYOUTS)) {
  Deno.test(`${name}() keeps nodes apart, and strangers out of a frame`, async () => {
    await fc.assert(
      fc.property(sketches({ cycles: true }), (sketch) => {
        const { nodes, routes, frames } = lay(sketch);
        for (const { x, y } of [...nodes, ...routes.flatMap(({ via }) => via)]) {
          assert(Number.isFinite(x + y));
        }
        nodes.forEach((a, i) => assertFalse(nodes.some((b, j) => i !== j && overlap(a, b))));
        for (const { members } of frames) {
          const frame = boundsOf(members.map((member) => nodes[member]));
          assertFalse(nodes.some((box, i) => !members.includes(i) && overlap(frame, box)));
        }
        assertEquals(
          frames.flatMap(({ members }) => members).sort(),
          sketch.clusters.flat().sort(),
        );
      }),
      { seed: 3, numRuns: 60 },
    );
  });

  Deno.test(`${name}() leads every edge forwards when there is no cycle`, async () => {
    await fc.assert(
      fc.property(sketches({ cycles: false }), (sketch) => {
        const { nodes } = lay(sketch);
        assert(sketch.edges.every(({ from, to }) => nodes[from].x < nodes[to].x));
      }),
      { seed: 3, numRuns: 40 },
    );
  });
}

Deno.test("layOut() goes plain for few nodes too, if their edges are long", () => {
  // A chain, whose first node may also feed all the others.
  const labelled = (fanOut: boolean) => {
    const edges = Array.from({ length: 79 }, (_, i) => fanOut && i > 0 ? [i, 0] : [i])
      .flatMap((sources, i) => sources.map((from) => ({ from, to: i + 1, label: SIZE })));
    const { routes } = layOut({ nodes: Array(80).fill(SIZE), edges, clusters: [] });
    return routes.some(({ label }) => label !== undefined);
  };
  assertEquals([labelled(false), labelled(true)], [true, false]);
});
