/** Both caches behind one fixture, and short ways to write the graphs that test them. */
import type { Cache, CacheOptions, CacheRequest } from "../../lib/cache/cache.ts";
import {
  type AnyProvider,
  type CachePolicy,
  type Key,
  key,
  MemoryCache,
  Pipeline,
  provider,
  type ProviderContext,
  type RunOptions,
  type RunResult,
} from "../../lib/pipeline/mod.ts";
import { internalsOf } from "../../lib/pipeline/pipeline.ts";
import { execute } from "../../lib/engine/execute.ts";
import { outputsOf, Report } from "../../lib/engine/report.ts";
import type { Database, Rows, SqlValue } from "../../lib/store/database.ts";
import { openDatabase } from "../../lib/store/drivers/open.ts";
import { SqliteCache } from "../../lib/store/sqlite_cache.ts";
import { systemTest, tempDir } from "../support/system.ts";

/** The graphs here are about keys and values, not types. */
// deno-lint-ignore no-explicit-any
export type Any = any;

/** A clock that moves only when it is told to. */
export class Clock {
  ms = 1_700_000_000_000;
  readonly now = (): number => this.ms;

  advance(seconds: number): void {
    this.ms += seconds * 1000;
  }
}

/** A database that counts its round trips and keeps what they read. */
export class WatchedDatabase implements Database {
  trips = 0;
  read: Rows[] = [];

  constructor(readonly inner: Database) {}

  batch: Database["batch"] = async (statements, mode) => {
    this.trips++;
    const rows = await this.inner.batch(statements, mode);
    this.read.push(...rows);
    return rows;
  };

  close(): void | Promise<void> {
    return this.inner.close();
  }

  /** What `work` returns, with the round trips that it took and all the text that they read. */
  async during<T>(work: () => Promise<T>): Promise<{ result: T; trips: number; read: string }> {
    this.trips = 0;
    this.read = [];
    const result = await work();
    return { result, trips: this.trips, read: this.read.flat(2).join() };
  }

  /** Runs one statement, uncounted. */
  async sql(sql: string, ...args: SqlValue[]): Promise<Rows> {
    return (await this.inner.batch([{ sql, args }], "write"))[0];
  }
}

export interface Fixture {
  /** An empty cache. */
  readonly cache: Cache;
  readonly clock: Clock;
  /** Only for SQLite. */
  readonly db?: WatchedDatabase;
}

export interface SqliteFixture extends Fixture {
  readonly db: WatchedDatabase;
  readonly path: string;
}

type Options = Pick<CacheOptions, "maxBytes">;
type Test<F> = (fixture: F) => void | Promise<void>;

/** Registers a test on a `MemoryCache`. */
export function memoryTest(name: string, test: Test<Fixture>, options?: Options): void {
  Deno.test(name, () => {
    const clock = new Clock();
    return test({ cache: new MemoryCache({ ...options, now: clock.now }), clock });
  });
}

/** Registers a test on a `SqliteCache` in a new file, whose tables are there. */
export function sqliteTest(name: string, test: Test<SqliteFixture>, options?: Options): void {
  systemTest(name, async () => {
    await using folder = await tempDir();
    const path = `${folder.path}/cache.db`;
    const db = new WatchedDatabase(await openDatabase(path));
    try {
      const clock = new Clock();
      const cache = new SqliteCache(db, { ...options, now: clock.now });
      await cache.stats();
      await test({ cache, clock, db, path });
    } finally {
      await db.close();
    }
  });
}

/** Registers a test once for each cache. */
export function cacheTest(name: string, test: Test<Fixture>, options?: Options): void {
  memoryTest(`${name} (memory)`, test, options);
  sqliteTest(`${name} (SQLite)`, test, options);
}

/** The same cache, with each request passed through `exchange`. */
export function intercepted(
  cache: Cache,
  exchange: (request: CacheRequest) => ReturnType<Cache["exchange"]>,
): Cache {
  const { maxBytes, now } = cache;
  return { maxBytes, now, exchange, stats: () => cache.stats(), purge: (of) => cache.purge(of) };
}

/** The key of a name. */
export function k(name: string): Key<Any> {
  return key<Any>(name);
}

/**
 * A provider from a sketch such as `"Sum <- A B"`. It is named as its output, in
 * lower case, and receives each input under its key's name.
 */
export function node(
  sketch: string,
  run: (inputs: Any, context: ProviderContext<Any>) => unknown,
  options: { name?: string; version?: number; cache?: CachePolicy; retry?: number } = {},
): AnyProvider {
  const [output, , ...reads] = sketch.split(" ");
  const inputs = Object.fromEntries(reads.map((name) => [name, k(name)]));
  return provider({ name: output.toLowerCase(), inputs, output: k(output), run, ...options });
}

/** The parameters of a run, by name. */
export function given(values: Record<string, unknown>): ReturnType<Key<Any>["is"]>[] {
  return Object.entries(values).map(([name, value]) => k(name).is(value));
}

/** Rows -> each Row -> Item -> Items, where `item` gives Item. */
export function mapped(item: AnyProvider, ...others: AnyProvider[]): Pipeline {
  return new Pipeline([item, ...others]).each(k("Row"), k("Rows"))
    .collect(k("Items"), k("Item"), { over: k("Row") });
}

/** N0 -> N1 -> … , each by a provider of its own that adds one. */
export function chain(length: number): AnyProvider[] {
  const run = ({ n }: { n: number }): number => n + 1;
  return Array.from({ length }, (_, i) => {
    return provider({ name: `step${i}`, inputs: { n: k(`N${i}`) }, output: k(`N${i + 1}`), run });
  });
}

/** The whole numbers below `length`. */
export function range(length: number): number[] {
  return Array.from({ length }, (_, i) => i);
}

/** The number of calls of each node that had any. */
export function calls({ nodes }: RunResult): Record<string, number> {
  return Object.fromEntries(nodes.filter((n) => n.executed > 0).map((n) => [n.key, n.executed]));
}

/** The reason of each node. */
export function reasons({ nodes }: RunResult): Record<string, string> {
  return Object.fromEntries(nodes.map(({ key, reason }) => [key, reason]));
}

/** The code and key of each warning. */
export function warnings(run: RunResult): string[] {
  return (run.warnings ?? []).map(({ code, key }) => key ? `${code} ${key}` : code);
}

/** Runs as the service does after a crash, and so saves each result at once. */
export async function runResumed(
  pipeline: Pipeline,
  targets: Key<Any>[],
  options: RunOptions,
): Promise<RunResult> {
  const { program, parameters, settings } = await internalsOf(pipeline).planner()
    .prepare(targets, options);
  const report = new Report();
  const values = await execute(program, parameters, { ...settings, report, resumed: true });
  return { outputs: outputsOf(program.graph, values), ...report.summary() };
}
