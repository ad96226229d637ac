import { Buffer } from "node:buffer";
import { assertEquals, assertStringIncludes } from "@std/assert";
import { bothTest, deskTest } from "../support.ts";

bothTest("push stores versions, and pull gives each back", async (desk) => {
  const first = JSON.parse(desk.read("wet.json"));
  assertEquals(await desk.text("push wet.json"), "Stored wet@1\n");
  assertEquals(await desk.text("pull wet -o pulled.json"), "");
  assertEquals(await desk.text("push pulled.json wet"), "wet@1 is the same already\n");
  desk.write("wet.json", { ...first, description: "Second" });
  assertEquals(await desk.json("push wet.json --json"), { name: "wet", version: 2, created: true });
  assertEquals(await desk.json("pull wet@1"), first);
  assertEquals((await desk.json("pull wet")).description, "Second");
});

bothTest("push --if-version refuses to replace what it does not expect", async (desk) => {
  await desk.text("push wet.json --if-version 0");
  assertStringIncludes(await desk.refusal(2, "push wet.json --if-version 0"), "is at version 1");
  assertStringIncludes(await desk.refusal(2, "push wet.json --if-version 2"), "is at version 1");
  await desk.text("push wet.json --if-version 1");
});

bothTest("push takes a name in any script, and none that would change the URL", async (desk) => {
  assertEquals(await desk.text("push wet.json 降水"), "Stored 降水@1\n");
  for (const name of ["..", "a/b", "a?b"]) {
    assertStringIncludes(await desk.refusal(2, ["push", "wet.json", name]), "give a name");
  }
  assertStringIncludes(await desk.refusal(2, "push -"), "give a name");
});

bothTest("check goes through every file, and stores nothing", async (desk) => {
  desk.write("broken.json", '{\n  "format": 1,\n}');
  const files = ["broken.json", "doubles.json", "absent.json", "wet.json"];
  const { code, out, err } = await desk.call(["check", ...files, ...desk.code]);
  assertEquals(code, 2);
  assertEquals(
    out,
    "doubles.json is valid: 4 nodes, 1 output\nwet.json is valid: 5 nodes, 1 output\n",
  );
  assertStringIncludes(err, "broken.json:2:14: Invalid JSON");
  assertStringIncludes(err, "2 of 4 documents did not pass");
  assertEquals(await desk.json("list --json"), []);
});

deskTest("every command that reads a document places its warnings, and goes on", async (desk) => {
  const node = { key: "Out", kind: "provider", provider: "expr@1", config: { expr: "rate" } };
  desk.write(
    "slip.json",
    JSON.stringify({ format: 1, nodes: [node], edges: [], outputs: ["Out"] }),
  );
  for (const command of ["check", "push", "run", "plan", "graph"]) {
    const { code, err } = await desk.call([command, "slip.json"]);
    assertEquals(code, 0, command);
    assertStringIncludes(err, 'warning: slip.json:1:83: In "Out": "rate" matches nothing');
  }
});

deskTest("every command places a document's mistakes, in any encoding", async (desk) => {
  const text = desk.read("wet.json").replace("csv.parse@1", "csv.pars@1").replaceAll("\n", "\r\n");
  desk.write("wet.json", Buffer.from(`\ufeff${text}`, "utf16le"));
  for (const command of ["check", "run", "plan", "graph", "push"]) {
    assertEquals((await desk.refusal(2, `${command} wet.json`)).split("\n"), [
      "error: Invalid document",
      '  wet.json:11:42: /nodes/2/provider: There is no provider "csv.pars@1"; did you mean "csv.parse@1"?',
      "To load your own code, add --providers FILE",
      "",
    ]);
  }
});

deskTest("a raised limit on nesting holds for files", async (desk) => {
  const value = JSON.parse("[".repeat(140) + "]".repeat(140));
  const nodes = [{ key: "A", kind: "parameter", value }];
  desk.write("deep.json", { format: 1, nodes, edges: [], outputs: ["A"] });
  const variables = { EDGELINE_MAX_NESTING: "200" };
  assertEquals(await desk.json("run deep.json", { variables }), { A: value });
  assertStringIncludes(await desk.refusal(2, "run deep.json"), "the limit nesting is 128");
});

deskTest("pull replaces a file that differs only by force", async (desk) => {
  await desk.text("push wet.json");
  desk.write("pulled.json", "");
  await desk.text("pull wet -o pulled.json");
  await desk.text("pull wet -o pulled.json");
  const pulled = desk.read("pulled.json");
  const edited = pulled.replace("MinRain", "Least");
  desk.write("pulled.json", edited);
  assertStringIncludes(await desk.refusal(2, "pull wet -o pulled.json"), "add --force");
  assertEquals(desk.read("pulled.json"), edited);
  await desk.text("pull wet -o pulled.json --force");
  assertEquals(desk.read("pulled.json"), pulled);
});

deskTest("push does not take a second file for a name", async (desk) => {
  for (const args of ["wet.json doubles.json", "wet.json b.JSON c.json", "a.pl b.pl", "a b c"]) {
    assertStringIncludes(await desk.refusal(2, `push ${args}`), "push takes one file");
  }
  assertEquals(await desk.json("list --json"), []);
  assertEquals(await desk.text("push wet.json wet.v2"), "Stored wet.v2@1\n");
});
