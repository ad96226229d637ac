import { assert, assertEquals, assertObjectMatch } from "@std/assert";
import { sleep } from "../../lib/waiting.ts";
import { MAX_STRIKES, SUSPECT_STRIKES } from "../../lib/store/run_queries.ts";
import { eventually } from "../support/api.ts";
import { systemTest } from "../support/system.ts";
import {
  ASYNC,
  type Bench,
  bench,
  enqueue,
  one,
  post,
  Probe,
  step,
  takeOver,
} from "../service/support.ts";

function column(app: Bench, name: string): Promise<unknown> {
  return one(app, `select ${name} from edgeline_runs order by id desc`);
}

/** Has `app` take the run that `holder` stands at the gate with, before that can renew its lease. */
async function steal(app: Bench, holder: Bench): Promise<void> {
  await holder.probe.holds(1);
  holder.lock.isOn = true;
  await eventually(async () => (await takeOver(app), app.probe.waiting), "the second worker");
}

systemTest(
  "a worker that lost its lease cannot write, before the next one ends or after",
  async () => {
    for (const isLast of [false, true]) {
      const signing = (name: string) => new Probe(step("sign", () => name, false));
      await using stale = await bench(["gate", "sign"], { probe: signing("stale") });
      await using next = await bench([], { file: stale.file, probe: signing("next") });
      const id = await enqueue(stale.api, 1);
      await steal(next, stale);
      stale.probe.open();
      await eventually(
        () => stale.log.some(({ during }) => during === "recording a run"),
        "a result",
      );
      if (isLast) next.probe.open(), await next.api.ended(id);
      stale.lock.isOn = false;
      await stale.app.service.idle();
      assertEquals(await column(next, "status"), isLast ? "succeeded" : "running");
      next.probe.open();
      assertObjectMatch(await next.api.ended(id), { outputs: { Out: "next" }, attempts: 2 });
      assertEquals(stale.log.filter(({ event }) => event === "run"), []);
    }
  },
);

systemTest("a result outwaits a locked database, and is not computed again", async () => {
  await using app = await bench(["gate"]);
  const id = await enqueue(app.api, 1);
  await app.probe.holds(1);
  app.lock.isOn = true;
  app.probe.open();
  await eventually(() => app.log.some(({ during }) => during === "recording a run"), "a refusal");
  app.lock.isOn = false;
  assertObjectMatch(await app.api.ended(id), { status: "succeeded", attempts: 1 });
});

systemTest("an abandoned run continues from the cache", async () => {
  await using dead = await bench(["echo", "gate"]);
  await using next = await bench([], { file: dead.file });
  const id = await enqueue(dead.api, 1);
  // A quick result is saved once its run has waited for a while.
  await eventually(() => one(next, "select count(*) from edgeline_cache_entries"), "a save");
  await steal(next, dead);
  next.probe.open();
  assertObjectMatch(await next.api.ended(id), { outputs: { Out: 1 }, executed: 1, cached: 1 });
  assertEquals(next.probe.calls.echo, []);
  assertObjectMatch(next.log.find(({ event }) => event === "recovery")!, { recovered: 1 });
  dead.lock.isOn = false;
});

systemTest(
  "a refresh that is taken up again keeps what it renewed, and renews the rest",
  async () => {
    const calls: string[] = [];
    const stamp = (name: string) =>
      step(name, () => (calls.push(name), name === "last" ? calls.length : 0));
    const probe = () => new Probe(stamp("first"), stamp("last"));
    await using warm = await bench(["first", "gate", "last"], { probe: probe() });
    warm.probe.open();
    assertEquals((await post(warm.api, 1)).body.outputs, { Out: 2 });

    await using stopped = await bench([], { file: warm.file, probe: probe() });
    const request = { params: { In: 1 }, cache: "refresh" };
    const { id } = (await stopped.api.call("POST", "/v1/pipelines/p/runs", request, ASYNC)).body;
    await stopped.probe.holds(1);
    await stopped.app.service.close({ graceMs: 0 });

    assertObjectMatch(await warm.api.ended(id), { outputs: { Out: 4 }, executed: 2, cached: 1 });
    assertEquals(calls, ["first", "last", "first", "last"]);
    assertObjectMatch((await post(warm.api, 1)).body, { outputs: { Out: 4 }, executed: 0 });
    assertEquals(await one(warm, "select count(*) from edgeline_pins where owner like 'run/%'"), 0);
  },
);

systemTest("a run that was lost twice is taken alone, whatever it has saved", async () => {
  await using app = await bench(["gate"]);
  await app.app.service.close();
  for (const value of [1, 2, 3]) await enqueue(app.api, value);
  await one(app, "update edgeline_runs set status = 'running', attempts = ?", SUSPECT_STRIKES);

  await using next = await bench([], { file: app.file });
  await takeOver(next);
  await next.probe.holds(1);
  await enqueue(next.api, "fresh");
  await next.probe.holds(2);
  assertEquals(next.probe.calls.gate, [1, "fresh"]);
  next.probe.open();
  await next.app.service.idle();
  assertEquals(await one(next, "select count(*) from edgeline_runs where status = 'succeeded'"), 4);
});

