import { assertEquals, assertMatch, assertRejects } from "@std/assert";
import { cloudflare } from "../../../functions/platforms/cloudflare.ts";
import type { Variables } from "../../../functions/settings.ts";
import { EdgelineError } from "../../../lib/errors.ts";
import { expressions } from "./documents.ts";
import { TOKEN } from "../../support/api.ts";
import { systemTest } from "../../support/system.ts";
import { ADAPTERS, clientOf, remoteVariables, statusesAfterGuessing } from "./support.ts";

const deploy = ADAPTERS["cloudflare()"];
const SETTINGS = { EDGELINE_TOKEN: TOKEN, DATABASE_URL: "http://127.0.0.1:1" };

Deno.test("cloudflare() names a binding that is missing or of another kind", async () => {
  assertMatch((await deploy({}).get("/health")).body.detail, /no database; add "d1_databases"/);
  for (const DB of ["edgeline", { get() {}, put() {} }, null]) {
    assertMatch((await deploy({ DB }).get("/health")).body.detail, /DB is no D1 database/);
  }
  const event = { cron: "* * * * *", scheduledTime: 0 };
  await assertRejects(() => cloudflare().scheduled(event, {}), EdgelineError, "d1_databases");
});

Deno.test("cloudflare() counts wrong tokens by CF-Connecting-IP", async () => {
  const api = deploy(SETTINGS);
  const statuses = await statusesAfterGuessing((address, headers) =>
    api.call("GET", "/v1/providers", undefined, { "cf-connecting-ip": address, ...headers })
  );
  assertEquals(statuses, [429, 200]);
});

Deno.test("cloudflare() makes its app anew when a binding changes, and only then", async () => {
  const tokens: unknown[] = [];
  const worker = cloudflare((env) => {
    tokens.push(env.EDGELINE_TOKEN);
    return { log: false };
  });
  const statusWith = async (env: Variables) =>
    (await clientOf((request) => worker.fetch(request, { ...env }, { waitUntil() {} }))
      .get("/v1/providers")).status;
  assertEquals([await statusWith(SETTINGS), await statusWith(SETTINGS)], [200, 200]);
  assertEquals(await statusWith({ ...SETTINGS, EDGELINE_TOKEN: "rotated" }), 401);
  assertEquals(tokens, [TOKEN, "rotated"]);
});

systemTest("cloudflare() prefers DATABASE_URL to the binding", async () => {
  await using remote = await remoteVariables();
  const DB = { prepare() {}, batch: () => Promise.reject(new Error("D1 was used")) };
  assertEquals((await deploy({ ...remote.variables, DB }).get("/health")).status, 200);
});

systemTest("a variable replaces the lower limit on expressions that cloudflare() has", async () => {
  await using remote = await remoteVariables();
  const api = deploy({ ...remote.variables, EDGELINE_MAX_EXPRESSION_STEPS: 100 });
  await api.store("greedy", expressions("$count([1..x].($ * 2))"));
  const { body } = await api.call("POST", "/v1/pipelines/greedy/runs", { params: { In: 1000 } });
  assertMatch(body.detail, /expressionSteps is 100 /);
});
