import { assert, assertEquals, assertNotMatch, assertObjectMatch } from "@std/assert";
import { key, provider, Registry } from "../../lib/mod.ts";
import { DatabaseError } from "../../lib/store/database.ts";
import { chain } from "../contract/chain.ts";
import { echo, ladder } from "../contract/documents.ts";
import { assertMistakes, assertProblem, INSIDES } from "../contract/problems.ts";
import { testApp } from "../support/app.ts";
import { systemTest } from "../support/system.ts";

const ON_THE_DATABASE = [
  "GET /v1/pipelines",
  "PUT /v1/pipelines/p",
  "POST /v1/pipelines/p/runs",
  "GET /v1/runs/1/events",
  "DELETE /v1/cache",
  "POST /v1/maintenance",
  "POST /webhooks/hook",
].map((route) => route.split(" "));

systemTest("a failing database shows no SQL and no stack, and the log has the cause", async () => {
  const cause = new Error("SQLITE_ERROR in: select * from edgeline_runs");
  let fault: Error | undefined;
  await using edgeline = await testApp({
    wrap: (db) => ({
      batch: (...batch) => fault ? Promise.reject(fault) : db.batch(...batch),
      close() {},
    }),
  });
  const { api, log } = edgeline;
  const faults = [
    [cause, 500],
    [new DatabaseError("failed", cause), 500],
    [new DatabaseError("busy", cause), 503],
    [new DatabaseError("unreachable", cause), 503],
  ] as const;
  for (const [error, status] of faults) {
    fault = error;
    for (const [method, path] of ON_THE_DATABASE) {
      const answer = await api.call(method, path, method === "PUT" ? ladder(1) : undefined);
      assertProblem(answer, status);
      assertEquals(answer.headers.has("retry-after"), status === 503);
      const request = answer.headers.get("x-request-id");
      const entry = log.find((entry) => entry.event === "error" && entry.request === request);
      assert(JSON.stringify(entry).includes(cause.message));
    }
    assertProblem(await api.get("/health"), 503);
  }
  fault = undefined;
  assertEquals((await api.get("/health")).status, 200);
  assertEquals(await api.store("p", ladder(1)), 1);
});

function behaving(
  run: (inputs: { x: unknown }, context: { secrets: object }) => unknown,
): Registry {
  return new Registry([
    provider({ name: "square", inputs: { x: key<unknown>("X") }, output: key("Square"), run }),
  ]);
}

systemTest("whatever a provider throws or returns, the answer names its node", async () => {
  const misdeeds: [() => unknown, string][] = [
    [() => JSON.parse("{"), "JSON"],
    [() => Promise.reject("only text"), "only text"],
    [() => Promise.reject(undefined), "undefined"],
    [() => ({ deep: [() => {}] }), "function"],
    [() => new (class Matrix {})(), "Matrix"],
  ];
  await using edgeline = await testApp({
    registry: behaving(({ x }) => misdeeds[x as number][0]()),
  });
  await edgeline.api.store("p", chain("square"));
  for (const [place, [, says]] of misdeeds.entries()) {
    const answer = await edgeline.api.call("POST", `/v1/pipelines/p/runs?In=${place}`);
    const { node, run } = assertProblem(answer, 424, says);
    assertEquals(node, "Out");
    assertNotMatch((await edgeline.api.get(`/v1/runs/${run}`)).text, INSIDES);
  }
});

systemTest("a secret reaches no answer, no line of the log and no stored run", async () => {
  const SECRET = "s3cr3t-of-the-test";
  await using edgeline = await testApp({
    secrets: { EDGELINE_SECRET_KEY: SECRET, DATABASE_AUTH_TOKEN: "not-for-documents" },
    registry: behaving(({ x }, { secrets }) =>
      x ? Promise.reject(new Error(JSON.stringify(secrets))) : { ...secrets }
    ),
  });
  const { api, log, sql } = edgeline;
  await api.store("p", chain("square"));
  const post = (query: string) => api.call("POST", `/v1/pipelines/p/runs?cache=off&${query}`);
  const answers = [
    await post("In=false"),
    await post("In=true"),
    await post(`In=${SECRET}`),
    await post(`In=0&${SECRET}=1`),
    await api.call("PUT", "/v1/pipelines/q", echo({ Key: { default: SECRET } })),
    await api.call("PUT", `/v1/pipelines/${SECRET}`, ladder(1)),
    await api.get(`/v1/runs/${SECRET}`),
    await api.get("/v1/runs"),
    await api.get("/v1/pipelines"),
  ];
  assertEquals(answers[0].body.outputs, { Out: { EDGELINE_SECRET_KEY: "[EDGELINE_SECRET_KEY]" } });
  assertProblem(answers[1], 424, "[EDGELINE_SECRET_KEY]");
  assertMistakes(answers[2], { "/params/In": "EDGELINE_SECRET_KEY" });
  assertMistakes(answers[4], { "": "EDGELINE_SECRET_KEY" });
  const rows = await sql({ sql: "select * from edgeline_runs", args: [] });
  assertNotMatch(JSON.stringify([answers, log, rows]), new RegExp(`${SECRET}|not-for-documents`));

  const trigger = { pipeline: "p", scheme: "token", secret: "DATABASE_AUTH_TOKEN" };
  assertMistakes(await api.call("PUT", "/v1/triggers/t", trigger), {
    "/secret": "EDGELINE_SECRET_",
  });
});

systemTest("the log has one line for each request and each run, tied by their ids", async () => {
  await using edgeline = await testApp();
  const { api, app, log } = edgeline;
  await api.store("p", chain("failUntil"));
  const post = async (In: number, headers = {}) => {
    log.length = 0;
    const answer = await api.call("POST", `/v1/pipelines/p/runs?In=${In}`, undefined, headers);
    await app.service.idle();
    assertEquals(log.map(({ event }) => event).sort(), ["request", "run"]);
    const [line, runLine] = log.toSorted((a, b) => a.event < b.event ? -1 : 1);
    const run = answer.body.id ?? answer.body.run;
    const request = answer.headers.get("x-request-id");
    const path = "/v1/pipelines/p/runs";
    assertObjectMatch(line, { request, run, method: "POST", path, status: answer.status });
    assertObjectMatch(runLine, { run, pipeline: "p", version: 1 });
    return [runLine.status, runLine.request === request];
  };
  assertEquals(await post(1), ["succeeded", true]);
  assertEquals(await post(9e15), ["failed", true]);
  assertEquals(await post(2, { "idempotency-key": "k" }), ["succeeded", true]);
  // Any process may take a queued run, so only the run's id ties its two lines.
  assertEquals(await post(3, { prefer: "respond-async" }), ["succeeded", false]);
});
