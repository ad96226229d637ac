/** Reuse of results, forecasts and the cache's own routes. */
import { assert, assertEquals, assertObjectMatch } from "@std/assert";
import type { Api, Json } from "../support/api.ts";
import { chain } from "./chain.ts";
import { formulas, ladder, sumOfSquares } from "./documents.ts";
import type { Cases } from "./target.ts";

/** Results are shared between pipelines, so each case starts from an empty cache. */
async function storeCold(api: Api, name: string, document: unknown): Promise<void> {
  assertEquals((await api.call("DELETE", "/v1/cache")).status, 200);
  await api.store(name, document);
}

function byKey({ nodes }: Json, field: string): Record<string, unknown> {
  return Object.fromEntries(nodes.map((node: Json) => [node.key, node[field]]));
}

//  Event -> Amount -> Taxed <- Rate
const TAXING = formulas({ Event: {}, Rate: { type: "number", default: 2 } }, {
  Amount: ["Event.amount", "Event"],
  Taxed: ["Amount * Rate", "Amount", "Rate"],
});

export const cacheCases: Cases = {
  async "a failure that a try node catches is reported, and is not cached"({ api }) {
    const config = { expr: "x < 0 ? $error('negative') : x" };
    await storeCold(api, "trying", {
      format: 1,
      nodes: [
        { key: "Xs", kind: "parameter" },
        { key: "X", kind: "each", from: "Xs" },
        { key: "Y", kind: "provider", provider: "expr@1", inputs: { x: "X" }, config },
        { key: "Outcome", kind: "try", from: "Y" },
        { key: "Outcomes", kind: "collect", from: "Outcome", over: "X" },
      ],
      outputs: ["Outcomes"],
    });
    for (const executed of [3, 1]) {
      const { id } = await api.run("trying", { params: { Xs: [1, -2, 3] } });
      const run = await api.ended(id);
      assertEquals(run.outputs.Outcomes.map(({ ok }: Json) => ok), [true, false, true]);
      assertObjectMatch(run.nodes[0], { executed, cached: 3 - executed, failed: 1 });
    }
  },

  async "a run recomputes only what changed, and says why"({ api }) {
    await storeCold(api, "taxing", TAXING);
    const run = (params: object) => api.run("taxing", { params });
    const Event = { id: 1, amount: 10 };
    assertEquals(byKey(await run({ Event }), "reason"), {
      Amount: "first run",
      Taxed: "first run",
    });
    assertObjectMatch(await run({ Event }), { executed: 0, outputs: { Taxed: 20 } });

    const dearer = await run({ Event, Rate: 3 });
    assertEquals([dearer.executed, dearer.outputs], [1, { Taxed: 30 }]);
    assertEquals(byKey(dearer, "reason").Taxed, "input changed: Rate");
    const sameAmount = await run({ Event: { id: 2, amount: 10 } });
    assertEquals(byKey(sameAmount, "executed"), { Amount: 1, Taxed: 0 });
  },

  async "refresh recomputes, and off neither reads nor writes"({ api }) {
    await storeCold(api, "modes", ladder(2));
    const executed = [];
    for (const cache of ["off", "use", "use", "off", "refresh", "use"]) {
      executed.push((await api.run("modes", { params: { In: 1 }, cache })).executed);
    }
    assertEquals(executed, [2, 2, 0, 2, 2, 0]);
  },

  async "plan says what a run will do, and runs nothing"({ api }) {
    await storeCold(api, "planned", TAXING);
    const plan = async (params: object) =>
      byKey((await api.call("POST", "/v1/pipelines/planned/plan", { params })).body, "status");
    const Event = { id: 1, amount: 10 };
    assertEquals(await plan({ Event }), { Amount: "run", Taxed: "run" });
    assertEquals((await api.get("/v1/runs?pipeline=planned")).body.items, []);
    assertEquals((await api.run("planned", { params: { Event } })).executed, 2);

    assertEquals(await plan({ Event }), { Amount: "skipped", Taxed: "cached" });
    assertEquals(await plan({ Event, Rate: 3 }), { Amount: "cached", Taxed: "run" });
    assertEquals(await plan({ Event: { id: 2, amount: 10 } }), { Amount: "run", Taxed: "maybe" });
    assertEquals((await api.call("POST", "/v1/pipelines/planned/plan", {})).status, 422);
  },

  async "one more element of 1,000 runs its own task and the reduce"({ api }) {
    await storeCold(api, "wide", sumOfSquares());
    const In = Array.from({ length: 1_000 }, (_, place) => place + 1);
    const cold = await api.run("wide", { params: { In } });
    assertEquals([cold.executed, cold.outputs], [1_001, { Sum: 333_833_500 }]);
    const more = await api.run("wide", { params: { In: In.toSpliced(500, 0, 2_000) } });
    assertEquals([more.executed, more.outputs], [2, { Sum: 337_833_500 }]);
  },

  async "a chain of 200 runs cold within one request"({ api }) {
    await storeCold(api, "deep", ladder(200));
    for (const executed of [200, 0]) {
      assertObjectMatch(await api.run("deep", { params: { In: 0 } }), {
        executed,
        outputs: { N200: 200 },
      });
    }
  },

  async "the cache tells its size and hits, and is purged by provider or whole"({ api }) {
    await storeCold(api, "purged", chain({ slow: 0 }, "square"));
    const run = () => api.run("purged", { params: { In: 3 } });
    const purge = async (query: string) => (await api.call("DELETE", `/v1/cache${query}`)).body;
    const { id } = await run();
    await run();
    const stats = (await api.get("/v1/cache")).body;
    assertObjectMatch(stats, { entries: 2, hits: 1, misses: 2 });
    assert(stats.bytes > 0 && stats.bytes < stats.maxBytes);

    assertEquals(await purge("?provider=square"), { removed: 1 });
    assertEquals(byKey(await run(), "executed"), { Step1: 0, Out: 1 });
    assertEquals(await purge(""), { removed: 2 });
    assertObjectMatch((await api.get("/v1/cache")).body, { entries: 0, bytes: 0 });
    assertEquals((await api.get(`/v1/runs/${id}`)).body.outputs, { Out: 9 });
    assertEquals((await run()).executed, 2);
  },
};
