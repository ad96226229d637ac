import { assertEquals } from "@std/assert";
import { PROBLEM_STATUSES } from "../../functions/problem_codes.ts";
import { Registry } from "../../lib/mod.ts";
import { bench, enqueue, hook, post } from "../service/support.ts";
import type { Answer } from "../support/api.ts";
import { testSecret } from "../support/senders.ts";
import { systemTest } from "../support/system.ts";

systemTest("the docs list every code of a problem with its status", async () => {
  const page = await Deno.readTextFile(new URL("../../docs/http.md", import.meta.url));
  const rows = Array.from(
    page.matchAll(/^\| (\d{3}) +\| `([a-z-]+)`/gm),
    ([, status, code]) => [code, Number(status)],
  );
  assertEquals(rows, Object.entries(PROBLEM_STATUSES));
});

systemTest("problems of one status are told apart by their codes", async () => {
  await using app = await bench(["gate", "flaky"], { concurrency: 1, queueLength: 1 });
  const { api, probe } = app;
  const kindOf = ({ status, body }: Answer) => [status, body.code, body.run];
  const keyed = { "idempotency-key": "k" };
  const waiting = post(api, 1, keyed);
  await probe.holds(1);
  const [{ id }] = (await api.get("/v1/runs")).body.items;
  assertEquals(kindOf(await post(api, 1, keyed)), [409, "in-progress", id]);
  assertEquals(kindOf(await post(api, 2, keyed)), [422, "key-reused", id]);
  await api.call("POST", `/v1/runs/${id}/cancel`);
  assertEquals(kindOf(await waiting), [409, "cancelled", id]);

  const failing = await enqueue(api, 3);
  await probe.holds(1);
  await enqueue(api, 4);
  const send = await hook(api);
  assertEquals(kindOf(await send({ in: 5 })), [503, "overloaded", undefined]);
  assertEquals((await send({}, { secret: testSecret("other") })).body.code, "bad-signature");
  assertEquals((await (await api.send("/v1/runs", {})).json()).code, "unauthorized");
  probe.open();
  await app.app.service.idle();
  assertEquals(kindOf(await api.call("POST", `/v1/runs/${failing}/cancel`)), [
    409,
    "ended",
    failing,
  ]);
  assertEquals((await post(api, 3)).body.code, "node");

  await using bare = await bench([], { file: app.file, registry: new Registry() });
  assertEquals((await post(bare.api, 1)).body.code, "not-deployed");
  await api.call("DELETE", "/v1/pipelines/p");
  assertEquals((await post(api, 1)).body.code, "archived");
  assertEquals((await api.get("/v1/pipelines/q")).body.code, "not-found");
  app.lock.isOn = true;
  assertEquals((await api.call("DELETE", "/v1/cache")).body.code, "unavailable");
});
