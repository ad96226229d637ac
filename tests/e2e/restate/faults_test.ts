/** What a run on Restate does when a process of its cluster dies, or was never there. */
import { assert, assertEquals, assertStringIncludes } from "@std/assert";
import { Child, freePort } from "../../../functions/restate/cluster/child.ts";
import { Api, eventually, type Json } from "../../support/api.ts";
import { serveHrana } from "../../support/hrana.ts";
import { tempDir } from "../../support/system.ts";
import { range, SQUARES } from "./documents.ts";
import { denoRun, type Lab, Rig, sharedRig } from "./rig.ts";

const test = sharedRig();
const STEPS = 16;
const CLEAN = { pins: 0, texts: 0 };

/** Holds every step of a map of 1,000 at the gate, has `fault` happen, and checks the rest. */
async function survives(rig: Rig, fault: (lab: Lab) => Promise<void>): Promise<void> {
  const lab = rig.lab().closeGate();
  await rig.store("squares", SQUARES);
  await rig.api.call("DELETE", "/v1/cache");
  const params = { Xs: range(1_000), Lab: lab.path };
  const id = await rig.queue("squares", { params });
  await lab.held(STEPS);
  assertEquals(new Set(lab.notes("held").map(({ pid }) => pid)).size, 2);
  await fault(lab);
  lab.openGate();
  const run = await rig.api.ended(id);
  const naive = await rig.run("squares", { params }, rig.naive);
  assertEquals([run.error, run.outputs, run.attempts], [undefined, naive.outputs, 1]);
  const [square] = run.nodes;
  assertEquals([square.status, square.executed + square.cached], ["succeeded", 1_000]);

  const next = await rig.run("squares", {
    params: { ...params, Xs: [...params.Xs, 1_000] },
  });
  assertEquals(next.nodes.map(({ key, executed }: Json) => [key, executed]), [
    ["Square", 1],
    ["Total", 1],
  ]);
  assertEquals(await rig.leftovers(), CLEAN);
}

test("a run outlives a worker that is killed", async (rig) => {
  const [victim] = rig.cluster.workers;
  await survives(rig, () => victim.kill()).finally(() => victim.start());
});

test("a run outlives a restart of Restate, and the steps that were cut off stop", (rig) =>
  survives(rig, async (lab) => {
    await rig.cluster.restate.child.kill();
    await eventually(() => lab.notes("aborted").length === STEPS, "the steps to stop");
    await rig.cluster.restate.child.start();
  }));

test("a worker that is told to end saves its steps' results and hands them back", async (rig) => {
  const [leaver] = rig.cluster.workers;
  await survives(rig, async (lab) => {
    Deno.kill(leaver.pid!, "SIGTERM");
    await eventually(() => leaver.pid === undefined, "the worker to end");
    await lab.held(STEPS + lab.notes("aborted").length);
    const again = lab.notes("call").length - new Set(lab.notes("call").map(({ x }) => x)).size;
    assertEquals(again, lab.notes("aborted").length);
  }).finally(() => leaver.start());
});

/** Starts a run on an API in a process of its own, and kills that once every step is held. */
async function orphan(rig: Rig, lab: Lab, leaseSeconds: number): Promise<string> {
  const port = freePort();
  const url = `http://127.0.0.1:${port}`;
  const child = new Child({
    ...{ name: "the API", path: Deno.execPath(), args: denoRun("api.ts"), health: `${url}/health` },
    env: { ...rig.variables, PORT: `${port}`, EDGELINE_LEASE_SECONDS: `${leaseSeconds}` },
  });
  await rig.store("orphan", SQUARES);
  await child.start();
  const request = { params: { Xs: range(400), Lab: lab.path }, cache: "off" };
  const cutOff = rig.run("orphan", request, new Api(url)).catch(() => {});
  try {
    await lab.held(STEPS);
    const running = async (): Promise<string | undefined> =>
      (await rig.sql("select id from edgeline_runs where status = 'running'"))[0]?.[0] as string;
    return await eventually(running, "the run to be stored");
  } finally {
    await child.kill();
    await cutOff;
  }
}

test("when the API dies, another attaches to the same invocation, and nothing runs twice", async (rig) => {
  const lab = rig.lab().closeGate();
  const id = await orphan(rig, lab, 3);
  await eventually(
    async () => (await rig.api.get(`/v1/runs/${id}`)).body.attempts > 1,
    "a takeover",
  );
  lab.openGate();
  const { outputs, executed } = await rig.api.ended(id);
  assertEquals([outputs.Total, executed, lab.notes("call").length], [21_253_400, 401, 400]);
  assertEquals(await rig.leftovers(), CLEAN);
});

test("with its API dead, a cancel still stops the workers, and maintenance releases the values", async (rig) => {
  const lab = rig.lab().closeGate();
  const id = await orphan(rig, lab, 600);
  await rig.api.call("POST", "/v1/maintenance");
  assert((await rig.leftovers()).pins > 0);
  await rig.api.call("POST", `/v1/runs/${id}/cancel`);
  await eventually(() => rig.steps({ id }) === STEPS, "the steps to stop");
  await rig.api.call("POST", "/v1/maintenance");
  assertEquals([lab.notes("aborted").length, await rig.leftovers()], [STEPS, CLEAN]);
});

async function assertUnavailable(rig: Rig, run: Json, message: string): Promise<void> {
  assertEquals([run.status, run.error?.code], ["failed", "unavailable"]);
  assertStringIncludes(run.error.message, message);
  assertEquals(await rig.leftovers(), CLEAN);
}

async function tryRun(rig: Rig, api = rig.api): Promise<Json> {
  await rig.store("squares", SQUARES);
  return rig.run("squares", { params: { Xs: [1], Lab: rig.lab().path } }, api);
}

Deno.test("a run says so if Restate has no workers, is not at the URL, or is not there", async () => {
  await using rig = await Rig.start({ workers: 0 });
  await assertUnavailable(rig, await tryRun(rig), "has no Edgeline workers; start them");
  await using wrong = await rig.serve({ RESTATE_URL: rig.cluster.restate.admin });
  await assertUnavailable(rig, await tryRun(rig, new Api(wrong.url)), "names its ingress");
  await rig.cluster.restate.child.kill();
  await assertUnavailable(rig, await tryRun(rig), "does not answer; start it");
});

Deno.test("a run fails in bounded time if its workers, or Restate, stay away", async () => {
  await using rig = await Rig.start({ variables: { EDGELINE_RESTATE_PATIENCE_SECONDS: "2" } });
  const { workers, restate } = rig.cluster;
  await rig.store("squares", SQUARES);
  async function interrupted(fault: () => Promise<unknown>): Promise<Json> {
    const lab = rig.lab().closeGate();
    const id = await rig.queue("squares", { params: { Xs: range(20), Lab: lab.path } });
    await lab.held(1);
    await fault();
    return rig.api.ended(id);
  }
  const killWorkers = () => Promise.all(workers.map((worker) => worker.kill()));
  await assertUnavailable(
    rig,
    await interrupted(killWorkers),
    "check that its workers are running",
  );
  await assertUnavailable(rig, await tryRun(rig), "check that its workers are running");
  await workers[0].start();
  await assertUnavailable(rig, await interrupted(() => restate.child.kill()), "does not answer");
});

Deno.test("a run outlives faults of a remote libSQL database that all its processes share", async () => {
  await using folder = await tempDir();
  await using hrana = serveHrana(`${folder.path}/remote.db`);
  await using rig = await Rig.start({ variables: { DATABASE_URL: hrana.url } });
  await survives(rig, () => Promise.resolve(hrana.inject(...Array(30).fill("drop"))));
});
