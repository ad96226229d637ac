import { assert, assertEquals, assertObjectMatch, assertStringIncludes } from "@std/assert";
import * as z from "zod";
import { compileExpression } from "../../lib/expression/expression.ts";
import { key, provider, Registry } from "../../lib/mod.ts";
import { SCHEME_NAMES } from "../../schema/trigger.ts";
import type { Json } from "../support/api.ts";
import { postAsSender } from "../support/deliveries.ts";
import { sign, testSecret } from "../support/senders.ts";
import { systemTest } from "../support/system.ts";
import {
  bench,
  dump,
  enqueue,
  hook,
  logOf,
  one,
  SECRET,
  SECRET_NAME,
  senderTo,
} from "../service/support.ts";

const FORM = "application/x-www-form-urlencoded";

systemTest(
  "each scheme takes both secrets of a rotation, and knows a repeat by its id",
  async () => {
    const next = testSecret("next");
    const secrets = { [SECRET_NAME]: SECRET, EDGELINE_SECRET_NEXT: next };
    await using app = await bench(["echo"], { secrets });
    for (const scheme of SCHEME_NAMES) {
      const send = await hook(app.api, { scheme, secret: Object.keys(secrets) });
      // Stripe and Slack carry the id in the body.
      const from = (secret: string, id = scheme as string) =>
        send({ in: scheme, id, event_id: id }, { secret, id });
      const { run } = (await from(SECRET)).body;
      assertEquals((await from(next)).body, { run, duplicate: true }, scheme);
      assertEquals((await from(next, `${scheme} 2`)).body.duplicate, false, scheme);
      assertEquals((await app.api.ended(run)).outputs, { Out: scheme });

      await hook(app.api, { scheme, secret: "EDGELINE_SECRET_NEXT" });
      assertEquals((await from(SECRET)).status, 401, scheme);
    }
  },
);

systemTest("Svix's headers, GitLab's signing token and a token in the URL are taken", async () => {
  await using app = await bench(["echo"]);
  for (const [scheme, variant] of [["standard", "svix"], ["gitlab", "signing-token"]] as const) {
    const send = await hook(app.api, { scheme });
    assertEquals((await send({ in: 1 }, { variant })).body.duplicate, false, variant);
  }
  await hook(app.api, { scheme: "token" });
  const request = { body: '{"in": 2}', headers: {} };
  const answer = await postAsSender(app.api, `t?token=${SECRET}`, request);
  assertEquals((await app.api.ended(answer.body.run)).outputs, { Out: 2 });
});

systemTest("a delivery that is unsigned, forged, altered or stale writes nothing", async () => {
  await using app = await bench(["echo"]);
  for (const scheme of SCHEME_NAMES) {
    const signsTime = ["standard", "stripe", "slack"].includes(scheme);
    const send = await hook(app.api, { scheme, ...(signsTime && { toleranceSeconds: 60 }) });
    const before = await dump(app);
    const answers = [
      await postAsSender(app.api, "t", { body: '{"in": 1}', headers: {} }),
      await send({ in: 1 }, { secret: testSecret("forged") }),
    ];
    if (signsTime) {
      answers.push(await send({ in: 1 }, { now: Date.now() - 120_000 }));
    }
    if (scheme !== "gitlab" && scheme !== "token") {
      const headers = await sign(scheme, SECRET, '{"in": 1}');
      answers.push(await postAsSender(app.api, "t", { body: '{"in":  1}', headers }));
    }
    for (const { status, text } of answers) assertEquals(status, 401, `${scheme}: ${text}`);
    assertEquals(await dump(app), before, scheme);
  }
});

systemTest("handshakes are answered, and are not logged", async () => {
  await using app = await bench(["echo"]);
  const github = await hook(app.api, { scheme: "github" });
  assertEquals((await github({ zen: "…" }, { event: "ping" })).body, { ok: true });
  const slack = await hook(app.api, { scheme: "slack" });
  const verification = { type: "url_verification", challenge: "abc" };
  assertEquals((await slack(verification)).body, { challenge: "abc" });
  assertEquals((await slack(verification, { secret: "forged" })).status, 401);
  const probe = { body: "ssl_check=1&token=x", headers: { "content-type": FORM } };
  assertEquals((await postAsSender(app.api, "t", probe)).status, 200);
  assertEquals(await logOf(app.api), []);
});

systemTest("JSON, forms, payload forms, multipart and text all reach the pipeline", async () => {
  await using app = await bench(["echo"]);
  const send = await hook(app.api, { params: { In: "body" } });
  const part = (rest: string, text: string) =>
    `--cut\r\nContent-Disposition: form-data; ${rest}\r\n\r\n${text}\r\n`;
  const multipart = part('name="a"', "1") + part('name="f"; filename="f.csv"', "x,y") + "--cut--";
  const bodies: [string, string, unknown][] = [
    [
      "application/json",
      '{"a": [1, "é"], "__proto__": 2}',
      JSON.parse('{"a":[1,"é"],"__proto__":2}'),
    ],
    [FORM, "a=1&b=x+y&b=%C3%A9", { a: "1", b: ["x y", "é"] }],
    [FORM, `payload=${encodeURIComponent('{"a": 1}')}`, { a: 1 }],
    ["multipart/form-data; boundary=cut", multipart, { a: "1", f: "x,y" }],
    ["text/plain", "rain\r\nfell 雨", "rain\r\nfell 雨"],
  ];
  for (const [contentType, body, expected] of bodies) {
    const { run } = (await send(body, { contentType })).body;
    assertEquals((await app.api.ended(run)).outputs, { Out: expected }, contentType);
  }
});

