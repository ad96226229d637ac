/** Counts every call to a database that is 20 ms away, from a request to its answer. */
import { setTimeout as sleep } from "node:timers/promises";
import { assertEquals } from "@std/assert";
import { createApp } from "@edgeline/edgeline/app";
import { type Database, openDatabase } from "@edgeline/edgeline/database";
import { tempDir } from "../../support/system.ts";
import { documentOf, lattice, outputsOf, registry } from "../lattice.ts";
import { figure, report, timed } from "../measure.ts";

await using folder = await tempDir();
const near = await openDatabase(`file:${folder.path}/bench.db`);
let calls = 0;
const db: Database = {
  async batch(statements, mode) {
    calls++;
    await sleep(20);
    return near.batch(statements, mode);
  },
  close: () => near.close(),
};

const graph = lattice(200, 20);
const app = createApp({ db, registry, withoutToken: "allow", log: false });
await app.service.pipelines.put("levels", documentOf(graph));

for (const [state, atMost] of [["cold", 10 + 4], ["cached", 3]] as const) {
  calls = 0;
  const { ms, value } = await timed(async () => {
    return (await app.request("/v1/pipelines/levels/runs", { method: "POST" })).json();
  });
  assertEquals([value.outputs, value.executed], [outputsOf(graph), state === "cold" ? 200 : 0]);
  report({
    work: `A ${state} run of 200 nodes in 10 levels, 20 ms from its database`,
    against: "",
    figures: [figure(ms, "ms")],
    result: calls,
    unit: "round trips",
    atMost,
  });
}
await db.close();
