import { assertEquals, assertStringIncludes } from "@std/assert";
import { systemTest } from "../support/system.ts";
import { bench, hook, TRIGGER } from "../service/support.ts";

function documentOf(expr: string, parameter = "In") {
  return {
    format: 1,
    nodes: [
      { key: parameter, kind: "parameter" },
      { key: "Out", kind: "provider", provider: "expr@1", config: { expr } },
    ],
    edges: [{ from: parameter, to: "Out", input: "price" }],
    outputs: ["Out"],
  };
}

systemTest("a document whose expression names no input is stored with a warning", async () => {
  await using app = await bench(["echo"]);
  const put = (expr: string) => app.api.call("PUT", "/v1/pipelines/q", documentOf(expr));
  const warnings = [{
    pointer: "/nodes/1/config/expr",
    detail: 'In "Out": "prize" matches nothing: the input has no such field; did you mean "price"?',
  }];
  for (const status of [201, 200]) {
    const answer = await put("prize * 2");
    assertEquals([answer.status, answer.body], [status, { name: "q", version: 1, warnings }]);
  }
  assertEquals((await put("price * 2")).body, { name: "q", version: 2 });
  const refused = await put("$rond(price)");
  assertEquals([refused.status, refused.body.errors[0].pointer], [422, "/nodes/1/config/expr"]);
});

systemTest("a check and a new version name the triggers that it breaks", async () => {
  await using app = await bench(["echo"]);
  const { api } = app;
  await hook(api);
  assertEquals(
    (await api.call("PUT", "/v1/triggers/pinned", { ...TRIGGER, version: 1 })).status,
    201,
  );
  const renamed = documentOf("price", "Price");
  const check = async (query: string, document: unknown) =>
    (await api.call("POST", `/v1/check${query}`, document)).body;

  assertEquals(await check("", renamed), { warnings: [] });
  assertEquals(await check("?pipeline=other", renamed), { warnings: [] });
  assertEquals(await check("?pipeline=p", documentOf("price")), { warnings: [] });
  assertEquals((await check("", documentOf("("))).status, 422);
  const { warnings } = await check("?pipeline=p", renamed);
  assertEquals(warnings.length, 1);
  assertStringIncludes(warnings[0].detail, 'The trigger "t" does not fit');
  assertStringIncludes(warnings[0].detail, 'There is no parameter "In"');

  const stored = await api.call("PUT", "/v1/pipelines/p", renamed);
  assertEquals(stored.body, { name: "p", version: 2, warnings });
});

systemTest("a pasted schema is stored with warnings, and its constraints hold", async () => {
  await using app = await bench(["echo"]);
  const schema = {
    type: "object",
    default: null,
    xml: { name: "pet" },
    properties: { photo: { type: "string", format: "path", nullable: true } },
    dependencies: { photo: ["owner"] },
  };
  const nodes = [{ key: "Pet", kind: "parameter", schema }];
  const document = { format: 1, nodes, edges: [], outputs: ["Pet"] };
  const stored = await app.api.call("PUT", "/v1/pipelines/pets", document);
  assertEquals(stored.status, 201);
  assertEquals(stored.body.warnings.map(({ pointer }: { pointer: string }) => pointer), [
    "/nodes/0/schema/xml",
    "/nodes/0/schema/properties/photo/format",
    "/nodes/0/schema/default",
  ]);
  assertEquals(
    (await app.api.call("POST", "/v1/check", document)).body.warnings,
    stored.body.warnings,
  );

  const run = (params: unknown) => app.api.call("POST", "/v1/pipelines/pets/runs", { params });
  const Pet = { photo: null, owner: "Ada" };
  assertEquals((await run({ Pet })).body.outputs, { Pet });
  assertEquals(
    (await run({ Pet: { photo: "a.png" } })).body.errors[0].pointer,
    "/params/Pet/owner",
  );
  const missing = await run({});
  assertEquals([missing.status, missing.body.errors[0].pointer], [422, "/params/Pet"]);
  assertStringIncludes(missing.body.errors[0].detail, "required");
});
