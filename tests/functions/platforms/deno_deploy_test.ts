import { assertEquals, assertMatch, assertObjectMatch } from "@std/assert";
import { denoDeploy } from "../../../functions/platforms/deno_deploy.ts";
import { remoteDatabase } from "../../../lib/store/drivers/remote.ts";
import { chain } from "../../contract/chain.ts";
import { registry } from "../../contract/providers.ts";
import { Api, eventually, TOKEN } from "../../support/api.ts";
import { systemTest } from "../../support/system.ts";
import {
  checkWeather,
  clientOf,
  remoteVariables,
  ROOT,
  runEntry,
  statusesAfterGuessing,
} from "./support.ts";

const ENTRY = [
  "--unstable-cron",
  "--allow-read=examples/weather.csv",
  "examples/deploy/deno_deploy.ts",
];

systemTest("the Deno Deploy entry runs with real Deno.cron, and with no native addon", async () => {
  await using remote = await remoteVariables();
  await using entry = await runEntry(ENTRY, remote.variables);
  await checkWeather(new Api(entry.url));

  // The same rights do stop the addon, so the entry cannot have loaded it.
  const { success, stderr } = await new Deno.Command(Deno.execPath(), {
    args: ["run", "--no-prompt", "--allow-env", "--allow-read", "--allow-sys", "cli/main.ts"]
      .concat("list", "--database", ":memory:"),
    cwd: ROOT,
  }).output();
  assertEquals(success, false);
  assertMatch(new TextDecoder().decode(stderr), /ffi/);
});

systemTest(
  "the Deno Deploy entry starts with no settings, as it must while it is built",
  async () => {
    await using entry = await runEntry(ENTRY, { DATABASE_URL: "" });
    assertMatch((await new Api(entry.url).get("/health")).body.detail, /set DATABASE_URL/);
  },
);

systemTest("denoDeploy() hands a run back on SIGINT, and maintain() ends it", async () => {
  await using remote = await remoteVariables();
  const { variables } = remote;
  await using entry = await runEntry(["tests/functions/platforms/stuck_entry.ts"], variables);
  const api = new Api(entry.url);
  await api.store("moved", chain({ slow: 1 }, "square"));
  const { body } = await api.call("POST", "/v1/pipelines/moved/runs", { params: { In: 5 } }, {
    prefer: "respond-async",
  });
  await eventually(
    async () => (await api.get("/v1/runs?status=running")).body.items[0],
    "a worker",
  );
  assertEquals((await entry.stop("SIGINT")).code, 0);

  await denoDeploy({ variables, registry, signals: false, log: false }).maintain();
  const db = remoteDatabase({ url: remote.server.url, authToken: variables.DATABASE_AUTH_TOKEN });
  const [rows] = await db.batch([{ sql: "select status from edgeline_runs", args: [] }], "read");
  assertEquals(rows, [["succeeded"]]);
  const next = clientOf(denoDeploy({ variables, registry, signals: false, log: false }).fetch);
  assertObjectMatch(await next.ended(body.id), { outputs: { Out: 25 }, attempts: 2 });
});

Deno.test("denoDeploy() counts wrong tokens by the connection's address", async () => {
  const variables = { EDGELINE_TOKEN: TOKEN, DATABASE_URL: "http://127.0.0.1:1" };
  const { fetch } = denoDeploy({ variables, signals: false, log: false });
  const statuses = await statusesAfterGuessing((hostname, headers) =>
    clientOf((request) => fetch(request, { remoteAddr: { hostname } }))
      .call("GET", "/v1/providers", undefined, headers)
  );
  assertEquals(statuses, [429, 200]);
});