systemTest("closing lets runs end within the grace, and takes no more from the queue", async () => {
  await using app = await bench(["gate"], { concurrency: 1 });
  const [first] = [await enqueue(app.api, 1), await enqueue(app.api, 2)];
  await app.probe.holds(1);
  const closed = app.app.service.close();
  app.probe.open();
  await closed;
  assertEquals((await app.api.ended(first)).status, "succeeded");
  assertEquals(await column(app, "status"), "queued");
});

systemTest("closing hands runs back to the queue at once, with no strike", async () => {
  await using app = await bench(["gate"]);
  await enqueue(app.api, 1);
  const stored = post(app.api, 2, { "idempotency-key": "k" });
  await app.probe.holds(2);
  await app.app.service.close({ graceMs: 0 });
  assertEquals([(await stored).status, (await stored).body.status], [202, "queued"]);
  const [rows] = await app.sql({ sql: "select status, strikes from edgeline_runs", args: [] });
  assertEquals(rows, [["queued", 0], ["queued", 0]]);
  // This one was never acknowledged, so it is refused and leaves nothing.
  assertEquals((await post(app.api, 3)).status, 503);
  assertEquals(await one(app, "select count(*) from edgeline_runs"), 2);
});

systemTest(
  "a run that gets nowhere in a request's time is kept for a longer invocation",
  async () => {
    await using app = await bench(["gate"], { invocation: { backgroundSeconds: 0.4 } });
    const id = await enqueue(app.api, 1);
    await app.app.service.idle();
    assertEquals(await column(app, "status"), "queued");
    assert(await column(app, "lease_until > started_at + 300"));
    await one(app, "update edgeline_runs set lease_until = ?", Date.now() + 600_000);
    await app.api.get(`/v1/runs/${id}`);
    await app.app.service.idle();
    assertEquals(await column(app, "attempts"), 1);

    await app.app.service.recover({ seconds: 900 });
    await app.probe.holds(1);
    app.probe.open();
    assertObjectMatch(await app.api.ended(id), { status: "succeeded", attempts: 2 });
  },
);

systemTest(
  "a run that no invocation has time for fails, though it saves fleeting results",
  async () => {
    const probe = new Probe(step("fleeting", (value) => value, { ttlSeconds: 0.001 }));
    await using app = await bench(["fleeting", "gate"], {
      probe,
      invocation: { backgroundSeconds: 0.1 },
    });
    const run = await app.api.ended(await enqueue(app.api, 1));
    assertObjectMatch(run, {
      status: "failed",
      attempts: MAX_STRIKES,
      error: { code: "abandoned" },
    });
  },
);

systemTest(
  "a run is handed back before its heartbeats use up an invocation's queries",
  async () => {
    await using app = await bench(["gate"], { invocation: { queries: 20 }, leaseSeconds: 0.15 });
    await enqueue(app.api, 1);
    app.roundTrips.length = 0;
    await eventually(
      async () => await column(app, "attempts = 1 and status = 'queued'"),
      "its return",
    );
    await app.app.service.idle();
    assert(app.roundTrips.length <= 20, `It made ${app.roundTrips.length} queries`);
  },
);

systemTest("a host that rations only time works on a backlog in several workers", async () => {
  await using closed = await bench(["gate"]);
  await closed.app.service.close();
  for (const value of [1, 2, 3, 4]) await enqueue(closed.api, value);
  await using app = await bench([], { file: closed.file, invocation: {}, concurrency: 3 });
  await app.app.service.recover();
  await app.probe.holds(3);
  app.probe.open();
  await app.app.service.idle();
  assertEquals(app.probe.calls.gate, [1, 2, 3, 4]);
});

systemTest("a process does not recover its own run after a provider blocked it", async () => {
  const block = step("block", async (value) => {
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 300);
    await sleep(100);
    return value;
  });
  await using app = await bench(["block"], { probe: new Probe(block), leaseSeconds: 0.05 });
  app.app.service.start();
  assertObjectMatch(await app.api.ended(await enqueue(app.api, 1)), { attempts: 1 });
});

systemTest("a lasting process claims each run of a backlog with the ending before it", async () => {
  await using closed = await bench(["echo"]);
  await closed.app.service.close();
  for (const value of [1, 2, 3]) await enqueue(closed.api, value);
  await using app = await bench([], { file: closed.file, concurrency: 1 });
  await app.app.service.recover();
  await app.app.service.idle();
  assertEquals(app.probe.calls.echo, [1, 2, 3]);
  const claimsAndEndings = app.roundTrips.map(({ statements }) =>
    statements.flatMap(({ sql, args }) =>
      sql.startsWith('update "edgeline_runs" set "status"') &&
        (args[0] === "running" || args[0] === "succeeded")
        ? [args[0]]
        : []
    ).join()
  ).filter(Boolean);
  assertEquals(claimsAndEndings.slice(0, 4), ["running", ...Array(3).fill("succeeded,running")]);
  assertEquals(await one(app, "select count(*) from edgeline_runs where attempts = 1"), 3);
});
