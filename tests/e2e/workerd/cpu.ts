/** Prints the CPU time of usual requests in workerd, as Linux counts it for the Worker's thread. */
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { assertEquals } from "@std/assert";
import push from "../../../examples/push_event.json" with { type: "json" };
import trigger from "../../../examples/push_trigger.json" with { type: "json" };
import { expressions } from "../../functions/platforms/documents.ts";
import { deliver, putTrigger } from "../../support/deliveries.ts";
import { withSmallHeap } from "./small_heap.ts";
import { build, ROOT } from "./workerd.ts";

const TURNS = 21;
/** Long enough for a delivery's run to end. */
const SETTLE_MS = 200;

const secret = "the secret of the hook";
await using worker = await withSmallHeap(await build(), { EDGELINE_SECRET_GITHUB: secret });
const { api, pid } = worker;
await api.store("small", expressions("x + 1", "x * 2", "x - 1"));
await putTrigger(api, "push", trigger);
const csv = await Deno.readTextFile(join(ROOT, "examples/weather.csv"));

function cpuMs(): number {
  return parseInt(Deno.readTextFileSync(`/proc/${pid}/schedstat`)) / 1e6;
}

const requests: Record<string, (turn: number) => Promise<unknown>> = {
  "Maintenance with nothing to do": () => api.call("POST", "/v1/maintenance"),
  "A run of three nodes": (In) => api.run("small", { params: { In } }),
  "The same from the cache": () => api.run("small", { params: { In: 0 } }),
  async "The example push, and its run"(turn) {
    const commits = push.commits.map((commit) => ({ ...commit, message: `Change ${turn}` }));
    const headers = { "x-github-event": "push", "content-type": "application/json" };
    const delivery = { scheme: "github", secret, id: `${turn}`, headers } as const;
    const { body } = await deliver(api, "push", { ...delivery, body: { ...push, commits } });
    assertEquals(typeof body.run, "string");
  },
  "wet-days on the weather file": (turn) =>
    api.run("wet-days", { params: { Csv: csv.replace("drizzle", `drizzle ${turn}`) } }),
};
for (const [name, send] of Object.entries(requests)) {
  const times: number[] = [];
  for (let turn = 0; turn < TURNS; turn++) {
    const before = cpuMs();
    await send(turn);
    await sleep(SETTLE_MS);
    times.push(cpuMs() - before);
  }
  const median = times.toSorted((a, b) => a - b)[TURNS >> 1];
  console.log(`${name}: ${times[0].toFixed(0)} ms at first, then a median of ${median.toFixed(0)}`);
}
