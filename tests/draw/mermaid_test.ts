import { assertEquals, assertStringIncludes } from "@std/assert";
import { toMermaid } from "../../lib/draw/mermaid.ts";
import { diagram, FILES, node, RAIN, TANGLE } from "./diagrams.ts";

Deno.test("toMermaid() shows an axis once, by shape and in words", () => {
  assertEquals(toMermaid(FILES).split("\n  ").slice(3, 9), [
    'n2[/"File<br>each element"\\]',
    'n3[["Total<br>sum@2<br>per File"]]',
    'n4[\\"Totals<br>collect over File"/]',
    'n5("Report<br>expr@1")',
    "n0 --> n2",
    'n2 -->|"text"| n3',
  ]);
});

Deno.test("toMermaid() clusters generics, and marks missing inputs, targets and decorators", () => {
  for (
    const part of [
      'subgraph g1["WetDays"]\n    n3\n    n4\n  end',
      'n1(["Rain[NewYork]<br>missing input"])',
      "class n1 missing",
      "class n5 target",
      "Every provider is wrapped by audit@1",
    ]
  ) assertStringIncludes(toMermaid(RAIN), part);
});

Deno.test("toMermaid() draws cycles and no nodes at all", () => {
  assertStringIncludes(toMermaid(TANGLE), 'n2 -->|"c"| n0\n  n1 -->|"x, y"| n1');
  assertEquals(toMermaid(diagram([])), "flowchart LR\n");
});

Deno.test("toMermaid() escapes all that Mermaid would read inside quotes, and leaves plain names", () => {
  for (
    const [text, expected] of [
      ["csv.parse@1", "csv.parse@1"],
      ["min_rain-mm 雨", "min_rain-mm 雨"],
      ['"<b>\\\n', "#34;#60;b#62;#92;␊"],
      ["%%{#35;", "#37;#37;#123;#35;35#59;"],
      ["`_a_ $$", "#96;#95;a#95; #36;\u2060#36;"],
      ["fa:fa-car", "fa#58;\u2060fa-car"],
      ["C:\\new", "C#58;#92;\u2060new"],
      ["direction TB", "direction#32;TB"],
      ["www.a.b a@b.c", "www#46;a.b a#64;b.c"],
      ["ﬂ°lt¶ß", "ﬂ\u2060°lt¶\u2060ß"],
    ]
  ) assertStringIncludes(toMermaid(diagram([node(text)])), `n0(["${expected}<br>parameter"])`);
});
