import { assertEquals, assertLessOrEqual } from "@std/assert";
import { type Cache, Pipeline } from "../../../lib/pipeline/mod.ts";
import {
  cacheTest,
  calls,
  given,
  intercepted,
  k,
  mapped,
  node,
  range,
  reasons,
  warnings,
} from "../../cache/support.ts";

const SMALL = { maxBytes: 100_000 };
const ref = node("Ref", () => "r".repeat(2000));
const page = node("Page <- Row", ({ Row }) => `${Row}`.padEnd(10_000));
const out = node("Out <- Ref Items", ({ Ref, Items }) => [Ref.length, Items.length]);

/** Empties the cache whenever a long value is about to be read. */
function losing(cache: Cache): Cache {
  return intercepted(cache, async (request) => {
    if (!request.read) return cache.exchange(request);
    await cache.exchange({ ...request, read: undefined });
    await cache.purge();
    return cache.exchange({ read: request.read });
  });
}

cacheTest("a run that evicts its own hit computes only that again", async ({ cache }) => {
  // The pages are let go, or are held in a list that is too large to store.
  const items = [({ Page }: { Page: string }) => Page.length, ({ Page }: { Page: string }) => Page];
  for (const item of items) {
    const pipeline = mapped(node("Item <- Page", item), ref, page, out).set(k("Rows"), range(30));
    await cache.purge();
    await pipeline.run(k("Ref"), { cache });
    const seen: string[] = [];
    const hooks = { values: false, after: ({ kind }: { kind: string }) => seen.push(kind) };
    const run = await pipeline.run(k("Out"), { cache, hooks });
    assertEquals(run.outputs, { Out: [2000, 30] });
    assertEquals(calls(run), { Ref: 1, Page: 30, Item: 30, Out: 1 });
    assertEquals(warnings(run).filter((text) => text !== "unstorable Items"), []);
    assertEquals(reasons(run).Ref, "evicted");
    assertEquals([run.nodes.map(({ cached }) => cached), seen.filter((kind) => kind === "hit")], [
      [0, 0, 0, 0],
      ["hit"],
    ]);
  }
}, SMALL);

cacheTest("a lost value repeats no call whose result was kept out of the cache", async (f) => {
  const pipeline = new Pipeline([
    ref,
    node("Token", () => "a secret text"),
    node("Huge <- Token", () => "x".repeat(90_000)),
    node("Items <- Huge", () => []),
    out,
  ]);
  await pipeline.run(k("Ref"), { cache: f.cache });
  const options = { cache: losing(f.cache), secrets: { TOKEN: "a secret text" } };
  const run = await pipeline.run(k("Out"), options);
  assertEquals(calls(run), { Ref: 1, Token: 1, Huge: 1, Items: 1, Out: 1 });
  // No shortcut hides the secret's node.
  assertEquals(calls(await pipeline.run(k("Out"), { ...options, cache: f.cache })).Token, 1);
}, SMALL);

cacheTest("all that read a lost value follow it if it comes out otherwise", async ({ cache }) => {
  let reading = 0;
  const pipeline = new Pipeline([
    node("Feed", () => `${++reading}`.repeat(600), { cache: { ttlSeconds: 60 } }),
    node("Head <- Feed", ({ Feed }) => Feed[0]),
    node("Both <- Head Feed", ({ Head, Feed }) => Head + Feed[0]),
  ]);
  await pipeline.run(k("Head"), { cache });
  assertEquals(await pipeline.compute(k("Both"), { cache: losing(cache) }), "22");
});

cacheTest("a long chain of lost values takes few passes", async ({ cache }) => {
  const links = range(40).map((i) =>
    node(`L${i + 1} <- L${i}`, (inputs) => `${Object.values(inputs)[0]}.`.padEnd(600))
  );
  const first = node("L0 <- X", () => "", { cache: false });
  const pipeline = new Pipeline([first, ...links, node("Out <- L40 X", ({ L40 }) => L40.length)]);
  await pipeline.run(k("Out"), { cache, params: given({ X: 0 }) });
  let reads = 0;
  const counted = intercepted(cache, (request) => {
    if (request.read) reads++;
    return losing(cache).exchange(request);
  });
  const run = await pipeline.run(k("Out"), { cache: counted, params: given({ X: 1 }) });
  assertEquals([run.outputs, run.executed, warnings(run)], [{ Out: 639 }, 42, []]);
  assertLessOrEqual(reads, 4);
});
