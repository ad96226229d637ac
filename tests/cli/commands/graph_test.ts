import { assert, assertEquals, assertMatch, assertStringIncludes } from "@std/assert";
import { bothTest, deskTest } from "../support.ts";

deskTest("graph picks its format by option, by ending, or by who reads it", async (desk) => {
  assertMatch(await desk.text("graph wet.json"), /^<svg /);
  assertMatch(await desk.text("graph wet.json", { isTerminal: true }), /^flowchart/);
  assert((await desk.json("graph wet.json -f sciline")).nodes.length > 0);
  assertEquals(await desk.text("graph wet.json -o wet.DOT"), "");
  assertMatch(desk.read("wet.DOT"), /^digraph/);
  assertStringIncludes(await desk.refusal(2, "graph wet.json -o wet.png"), "add --format");
  assertStringIncludes(await desk.refusal(2, "graph wet.json -o no/wet.svg"), "Cannot write");
});

bothTest("graph draws the part of a stored pipeline that its targets need", async (desk) => {
  await desk.text("push wet.json");
  const drawing = await desk.text("graph wet -f mermaid -t Rows");
  assert(drawing.includes("Csv") && !drawing.includes("Report"), drawing);
});

deskTest("graph replaces an earlier drawing, and anything else only by force", async (desk) => {
  for (const format of ["svg", "dot", "mermaid", "sciline", "svg"]) {
    await desk.text(`graph wet.json -o drawing -f ${format}`);
  }
  await desk.text("push wet.json");
  const document = desk.read("wet.json");
  for (const line of ["wet.json -o wet.json", "wet -o ./wet.json", "wet -f dot -o rain.csv"]) {
    assertStringIncludes(await desk.refusal(2, `graph ${line}`), "add --force");
  }
  assertEquals(desk.read("wet.json"), document);
  await desk.text("graph wet -f dot -o rain.csv --force");
  assertMatch(desk.read("rain.csv"), /^digraph/);
});
