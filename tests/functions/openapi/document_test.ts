import { assert, assertEquals, AssertionError, assertRejects } from "@std/assert";
import * as z from "zod";
import published from "../../../document.schema.json" with { type: "json" };
import wetDays from "../../../examples/wet_days.json" with { type: "json" };
import { createApp } from "../../../functions/app.ts";
import { openApiDocument } from "../../../functions/routes/mod.ts";
import { documentJsonSchema } from "../../../functions/routes/openapi.ts";
import { chain } from "../../contract/chain.ts";
import { ladder, sumOfSquares } from "../../contract/documents.ts";
import { variablesFor, WEBHOOK_SECRET } from "../../contract/target.ts";
import { Api, type Json } from "../../support/api.ts";
import { testApp } from "../../support/app.ts";
import { deliver } from "../../support/deliveries.ts";
import { systemTest } from "../../support/system.ts";
import { Conformance } from "./conformance.ts";

Deno.test("the OpenAPI document has just the routes of the API", () => {
  const { routes } = createApp({ db: { batch: () => Promise.resolve([]), close() {} } });
  const served = routes
    .filter(({ method, path }) => method !== "ALL" && /^\/(v1|webhooks|health)|\.json$/.test(path))
    .map(({ method, path }) => `${method.toLowerCase()} ${path.replace(/:(\w+)/g, "{$1}")}`);
  const described = Object.entries<Json>(openApiDocument().paths as Json)
    .flatMap(([path, methods]) => Object.keys(methods).map((method) => `${method} ${path}`));
  assertEquals(new Set(described), new Set(served));
});

Deno.test("every reference of the OpenAPI document resolves, and every component is used", () => {
  const document: Json = openApiDocument();
  const references = JSON.stringify(document).match(/(?<="\$ref":")[^"]+/g);
  const components = Object.keys(document.components.schemas);
  assertEquals(new Set(references), new Set(components.map((id) => `#/components/schemas/${id}`)));
});

Deno.test("document.schema.json is current (deno task schema writes it)", () => {
  assertEquals<unknown>(published, documentJsonSchema());
});

Deno.test("document.schema.json takes documents, and refuses a misspelt field", () => {
  const schema = z.fromJSONSchema(published as Json);
  for (
    const document of [wetDays, sumOfSquares(), { ...ladder(1), $schema: "document.schema.json" }]
  ) {
    assertEquals(schema.safeParse(document).error, undefined);
  }
  assert(!schema.safeParse({ ...wetDays, nodes: [{ key: "A", kind: "each", ovre: "B" }] }).success);
});

