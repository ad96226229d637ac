/** Durable runs. Nothing here counts on a timer between requests. */
import { assertEquals, assertNotEquals, assertObjectMatch } from "@std/assert";
import { type Api, eventually, type Json } from "../support/api.ts";
import { chain } from "./chain.ts";
import type { Cases, Target } from "./target.ts";

const ASYNC = { prefer: "respond-async" };
const NEVER_MS = 600_000;

function post(api: Api, name: string, value: unknown, headers: Record<string, string>) {
  return api.call("POST", `/v1/pipelines/${name}/runs`, { params: { In: value } }, headers);
}

function running(api: Api, name: string): Promise<Json> {
  return eventually(
    async () => (await api.get(`/v1/runs?pipeline=${name}&status=running`)).body.items[0],
    "a worker",
  );
}

/** Leaves a run as a worker that died would have, and has maintenance find it. */
async function abandon({ api, sql }: Target, id: string, strikes: number): Promise<Json> {
  await sql({
    sql: `update edgeline_runs set status = 'running', lease_token = 'dead', lease_until = 1,
      strikes = ?, finished_at = null, result = null where id = ?`,
    args: [strikes, id],
  });
  assertEquals((await api.call("POST", "/v1/maintenance")).status, 200);
  // A read of the run would recover it too; a list only looks.
  await eventually(async () => {
    const { items } = (await api.get("/v1/runs?limit=200")).body;
    return items.find((run: Json) => run.id === id).finishedAt;
  }, "the run's recovery");
  return api.ended(id);
}

export const recoveryCases: Cases = {
  async "Prefer: respond-async answers 202, and the run goes on by itself"({ api, sql }) {
    await api.store("later", chain({ slow: 50 }, "square"));
    const { status, headers, body } = await post(api, "later", 12, ASYNC);
    assertEquals([status, body.status], [202, "queued"]);
    assertEquals(headers.get("preference-applied"), "respond-async");
    assertEquals(headers.get("location")?.endsWith(`/v1/runs/${body.id}`), true);
    const ended = { sql: "select finished_at from edgeline_runs where id = ?", args: [body.id] };
    await eventually(async () => (await sql(ended))[0][0][0], "the run, with no further request");
    assertObjectMatch(await api.ended(body.id), { outputs: { Out: 144 }, attempts: 1 });
  },

  async "an Idempotency-Key repeats its run, and refuses another request"({ api }) {
    await api.store("once", chain("square"));
    const key = { "idempotency-key": "order-1" };
    const first = await post(api, "once", 3, key);
    assertEquals([first.status, first.body.outputs], [200, { Out: 9 }]);
    assertEquals((await post(api, "once", 3, key)).body, first.body);
    assertEquals((await post(api, "once", 4, key)).status, 422);

    const together = { ...ASYNC, "idempotency-key": "order-2" };
    const answers = await Promise.all([1, 2, 3].map(() => post(api, "once", 5, together)));
    assertEquals(new Set(answers.map(({ status, body }) => `${status} ${body.id}`)).size, 1);
    assertEquals((await api.ended(answers[0].body.id)).outputs, { Out: 25 });
    assertEquals((await api.get("/v1/runs?pipeline=once")).body.items.length, 2);
  },

  async "a key whose run is under way gets 409, and a cancel ends the first request"({ api }) {
    await api.store("stuck", chain({ slow: NEVER_MS }));
    const key = { "idempotency-key": "stuck" };
    const first = post(api, "stuck", 1, key);
    const { id } = await running(api, "stuck");
    assertObjectMatch((await post(api, "stuck", 1, key)).body, { status: 409, run: id });
    assertEquals((await api.call("POST", `/v1/runs/${id}/cancel`)).body.status, "cancelled");
    assertObjectMatch((await first).body, { status: 409, run: id });
  },

  async "cancel stops a background run, twice over, but not one that has ended"({ api }) {
    await api.store("doomed", chain({ slow: NEVER_MS }));
    await post(api, "doomed", 1, ASYNC);
    const { id } = await running(api, "doomed");
    for (const _ of [1, 2]) {
      const { status, body } = await api.call("POST", `/v1/runs/${id}/cancel`);
      assertEquals([status, body.status], [200, "cancelled"]);
    }
    await api.store("doomed", chain("square"));
    const done = await api.run("doomed", { params: { In: 2 } });
    assertEquals((await api.call("POST", `/v1/runs/${done.id}/cancel`)).status, 409);
  },

  async "replay runs the version and parameters of the first run"({ api }) {
    const version = await api.store("again", chain("square"));
    const first = await api.run("again", { params: { In: 13 } });
    await api.store("again", chain("square", "square"));
    const { body } = await api.call("POST", `/v1/runs/${first.id}/replay`);
    assertNotEquals(body.id, first.id);
    assertObjectMatch(body, { version, replayOf: first.id, outputs: { Out: 169 }, executed: 0 });
  },

  async "events tell a run's progress up to its end"({ api }) {
    await api.store("watched", chain({ slow: 300 }, "square"));
    const { id } = (await post(api, "watched", 14, ASYNC)).body;
    // A host that rations queries ends a stream early, and the watcher connects again.
    const { headers, text } = await eventually(async () => {
      const answer = await api.get(`/v1/runs/${id}/events`);
      return answer.text.includes("event: done") ? answer : undefined;
    }, "the last event");
    assertEquals(headers.get("content-type"), "text/event-stream");
    const events = Array.from(
      text.matchAll(/^event: (\w+)\ndata: (.*)$/gm),
      ([, event, data]) => ({ event, ...JSON.parse(data) }),
    );
    const succeeded = events.filter(({ status }) => status === "succeeded");
    assertEquals(succeeded.map(({ event, key }) => key ?? event), [
      "Step1",
      "Out",
      "status",
      "done",
    ]);
    assertEquals(events.at(-1).outputs, { Out: 196 });
  },

  async "maintenance takes an abandoned run up again, on its version and the cache"(target) {
    const version = await target.api.store("orphan", chain("square", "square"));
    const { id } = await target.api.run("orphan", { params: { In: 17 } });
    await target.api.store("orphan", chain("square"));
    assertObjectMatch(await abandon(target, id, 1), {
      status: "succeeded",
      version,
      outputs: { Out: 17 ** 4 },
      executed: 0,
      attempts: 2,
    });
  },

  async "maintenance fails a run that keeps losing its workers"(target) {
    await target.api.store("poison", chain("square"));
    const { id } = await target.api.run("poison", { params: { In: 18 } });
    const { status, error } = await abandon(target, id, 5);
    assertEquals([status, error.code], ["failed", "abandoned"]);
  },

  async "maintenance prunes old runs, and keeps recent ones"({ api, sql }) {
    await api.store("aged", chain("square"));
    const [old, recent] = [
      await api.run("aged", { params: { In: 1 } }),
      await api.run("aged", { params: { In: 2 } }),
    ];
    // An id starts with its time.
    await sql({
      sql: "update edgeline_runs set id = ?, created_at = 1, finished_at = 1 where id = ?",
      args: [`00000000${old.id.slice(8)}`, old.id],
    });
    assertEquals((await api.call("POST", "/v1/maintenance")).body.pruned.runs, 1);
    const { items } = (await api.get("/v1/runs?pipeline=aged")).body;
    assertEquals(items.map(({ id }: Json) => id), [recent.id]);
  },
};
