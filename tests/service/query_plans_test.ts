import { assert, assertEquals } from "@std/assert";
import type { Statement } from "../../lib/store/database.ts";
import { loopback } from "../outbound/loopback.ts";
import { systemTest } from "../support/system.ts";
import { bench, enqueue, hook, logOf, one, post, SECRET_NAME, takeOver } from "./support.ts";

const HISTORY = [
  `with recursive n(i) as (select 1 union all select i + 1 from n where i < 100000)
  insert into edgeline_runs (id, pipeline, version, status, trigger, attempts, strikes, executed,
    cached, created_at, finished_at, options, params)
  select printf('01%034d', i), 'old', 1, 'succeeded', 'old', 1, 0, 1, 0, 1, 9e12, '{}', '[]' from n`,
  `insert into edgeline_deliveries (id, trigger, sender_id, status, run_id, received_at, event)
  select id, 't', json_quote(id), 'accepted', id, 1, '[]' from edgeline_runs`,
];

/** A step that reads a whole table of history or sorts its rows, or an index that is built for it. */
const COSTLY = /^SCAN edgeline_(runs|deliveries|callbacks|pins)\b|AUTOMATIC|TEMP B-TREE FOR ORDER/;

systemTest("with 100,000 runs, no query of a run's life scans or sorts the history", async () => {
  await using receiver = loopback();
  await using app = await bench(["flaky", "gate"], {
    allowHosts: [receiver.host],
    retentionDays: 36_500,
  });
  await app.sql(...HISTORY.map((sql) => ({ sql, args: [] })));
  const { api, probe, app: { service } } = app;
  const send = await hook(api, { callback: { url: receiver.url, secret: SECRET_NAME } });
  app.roundTrips.length = 0;

  const { run } = (await send({ in: "x".repeat(5_000) }, { id: "a" })).body;
  await service.idle();
  probe.isBroken = false;
  await send({ in: 1 }, { id: "a" });
  await api.call("POST", `/v1/triggers/t/deliveries/${(await send("{")).body.delivery}/replay`);
  await probe.holds(1);
  await api.call("POST", `/v1/runs/${run}/cancel`);
  await service.idle();
  probe.open();
  await api.call("POST", `/v1/triggers/t/deliveries/${(await logOf(api))[1].id}/replay`);
  await post(api, 2, { "idempotency-key": "k" });
  const { id } = await api.ended(await enqueue(api, 3));
  await service.idle();
  await one(app, "update edgeline_runs set status = 'running' where id = ?", id);
  await takeOver(app);
  await service.idle();
  await service.maintain();

  // The engine leaves an EXPLAIN open, which would spoil a transaction of the app's own.
  const { default: Engine } = await import("libsql");
  const explainer = new Engine(app.file);
  using _ = { [Symbol.dispose]: () => void explainer.close() };
  function planOf({ sql, args }: Statement): string[] {
    const steps = explainer.prepare(`explain query plan ${sql}`).all([...args]);
    return (steps as { detail: string }[]).map(({ detail }) => detail);
  }
  const statements = app.roundTrips.flatMap(({ statements }) => statements)
    .filter(({ sql }) => /edgeline_(runs|deliveries|callbacks)/.test(sql));
  const distinct = new Map(statements.map((statement) => [statement.sql, statement]));
  assert(distinct.size >= 25, `Only ${distinct.size} statements were seen`);
  for (const statement of distinct.values()) {
    assertEquals(planOf(statement).filter((step) => COSTLY.test(step)), [], statement.sql);
  }

  // A filter that few rows pass must not walk all the others.
  for (
    const [path, search] of [
      ["/v1/runs?pipeline=p", "(pipeline=? AND id<?)"],
      ["/v1/runs?status=failed", "(status=? AND id<?)"],
      ["/v1/runs?trigger=t", "(trigger=? AND id<?)"],
      ["/v1/runs?callback=failed", "(id=?)"],
      ["/v1/triggers/t/deliveries", "(trigger=? AND id<?)"],
      ["/v1/triggers/t/deliveries?status=invalid", "(trigger=? AND status=? AND id<?)"],
    ]
  ) {
    await api.get(path);
    const plan = planOf(app.roundTrips.at(-1)!.statements[0]);
    assert(plan[0].endsWith(search) && !plan.some((step) => COSTLY.test(step)), `${path}: ${plan}`);
  }
});
