import { assert, assertEquals, assertMatch, assertObjectMatch } from "@std/assert";
import { supabase } from "../../../functions/platforms/supabase.ts";
import { chain } from "../../contract/chain.ts";
import { registry } from "../../contract/providers.ts";
import { Api, eventually, TOKEN } from "../../support/api.ts";
import { systemTest } from "../../support/system.ts";
import {
  checkWeather,
  clientOf,
  remoteVariables,
  runEntry,
  statusesAfterGuessing,
} from "./support.ts";

const SETTINGS = { EDGELINE_TOKEN: TOKEN, DATABASE_URL: "http://127.0.0.1:1" };

/** Stands in for Supabase's global, until the end of the scope. */
function edgeRuntime(): { kept: Promise<unknown>[] } & Disposable {
  const kept: Promise<unknown>[] = [];
  Reflect.set(globalThis, "EdgeRuntime", {
    waitUntil: (work: Promise<unknown>) => kept.push(work),
  });
  return { kept, [Symbol.dispose]: () => void Reflect.deleteProperty(globalThis, "EdgeRuntime") };
}

systemTest("the Supabase entry runs under its name, with no native addon", async () => {
  await using remote = await remoteVariables();
  await using entry = await runEntry(["examples/deploy/supabase.ts"], remote.variables);
  await checkWeather(new Api(`${entry.url}/edgeline`));
});

systemTest(
  "supabase() gives background work to EdgeRuntime, and links by the public path",
  async () => {
    await using remote = await remoteVariables();
    using runtime = edgeRuntime();
    const handler = supabase({ name: "flows", registry, variables: remote.variables, log: false });
    const api = clientOf(handler, "/flows");
    await api.store("later", chain({ slow: 20 }, "square"));
    const request = { params: { In: 4 } };
    const { headers, body } = await api.call("POST", "/v1/pipelines/later/runs", request, {
      prefer: "respond-async",
    });
    assertEquals(headers.get("location"), `/functions/v1/flows/v1/runs/${body.id}`);
    assert(runtime.kept.length > 0);
    await Promise.all(runtime.kept);
    assertObjectMatch((await api.get("/v1/runs")).body.items[0], { status: "succeeded" });
  },
);

systemTest("supabase() hands a run back as the instance ends, however late it began", async () => {
  await using remote = await remoteVariables();
  using runtime = edgeRuntime();
  const { now } = Date;
  const setAge = (seconds: number) => Date.now = () => now() + seconds * 1000;
  using _clock = { [Symbol.dispose]: () => void (Date.now = now) };
  const api = clientOf(
    supabase({ registry, variables: remote.variables, log: false }),
    "/edgeline",
  );
  await api.store("endless", chain({ slow: 600_000 }));

  setAge(120);
  await api.call("POST", "/v1/pipelines/endless/runs", { params: { In: 1 } }, {
    prefer: "respond-async",
  });
  await eventually(
    async () => (await api.get("/v1/runs?status=running")).body.items[0],
    "a worker",
  );
  setAge(146);
  let isOver = false;
  Promise.all(runtime.kept).then(() => isOver = true);
  await eventually(() => isOver, "the end of background work");
  const [run] = (await api.get("/v1/runs")).body.items;
  assertEquals([run.attempts, run.finishedAt], [1, undefined]);
});

Deno.test("supabase() says when it is deployed under another name", async () => {
  const handler = supabase({ variables: SETTINGS, log: false });
  for (const prefix of ["/flows", "/edgeline-2"]) {
    const { body } = await clientOf(handler, prefix).get("/health");
    assertMatch(body.detail, /under \/edgeline only; give supabase\(\) the name/);
  }
});

Deno.test("supabase() refuses a lifetime that is no positive number", async () => {
  const handler = supabase({ variables: SETTINGS, lifetimeSeconds: NaN });
  assertMatch((await clientOf(handler, "/edgeline").get("/")).body.detail, /lifetimeSeconds/);
});

Deno.test("supabase() counts wrong tokens by an address that the caller cannot choose", async () => {
  let forged = 0;
  const gateways = [
    (address: string) => ({ "x-forwarded-for": `198.51.100.${forged++}, ${address}` }),
    (address: string) => ({
      "x-forwarded-for": `198.51.100.${forged++}, ${address}, 192.0.2.99`,
      "cf-connecting-ip": address,
    }),
  ];
  for (const headersFor of gateways) {
    const api = clientOf(supabase({ variables: SETTINGS, log: false }), "/edgeline");
    const statuses = await statusesAfterGuessing((address, headers) =>
      api.call("GET", "/v1/providers", undefined, { ...headersFor(address), ...headers })
    );
    assertEquals(statuses, [429, 200]);
  }
});
