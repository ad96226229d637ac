import { assert, assertEquals } from "@std/assert";
import { remoteDatabase } from "../../../lib/store/drivers/remote.ts";
import { checkContract } from "../../contract/suite.ts";
import { variablesFor } from "../../contract/target.ts";
import { serveHrana } from "../../support/hrana.ts";
import { tempDir } from "../../support/system.ts";
import { testWorker, Workerd } from "./workerd.ts";

function freePort(): number {
  using listener = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  return listener.addr.port;
}

Deno.test("workerd with D1 keeps the HTTP contract, within the free plan's queries", async (t) => {
  const outboundPort = freePort();
  await using worker = new Workerd(testWorker(), { variables: variablesFor(outboundPort) });
  await checkContract(t, { api: worker.api, sql: (...all) => worker.sql(...all), outboundPort });
  await worker.settle();
});

Deno.test("workerd with remote libSQL keeps the HTTP contract, within 50 requests", async (t) => {
  await using folder = await tempDir();
  const authToken = "token-of-the-database";
  await using server = serveHrana(`${folder.path}/remote.db`, { token: authToken });
  const outboundPort = freePort();
  const database = { DATABASE_URL: server.url, DATABASE_AUTH_TOKEN: authToken };
  await using worker = new Workerd(testWorker(), {
    d1: false,
    variables: { ...variablesFor(outboundPort), ...database },
  });
  const db = remoteDatabase({ url: server.url, authToken });
  await checkContract(t, {
    api: worker.api,
    sql: (...statements) => db.batch(statements, "write"),
    outboundPort,
  });
  const { invocations } = await worker.settle();
  assert(invocations.some(({ queries }) => queries > 0));

  await t.step("a reply that is lost after its commit stores one version", async () => {
    server.inject("drop");
    const document = { format: 1, nodes: [{ key: "A", kind: "parameter" }], edges: [] };
    const put = await worker.api.call("PUT", "/v1/pipelines/lost", { ...document, outputs: ["A"] });
    assertEquals([put.status, put.body.version], [201, 1]);
    assertEquals((await worker.api.get("/v1/pipelines/lost/versions")).body.items.length, 1);
  });
});

Deno.test("the D1 driver keeps the drivers' contract on workerd's D1", async (t) => {
  await using worker = new Workerd(testWorker());
  const outcomes = Object.entries(await worker.probe("driver"));
  assert(outcomes.length > 0);
  for (const [name, outcome] of outcomes) await t.step(name, () => assertEquals(outcome, "ok"));
});
