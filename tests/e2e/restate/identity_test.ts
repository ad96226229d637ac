/** Every cluster signs its calls, so all the other tests show that a true signature is accepted. */
import * as sdk from "@restatedev/restate-sdk/fetch";
import { assertEquals, assertStringIncludes } from "@std/assert";
import { newIdentity } from "../../../functions/restate/cluster/server.ts";
import { serveRestateWorker } from "../../../functions/restate/local.ts";
import { sharedRig } from "./rig.ts";

const test = sharedRig();

async function post(url: string, body: object): Promise<[number, string]> {
  const headers = { "content-type": "application/json" };
  const response = await fetch(url, { method: "POST", headers, body: JSON.stringify(body) });
  return [response.status, await response.text()];
}

test("a worker with a key refuses a call that is not signed", async ({ cluster }) => {
  for (const path of ["discover", "invoke/edgeline/run", "invoke/edgeline/step"]) {
    assertEquals((await post(`${cluster.workers[0].url}/${path}`, {}))[0], 401, path);
  }
});

test("a worker accepts Restate's signature only if one of its keys is Restate's", async ({ cluster }) => {
  async function register(...keys: string[]): Promise<[number, string]> {
    await using worker = await serveRestateWorker({
      ...{ sdk, log: false, signals: false, graceSeconds: 0 },
      variables: { PORT: "0", DATABASE_URL: ":memory:", RESTATE_IDENTITY_KEYS: keys.join(", ") },
    });
    return await post(`${cluster.restate.admin}/deployments`, { uri: worker.url, dry_run: true });
  }
  const { identityKey: another } = newIdentity();
  assertStringIncludes((await register(another))[1], "401");
  assertEquals((await register(another, cluster.restate.identityKey))[0], 201);
  assertEquals((await register())[0], 201);
});

test("Restate's ingress takes no step, and no run but a ticket", async ({ cluster }) => {
  const { ingress } = cluster.restate;
  assertStringIncludes((await post(`${ingress}/restate/call/edgeline/step`, {}))[1], "not public");
  assertStringIncludes(
    (await post(`${ingress}/restate/call/edgeline/run`, {}))[1],
    "through Edgeline's API",
  );
});

test("Restate lets a step take an hour, and not its default of ten minutes", async ({ cluster }) => {
  const service = await (await fetch(`${cluster.restate.admin}/services/edgeline`)).json();
  assertEquals(service.abort_timeout, "1h");
});
