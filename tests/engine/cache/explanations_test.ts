import { assertEquals } from "@std/assert";
import { MemoryCache, Pipeline, type RunOptions } from "../../../lib/pipeline/mod.ts";
import { lastResults } from "../../../lib/engine/cache/last_execution.ts";
import { cacheTest, given, k, mapped, node, range, reasons } from "../../cache/support.ts";

cacheTest("a run says why each node ran, as its forecast did", async ({ cache, clock }) => {
  const pipeline = new Pipeline([node("Sum <- A B", ({ A, B }) => A + B)]);
  async function says(reason: string, values: object = {}, options?: RunOptions): Promise<void> {
    const all = { cache, params: given({ A: 1, B: 1, ...values }), ...options };
    const [forecast] = await pipeline.plan(k("Sum")).forecast(all);
    assertEquals([reasons(await pipeline.run(k("Sum"), all)).Sum, forecast.reason], [
      reason,
      reason,
    ]);
  }
  pipeline.insert(node("Unused <- B", () => 0));
  await says("first run");
  await says("cached");
  await says("input changed: B", { B: 2 });
  await says("input changed: A, B", { A: 3, B: 3 });
  await says("first run", { A: 4 }, { scope: "another pipeline" });
  await says("refresh", {}, { refresh: true });
  await cache.purge({ provider: "sum" });
  await says("evicted");
  const edited = ({ A, B }: Record<string, number>): number => B + A;
  pipeline.insert(node("Sum <- A B", edited));
  await says("code changed");
  pipeline.insert(node("Sum <- A", edited));
  await says("input changed: B");
  pipeline.insert(node("Sum <- A", edited, { cache: { ttlSeconds: 5 } }));
  await says("config changed");
  clock.advance(5);
  await says("expired");
  clock.advance(5);
  await cache.purge({ provider: "sum" });
  await says("expired");
  pipeline.insert(node("Sum <- A", edited, { cache: false }));
  await says("uncached");
  await says("uncached", {}, { cache: undefined });
  pipeline.insert(node("Sum <- A", () => () => 1));
  await says("code changed");
  await says("uncached");
  await says("uncached", { A: Symbol() });
});

Deno.test("a reason names a changed axis, few of many inputs, and an empty list", async () => {
  const cache = new MemoryCache();
  const names = range(7).map((i) => `P${i}`);
  const pipeline = mapped(node("Item <- Row", () => 0), node(`All <- ${names.join(" ")}`, () => 0));
  async function run(Rows: number[]): Promise<object> {
    const params = given({ Rows, ...Object.fromEntries(names.map((name) => [name, Rows])) });
    return reasons(await pipeline.run([k("Items"), k("All")], { cache, params }));
  }
  assertEquals(await run([]), { Item: "no elements", All: "first run" });
  await run([1]);
  assertEquals(await run([1, 2]), {
    Item: "input changed: Row",
    All: "input changed: P0, P1, P2, P3, P4 and 2 more",
  });
});

cacheTest("lastResults() gives the first results of a node's last execution", async ({ cache }) => {
  const pipeline = mapped(node("Item <- Row", ({ Row }) => "x".repeat(Row)));
  await pipeline.run(k("Items"), { cache, scope: "s", params: given({ Rows: [1, 600, 2, 3] }) });
  const texts = ['"x"', `"${"x".repeat(600)}"`, '"xx"'];
  assertEquals(await lastResults(cache, "s", "Item"), { tasks: 4, texts });
  assertEquals(await lastResults(cache, "other", "Item"), undefined);
});
