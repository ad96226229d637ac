/** Large work on D1. `settle` holds every invocation, background work included, to 50 queries. */
import { assert, assertEquals, assertObjectMatch } from "@std/assert";
import { chain } from "../../contract/chain.ts";
import { Api, eventually } from "../../support/api.ts";
import { expressions, mapOf, range } from "../../functions/platforms/documents.ts";
import { testWorker, Workerd } from "./workerd.ts";

const ASYNC = { prefer: "respond-async" };

Deno.test("large runs keep within D1's limits", async (t) => {
  await using worker = new Workerd(testWorker());
  const { api } = worker;

  /** Runs a pipeline, and counts the queries of that one invocation. */
  async function counted(name: string, value: unknown) {
    await worker.settle();
    const run = await api.run(name, { params: { In: value } });
    const [{ queries }] = (await worker.settle()).invocations;
    console.log(`${name}: executed ${run.executed}, ${queries} queries`);
    return { ...run, queries };
  }

  await t.step("a 3 MB parameter is stored, computed on and read back, in any script", async () => {
    await api.store("large", expressions("x & '!'"));
    for (const unit of ["a", "€", "😀", '"']) {
      const text = unit.repeat(3_000_000 / new TextEncoder().encode(unit).length);
      const first = await counted("large", text);
      const again = await counted("large", text);
      assertEquals([first.executed, again.executed], [1, 0]);
      assert(first.outputs.Out === `${text}!` && again.outputs.Out === `${text}!`);
      assert((await api.get(`/v1/runs/${first.id}/params`)).body.In === text);
      assert((await api.ended(first.id)).outputs.Out === `${text}!`);
    }
  });

  await t.step("a 3 MB parameter waits in the queue", async () => {
    const params = { In: range(500_000).join("").slice(0, 3_000_000).padEnd(3_000_000) };
    const { body } = await api.call("POST", "/v1/pipelines/large/runs", { params }, ASYNC);
    assert((await api.ended(body.id)).outputs.Out === `${params.In}!`);
    await worker.settle();
  });

  await t.step("a map over 1,000 elements reruns only the one that changed", async () => {
    await api.store("wide", mapOf("square@1", "x"));
    const list = range(1_000);
    for (const [value, executed] of [[list, 1_000], [list, 0], [list.with(500, -7), 1]] as const) {
      const run = await counted("wide", value);
      assertEquals([run.executed, run.outputs.Out], [executed, value.map((n) => n * n)]);
      assert(run.queries <= (executed === 0 ? 3 : 10), `${run.queries} queries`);
    }
  });

  await t.step("a chain with more steps than there are queries is run, and reused", async () => {
    await api.store("deep", expressions(...range(200).map((n) => `x + ${n}`)));
    assertObjectMatch(await counted("deep", 0), { executed: 200, outputs: { Out: 19_900 } });
    assertObjectMatch(await counted("deep", 0), { executed: 0, outputs: { Out: 19_900 } });
    assertObjectMatch(await counted("deep", 1), { executed: 200, outputs: { Out: 19_901 } });
  });

  await t.step("an expression has fewer steps than elsewhere, to fit 128 MB", async () => {
    await api.store("greedy", expressions("$count([1..x].($ * 2))"));
    const params = { In: 6_000_000 };
    const { body } = await api.call("POST", "/v1/pipelines/greedy/runs", { params });
    assert(body.detail.includes("expressionSteps is 5000000"), body.detail);
  });
});

Deno.test("concurrent requests share an isolate, from its first moment", async (t) => {
  await using worker = new Workerd(testWorker());
  const { api } = worker;

  await t.step("they migrate an empty database together, and store one version", async () => {
    const document = chain({ slow: 20 }, "square");
    assertEquals(
      await Promise.all(range(20).map(() => api.store("shared", document))),
      Array(20).fill(1),
    );
  });

  await t.step("each gets its own answer, and equal calls are made once", async () => {
    const values = range(60).map((n) => n % 20);
    const runs = await Promise.all(values.map((In) => api.run("shared", { params: { In } })));
    assertEquals(runs.map(({ outputs }) => outputs.Out), values.map((n) => n * n));
    assertEquals(runs.reduce((sum, { executed }) => sum + executed, 0), 2 * 20);
    await worker.settle();
  });

  await t.step("a burst of background runs is worked off with no further request", async () => {
    await api.store("burst", chain({ slow: 250 }, "square"));
    await Promise.all(
      range(60).map((In) =>
        api.call("POST", "/v1/pipelines/burst/runs", { params: { In } }, ASYNC)
      ),
    );
    await worker.settle();
    const { items } = (await api.get("/v1/runs?pipeline=burst&status=succeeded&limit=100")).body;
    assertEquals(items.length, 60);
  });

  await t.step("a caller who hangs up leaves a finished run", async () => {
    await api.store("left", chain({ slow: 4_000 }));
    const caller = new AbortController();
    const impatient = new Api((path, init) => api.send(path, { ...init, signal: caller.signal }));
    const call = impatient.run("left", { params: { In: 1 } }).catch((error) => error.name);
    const listed = async () => (await api.get("/v1/runs?pipeline=left")).body.items[0];
    await eventually(listed, "the run");
    caller.abort();
    assertEquals(await call, "AbortError");
    await worker.settle();
    assertObjectMatch(await listed(), { status: "succeeded", attempts: 1 });
  });
});
