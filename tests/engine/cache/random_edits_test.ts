/**
 * Whatever is done to a graph, the world or the cache, a cached run equals an uncached one.
 * For a longer search under other seeds: `deno test -A <this file> -- <seed> <graphs>`.
 */
import { assert, assertEquals, assertInstanceOf, assertLessOrEqual } from "@std/assert";
import * as fc from "fast-check";
import { KEPT_BY_TRIM } from "../../../lib/cache/cache.ts";
import {
  type Cache,
  type CacheEntry,
  ConcurrentScheduler,
  NaiveScheduler,
  type NodeForecast,
  ProviderError,
  type RunResult,
} from "../../../lib/pipeline/mod.ts";
import { entry } from "../../cache/contract.ts";
import { cacheTest, type Fixture, intercepted, k, runResumed } from "../../cache/support.ts";
import { type Dice, diceOf, LIFETIMES, plain, RandomGraph, World } from "./random_graph.ts";

const [SEED = 1, GRAPHS = 25] = Deno.args.map(Number).filter(Number.isInteger);
const MAX_BYTES = 200_000;

const DAMAGE = [
  "delete from edgeline_cache_entries",
  "delete from edgeline_chunks",
  "update edgeline_chunks set text = 'x' || text",
  "update edgeline_chunks set seq = seq + 1",
  "update edgeline_cache_entries set text = '7'",
  "update edgeline_cache_entries set text = null",
  "update edgeline_cache_entries set expires_at = null",
  "update edgeline_cache_entries set kind = 'note', provider = null",
  "update edgeline_cache_entries set (digest, text) = " +
  "(select digest, text from edgeline_cache_entries order by used_at desc)",
];

/** What can happen between runs, besides an edit of the graph. */
function eventsOf(
  { cache, clock, db }: Fixture,
  { world, dice, written }: { world: World; dice: Dice; written: readonly CacheEntry[] },
): Record<string, () => unknown> {
  /** The world changes at the very moment when the last reading of it expires. */
  const outlive = (part: keyof typeof LIFETIMES) => () => {
    clock.ms = Math.max(clock.ms, world.readAt[part] + LIFETIMES[part] * 1000);
    world.state[part]++;
  };
  return {
    nothing: () => {},
    tick: () => clock.advance(1 + dice(9)),
    brief: outlive("brief"),
    lasting: outlive("lasting"),
    live: () => world.state.live++,
    helper: () => (world.state.helper++, cache.purge({ provider: "helper" })),
    purge: () => cache.purge(dice(3) === 0 ? {} : { provider: "list" }),
    async evict() {
      await cache.exchange({ touch: written.filter(() => dice(2)).map(({ key }) => key) });
      const room = Math.min((await cache.stats()).bytes, MAX_BYTES / 2) * dice(10) / 10;
      await cache.exchange({
        write: [entry("filler", "f".repeat(MAX_BYTES * KEPT_BY_TRIM - room))],
      });
      await cache.exchange({ write: [entry("filler", 0)] });
    },
    damage() {
      if (db) return db.sql(`${DAMAGE[dice(DAMAGE.length)]} where rowid % 3 = ${dice(3)}`);
      // Entries share a value by its digest. Under their own keys, purged ones would come back.
      const spoilt = written.filter(() => dice(8) === 0)
        .map(({ digest }) => entry(`spoiler ${digest}`, 7, { digest, kind: "note" }));
      return cache.exchange({ write: spoilt });
    },
  };
}

function checkForecast(forecast: readonly NodeForecast[], run: RunResult): void {
  // A value that is lost or cannot be stored shows only when the run gets there.
  if (run.warnings) return;
  for (const { key, status, tasks } of forecast) {
    const node = run.nodes.find((one) => one.key === key);
    if (status === "skipped") assertEquals(node, undefined, key);
    else if (tasks !== undefined) assertEquals(node?.tasks, tasks, key);
    if (status === "run" || status === "cached") {
      assertEquals(node!.executed > 0, status === "run", `${key} was forecast as ${status}`);
    }
  }
}

async function outcomeOf(run: Promise<RunResult>): Promise<RunResult | undefined> {
  try {
    return await run;
  } catch (error) {
    assertInstanceOf(error, ProviderError);
    assert(error.message.endsWith("unlucky"), error.message);
  }
}

cacheTest("random edits never make a cached run differ from an uncached one", async (fixture) => {
  const seen = { runs: 0, hits: 0, calls: 0, mapped: 0, reasons: new Set<string>() };

  async function play(seed: number, steps: readonly number[]): Promise<void> {
    await fixture.cache.purge();
    const dice = diceOf(seed);
    const world = new World(fixture.clock);
    const graph = new RandomGraph(dice, world);
    const written: CacheEntry[] = [];
    const cache: Cache = intercepted(fixture.cache, (request) => {
      written.push(...request.write ?? []);
      return fixture.cache.exchange(request);
    });
    const changes = Object.entries({
      ...graph.edits,
      ...eventsOf(fixture, { world, dice, written }),
      "parameter again": graph.edits.parameter,
    });
    const history: string[] = [];
    for (const step of steps) {
      const [name, change] = changes[step % changes.length];
      history.push(name);
      await change();
      const { pipeline, targets } = graph.build();
      const plan = pipeline.plan(targets.map(k));
      const options = {
        cache,
        scheduler: dice(2) ? new NaiveScheduler() : new ConcurrentScheduler({ limit: 3 }),
        refresh: dice(12) === 0,
        hooks: dice(10) === 0 ? { after() {} } : undefined,
      };
      const forecast = await plan.forecast(options);
      const cached = await outcomeOf(
        dice(4) === 0 ? runResumed(pipeline, targets.map(k), options) : plan.run(options),
      );
      // The uncached run must not count as a reading that the cache may hold.
      const readAt = { ...world.readAt };
      const uncached = await outcomeOf(plan.run());
      Object.assign(world.readAt, readAt);
      assertEquals(plain(cached?.outputs), plain(uncached?.outputs), history.join(", "));
      if (cached === undefined) continue;
      assert(!cached.warnings?.some(({ code }) => code === "cache-failed"));
      checkForecast(forecast, cached);
      for (const { key, executed } of cached.nodes) {
        const most = uncached!.nodes.find((node) => node.key === key)!.executed;
        assertLessOrEqual(executed, most, `${key} after ${history.join(", ")}`);
      }
      seen.runs++;
      for (const { cached: hits, executed, tasks, reason } of cached.nodes) {
        seen.hits += hits;
        seen.calls += executed;
        if (tasks > 1) seen.mapped++;
        seen.reasons.add(reason.split(":")[0]);
      }
    }
  }

  const steps = fc.array(fc.noBias(fc.nat(9999)), { minLength: 1, maxLength: 40, size: "max" });
  await fc.assert(fc.asyncProperty(fc.noBias(fc.nat()), steps, play), {
    seed: SEED,
    numRuns: GRAPHS,
  });
  const { runs, hits, calls, mapped, reasons } = seen;
  if (Deno.args.length > 0) console.log(seen);
  assert(Math.min(hits, calls, mapped) > runs / 2, JSON.stringify(seen));
  assertEquals(reasons.size, 11, [...reasons].join());
}, { maxBytes: MAX_BYTES });
