import { assert, assertEquals, assertMatch, assertThrows } from "@std/assert";
import { fromDocument, toDocument, ValidationError, type WrittenDocument } from "../../lib/mod.ts";
import { testApp } from "../support/app.ts";
import { systemTest } from "../support/system.ts";

const GROSS = { kind: "provider", provider: "expr@1", config: { expr: "net * rate" } } as const;

const invoice: WrittenDocument = {
  format: 1,
  nodes: [
    { key: "Prices", kind: "parameter", value: [10, 20] },
    { key: "Rate", kind: "parameter", value: 1.5 },
    { key: "Price", kind: "each", from: "Prices" },
    { key: "Gross", ...GROSS, inputs: { net: "Price", rate: "Rate" } },
    { key: "Lines", kind: "collect", from: "Gross", over: "Price" },
    { key: "Invoice", kind: "alias", from: "Lines" },
  ],
  outputs: ["Invoice"],
};

/** The invoice, with further fields in one node, and perhaps some edges. */
function edited(place: number, fields: object, edges?: object[]): object {
  const nodes = invoice.nodes.with(place, { ...invoice.nodes[place], ...fields });
  return { ...invoice, nodes, edges };
}

Deno.test("nodes may name what they read, in place of edges or beside them", async () => {
  const mixed = edited(3, { inputs: { net: "Price" } }, [
    { from: "Rate", to: "Gross", input: "rate" },
  ]);
  for (const source of [invoice, mixed]) {
    const pipeline = fromDocument(source);
    assertEquals(await pipeline.compute(pipeline.key("Invoice")), [15, 30]);
    const written = toDocument(pipeline, pipeline.key("Invoice"));
    assertEquals(written.edges.map(({ from, to }) => `${from} ${to}`).sort(), [
      "Gross Lines",
      "Lines Invoice",
      "Price Gross",
      "Prices Price",
      "Rate Gross",
    ]);
    assert(written.nodes.every((node) => !("inputs" in node || "from" in node)));
  }
});

Deno.test("a mistake in what a node reads points at that field", () => {
  const csv = { provider: "csv.parse@1", config: undefined };
  const cases: [object, string, RegExp][] = [
    [edited(2, { from: "Pries" }), "/nodes/2/from", /no node "Pries".*"Prices"/],
    [edited(2, { from: undefined }), "/nodes/2", /"from"/],
    [edited(3, { inputs: { "a/b": "Nope" } }), "/nodes/3/inputs/a~1b", /no node "Nope"/],
    [edited(3, { inputs: { net: 5 } }), "/nodes/3/inputs/net", /string|text/],
    [edited(3, { inputs: ["Price"] }), "/nodes/3/inputs", /record|object/],
    [edited(3, { inputs: JSON.parse('{"__proto__":"Rate"}') }), "/nodes/3/inputs", /__proto__/],
    [edited(3, { ...csv, inputs: { txt: "Price" } }), "/nodes/3/inputs/txt", /"text"/],
    [edited(3, { from: "Price" }), "/nodes/3/from", /from/],
    [edited(0, { from: "Rate" }), "/nodes/0/from", /from/],
    [edited(2, { inputs: { x: "Rate" } }), "/nodes/2/inputs", /inputs/],
    [edited(2, {}, [{ from: "Rate", to: "Price" }]), "/nodes/2/from", /fed by \/edges\/0/],
    [
      edited(3, {}, [{ from: "Rate", to: "Gross", input: "net" }]),
      "/nodes/3/inputs/net",
      /fed by \/edges\/0/,
    ],
    [edited(5, { from: "Invoice" }), "/nodes/5/from", /cycle/],
  ];
  for (const [source, pointer, detail] of cases) {
    const [issue] = assertThrows(() => fromDocument(source), ValidationError).issues;
    assertEquals(issue.pointer, pointer, issue.detail);
    assertMatch(issue.detail, detail);
  }
});

systemTest("a document with no edges is stored as written, run and drawn", async () => {
  await using edgeline = await testApp({ limits: { nodes: 6 } });
  const { api } = edgeline;
  await api.store("invoice", invoice);
  assertEquals((await api.get("/v1/pipelines/invoice")).body.document, invoice);
  assertEquals((await api.run("invoice", {})).outputs, { Invoice: [15, 30] });
  assertMatch((await api.get("/v1/pipelines/invoice/graph?format=dot")).text, /->/);
  const inputs = Object.fromEntries(Array.from({ length: 61 }, (_, n) => [`x${n}`, "Rate"]));
  const refused = await api.call("PUT", "/v1/pipelines/wide", edited(3, { inputs }));
  assertMatch(refused.body.detail, /61 edges/);
});
