/** Runs that outlast an invocation, and the cron trigger. */
import { assert, assertEquals, assertObjectMatch } from "@std/assert";
import { chain } from "../../contract/chain.ts";
import { eventually, type Json } from "../../support/api.ts";
import { tempDir } from "../../support/system.ts";
import { mapOf, range } from "../../functions/platforms/documents.ts";
import { testWorker, Workerd } from "./workerd.ts";

const ASYNC = { prefer: "respond-async" };

/** Starts a run that naps `count` times, one after another. */
async function startNaps(
  { api }: Workerd,
  { count, ms, headers }: { count: number; ms: number; headers?: Record<string, string> },
): Promise<Json> {
  await api.store("naps", mapOf("nap@1", "value"));
  const params = { In: range(count).map((place) => ({ place, ms })) };
  const answer = await api.call("POST", "/v1/pipelines/naps/runs", { params }, headers);
  assertEquals(answer.status, 202, answer.text);
  return { ...answer.body, naps: params.In };
}

/** The latest run, from the list, which unlike a read of the run sets no work going. */
async function latest({ api }: Workerd): Promise<Json> {
  return (await api.get("/v1/runs")).body.items[0];
}

Deno.test("a run that outlasts waitUntil is continued by later requests, from the cache", async () => {
  await using worker = new Workerd(testWorker(), { variables: { BACKGROUND_SECONDS: "2" } });
  const { id, naps } = await startNaps(worker, { count: 30, ms: 100, headers: ASYNC });
  const first = await worker.settle();
  assert(first.calls.length < naps.length);
  assertEquals((await latest(worker)).finishedAt, undefined);

  const run = await worker.api.ended(id);
  assertObjectMatch(run, { status: "succeeded", outputs: { Out: Array(30).fill(100) } });
  assert(run.attempts >= 3 && run.cached > 0, JSON.stringify(run));
  assertEquals([...first.calls, ...(await worker.settle()).calls], naps);
});

Deno.test("a run that outlasts its queries answers 202, and the cron trigger ends it", async () => {
  // A short lease needs a heartbeat three times a second, as a usual one does in half a minute.
  await using worker = new Workerd(testWorker(), { variables: { EDGELINE_LEASE_SECONDS: "1" } });
  const { id, naps } = await startNaps(worker, { count: 25, ms: 600 });
  await eventually(async () => {
    assertEquals(await worker.cron("12:01"), "ok");
    return (await latest(worker)).finishedAt;
  }, "the end of the run");
  assertEquals((await worker.settle()).calls, naps);
  const run = await worker.api.ended(id);
  assertObjectMatch(run, { status: "succeeded", outputs: { Out: Array(25).fill(600) } });
});

Deno.test("a run whose isolate was killed is ended by another's cron trigger", async () => {
  await using folder = await tempDir();
  const options = { d1: folder.path, variables: { EDGELINE_LEASE_SECONDS: "3" } };
  await using doomed = new Workerd(testWorker(), options);
  const { id, naps } = await startNaps(doomed, { count: 8, ms: 600, headers: ASYNC });
  await eventually(async () => (await doomed.probe("seen")).calls.length >= 3, "three naps");
  await doomed[Symbol.asyncDispose]();

  await using heir = new Workerd(testWorker(), options);
  await eventually(async () => {
    assertEquals(await heir.cron("12:01"), "ok");
    return (await latest(heir)).finishedAt;
  }, "the end of the run");
  const run = await heir.api.ended(id);
  assertObjectMatch(run, { status: "succeeded", outputs: { Out: Array(8).fill(600) } });
  assert(run.cached >= 2, JSON.stringify(run));
  assertEquals((await heir.settle()).calls, naps.slice(run.cached));
});

Deno.test("the cron trigger costs one query when idle, and prunes once an hour", async () => {
  await using worker = new Workerd(testWorker());
  await worker.api.store("aged", chain("square"));
  for (const [time, cron] of [["13:00", undefined], ["04:17", "17 4 * * *"]] as const) {
    const { id } = await worker.api.run("aged", { params: { In: 1 } });
    // An id starts with its time.
    await worker.sql({
      sql: "update edgeline_runs set id = ?, created_at = 1, finished_at = 1",
      args: [`00000000${id.slice(8)}`],
    });
    await worker.settle();
    assertEquals(await worker.cron("12:59"), "ok");
    assertEquals((await worker.settle()).invocations.map(({ queries }) => queries), [1]);
    assertEquals((await latest(worker)).status, "succeeded");
    assertEquals(await worker.cron(time, cron), "ok");
    assertEquals(await latest(worker), undefined);
  }
});
