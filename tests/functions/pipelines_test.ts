import { assertEquals, assertObjectMatch } from "@std/assert";
import * as z from "zod";
import { key, provider, Registry } from "../../lib/mod.ts";
import { chain } from "../contract/chain.ts";
import { echo, ladder } from "../contract/documents.ts";
import { assertMistakes, assertProblem } from "../contract/problems.ts";
import { testApp } from "../support/app.ts";
import { systemTest } from "../support/system.ts";

function squareBy(run: (inputs: { x: number }) => unknown, x = key("X", z.number())): Registry {
  return new Registry([provider({ name: "square", inputs: { x }, output: key("Square"), run })]);
}

systemTest("a version whose code is gone can be read and replaced, but not run", async () => {
  await using before = await testApp();
  await before.api.store("p", chain("square"));
  const { id } = await before.api.run("p", { params: { In: 3 } });

  await using after = await testApp({ file: before.file, registry: new Registry() });
  const { api } = after;
  const needingCode = [
    "POST /v1/pipelines/p/runs",
    "POST /v1/pipelines/p/plan",
    "GET /v1/pipelines/p/graph",
    "GET /v1/pipelines/p/parameters",
    `POST /v1/runs/${id}/replay`,
  ];
  for (const [method, path] of needingCode.map((route) => route.split(" "))) {
    const { errors } = assertProblem(await api.call(method, path), 409, "square@1");
    assertEquals(errors[0].pointer, "/nodes/1/provider");
  }
  assertEquals((await api.get("/v1/pipelines/p")).body.document, chain("square"));
  assertEquals((await api.get(`/v1/runs/${id}`)).body.outputs, { Out: 9 });
  assertEquals(await api.store("p", ladder(1)), 2);
  assertEquals((await api.run("p", { params: { In: 3 } })).outputs, { N1: 4 });
});

systemTest("a redeploy with edited code reruns it, and says so", async () => {
  await using before = await testApp({ registry: squareBy(({ x }) => x * x) });
  await before.api.store("p", chain("square"));
  await before.api.run("p", { params: { In: 3 } });
  await using after = await testApp({ file: before.file, registry: squareBy(({ x }) => x + x) });
  assertObjectMatch(await after.api.run("p", { params: { In: 3 } }), {
    outputs: { Out: 6 },
    nodes: [{ reason: "code changed" }],
  });
});

systemTest("a registry key's refinement holds for parameters and stored values", async () => {
  const even = key("In", z.number().refine((n) => n % 2 === 0, "It must be even"));
  await using edgeline = await testApp({ registry: squareBy(({ x }) => x * x, even) });
  const { api } = edgeline;
  await api.store("p", chain("square"));
  const run = await api.call("POST", "/v1/pipelines/p/runs?In=3");
  assertMistakes(run, { "/params/In": "even" });
  const stored = await api.call("PUT", "/v1/pipelines/p", echo({ In: { default: 3 } }));
  assertMistakes(stored, { "/nodes/0/schema/default": "even" });
});

systemTest("a version's number that a restored database reuses runs the new document", async () => {
  await using edgeline = await testApp();
  const { api, sql } = edgeline;
  await api.store("p", ladder(1));
  await api.store("p", ladder(2));
  await api.run("p", { params: { In: 0 } });
  await sql({ sql: "delete from edgeline_versions where version = 2", args: [] });
  assertEquals(await api.store("p", ladder(3)), 2);
  assertEquals((await api.run("p", { params: { In: 0 } })).outputs, { N3: 3 });
});

systemTest("a document that comes back as a later version runs under that number", async () => {
  await using edgeline = await testApp();
  const { api } = edgeline;
  await api.store("p", ladder(1));
  await api.run("p", { params: { In: 0 } });
  await api.store("p", ladder(2));
  await api.store("p", ladder(1));
  assertObjectMatch(await api.run("p", { params: { In: 0 } }), { version: 3, outputs: { N1: 1 } });
});

systemTest(
  "/parameters points a schema's references at their new place, but not data",
  async () => {
    await using edgeline = await testApp();
    const { api } = edgeline;
    const Tree = (place: string) => ({
      type: "object",
      properties: { default: { $ref: `${place}/$defs/size` }, child: { $ref: place } },
      $defs: { size: { type: "object", default: { $ref: "#/data" } } },
    });
    await api.store("p", echo({ "a/b": Tree("#") }));
    const { properties } = (await api.get("/v1/pipelines/p/parameters")).body;
    assertEquals(properties, { "a/b": Tree("#/properties/a~1b") });
  },
);
