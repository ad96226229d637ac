import { assertEquals, assertNotEquals, assertObjectMatch } from "@std/assert";
import { DatabaseError } from "../../lib/store/database.ts";
import { eventually } from "../support/api.ts";
import { systemTest } from "../support/system.ts";
import {
  ASYNC,
  bench,
  enqueue,
  one,
  post,
  Probe,
  step,
  takeOver,
  through,
} from "../service/support.ts";

const KEY = { "idempotency-key": "k" };

systemTest(
  "an Idempotency-Key repeats a failure too, quoted or bare, and runs nothing",
  async () => {
    await using app = await bench(["flaky"]);
    const first = await post(app.api, 1, KEY);
    assertEquals(first.status, 424);
    app.probe.isBroken = false;
    assertEquals((await post(app.api, 1, { "idempotency-key": '"k"' })).body, first.body);
    assertEquals(app.probe.calls.flaky, [1]);
  },
);

systemTest("an Idempotency-Key outlasts a change of its pipeline, and belongs to it", async () => {
  await using app = await bench(["echo"]);
  const first = await post(app.api, "text", KEY);
  await app.api.store("p", through(["echo"], { type: "number" }));
  assertEquals((await post(app.api, "text", KEY)).body, first.body);
  await app.api.call("DELETE", "/v1/pipelines/p");
  assertEquals((await post(app.api, "text", KEY)).body, first.body);

  await app.api.store("q", through(["echo"]));
  const other = await app.api.call("POST", "/v1/pipelines/q/runs", { params: { In: 1 } }, KEY);
  assertEquals(other.status, 200);
  assertNotEquals(other.body.id, first.body.id);
});

systemTest("a refused request does not use up its key, and a replay honours one", async () => {
  await using app = await bench(["echo"], { schema: { type: "number" } });
  assertEquals((await post(app.api, "text", KEY)).status, 422);
  const { id } = (await post(app.api, 1, KEY)).body;
  const replay = (key: string) =>
    app.api.call("POST", `/v1/runs/${id}/replay`, undefined, { "idempotency-key": key });
  assertEquals((await replay("r")).body, (await replay("r")).body);
  assertEquals((await replay("k")).status, 422);
  assertEquals(await one(app, "select count(*) from edgeline_runs"), 2);
});

systemTest(
  "a queued run keeps its version, though the pipeline is replaced and archived",
  async () => {
    await using app = await bench(["gate"], { concurrency: 1 });
    await enqueue(app.api, 1);
    const id = await enqueue(app.api, 2);
    await app.api.store("p", through(["flaky"]));
    await app.api.call("DELETE", "/v1/pipelines/p");
    await app.app.service.close({ graceMs: 0 });

    await using next = await bench([], { file: app.file });
    next.probe.open();
    assertObjectMatch(await next.api.ended(id), { version: 1, outputs: { Out: 2 } });
  },
);

systemTest("runs are bounded, and past the bounds callers get 503 with Retry-After", async () => {
  await using app = await bench(["gate"], { concurrency: 2, queueLength: 3 });
  const ids = [await enqueue(app.api, 0), await enqueue(app.api, 1)];
  await app.probe.holds(2);
  const first = await post(app.api, 2, { ...ASYNC, ...KEY });
  ids.push(first.body.id, await enqueue(app.api, 3), await enqueue(app.api, 4));
  await app.app.service.recover();
  const waiting = [5, 6, 7].map((value) => post(app.api, value));
  await app.probe.holds(5);
  assertEquals(app.probe.calls.gate.toSorted(), [0, 1, 5, 6, 7]);

  for (const headers of [ASYNC, {}]) {
    const refused = await post(app.api, 8, headers);
    assertEquals([refused.status, refused.headers.get("retry-after")], [503, "2"]);
  }
  assertEquals((await post(app.api, 2, { ...ASYNC, ...KEY })).body.id, first.body.id);
  assertEquals((await post(app.api, 2, KEY)).status, 409);

  app.probe.open();
  for (const [Out, id] of ids.entries()) assertEquals((await app.api.ended(id)).outputs, { Out });
  assertEquals((await Promise.all(waiting)).map(({ status }) => status), [200, 200, 200]);
});

