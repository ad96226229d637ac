import { assert, assertEquals, assertObjectMatch, assertStringIncludes } from "@std/assert";
import { sleep } from "../../lib/waiting.ts";
import { loopback, redirect } from "../outbound/loopback.ts";
import { eventually } from "../support/api.ts";
import { deliver } from "../support/deliveries.ts";
import { testSecret } from "../support/senders.ts";
import { systemTest } from "../support/system.ts";
import {
  ASYNC,
  type Bench,
  bench,
  dump,
  enqueue,
  fetching,
  hook,
  logOf,
  one,
  post,
  Probe,
  SECRET,
  SECRET_NAME,
  step,
  through,
} from "./support.ts";

/** Maintenance by a process whose retention is a millisecond. */
async function pruneAll({ file }: Bench): Promise<unknown> {
  await using later = await bench([], { file, retentionDays: 1 / 86_400_000 });
  await later.app.service.close();
  await sleep(5);
  return (await later.api.call("POST", "/v1/maintenance")).body.pruned;
}

systemTest("maintenance prunes by the retention, and frees the long values", async () => {
  await using receiver = loopback();
  await using app = await bench(["echo"], { allowHosts: [receiver.host] });
  const send = await hook(app.api, {
    when: "body.in",
    callback: { url: receiver.url, secret: SECRET_NAME },
  });
  const long = "needle ".repeat(10_000);
  await send({ in: `delivered ${long}` }, { id: "a" });
  await send({ ignored: long });
  await post(app.api, `posted ${long}`, { "idempotency-key": "k" });
  await app.app.service.idle();
  await app.api.call("DELETE", "/v1/cache");
  assertEquals((await app.api.call("POST", "/v1/maintenance")).body, {
    recovered: 0,
    failed: 0,
    pruned: { runs: 0, deliveries: 0 },
  });
  assertStringIncludes(await dump(app), `posted ${long}`);

  assertEquals(await pruneAll(app), { runs: 2, deliveries: 2 });
  assert(!(await dump(app)).includes("needle"));
  assertEquals(await one(app, "select count(*) from edgeline_callbacks"), 0);
  assertEquals((await post(app.api, "another", { "idempotency-key": "k" })).status, 200);
  const again = (await send({ in: `delivered ${long}` }, { id: "a" })).body;
  assertEquals(again.duplicate, false);
  assertEquals((await app.api.ended(again.run)).outputs, { Out: `delivered ${long}` });
});

systemTest("pruning spares a run that is waiting or owes a callback, and its values", async () => {
  await using receiver = loopback(() => new Response(null, { status: 500 }));
  await using app = await bench(["echo"], { allowHosts: [receiver.host] });
  const send = await hook(app.api, { callback: { url: receiver.url, secret: SECRET_NAME } });
  const long = "shared ".repeat(10_000);
  await post(app.api, long);
  const owing = (await send({ in: 1 })).body.run;
  await app.app.service.idle();
  await app.app.service.close();
  const waiting = (await send({ in: long })).body.run;
  await app.api.call("DELETE", "/v1/cache");

  assertEquals(await pruneAll(app), { runs: 1, deliveries: 0 });
  assertEquals((await logOf(app.api)).map(({ run }) => run), [waiting, owing]);
  await using next = await bench([], { file: app.file });
  assertEquals((await next.api.ended(waiting)).outputs, { Out: long });
});

systemTest("a started service recovers and prunes by itself", async () => {
  await using dead = await bench(["echo"]);
  await dead.app.service.close();
  await enqueue(dead.api, 1);
  await one(dead, "update edgeline_runs set status = 'running', lease_until = 1");
  await using app = await bench([], { file: dead.file, retentionDays: 1e-6, leaseSeconds: 0.2 });
  app.app.service.start();
  await eventually(
    async () => await one(app, "select count(*) from edgeline_runs") === 0,
    "a prune",
  );
  assertEquals(app.probe.calls.echo, [1]);
});

systemTest("http.fetch in a stored document is cached only if it has a lifetime", async () => {
  await using remote = loopback(() => Response.json(remote.seen.length));
  await using app = await bench([], { allowHosts: [remote.host] });
  await app.api.store("live", fetching({ url: remote.url }));
  await app.api.store("kept", fetching({ url: remote.url, ttlSeconds: 600 }));
  const outputs = [];
  for (const name of ["live", "live", "kept", "kept"]) {
    outputs.push((await app.api.run(name)).outputs.Out);
  }
  assertEquals(outputs, [1, 2, 3, 3]);
});

systemTest(
  "http.fetch in a stored document keeps to the hosts, the time and the size",
  async () => {
    await using unlisted = loopback();
    await using remote = loopback(({ path }, closing) =>
      path === "/away"
        ? redirect(unlisted.url)
        : path === "/large"
        ? new Response("x".repeat(5_000))
        : closing.then(() => new Response())
    );
    await using app = await bench([], { allowHosts: [remote.host], limits: { bodyBytes: 4_000 } });
    for (
      const [config, words] of [
        [{ url: `${remote.url}/away` }, "EDGELINE_ALLOW_HOSTS"],
        [{ url: `${remote.url}/large` }, "too large"],
        [{ url: `${remote.url}/silent`, timeoutMs: 50 }, "timed out"],
      ] as const
    ) {
      await app.api.store("p", fetching(config));
      const { status, body } = await app.api.call("POST", "/v1/pipelines/p/runs", {});
      assertEquals(status, 424);
      assertStringIncludes(body.detail, words);
    }
    assertEquals(unlisted.seen, []);
  },
);