systemTest("when passes what JSONata holds to be true", async () => {
  await using app = await bench(["echo"]);
  const send = await hook(app.api, { when: "body.flag /* a comment */" });
  const passes = async (flag: unknown) => "run" in (await send({ in: 1, flag })).body;
  for (const flag of [true, 1, "no", [0, 1], { a: 0 }]) assert(await passes(flag), `${flag}`);
  for (const flag of [false, 0, "", null, undefined, [], [0], {}]) {
    assert(!await passes(flag), `${flag}`);
  }
});

systemTest("a when that fails is logged with the place in its own text", async () => {
  await using app = await bench(["echo"]);
  const when = "body.in + 1";
  const { errors } = (await (await hook(app.api, { when }))({ in: "one" })).body;
  const direct = await compileExpression(when).evaluate({ body: { in: "one" } })
    .catch((error) => error.message);
  assertEquals(errors, [{ pointer: "/when", detail: direct }]);
});

systemTest("a costly expression is cut short for the sender, and not for a replay", async () => {
  await using app = await bench(["echo"], { limits: { expressionSteps: 2_000_000 } });
  const costly = "$count([1..50000].($ * 2))";
  const endless = "($f := function($n) { $f($n + 1) }; $f(0))";
  for (
    const [fields, pointer] of [[{ when: endless }, "/when"], [{
      params: { In: costly, Out: endless },
    }, "/params/In"]]
  ) {
    const { errors } = (await (await hook(app.api, fields))({ in: 1 })).body;
    assertEquals([errors.length, errors[0].pointer], [1, pointer]);
    assertStringIncludes(errors[0].detail, "the sender is waiting");
  }
  await hook(app.api, { params: { In: costly } });
  const [{ id }] = await logOf(app.api);
  const { run } = (await app.api.call("POST", `/v1/triggers/t/deliveries/${id}/replay`)).body;
  assertEquals((await app.api.ended(run)).outputs, { Out: 50_000 });
});

systemTest("a long body has the steps to be mapped, however densely it is written", async () => {
  await using app = await bench(["echo"], { limits: { expressionSteps: 2_000_000 } });
  const send = await hook(app.api, { when: "body.in", params: { In: "body.in" } });
  const { body } = await send({ in: Array.from({ length: 20_000 }, () => ({ a: [1] })) });
  assertEquals(body.errors, undefined);
  assertEquals((await app.api.ended(body.run)).status, "succeeded");
});

systemTest("a redelivery restarts a failed run, but not one that was cancelled", async () => {
  await using app = await bench(["flaky", "gate"]);
  const send = await hook(app.api);
  const { run } = (await send({ in: 1 }, { id: "a" })).body;
  assertEquals((await app.api.ended(run)).error.node, "Step1");
  app.probe.isBroken = false;
  const repeats = await Promise.all([1, 2].map(() => send({ in: 1 }, { id: "a" })));
  assertEquals(repeats.map(({ body }) => body), Array(2).fill({ run, duplicate: true }));
  await app.probe.holds(1);
  await app.api.call("POST", `/v1/runs/${run}/cancel`);
  await send({ in: 1 }, { id: "a" });
  await app.app.service.idle();
  assertEquals((await app.api.ended(run)).status, "cancelled");
  assertEquals(app.probe.calls.flaky, [1, 1]);
});

systemTest("a full queue refuses only the deliveries that need a place in it", async () => {
  await using app = await bench(["flaky", "gate"], { concurrency: 1, queueLength: 1 });
  const send = await hook(app.api, { when: "body.in" });
  const failed = (await send({ in: 1 }, { id: "failed" })).body.run;
  await app.api.ended(failed);
  app.probe.isBroken = false;
  await enqueue(app.api, 2);
  await app.probe.holds(1);
  const queued = (await send({ in: 3 }, { id: "queued" })).body.run;

  const [{ id }] = await logOf(app.api);
  const refused = [
    await send({ in: 4 }, { id: "new" }),
    await send({ in: 1 }, { id: "failed" }),
    await app.api.call("POST", `/v1/triggers/t/deliveries/${id}/replay`),
  ];
  for (const { status, headers } of refused) {
    assertEquals([status, headers.get("retry-after")], [503, "2"]);
  }
  assertEquals((await logOf(app.api)).map(({ run }) => run), [queued, failed]);
  assertEquals((await send({ in: 3 }, { id: "queued" })).body, { run: queued, duplicate: true });
  assertEquals((await send({})).body, { ignored: true });

  app.probe.open();
  await app.api.ended(queued);
  assertEquals((await send({ in: 4 }, { id: "new" })).body.duplicate, false);
});

