/** A server's memory after many runs, each with a new parameter and so with new results. */
import { assertEquals } from "@std/assert";
import { createApp } from "@edgeline/edgeline/app";
import { openDatabase } from "@edgeline/edgeline/database";
import { tempDir } from "../../support/system.ts";
import { documentOf, lattice, outputsOf, registry } from "../lattice.ts";
import { figure, report } from "../measure.ts";
import { load } from "../processes.ts";

const { gc } = globalThis as unknown as { gc(): void };

await using folder = await tempDir();
const db = await openDatabase(`file:${folder.path}/bench.db`);
const app = createApp({ db, registry, withoutToken: "allow", log: false });
const graph = lattice(3, 1);
await app.service.pipelines.put("chain", documentOf(graph));

async function memoryAfter(from: number, to: number): Promise<Deno.MemoryUsage> {
  await load(to - from, async (index) => {
    const body = JSON.stringify({ params: { N0: from + index } });
    const response = await app.request("/v1/pipelines/chain/runs", { method: "POST", body });
    assertEquals((await response.json()).outputs, outputsOf(graph, from + index));
  });
  gc();
  return Deno.memoryUsage();
}

const early = await memoryAfter(0, 5_000);
const late = await memoryAfter(5_000, 50_000);
for (const [field, name] of [["rss", "Resident memory"], ["heapUsed", "Live heap"]] as const) {
  report({
    work: `${name} after 50,000 runs with new parameters`,
    against: "after 5,000",
    figures: [late, early].map((usage) => figure(usage[field] / 1e6, "MB")),
    result: late[field] / early[field],
    unit: "× memory",
    atMost: 1.2,
  });
}
await db.close();
