import { assertEquals, assertMatch, assertNotMatch, assertStringIncludes } from "@std/assert";
import { toDot } from "../../lib/draw/dot.ts";
import { diagram, FILES, node, RAIN, saying, TANGLE } from "./diagrams.ts";

Deno.test("toDot() clusters generics, and marks missing inputs, targets and decorators", () => {
  const dot = toDot(RAIN);
  assertMatch(dot, /subgraph cluster_1 \{ label="WetDays";.* n3; n4; \}/);
  assertMatch(dot, /n1 \[label="Rain\[NewYork\]\\nmissing input".*dashed/);
  assertMatch(dot, /n5 \[label="Difference\\ndifference@1".*penwidth/);
  assertStringIncludes(dot, 'label="Every provider is wrapped by audit@1"');
  assertStringIncludes(
    toDot(FILES),
    String.raw`n3 [label="Total\nsum@2\nper File", peripheries=2];`,
  );
});

Deno.test("toDot() draws cycles, unknown keys and no nodes at all", () => {
  assertEquals(toDot(TANGLE).match(/n\d -> .*/g), [
    'n0 -> n1 [label="a"];',
    'n1 -> n2 [label="b"];',
    'n2 -> n0 [label="c"];',
    'n1 -> n1 [label="x, y"];',
    'n3 -> n0 [label="u"];',
  ]);
  assertMatch(toDot(diagram([])), /^digraph pipeline \{[^{}]*\}\n$/);
});

Deno.test("toDot() keeps users' text inside its quotes", () => {
  const skeleton = (text: string) => toDot(saying(text)).replace(/"(?:[^"\\]|\\.)*"/g, '""');
  for (const text of ['"]; x [', "a\\", '\\"', "a\nb", "// }"]) {
    assertEquals(skeleton(text), skeleton("plain"));
  }
  assertStringIncludes(toDot(diagram([node("\\N &lt;")])), String.raw`"\\N &amp;lt;\nparameter"`);
});

Deno.test("toDot() shortens a long name, and keeps the whole in a tooltip that Graphviz can read", () => {
  const key = "x".repeat(20_000);
  const dot = toDot(diagram([node(key)]));
  assertMatch(dot, /label="x+…x+\\nparameter"/);
  assertNotMatch(dot, /x{16000}/);
  assertStringIncludes(dot.replaceAll('" + "', ""), `tooltip="${key}, parameter"`);
});
