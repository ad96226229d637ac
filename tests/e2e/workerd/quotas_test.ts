/** The rows that D1 charges for. The figures that it prints are those of the deploy page. */
import { join } from "node:path";
import { assert, assertEquals } from "@std/assert";
import wetDays from "../../../examples/wet_days.json" with { type: "json" };
import { variablesFor, WEBHOOK_SECRET } from "../../contract/target.ts";
import { expressions, mapOf, range } from "../../functions/platforms/documents.ts";
import { postAsSender, putTrigger } from "../../support/deliveries.ts";
import { ROOT, testWorker, Workerd } from "./workerd.ts";

/** A history of 20,000 runs and deliveries, and as many long results with a lifetime. */
const HISTORY = [
  `with recursive n(i) as (select 1 union all select i + 1 from n where i < 20000)
  insert into edgeline_runs (id, pipeline, version, status, attempts, strikes, executed, cached,
    created_at, finished_at, options, params)
  select printf('7f%034d', i), 'old', 1, 'succeeded', 1, 0, 1, 0, 1, 9e12, '{}', '[]' from n`,
  `insert into edgeline_deliveries (id, trigger, sender_id, status, run_id, received_at, event)
  select id, 'old', json_quote(id), 'accepted', id, 1, '[]' from edgeline_runs where pipeline = 'old'`,
  `insert into edgeline_chunks select id, 0, 1, '0' from edgeline_runs where pipeline = 'old'`,
  `insert into edgeline_pins select 'run/' || id, id from edgeline_runs where pipeline = 'old'`,
  `insert into edgeline_cache_entries (key, kind, digest, bytes, expires_at, used_at)
  select id, 'result', id, 1, 9e12, 1 from edgeline_runs where pipeline = 'old'`,
];

Deno.test("the rows that a request reads do not grow with the database", async () => {
  await using worker = new Workerd(testWorker(), { variables: variablesFor(1) });
  const { api } = worker;
  await api.store("wet", wetDays);
  await api.store("small", expressions("x + 1", "x * 2", "x - 1"));
  await api.store("wide", mapOf("square@1", "x"));
  await putTrigger(api, "hook", {
    pipeline: "small",
    scheme: "token",
    secret: "EDGELINE_SECRET_CONTRACT",
    params: { In: "body.n" },
  });
  await api.run("wide", { params: { In: range(20_000).map((n) => n + 0.5) } });
  await worker.sql(...HISTORY.map((sql) => ({ sql, args: [] })));
  const Csv = await Deno.readTextFile(join(ROOT, "examples/weather.csv"));
  const headers = { "x-edgeline-token": WEBHOOK_SECRET, "content-type": "application/json" };
  const { id } = await api.run("small", { params: { In: 0 } });

  const requests: [name: string, send: () => Promise<unknown>, mostRead: number][] = [
    ["Maintenance with nothing to do", () => api.call("POST", "/v1/maintenance"), 100],
    ["The cron trigger at minute 0", () => worker.cron("03:00"), 100],
    ["The cron trigger at another minute", () => worker.cron("03:01"), 100],
    ["GET /health", () => api.get("/health"), 100],
    ["Reading a run", () => api.get(`/v1/runs/${id}`), 100],
    ["Listing runs", () => api.get("/v1/runs"), 1_000],
    ["A run of three nodes", () => api.run("small", { params: { In: 1 } }), 1_000],
    ["The same from the cache", () => api.run("small", { params: { In: 1 } }), 1_000],
    [
      "A delivery that starts that run",
      () => postAsSender(api, "hook", { body: '{"n":2}', headers }),
      1_000,
    ],
    ["wet-days on the weather file", () => api.run("wet", { params: { Csv } }), 1_000],
    ["A map over 1,000 elements", () => api.run("wide", { params: { In: range(1_000) } }), 10_000],
  ];
  for (const [name, send, mostRead] of requests) {
    await worker.settle();
    await send();
    const { invocations } = await worker.settle();
    assertEquals(invocations.length, 1);
    const [{ rowsRead, rowsWritten }] = invocations;
    console.log(`${name}: ${rowsRead} rows read, ${rowsWritten} written`);
    assert(rowsRead <= mostRead, `${name} read ${rowsRead} rows`);
  }
});
