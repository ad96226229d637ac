import { gzipSync } from "node:zlib";
import { assertEquals, assertObjectMatch } from "@std/assert";
import { chain } from "../contract/chain.ts";
import { echo, ladder } from "../contract/documents.ts";
import { assertMistakes, assertProblem } from "../contract/problems.ts";
import { testApp } from "../support/app.ts";
import { systemTest } from "../support/system.ts";

const CURL = { "content-type": "application/x-www-form-urlencoded" };

systemTest("JSON is read as people send it: by curl -d, with a mark, in UTF-16", async () => {
  await using edgeline = await testApp();
  const { api } = edgeline;
  const spellings = (value: unknown) => {
    const text = JSON.stringify(value, null, 1).replaceAll("\n", "\r\n");
    const wide = Uint16Array.from(`\ufeff${text}`, (unit) => unit.charCodeAt(0));
    const latin = Uint8Array.from(text, (unit) => unit.charCodeAt(0));
    return [text, `\ufeff${text}`, new Uint8Array(wide.buffer), latin];
  };
  for (const body of spellings(echo({ Größe: {} }))) {
    assertEquals((await api.call("PUT", "/v1/pipelines/p", body, CURL)).body.version, 1);
  }
  for (const body of spellings({ params: { Größe: "a=b&é" } })) {
    const { outputs } = (await api.call("POST", "/v1/pipelines/p/runs", body, CURL)).body;
    assertEquals(outputs, { Größe: "a=b&é" });
  }
});

systemTest("__proto__ and constructor are names like any other", async () => {
  await using edgeline = await testApp();
  const { api } = edgeline;
  const values = JSON.parse('{"__proto__": 1, "constructor": 2}');
  const document = echo(JSON.parse('{"__proto__": {"type": "number"}, "constructor": {}}'));
  await api.store("__proto__", document);
  for (const request of [{ params: values }, new URLSearchParams("__proto__=1&constructor=2")]) {
    const { id, outputs } = await api.run("__proto__", request);
    assertEquals(outputs, values);
    assertEquals((await api.get(`/v1/runs/${id}`)).body.outputs, values);
    assertEquals((await api.get(`/v1/runs/${id}/params`)).body, values);
  }
  assertMistakes(await api.get("/v1/runs?__proto__=1"), { "/__proto__": "Unknown field" });
  assertProblem(await api.get("/v1/pipelines/constructor"), 404);
});

systemTest("a large integer keeps its digits in a form, a query and a document", async () => {
  await using edgeline = await testApp();
  const { api } = edgeline;
  const Id = "9007199254740993";
  await api.store("p", JSON.stringify(echo({ Id: { default: 0 } })).replace(":0", `:${Id}`));
  assertEquals((await api.run("p")).outputs, { Id });
  assertEquals((await api.run("p", new URLSearchParams({ Id }))).outputs, { Id });
  assertEquals((await api.call("POST", `/v1/pipelines/p/runs?Id=${Id}`)).body.outputs, { Id });
  await api.store("p", echo({ Id: { type: "integer" } }));
  const refused = await api.call("POST", `/v1/pipelines/p/runs?Id=${Id}`);
  assertMistakes(refused, { "/params/Id": "integer" });
});

systemTest("a run's options go in the query, and a form that has one is told so", async () => {
  await using edgeline = await testApp();
  const { api } = edgeline;
  await api.store("p", ladder(2));
  await api.store("p", ladder(3));
  const post = (query: string, form: string) =>
    api.call("POST", `/v1/pipelines/p/runs?${query}`, new URLSearchParams(form));
  assertObjectMatch((await post("version=1&targets=N1&targets=N2&cache=off", "In=1")).body, {
    version: 1,
    cache: "off",
    outputs: { N1: 2, N2: 3 },
  });
  assertEquals((await post("version=&targets=&cache=", "In=1")).body.outputs, { N3: 4 });
  assertMistakes(await post("", "In=1&cache=off"), { "/params/cache": "?cache=" });
  assertMistakes(await post("version=0x1&cache=use&cache=off", "In=1"), {
    "/version": "whole number",
    "/cache": "refresh",
  });
  await api.store("p", echo({ version: { type: "string" } }));
  assertEquals((await post("", "version=2.1")).body.outputs, { version: "2.1" });
});

systemTest("input that a route would not heed is refused, and changes nothing", async () => {
  await using edgeline = await testApp();
  const { api } = edgeline;
  await api.store("p", ladder(1));
  const { id } = await api.run("p", { params: { In: 1 } });
  const refusals: [string, string, unknown, string][] = [
    ["DELETE", "/v1/pipelines/p?version=1", undefined, "/version"],
    ["PUT", "/v1/pipelines/p?dryRun=true", ladder(2), "/dryRun"],
    ["DELETE", "/v1/cache?provider=", undefined, "/provider"],
    ["DELETE", "/v1/cache?pipeline=p", undefined, "/pipeline"],
    ["DELETE", "/v1/triggers/t?force", undefined, "/force"],
    ["POST", `/v1/runs/${id}/replay?cache=off`, undefined, "/cache"],
    ["POST", `/v1/runs/${id}/replay`, { params: { In: 2 } }, "/params"],
    ["DELETE", "/v1/cache", { provider: "expr" }, "/provider"],
    ["DELETE", "/v1/cache", new URLSearchParams({ provider: "expr" }), "/provider"],
    ["DELETE", "/v1/pipelines/p", { version: 1 }, "/version"],
    ["DELETE", "/v1/triggers/t", { force: true }, "/force"],
    ["POST", "/v1/maintenance?dryRun=true", undefined, "/dryRun"],
    ["POST", "/v1/maintenance", { dryRun: true }, "/dryRun"],
    ["POST", `/v1/runs/${id}/cancel?after=5`, undefined, "/after"],
    ["POST", `/v1/runs/${id}/cancel`, { after: 5 }, "/after"],
  ];
  for (const [method, path, body, pointer] of refusals) {
    assertMistakes(await api.call(method, path, body), { [pointer]: "" });
  }
  assertEquals((await api.get("/v1/pipelines/p")).body.version, 1);
  assertEquals((await api.get("/v1/runs")).body.items.length, 1);
  assertEquals((await api.call("POST", `/v1/runs/${id}/replay`, {})).body.executed, 0);
});