systemTest("a long queue takes just its length, though most of it is not counted", async () => {
  await using app = await bench(["gate"], { concurrency: 1, queueLength: 20 });
  await enqueue(app.api, -1);
  await app.probe.holds(1);
  const answers = await Promise.all(Array.from({ length: 25 }, (_, n) => post(app.api, n, ASYNC)));
  const count = (wanted: number) => answers.filter(({ status }) => status === wanted).length;
  assertEquals([count(202), count(503)], [20, 5]);
  app.probe.open();
});

systemTest("a cancel reaches a run in another process, and a queued one never starts", async () => {
  await using app = await bench(["gate"], { concurrency: 1 });
  await using other = await bench([], { file: app.file });
  const ids = [await enqueue(app.api, 1), await enqueue(app.api, 2)];
  await app.probe.holds(1);
  for (const id of ids.toReversed()) await other.api.call("POST", `/v1/runs/${id}/cancel`);
  await app.app.service.idle();
  assertEquals([app.probe.waiting, app.probe.calls.gate], [0, [1]]);
  for (const id of ids) assertEquals((await app.api.ended(id)).status, "cancelled");
});

systemTest("a caller whose run passes to another worker gets that worker's result", async () => {
  await using app = await bench(["gate"]);
  await using other = await bench([], { file: app.file });
  const answer = post(app.api, 1, KEY);
  await app.probe.holds(1);
  app.lock.isOn = true;
  await eventually(async () => (await takeOver(other), other.probe.waiting), "the other worker");
  app.lock.isOn = false;
  await app.probe.holds(0);
  other.probe.open();
  const { status, body } = await answer;
  assertEquals([status, body.outputs, body.attempts], [200, { Out: 1 }, 2]);
});

systemTest(
  "a long synchronous run is stored, so it can be seen and outlives its lease",
  async () => {
    await using app = await bench(["gate"], { leaseSeconds: 0.3 });
    app.app.service.start();
    const answer = post(app.api, 1);
    const leaseEnd = () => one(app, "select lease_until from edgeline_runs") as Promise<number>;
    const first = await eventually(leaseEnd, "the run's row");
    await eventually(async () => await leaseEnd() > first + 600, "renewals");
    app.probe.open();
    assertObjectMatch((await answer).body, { status: "succeeded", attempts: 1 });
  },
);

systemTest("a caller whose stored run cannot be recorded is told which run goes on", async () => {
  await using app = await bench(["gate"]);
  const answer = post(app.api, 1, KEY);
  await app.probe.holds(1);
  app.lock.isOn = true;
  app.probe.open();
  const { status, body } = await answer;
  assertEquals(status, 503);
  app.lock.isOn = false;
  await takeOver(app);
  assertEquals((await app.api.ended(body.run)).outputs, { Out: 1 });
  assertEquals((await post(app.api, 1, KEY)).body.id, body.run);
});

systemTest("a provider's own DatabaseError fails its node, like any other error", async () => {
  const probe = new Probe(step("locked", () => Promise.reject(new DatabaseError("busy"))));
  await using app = await bench(["locked"], { probe });
  assertObjectMatch((await post(app.api, 1)).body, { status: 424, node: "Out" });
  const run = await app.api.ended(await enqueue(app.api, 1));
  assertObjectMatch(run, { status: "failed", attempts: 1, error: { code: "node" } });
});

systemTest("events show a run that another process works on, while it goes on", async () => {
  await using app = await bench(["echo", "gate"]);
  await using other = await bench([], { file: app.file });
  const id = await enqueue(app.api, 1);
  const seen: string[] = [];
  for await (const step of await other.app.service.watch(id)) {
    if (step?.event === "node") seen.push(`${step.data.key} ${step.data.status}`);
    if (step?.event === "done") seen.push(step.data.status);
    if (seen.at(-1) === "Out running") app.probe.open();
  }
  assertEquals(seen.slice(-3), ["Out running", "Out succeeded", "succeeded"]);
});

systemTest("a run whose caller waits does not start before it is created", async () => {
  await using app = await bench(["echo"]);
  const { now } = Date;
  let readings = 0;
  Date.now = () => now() + readings++;
  try {
    const { status, createdAt, startedAt } = (await post(app.api, 1)).body;
    assertEquals([status, startedAt], ["succeeded", createdAt]);
  } finally {
    Date.now = now;
  }
});
