import { assertEquals, assertLessOrEqual, assertRejects } from "@std/assert";
import * as z from "zod";
import {
  ConcurrentScheduler,
  expr,
  MemoryCache,
  NaiveScheduler,
  Pipeline,
  provider,
  ProviderError,
} from "../../../lib/mod.ts";
import { type Any, cacheTest, given, k, mapped, node, range } from "../../cache/support.ts";

const fresh = (): Any => ({
  list: [2, 1],
  map: new Map([[1, { n: 1 }]]),
  at: new Date(0),
  bytes: Uint8Array.of(1),
});

function spoil(value: Any): void {
  value.list.sort();
  value.map.get(1).n++;
  value.at.setTime(5);
  value.bytes[0]++;
}

cacheTest("a provider that changes its input changes only its own copy", async ({ cache }) => {
  const pipeline = new Pipeline([
    node("Made", fresh),
    node("Spoilt <- Made Given Turn", ({ Made, Given }) => [Made, Given].forEach(spoil)),
    node("Seen <- Made Given Spoilt Turn", ({ Made, Given }) => [Made, Given]),
  ]);
  const Given = fresh();
  for (const Turn of range(2)) {
    const params = given({ Given, Turn });
    const values = await pipeline.compute([k("Seen"), k("Made")], { cache, params });
    assertEquals([values, Given], [[[fresh(), fresh()], fresh()], fresh()]);
  }
});

cacheTest("changing a result, an output or a parameter later reaches no run", async ({ cache }) => {
  const kept = fresh();
  const X = fresh();
  const pipeline = new Pipeline([
    node("Kept", () => kept),
    node("Later <- Kept", () => [kept, X].forEach(spoil)),
    node("Seen <- Kept X Later", ({ Kept, X }) => [Kept, X]),
  ]);
  for (const parameter of [X, fresh(), fresh()]) {
    const params = given({ X: parameter });
    const [seen, first] = await pipeline.compute([k("Seen"), k("Kept")], { cache, params });
    assertEquals([seen, first], [[fresh(), fresh()], fresh()]);
    [...seen, first].forEach(spoil);
  }
  const changed = await pipeline.compute(k("Seen"), { cache, params: given({ X }) });
  assertEquals(changed[1].list, [1, 2]);
});

Deno.test("a retry gets the input as it was, and so does an equal element", async () => {
  const pipeline = mapped(node("Item <- Row", ({ Row }, { attempt }) => {
    Row.push(0);
    if (attempt === 1) throw new Error("again");
    return Row.length;
  }, { retry: 2, cache: false })).set(k("Rows"), new Array(2).fill([]));
  assertEquals(await pipeline.compute(k("Items"), { cache: new MemoryCache() }), [1, 1]);
});

Deno.test("grouping an empty array in an expression leaves it empty for others", async () => {
  const group = expr.wire({
    inputs: { rows: k("Rows") },
    output: k("Groups"),
    config: { expr: "rows{k: v}" },
  });
  const pipeline = new Pipeline([group, node("Seen <- Rows Groups", ({ Rows }) => Rows)]);
  const options = { cache: new MemoryCache(), params: given({ Rows: [] }) };
  assertEquals(await pipeline.compute(k("Seen"), options), []);
});

Deno.test("a provider that changes its config changes only its own copy", async () => {
  const link = provider({
    name: "link",
    inputs: { Row: k("Row") },
    output: k("Item"),
    config: z.object({ url: z.string().transform((text) => new URL(text)) }),
    run: ({ Row }, { config: { url } }) => (url.searchParams.append("id", Row), url.search),
  }).wire({ config: { url: "https://example.com" } });
  const cache = new MemoryCache();
  const run = (...Rows: number[]) =>
    mapped(link).compute(k("Items"), { cache, params: given({ Rows }) });
  assertEquals(await run(1, 2), ["?id=1", "?id=2"]);
  assertEquals(await run(2, 3), ["?id=2", "?id=3"]);
});

const ROWS = 100;
const table = (): Any => ({ rows: range(3).map((n) => ({ n })), pad: "x".repeat(50_000) });

/** Maps over a table that is too large to copy for each row, on both schedulers. */
async function overTable(run: (table: Any, row: number) => unknown, cache = true): Promise<Any[]> {
  const pipeline = mapped(node("Item <- Table Row", ({ Table, Row }) => run(Table, Row), { cache }))
    .set(k("Rows"), range(ROWS)).set(k("Table"), table());
  const lists = [];
  for (const scheduler of [new NaiveScheduler(), new ConcurrentScheduler({ limit: Infinity })]) {
    lists.push(...await pipeline.compute(k("Items"), { cache: new MemoryCache(), scheduler }));
  }
  return lists;
}

Deno.test("a large input is not copied for each element that only reads it", async () => {
  const copies = new Set();
  const sizes = await overTable((table) => (copies.add(table), table.rows.length));
  assertEquals(new Set(sizes), new Set([3]));
  assertLessOrEqual(copies.size, 4);
});

Deno.test("elements that change a large shared input each see it unchanged", async () => {
  const mutators: Record<string, (table: Any, row: number) => unknown> = {
    always: ({ rows }) => rows.push(0),
    "on some rows": ({ rows }, row) => row % 10 === 7 ? rows.push(0) : rows.length + 1,
    "after a wait": async ({ rows }, row) => (await 0, row > 0 ? rows.push(0) : 4),
    "wrapping the error": ({ rows }, row) => {
      try {
        return row > 0 ? rows.push(0) : 4;
      } catch (cause) {
        throw new Error("failed", { cause });
      }
    },
    "on later rows, swallowing the error": ({ rows }, row) => {
      try {
        if (row > 0) rows.push(0);
      } catch { /* The provider goes on as if it had written. */ }
      return row > 0 ? rows.length : 4;
    },
    "on later rows, silently": ({ rows }, row) =>
      row > 0 ? (Reflect.set(rows, 3, 0), rows.length) : 4,
    "on a clone": ({ rows }) => structuredClone(rows).push(0),
    // This is how code outside strict mode fails on a frozen object.
    silently: ({ rows }) => (Reflect.set(rows[0], "n", rows[0].n + 4), rows[0].n),
  };
  for (const [how, mutate] of Object.entries(mutators)) {
    assertEquals(new Set(await overTable(mutate)), new Set([4]), how);
  }
});

Deno.test("an uncached provider is never called twice for a shared input's sake", async () => {
  const called: number[] = [];
  const failing = overTable(({ rows }, row) => called.push(row) && row > 0 && rows.pop(), false);
  await assertRejects(() => failing, ProviderError, 'item@1 failed for "Item" at Row[1]');
  assertEquals(called, [0, 1]);
});

Deno.test("a large shared input that cannot be frozen is copied", async () => {
  const pipeline = mapped(node("Item <- Bytes Row", ({ Bytes, Row }) => Row && Bytes[0]++))
    .set(k("Rows"), range(ROWS)).set(k("Bytes"), new Uint8Array(50_000));
  const items = await pipeline.compute(k("Items"), { cache: new MemoryCache() });
  assertEquals(new Set(items), new Set([0]));
});
