import { assertEquals, assertLessOrEqual } from "@std/assert";
import {
  cacheTest,
  calls,
  given,
  intercepted,
  k,
  mapped,
  node,
  range,
} from "../../cache/support.ts";

const pipeline = mapped(node("Item <- Row By", ({ Row, By }) => Row * By));

cacheTest("an edit to a wide list is looked up only near the edit", async ({ cache: inner }) => {
  let keys = 0;
  const cache = intercepted(inner, (request) => {
    keys += request.find?.length ?? 0;
    return inner.exchange(request);
  });
  async function callsFor(Rows: number[], By = 2): Promise<number> {
    keys = 0;
    const run = await pipeline.run(k("Items"), { cache, params: given({ Rows, By }) });
    assertEquals(run.outputs.Items, Rows.map((row) => row * By));
    assertEquals(run.executed + run.nodes[0].cached, Rows.length);
    return calls(run).Item ?? 0;
  }
  const list = range(12_000);
  assertEquals(await callsFor(list), 12_000);
  const edits: [number[], number][] = [
    [list.toSpliced(4_000, 0, -1), 1],
    [[-2, ...list, -3], 2],
    [list.with(9_000, -4), 1],
    [list.toSpliced(100, 50), 0],
  ];
  for (const [rows, expected] of edits) {
    assertEquals(await callsFor(rows), expected);
    assertLessOrEqual(keys, 2_100);
  }
  assertEquals(await callsFor(list.toReversed()), 0);
  assertEquals(await callsFor(list, 3), 12_000);
  await inner.purge({ provider: "item" });
  assertEquals(await callsFor(list), 12_000);
});
