import { assertEquals, assertRejects } from "@std/assert";
import { invoke, RestateError } from "../../lib/restate/ingress.ts";
import { loopback, redirect } from "../outbound/loopback.ts";
import { systemTest } from "../support/system.ts";

const TICKET = { run: "r", startedAt: 5, job: "j" };
const FRESH = { signal: new AbortController().signal, resumed: false };

function reply(status: number, body: object = {}): Response {
  return Response.json(body, { status });
}

const accepted = (): Response => reply(202, { invocationId: "inv_1" });

systemTest(
  "invoke() sends one key and its token, and waits on past a proxy's timeouts",
  async () => {
    const answers = [accepted(), reply(504), accepted(), reply(504), accepted()];
    await using server = loopback(() => answers.shift() ?? reply(200, { kind: "released" }));
    const ingress = { url: server.url, token: "t", patienceMs: 1 };
    assertEquals(await invoke(ingress, TICKET, FRESH), { kind: "released" });
    assertEquals(
      new Set(
        server.seen.map(({ path, headers: h }) =>
          `${path} ${h["idempotency-key"]} ${h.authorization}`
        ),
      ),
      new Set([
        "/restate/send/edgeline/run r.5 Bearer t",
        "/restate/attach/inv_1 undefined Bearer t",
      ]),
    );
  },
);

systemTest("invoke() names the setting at fault when it is turned down", async () => {
  for (
    const [answer, message] of [
      [reply(401), "check RESTATE_AUTH_TOKEN"],
      [new Response("<html>"), "check that RESTATE_URL names its ingress"],
      [reply(400, { message: "bad path" }), "version 1.7.4 or later"],
      [redirect("/elsewhere"), "did not take the run (302)"],
    ] as const
  ) {
    await using server = loopback(() => answer);
    const ingress = { url: server.url, patienceMs: 60_000 };
    await assertRejects(() => invoke(ingress, TICKET, FRESH), RestateError, message);
    assertEquals(server.seen.length, 1);
  }
});