systemTest("a call that is bound to fail refuses the run before any provider runs", async () => {
  await using remote = loopback();
  await using unlisted = loopback();
  await using app = await bench([], { allowHosts: [remote.host] });
  const headers = { "X-Key": { secret: "EDGELINE_SECRET_UNSET" } };
  for (
    const [config, words] of [
      [{ url: unlisted.url }, `Add ${unlisted.host} to EDGELINE_ALLOW_HOSTS`],
      [{ url: remote.url, headers }, "EDGELINE_SECRET_UNSET is not set"],
      [{ url: `${remote.url}/{id}` }, "The URL has {id}, but no input"],
      [{}, "There is no URL to call"],
    ] as const
  ) {
    await app.api.store("p", {
      format: 1,
      nodes: [{ url: remote.url }, config].map((config, place) => (
        { key: `Call${place}`, kind: "provider", provider: "http.fetch@1", config }
      )),
      edges: [{ from: "Call0", to: "Call1", input: "after" }],
      outputs: ["Call1"],
    });
    const { status, body } = await app.api.call("POST", "/v1/pipelines/p/runs", {});
    assertEquals([status, body.errors[0].pointer], [422, "/nodes/1"]);
    assertStringIncludes(body.detail, words);
  }
  assertEquals([remote.seen, unlisted.seen], [[], []]);
  assertEquals((await app.api.run("p", { targets: ["Call0"] })).outputs, { Call0: "ok" });
});

systemTest("no secret reaches the database, the log, an answer or a callback", async () => {
  const apiKey = "key/of+the=remote-api";
  const secrets = {
    [SECRET_NAME]: SECRET,
    EDGELINE_SECRET_API: apiKey,
    EDGELINE_SECRET_OUT: testSecret("out"),
  };
  await using remote = loopback(({ path, headers }) =>
    Response.json({ sent: headers["x-key"], pad: "x".repeat(5_000) }, {
      status: path === "/ok" ? 200 : 401,
    })
  );
  const probe = new Probe(
    step("leak", () => ({ [apiKey]: [SECRET, "x".repeat(5_000)] })),
    step("blurt", () => Promise.reject(new Error(`bad key ${encodeURIComponent(apiKey)}`))),
  );
  await using app = await bench(["leak", "echo"], { probe, secrets, allowHosts: [remote.host] });
  const { api } = app;
  const answers: string[] = [];
  const call = async (...request: Parameters<typeof api.call>) => {
    const answer = await api.call(...request);
    answers.push(answer.text);
    return answer;
  };

  const callback = { url: `${remote.url}/refuse`, secret: "EDGELINE_SECRET_OUT" };
  for (const scheme of ["token", "gitlab", "standard"] as const) {
    await hook(api, { scheme, callback });
    for (const body of [{ in: apiKey, type: SECRET }, { [apiKey]: 1 }, `{"broken": ${apiKey}`]) {
      const headers = { "x-note": apiKey, referer: `http://localhost/?token=${SECRET}` };
      const query = new URLSearchParams({ token: SECRET, other: apiKey });
      const answer = await deliver(api, `t?${query}`, { scheme, secret: SECRET, body, headers });
      assertEquals(answer.status, 200, answer.text);
      answers.push(answer.text);
    }
  }
  for (const { id } of await logOf(api)) await call("GET", `/v1/triggers/t/deliveries/${id}`);
  const leaked = await call("POST", "/v1/pipelines/p/runs", { params: { In: 1 } }, {
    "idempotency-key": apiKey,
  });
  assertObjectMatch(leaked.body, { status: "succeeded" });
  assertEquals(
    (await call("POST", "/v1/pipelines/p/runs", { params: { In: apiKey } }, ASYNC)).status,
    422,
  );
  assertEquals(
    (await call("PUT", "/v1/pipelines/p", { ...through(["echo"]), description: apiKey })).status,
    422,
  );
  await call("GET", `/v1/runs/${encodeURIComponent(apiKey)}`);
  await api.store("p", through(["blurt"]));
  assertEquals((await call("POST", "/v1/pipelines/p/runs", { params: { In: 1 } })).status, 424);
  for (const [path, status] of [["ok", 200], ["refuse", 424]] as const) {
    const headers = { "X-Key": { secret: "EDGELINE_SECRET_API" } };
    await api.store("f", fetching({ url: `${remote.url}/${path}`, headers, ttlSeconds: 600 }));
    assertEquals((await call("POST", "/v1/pipelines/f/runs", {})).status, status);
  }
  await app.app.service.idle();

  const posted = remote.seen.filter(({ method }) => method === "POST");
  assertEquals(posted.length, 3);
  const places = { database: await dump(app), log: app.log, answers, posted };
  assertStringIncludes(places.database, "[EDGELINE_SECRET_API]");
  for (const [place, content] of Object.entries(places)) {
    const text = JSON.stringify(content);
    for (const secret of Object.values(secrets).map((value) => value.replace("whsec_", ""))) {
      assert(!text.includes(secret) && !text.includes(encodeURIComponent(secret)), place);
    }
  }
});