systemTest("real answers of every route, problems too, fit the OpenAPI document", async () => {
  await using edgeline = await testApp({
    secrets: variablesFor(0),
    limits: { bodyBytes: 10_000 },
    hooks: { start: () => JSON.parse("") },
  });
  const conformance = await Conformance.of(edgeline.api);
  const { api } = conformance;
  async function expect(status: number, route: string, body?: unknown, headers = {}) {
    const [method, path] = route.split(" ");
    const answer = await api.call(method, path, body, headers);
    assertEquals(answer.status, status, `${route}: ${answer.text}`);
    return answer.body;
  }
  const LATER = { prefer: "respond-async" };
  const p = "/v1/pipelines/p";

  await expect(201, `PUT ${p}`, { ...sumOfSquares(), description: "Squares" });
  await expect(200, `PUT ${p}`, { ...sumOfSquares(), description: "Squares" });
  await expect(200, "POST /v1/check?pipeline=p", ladder(1));
  await expect(412, `PUT ${p}`, ladder(1), { "if-match": '"9"' });
  await expect(400, `PUT ${p}`, "{,}");
  await expect(413, `PUT ${p}`, " ".repeat(10_001));
  await expect(304, `GET ${p}`, undefined, { "if-none-match": '"1"' });
  await expect(200, `POST ${p}/plan`, { params: { In: [1] } });
  const { id, warnings } = await expect(200, `POST ${p}/runs`, { params: { In: [1, 2] } });
  assertEquals(warnings.length, 1);
  await expect(422, `POST ${p}/runs`, { params: { In: "one" } });
  await expect(200, `POST /v1/runs/${id}/replay`);
  await api.ended((await expect(202, `POST /v1/runs/${id}/replay`, undefined, LATER)).id);
  await expect(409, `POST /v1/runs/${id}/cancel`);
  await api.store("late", chain("failUntil"));
  await api.ended((await expect(424, "POST /v1/pipelines/late/runs?In=9e15")).run);
  await api.store("slow", chain({ slow: 600_000 }));
  const slow = await expect(202, "POST /v1/pipelines/slow/runs?In=1", undefined, LATER);
  await expect(200, `POST /v1/runs/${slow.id}/cancel`);

  const t = "/v1/triggers/t";
  const trigger = {
    pipeline: "p",
    scheme: "github",
    secret: "EDGELINE_SECRET_CONTRACT",
    when: "$exists(body.in)",
    params: { In: "body.in" },
  } as const;
  for (const status of [201, 200]) await expect(status, `PUT ${t}`, trigger);
  for (const body of [{}, { in: "invalid" }, { in: [3] }]) {
    await deliver(api, "t", { ...trigger, secret: WEBHOOK_SECRET, body });
  }
  await expect(401, "POST /webhooks/t", {});
  await expect(412, `PUT ${t}`, trigger, { "if-none-match": "*" });
  const handshake = new URLSearchParams({
    "hub.challenge": "1",
    "hub.verify_token": WEBHOOK_SECRET,
  });
  await expect(200, `GET /webhooks/t?${handshake}`);
  const { items } = await expect(200, `GET ${t}/deliveries`);
  for (const delivery of items) await expect(200, `GET ${t}/deliveries/${delivery.id}`);
  await api.ended((await expect(200, `POST ${t}/deliveries/${items[0].id}/replay`)).run);

  const reads = [
    ...["/health", "/openapi.json", "/document.schema.json", t],
    ...["providers", "pipelines?limit=1", "runs", "triggers", "cache"].map((rest) => `/v1/${rest}`),
    ...["", "/versions", "/parameters"].map((rest) => p + rest),
    ...["svg", "dot", "mermaid", "sciline"].map((format) => `${p}/graph?format=${format}`),
    ...["", "/params", "/events"].map((rest) => `/v1/runs/${id}${rest}`),
  ];
  for (const path of reads) await expect(200, `GET ${path}`);
  await expect(200, "POST /v1/maintenance");
  await expect(200, "DELETE /v1/cache");
  for (const path of [t, p]) await expect(204, `DELETE ${path}`);

  for (const [pattern, methods] of Object.entries<Json>(openApiDocument().paths as Json)) {
    for (const [method, { responses, security }] of Object.entries<Json>(methods)) {
      const route = `${method.toUpperCase()} ${pattern.replace(/{\w+}/g, "absent")}`;
      if (security === undefined) await expect(401, route, undefined, { authorization: "" });
      const query = route.startsWith("GET /webhooks") ? `?${handshake}` : "";
      if (404 in responses) await expect(404, route + query);
    }
  }
  const unseen = conformance.operations.flatMap(({ operationId, responses }) =>
    Object.keys(responses).filter((status) => status < "400")
      .map((status) => `${operationId} ${status}`)
  ).filter((answer) => !conformance.seen.has(answer));
  assertEquals(unseen, []);
});

Deno.test("the check of answers notices a field that is missing, unknown or mistyped", async () => {
  for (const body of [{}, { removed: 1, more: 2 }, { removed: "1" }]) {
    const send = (path: string) =>
      Response.json(path === "/openapi.json" ? openApiDocument() : body);
    const { api } = await Conformance.of(new Api(send));
    await assertRejects(() => api.call("DELETE", "/v1/cache"), AssertionError, "DELETE /v1/cache");
  }
});
