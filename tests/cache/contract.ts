/** What every cache promises, at its own interface. */
import { assert, assertEquals, assertLessOrEqual, assertRejects } from "@std/assert";
import { EdgelineError } from "../../lib/errors.ts";
import { type Cache, type CacheEntry, ENTRY_BYTES, INLINE_LENGTH } from "../../lib/cache/cache.ts";
import { digest } from "../../lib/cache/digest.ts";
import { type memoryTest, range } from "./support.ts";

/** An entry whose value is the JSON of `value`. */
export function entry(key: string, value: unknown, more: Partial<CacheEntry> = {}): CacheEntry {
  const text = JSON.stringify(value);
  return { key, kind: "result", provider: "p@1", digest: digest(text), text, ...more };
}

function shortcut(key: string, more: Partial<CacheEntry> = {}): CacheEntry {
  return entry(key, 0, { kind: "shortcut", provider: undefined, ...more });
}

/** Those of some keys that the cache has, sorted. */
export async function present(cache: Cache, ...find: string[]): Promise<string[]> {
  return (await cache.exchange({ find })).entries.map(({ key }) => key).sort();
}

const LONG = "x".repeat(INLINE_LENGTH);

/** Registers the suite for one kind of cache. */
export function cacheContract(name: string, register: typeof memoryTest): void {
  const test: typeof memoryTest = (promise, ...rest) => register(`${name} ${promise}`, ...rest);

  test("writes before it reads, and leaves out what it lacks", async ({ cache, clock }) => {
    const written = entry("a", [1], { expiresAt: clock.ms + 5 });
    const { entries, values } = await cache.exchange({ write: [written], find: ["a", "b"] });
    const { key, digest, text, expiresAt } = written;
    assertEquals(entries, [{ key, digest, expiresAt, text }]);
    assertEquals(values.size, 0);
  });

  test("replaces an entry, and can take the same write twice", async ({ cache }) => {
    await cache.exchange({ write: [entry("a", LONG)] });
    for (const _ of range(2)) await cache.exchange({ write: [entry("a", 1), entry("a", 2)] });
    assertEquals((await cache.exchange({ find: ["a"] })).entries[0].text, "2");
    assertEquals((await cache.stats()).bytes, ENTRY_BYTES + 1);
  });

  test("gives a long value only when it is asked for", async ({ cache }) => {
    const [short, long] = [entry("short", LONG.slice(2)), entry("long", LONG.slice(1))];
    const found = await cache.exchange({ write: [short, long], find: ["short", "long"] });
    const texts = Object.fromEntries(found.entries.map(({ key, text }) => [key, text]));
    assertEquals(texts, { short: short.text, long: undefined });
    assertEquals(found.values.size, 0);
    const expected = new Map([[long.digest, long.text!]]);
    for (const request of [{ read: [long.digest, "absent"] }, { findWithValues: ["long"] }]) {
      assertEquals((await cache.exchange(request)).values, expected);
    }
  });

  test("keeps any text whole, short or long", async ({ cache }) => {
    const odd = "\0 \ud800 \udfff \ufeff \uffff \u2028 😀 ' \" \\u0000 \\ \r\n";
    for (const value of [odd, odd.repeat(100), odd.repeat(30_000), "😀".repeat(300_000), 1e21]) {
      const write = [entry("a", value)];
      const { entries, values } = await cache.exchange({ write, findWithValues: ["a"] });
      assert((entries[0].text ?? values.get(write[0].digest)) === write[0].text);
    }
  });

  test("counts a long value once, and keeps it while any entry has it", async ({ cache }) => {
    const first = entry("a", LONG);
    await cache.exchange({ write: [first, entry("b", LONG, { provider: "q@1" })] });
    await cache.exchange({ write: [{ ...first, key: "c", text: undefined }] });
    assertEquals((await cache.stats()).bytes, 3 * ENTRY_BYTES + first.text!.length);
    await cache.purge({ provider: "q" });
    await cache.exchange({ write: [entry("a", 1)] });
    await cache.exchange({ write: [{ ...first, key: "c", text: undefined }] });
    const { values } = await cache.exchange({ findWithValues: ["c"] });
    assertEquals(values.get(first.digest), first.text);
  });

  test("stores no entry for a long value that has gone", async ({ cache }) => {
    await cache.exchange({ write: [entry("a", LONG, { text: undefined })] });
    assertEquals(await present(cache, "a"), []);
    assertEquals((await cache.stats()).bytes, 0);
  });

  test("looks up 25,000 keys at once", async ({ cache }) => {
    const write = range(25_000).map((i) => entry(`key ${i}`, i));
    const { entries } = await cache.exchange({ write, find: write.map(({ key }) => key) });
    assertEquals(new Set(entries.map(({ text }) => text)).size, 25_000);
  });

  test("surveys a recipe in full or not at all", async ({ cache }) => {
    const of = (recipe: string, count: number) =>
      range(count).map((i) => entry(`${recipe}${i}`, i, { recipe }));
    const { entries, surveyed } = await cache.exchange({
      write: [...of("few", 2), ...of("many", 3)],
      survey: { recipes: ["few", "many", "none"], most: 2 },
    });
    assertEquals(surveyed, new Map([["few", 2], ["none", 0]]));
    assertEquals(entries.map(({ key }) => key).sort(), ["few0", "few1"]);
  });

  test("purges a provider by name or by version, and every shortcut", async ({ cache }) => {
    const ids = ["p@1", "p@2", "p@12", "pp@1", "p_@1", "%@1"];
    const write = [...ids.map((id) => entry(id, 1, { provider: id })), shortcut("s")];
    await cache.exchange({ write });
    assertEquals(await cache.purge({ provider: "p@1" }), 1);
    assertEquals(await present(cache, "s", "p@1", "p@12"), ["p@12"]);
    assertEquals(await cache.purge({ provider: "p" }), 2);
    assertEquals(await cache.purge({ provider: "%" }), 1);
    assertEquals(await cache.purge({ provider: "" }), 0);
    assertEquals(await present(cache, ...ids), ["p_@1", "pp@1"]);
  });

  test("refuses a purge that it does not understand, and removes nothing", async ({ cache }) => {
    await cache.exchange({ write: [entry("a", 1)] });
    const filters = ["p", ["p"], new Set("p"), null, { name: "p" }, { scope: "s" }];
    for (const filter of [...filters, { provider: null }, { provider: { name: "p" } }]) {
      await assertRejects(() => cache.purge(filter as never), EdgelineError, "purge({ provider:");
    }
    assertEquals(await present(cache, "a"), ["a"]);
  });

  test("counts results, hits and misses until it is emptied", async ({ cache }) => {
    const write = [entry("a", LONG), shortcut("s"), entry("n", 1, { kind: "note" })];
    await cache.exchange({ write, count: { hits: 2, misses: 1 } });
    await cache.exchange({ count: { hits: 3, misses: 0 } });
    const { maxBytes } = cache;
    const bytes = 3 * ENTRY_BYTES + LONG.length + 4;
    assertEquals(await cache.stats(), { entries: 1, bytes, maxBytes, hits: 5, misses: 1 });
    assertEquals(await cache.purge(), 1);
    assertEquals(await cache.stats(), { entries: 0, bytes: 0, maxBytes, hits: 0, misses: 0 });
  });

  test("drops its shortcuts on a refresh, unless nothing has changed", async ({ cache }) => {
    const survives = async (result: CacheEntry): Promise<boolean> => {
      await cache.exchange({ write: [entry("a", 1), shortcut("old")] });
      await cache.exchange({ write: [result, shortcut("new")], refresh: true });
      assertEquals(await present(cache, "new"), ["new"]);
      return (await present(cache, "old")).length > 0;
    };
    assertEquals(await survives(entry("a", 1)), true);
    assertEquals(await survives(entry("a", 2)), false);
    assertEquals(await survives(entry("evicted", 1)), false);
  });

  test("refuses shortcuts that were read before a purge or a refresh", async ({ cache }) => {
    const outdate = [
      () => cache.purge(),
      () => cache.purge({ provider: "p" }),
      () => cache.exchange({ write: [entry("news", 1)], refresh: true }),
    ];
    for (const [i, change] of outdate.entries()) {
      const { generation } = await cache.exchange({ find: ["a"] });
      await cache.exchange({ write: [shortcut("early")], generation });
      assertEquals(await present(cache, "early"), ["early"]);
      await change();
      await cache.exchange({ write: [shortcut("late"), entry(`result${i}`, 1)], generation });
      assertEquals(await present(cache, "late", `result${i}`), [`result${i}`]);
    }
  });

  const small = { maxBytes: 20_000 };

  test("stays within its budget, and evicts the least recently used", async ({ cache }) => {
    await cache.exchange({ write: [entry("used", 0), entry("unused", 1)] });
    for (const i of range(60)) {
      const value = `${i}`.padEnd(i % 3 === 0 ? 3_000 : 300);
      await cache.exchange({ write: [entry(`key ${i}`, value)], touch: ["used"] });
      assertLessOrEqual((await cache.stats()).bytes, cache.maxBytes);
    }
    const keys = ["used", "unused", "key 0", "key 58", "key 59"];
    assertEquals(await present(cache, ...keys), ["key 58", "key 59", "used"]);
    assert((await cache.stats()).bytes > cache.maxBytes / 2);
  }, small);

  test("stays within its budget after one write that exceeds it", async ({ cache }) => {
    await cache.exchange({ write: range(100).map((i) => entry(`key ${i}`, `${i}${LONG}`)) });
    assertLessOrEqual((await cache.stats()).bytes, cache.maxBytes);
    assertEquals(await present(cache, "key 0", "key 90", "key 99"), ["key 90", "key 99"]);
  }, small);

  test("lets go of what has expired before what is old", async ({ cache, clock }) => {
    const brief = entry("brief", "b".repeat(9_000), { expiresAt: clock.ms + 1000 });
    await cache.exchange({ write: [entry("old", 1)] });
    await cache.exchange({ write: [brief] });
    clock.advance(1);
    await cache.exchange({ write: [entry("new", "n".repeat(12_000))] });
    assertEquals(await present(cache, "old", "brief", "new"), ["new", "old"]);
  }, small);

  test("evicts a live result with the shortcuts that may hold it", async ({ cache, clock }) => {
    const expiresAt = clock.ms + 1000;
    const shortcuts = [
      shortcut("below", { expiresAt }),
      shortcut("later", { expiresAt: expiresAt + 1 }),
      shortcut("timeless"),
    ];
    await cache.exchange({ write: [entry("timed", "t".repeat(9_000), { expiresAt })] });
    await cache.exchange({ write: shortcuts });
    await cache.exchange({ write: [entry("new", "n".repeat(12_000))] });
    const keys = ["timed", "below", "later", "timeless"];
    assertEquals(await present(cache, ...keys), ["later", "timeless"]);
  }, small);

  test("takes any lifetime, and no budget at all", async ({ cache, clock }) => {
    const write = [1e300, Infinity, clock.ms + 1000.123456]
      .map((expiresAt, i) => entry(`${i}`, i, { expiresAt }));
    const { entries, writeError } = await cache.exchange({ write, find: ["0", "1", "2"] });
    assertEquals(writeError, undefined);
    assertEquals(entries.map(({ expiresAt }) => expiresAt! > clock.ms), [true, true, true]);
  }, { maxBytes: Infinity });
}
