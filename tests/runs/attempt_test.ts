import { assert, assertEquals } from "@std/assert";
import type { Json } from "../support/api.ts";
import { systemTest } from "../support/system.ts";
import { bench, enqueue, post, through } from "../service/support.ts";

function assertCutShort({ executed, nodes }: Json): void {
  assertEquals([executed, nodes.map(({ status }: Json) => status)], [2, [
    "succeeded",
    "cancelled",
  ]]);
  for (const { startMs, endMs } of nodes) assert(endMs >= startMs, `${startMs} to ${endMs}`);
}

systemTest("a cancelled run shows what it did, and which node was cut short", async () => {
  await using app = await bench(["echo", "gate"]);
  const id = await enqueue(app.api, 1);
  await app.probe.holds(1);
  assertCutShort((await app.api.call("POST", `/v1/runs/${id}/cancel`)).body);
  await app.app.service.idle();
  assertCutShort(await app.api.ended(id));
});

systemTest("a run that another process cancels gets its worker's last report", async () => {
  await using app = await bench(["echo", "gate"]);
  await using other = await bench([], { file: app.file });
  async function cancelled(value: number, then = () => {}): Promise<Json> {
    const id = await enqueue(app.api, value);
    await app.probe.holds(1);
    await other.api.call("POST", `/v1/runs/${id}/cancel`);
    then();
    await app.app.service.idle();
    return other.api.ended(id);
  }
  assertCutShort(await cancelled(1));
  const { status, executed, outputs } = await cancelled(2, () => app.probe.open());
  assertEquals([status, executed, outputs], ["cancelled", 2, {}]);
});

systemTest("no node of a failed run is left running", async () => {
  await using app = await bench([]);
  const document = through(["gate"]);
  document.nodes.push({ key: "Bad", kind: "provider", provider: "flaky@1" });
  document.edges.push({ from: "In", to: "Bad", input: "value" });
  await app.api.store("p", { ...document, outputs: ["Out", "Bad"], scheduler: "concurrent" });
  const { nodes } = await app.api.ended((await post(app.api, 1)).body.run);
  assertEquals(Object.fromEntries(nodes.map(({ key, status }: Json) => [key, status])), {
    Out: "cancelled",
    Bad: "failed",
  });
});
