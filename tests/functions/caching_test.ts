/** What a request costs at the database, and what the cache may never do to a run. */
import { assert, assertEquals, assertLessOrEqual, assertObjectMatch } from "@std/assert";
import { DatabaseError } from "../../lib/store/database.ts";
import { formulas, ladder, sumOfSquares } from "../contract/documents.ts";
import type { Json } from "../support/api.ts";
import { type TestApp, testApp } from "../support/app.ts";
import { systemTest } from "../support/system.ts";

async function measure({ api, roundTrips }: TestApp, name: string, params: object) {
  roundTrips.length = 0;
  const run: Json = await api.run(name, { params });
  return {
    run,
    trips: roundTrips.length,
    read: JSON.stringify(roundTrips.map(({ rows }) => rows)),
  };
}

/** Every node but the last gives text that can be recognised, both short and long. */
function marked(depth: number, padding: number): object {
  const document = ladder(depth, `'inter' & 'mediate' & $pad($string($length(x)), ${padding})`);
  Object.assign(document.nodes.at(-1)!, { config: { expr: `$length(N${depth - 1})` } });
  return document;
}

systemTest("a fully cached request takes 3 round trips, and reads no intermediate", async () => {
  await using edgeline = await testApp();
  await using other = await testApp({ file: edgeline.file });
  await other.api.get("/health");
  for (const [depth, padding] of [[2, 10], [30, 5_000], [600, 10]]) {
    await edgeline.api.store("p", marked(depth, padding));
    const cold = await measure(edgeline, "p", { In: "start" });
    // The other process has never seen this version, but knows the one before.
    for (const process of [edgeline, other]) {
      const { run, trips, read } = await measure(process, "p", { In: "start" });
      assertEquals([run.executed, run.outputs], [0, cold.run.outputs]);
      assertLessOrEqual(trips, 3);
      assert(!read.includes("intermediate"), `An intermediate value was read at depth ${depth}`);
    }
    const { read } = await measure(edgeline, "p", { In: "start" });
    assertLessOrEqual(read.length, 1_000, "Not even the document is read again");
  }
});

systemTest("a cold request takes at most one round trip a level and four more", async () => {
  const In = Array.from({ length: 1_000 }, (_, place) => place);
  const shapes = [[ladder(20), { In: 0 }, 20, 20], [sumOfSquares(), { In }, 1_001, 2]] as const;
  for (const [document, params, executed, levels] of shapes) {
    await using edgeline = await testApp();
    await edgeline.api.store("p", document);
    const cold = await measure(edgeline, "p", params);
    assertEquals(cold.run.executed, executed);
    assertLessOrEqual(cold.trips, levels + 4);
    assertLessOrEqual((await measure(edgeline, "p", params)).trips, 3);
  }
});

systemTest("a plan writes nothing", async () => {
  await using edgeline = await testApp();
  await edgeline.api.store("p", ladder(3));
  await edgeline.api.run("p", { params: { In: 0 } });
  edgeline.roundTrips.length = 0;
  for (const In of [0, 1]) await edgeline.api.call("POST", `/v1/pipelines/p/plan?In=${In}`);
  assertEquals(new Set(edgeline.roundTrips.map(({ mode }) => mode)), new Set(["read"]));
});

systemTest(
  "eviction and a purge leave every stored run's parameters and outputs whole",
  async () => {
    await using edgeline = await testApp({ cacheBytes: 100_000 });
    const { api } = edgeline;
    // The result is also the parameter, so the cache and the run share one stored text.
    await api.store("p", formulas({ Text: {} }, { Same: ["Text", "Text"] }));
    const texts = Array.from("abcdefghijkl", (letter) => letter.repeat(20_000));
    const ids = [];
    for (const Text of texts) ids.push((await api.run("p", { params: { Text } })).id);
    await api.call("POST", "/v1/maintenance");
    const { bytes, entries } = (await api.get("/v1/cache")).body;
    assert(bytes <= 100_000 && entries > 0 && entries < 6, `${entries} entries of ${bytes} bytes`);
    for (const isPurged of [false, true]) {
      if (isPurged) await api.call("DELETE", "/v1/cache");
      for (const [place, id] of ids.entries()) {
        assert((await api.get(`/v1/runs/${id}`)).body.outputs.Same === texts[place]);
        assert((await api.get(`/v1/runs/${id}/params`)).body.Text === texts[place]);
      }
    }
  },
);

systemTest("a parameter of 20 MB is stored once, in chunks, for all of its runs", async () => {
  await using edgeline = await testApp();
  const { api, sql } = edgeline;
  await api.store(
    "p",
    formulas({ Text: {}, N: {} }, { Some: ["$boolean(Text) ? N", "Text", "N"] }),
  );
  const Text = "0123456789".repeat(2_000_000);
  await api.run("p", { params: { Text, N: 1 } });
  await using restarted = await testApp({ file: edgeline.file });
  const { id } = await restarted.api.run("p", { params: { Text, N: 2 } });
  const [[[total, largest]]] = await sql({
    sql: "select sum(length(text)), max(length(text)) from edgeline_chunks",
    args: [],
  });
  assertLessOrEqual(Number(total), Text.length + 10_000);
  assertLessOrEqual(Number(largest), 2_000_000);
  assert((await api.get(`/v1/runs/${id}/params`)).body.Text === Text);
});

systemTest("a cache that cannot be written, or not even read, fails no run", async () => {
  for (const failing of [/insert into "?edgeline_cache_entries/i, /edgeline_cache_entries/]) {
    let failures = -1;
    await using edgeline = await testApp({
      wrap: (db) => ({
        batch(statements, mode) {
          if (failures < 0 || !statements.some(({ sql }) => failing.test(sql))) {
            return db.batch(statements, mode);
          }
          failures++;
          return Promise.reject(new DatabaseError("failed"));
        },
        close() {},
      }),
    });
    const { api } = edgeline;
    await api.store("p", ladder(3));
    failures = 0;
    for (const _ of [1, 2]) {
      const run = await api.run("p", { params: { In: 1 } });
      assertObjectMatch(run, { outputs: { N3: 4 }, executed: 3 });
      assertEquals((await api.get(`/v1/runs/${run.id}`)).body, run);
    }
    assert(failures >= 2);
  }
});