systemTest("a write refuses a guard that it cannot keep, and takes an empty body", async () => {
  await using edgeline = await testApp();
  const { api, app } = edgeline;
  const writes = app.routes
    .filter(({ method, path }) => path.startsWith("/v1/") && !["GET", "ALL"].includes(method))
    .filter(({ path }) => path !== "/v1/pipelines/:name");
  assertEquals(writes.length, 10);
  for (const { method, path } of writes) {
    const canCreateOnly = method === "PUT" && path === "/v1/triggers/:name";
    for (const name of canCreateOnly ? ["If-Match"] : ["If-Match", "If-None-Match"]) {
      assertMistakes(await api.call(method, path, undefined, { [name]: "*" }), { "": name });
    }
  }
  const keyed = { "idempotency-key": "k" };
  assertMistakes(await api.call("POST", "/v1/triggers/t/deliveries/1/replay", undefined, keyed), {
    "": "Idempotency-Key",
  });
  for (const body of [undefined, "", "\n", "{}", {}, null, new URLSearchParams()]) {
    assertEquals((await api.call("POST", "/v1/maintenance", body, keyed)).status, 200);
    assertEquals((await api.call("DELETE", "/v1/cache", body)).status, 200);
  }
});

systemTest("a body of the wrong kind is told the right one", async () => {
  await using edgeline = await testApp();
  const { api } = edgeline;
  await api.store("p", ladder(1));
  const form = new FormData();
  form.append("file", new File([JSON.stringify(ladder(1))], "p.json"));
  assertProblem(await api.call("PUT", "/v1/pipelines/p", form), 415, "--data-binary");
  assertProblem(await api.call("PUT", "/v1/pipelines/p"), 400, "empty");
  const read = (await api.get("/v1/pipelines/p")).body;
  assertMistakes(await api.call("PUT", "/v1/pipelines/p", read), { "/document": "Send only" });
  assertProblem(await api.call("POST", "/v1/pipelines/p/runs", "a,b\n1,2", CURL), 415, "-F");
  const packed = await api.call("POST", "/v1/pipelines/p/runs", gzipSync("{}"), {
    "content-encoding": "gzip",
  });
  assertProblem(packed, 415, "Content-Encoding");
});

systemTest(
  "conditions take weak tags and lists, and a held version is not sent again",
  async () => {
    await using edgeline = await testApp();
    const { api } = edgeline;
    let depth = 0;
    const put = async (headers: Record<string, string>) =>
      (await api.call("PUT", "/v1/pipelines/p", ladder(++depth), headers)).status;
    assertEquals([await put({ "if-match": "*" }), await put({ "if-match": '"1", "2"' })], [
      412,
      412,
    ]);
    assertEquals(await put({ "if-none-match": "*" }), 201);
    const statuses = [];
    for (const tag of ['W/"1"', '"7", "2"', '"1", "2"', '"abc"', "", "*"]) {
      statuses.push(await put({ "if-match": tag }));
    }
    assertEquals(statuses, [201, 201, 412, 412, 412, 201]);
    assertEquals(await put({ "if-none-match": '"4"' }), 400);

    const get = (tag: string) =>
      api.call("GET", "/v1/pipelines/p", undefined, { "if-none-match": tag });
    const held = await get('"4"');
    assertEquals([held.status, held.text, held.headers.get("etag")], [304, "", '"4"']);
    assertEquals((await get('"3"')).status, 200);
  },
);

systemTest("values that JSON lacks are spelt, and a replay is given the same ones", async () => {
  await using edgeline = await testApp();
  const { api, app } = edgeline;
  await api.store("p", chain({ slow: 0 }));
  const spelt = (type: string, value: unknown) => ({ $edgeline: type, value });
  const Out = [
    spelt("Date", "1970-01-01T00:00:00.000Z"),
    spelt("Map", [[1, spelt("bigint", "2")]]),
    spelt("Set", ["a"]),
    spelt("number", "NaN"),
    spelt("number", "-0"),
    { $edgeline: "undefined" },
  ];
  const In = [new Date(0), new Map([[1, 2n]]), new Set("a"), NaN, -0, undefined];
  const runs = [
    [await app.service.runs.start("p", { params: { In } }), Out],
    [await api.run("p", { params: { In: Out } }), Out],
    [await api.run("p", '{"params": {"In": -0.0}}'), Out[4]],
  ];
  for (const [{ id, outputs }, expected] of runs) {
    assertEquals(outputs.Out, expected);
    assertEquals((await api.call("POST", `/v1/runs/${id}/replay`)).body.outputs.Out, expected);
  }
  const malformed = { params: { In: spelt("Date", 5n.toString()), Inn: 1 } };
  assertMistakes(await api.call("POST", "/v1/pipelines/p/runs", malformed), {
    "/params/In": "Date",
    "/params/Inn": '"In"',
  });
});