systemTest("an invalid delivery is judged anew when it is sent again or replayed", async () => {
  await using app = await bench(["echo"], { schema: { type: "number" } });
  const send = await hook(app.api);
  const replay = (id: string) => app.api.call("POST", `/v1/triggers/t/deliveries/${id}/replay`);
  const first = (await send({ in: "a", n: 1 }, { id: "first" })).body;
  const second = (await send({ in: "b" }, { id: "second" })).body;
  assertEquals((await send({ in: "a", n: 1 }, { id: "first" })).body, {
    ...first,
    duplicate: true,
  });
  assertEquals(await one(app, "select count(*) from edgeline_runs"), 0);

  await hook(app.api, { when: "body.n", params: { In: "body.n" } });
  const { run } = (await send({ in: "a", n: 1 }, { id: "first" })).body;
  assertEquals((await app.api.ended(run)).outputs, { Out: 1 });
  assertEquals((await replay(second.delivery)).body, { ignored: true });

  await hook(app.api, { when: "false" });
  assertEquals((await replay(first.delivery)).body, { ignored: true });
  assertEquals(
    (await logOf(app.api)).map(({ status, run, errors }) => [status, run, errors]),
    [["ignored", undefined, undefined], ["accepted", run, undefined]],
  );
});

systemTest("a body that cannot be parsed is kept as text", async () => {
  await using app = await bench(["echo"]);
  const { status, body } = await (await hook(app.api))('{"in": ');
  assertEquals([status, body.errors[0].pointer], [200, "/body"]);
  const kept = (await app.api.get(`/v1/triggers/t/deliveries/${body.delivery}`)).body;
  assertObjectMatch(kept, { status: "invalid", event: { body: '{"in": ' } });
});

systemTest("a delivery is kept when a schema of the user's throws", async () => {
  const In = key("In", z.any().refine((value) => value.name.length > 0));
  const strict = provider({
    name: "strict",
    inputs: { value: In },
    output: key("S"),
    run: () => 1,
  });
  await using app = await bench(["strict"], { registry: new Registry([strict]) });
  const { status } = await (await hook(app.api))({ in: {} });
  assertEquals([status, (await logOf(app.api))[0].status], [200, "invalid"]);
});

systemTest("deliveries whose code is no longer deployed run once it is back", async () => {
  await using before = await bench(["echo"]);
  const send = await hook(before.api);
  await before.app.service.close();
  const { run } = (await send({ in: 1 }, { id: "acknowledged" })).body;

  await using without = await bench([], { file: before.file, registry: new Registry() });
  const { error } = await without.api.ended(run);
  assertEquals(error.code, "invalid");
  assertStringIncludes(error.message, "echo@1");
  const late = (await senderTo(without.api)({ in: 2 })).body;
  assertEquals(late.errors.map(({ pointer }: Json) => pointer), ["/pipeline"]);

  await using after = await bench([], { file: before.file });
  await senderTo(after.api)({ in: 1 }, { id: "acknowledged" });
  assertEquals((await after.api.ended(run)).outputs, { Out: 1 });
  const replayed = await after.api.call(
    "POST",
    `/v1/triggers/t/deliveries/${late.delivery}/replay`,
  );
  assertEquals((await after.api.ended(replayed.body.run)).outputs, { Out: 2 });
});

systemTest("a delivery is acknowledged though the log and waitUntil throw", async () => {
  const refuse = (): never => {
    throw new Error("not now");
  };
  await using app = await bench(["echo"], { log: refuse, waitUntil: refuse });
  const { run } = (await (await hook(app.api))({ in: 1 })).body;
  assertEquals((await app.api.ended(run)).outputs, { Out: 1 });
});

systemTest("a secret that is encoded like a field of an event does not break it", async () => {
  await using app = await bench(["echo"], {
    secrets: { [SECRET_NAME]: SECRET, EDGELINE_SECRET_ODD: "event" },
  });
  const { run } = (await (await hook(app.api))({ in: 1 })).body;
  assertEquals((await app.api.ended(run)).outputs, { Out: 1 });
});

systemTest("a server that lacks a trigger's secret asks the sender to try again", async () => {
  await using app = await bench(["echo"]);
  await hook(app.api);
  await using lacking = await bench([], { file: app.file, secrets: {} });
  assertEquals((await senderTo(lacking.api)({ in: 1 })).status, 503);
});

systemTest("a required parameter whose expression matches nothing names that", async () => {
  await using app = await bench(["echo"]);
  const send = await hook(app.api, { params: { In: "body.amount" } });
  assertEquals((await send({ data: { amount: 1 } })).body.errors, [{
    pointer: "/params/In",
    detail: '"In" is required, but its expression matched nothing in the event\'s ' +
      "{ body, headers, query }: body.amount",
  }]);
});
