import { assert, assertEquals, assertNotMatch, assertStringIncludes } from "@std/assert";
import * as fc from "fast-check";
import { type NodeState, toSvg } from "../../lib/draw/svg.ts";
import { DEFAULT_LIMITS } from "../../lib/limits.ts";
import { diagram, FILES, generated, node, RAIN, saying, TANGLE } from "./diagrams.ts";

function all(svg: string, pattern: RegExp): string[] {
  return Array.from(svg.matchAll(pattern), (match) => match[1]);
}

function words(svg: string): string[] {
  return all(svg, /<text[^>]*>([^<]*)</g);
}

/** Each node is on a line of its own. */
function card(svg: string, key: string): string {
  return svg.split("\n").find((line) => line.includes(`data-key="${key}"`))!;
}

Deno.test("toSvg() frames generics, and marks missing inputs, targets and decorators in words", () => {
  const svg = toSvg(RAIN);
  assertEquals(all(svg, /data-generic="(.*?)"/g), ["Rain", "WetDays"]);
  assertEquals(words(card(svg, "Rain[NewYork]")), ["Rain[NewYork]", "missing input"]);
  assertEquals(words(card(svg, "Difference")), ["Difference", "difference@1", "target"]);
  assertEquals(words(svg)[0], "Every provider is wrapped by audit@1");
});

Deno.test("toSvg() shows an axis once, and the nodes on it as stacks", () => {
  const svg = toSvg(FILES);
  assertEquals(all(svg, /is-mapped" data-key="(.*?)"/g), ["File", "Total"]);
  assertEquals(["File", "Total", "Totals"].map((key) => words(card(svg, key)).slice(1)), [
    ["each element"],
    ["sum@2", "per File"],
    ["collect over File"],
  ]);
});

Deno.test("toSvg() draws cycles, loops, unknown keys and no nodes at all", () => {
  const svg = toSvg(TANGLE);
  assertEquals(all(svg, /<title>([^<]*), closing a cycle/g).length, 2);
  assertStringIncludes(svg, "B → B as x, y, closing a cycle");
  assertStringIncludes(card(svg, "Unknown"), 'data-kind="missing"');
  assertEquals(words(toSvg(diagram([]))), ["This graph has no nodes"]);
});

Deno.test("toSvg() says each state in words, and moves nothing as states change", () => {
  const draw = (...states: [string, NodeState][]) => toSvg(FILES, { states: new Map(states) });
  const reason = "a reason that is far too long for a badge";
  const svg = draw(
    ["Total", { state: "executed", note: "12 ms" }],
    ["Report", { state: "failed", note: reason }],
    ["Column", { state: "unneeded" }],
  );
  assertEquals(
    ["Total", "Report", "Column"].map((key) => words(card(svg, key)).at(-1)),
    ["executed · 12 ms", "failed", "not needed"],
  );
  assertStringIncludes(card(svg, "Report"), `failed, ${reason}</title>`);
  const places = /data-key=[^>]* transform="(.*?)"/g;
  assertEquals(all(svg, places), all(draw(), places));
});

Deno.test("toSvg() links nodes in the order of the flow, and marks the selected one", () => {
  const svg = toSvg(FILES, { href: (key) => `?a&node=${key}`, selected: "Total" });
  assertEquals(all(svg, /<a [^>]*href="\?a&#38;node=(\w+)"/g).slice(-3), [
    "Total",
    "Totals",
    "Report",
  ]);
  assertEquals(all(svg, /data-key="(\w+)"[^>]*aria-current="true"/g), ["Total"]);
});

Deno.test("toSvg() flows right, or down when told to", () => {
  const chain = generated(2, (i) => [i - 1]);
  for (const [direction, expected] of [["LR", [1, 0]], ["TB", [0, 1]]] as const) {
    const [from, to] = all(toSvg(chain, { direction }), /data-key=[^>]*translate\((.*?)\)/g)
      .map((place) => place.split(" ").map(Number));
    assertEquals(to.map((value, axis) => Math.sign(value - from[axis])), [...expected]);
  }
});

Deno.test("toSvg() uses nothing that a strict policy blocks, and no id", () => {
  assertNotMatch(toSvg(RAIN, { selected: "MinRain" }), /style|<script|\bid=|\bon\w+=|url\(/);
});

Deno.test("toSvg() shortens a long name in the middle, and keeps the whole in its title", () => {
  const key = `Start${"-and-on".repeat(50)}[End]`;
  const svg = toSvg(diagram([node(key)]));
  assert(/^Start.{5,20}….{5,20}\[End\]$/.test(words(svg)[0]), words(svg)[0]);
  assertStringIncludes(svg, `<title>${key}, parameter</title>`);
});

Deno.test("toSvg() gives the same elements and attributes whatever users' text says", async () => {
  const skeleton = (text: string) => {
    const states = new Map([["B", { state: "failed", note: text } as const]]);
    const svg = toSvg(saying(text), { states, href: () => text });
    assertNotMatch(svg.replaceAll("\n", ""), /[\p{Cc}\p{Cs}\ufffe\uffff]|&(?!#\d+;)/u);
    return svg.replace(/="[^"<]*"/g, "").replace(/>[^<>]*</g, "><");
  };
  const plain = skeleton("plain");
  const unit = fc.constantFrom(
    ...`<>&"'\\/\n\r\0\x85\uffff =雨`,
    "\ud800",
    "</text>",
    "]]>",
    "__proto__",
  );
  await fc.assert(
    fc.property(fc.string({ unit, minLength: 1 }), (text) => assertEquals(skeleton(text), plain)),
    { seed: 3, numRuns: 60 },
  );
});

Deno.test("toSvg() draws a cycle through as many nodes as a document may have", () => {
  const count = DEFAULT_LIMITS.nodes;
  const svg = toSvg(generated(count, (i) => [(i + count - 1) % count]));
  assertEquals([all(svg, /(data-key)/g).length, all(svg, /(is-cycle)/g).length], [count, 1]);
  assertEquals(all(svg, /(Z)/g).length, count, "arrowheads");
  assertEquals(svg.match(/NaN|Infinity|undefined/), null);
});
