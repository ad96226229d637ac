/**
 * The cache in Edgeline's tables.
 *
 * Measuring the size costs a scan, so eviction runs only after a twentieth of
 * the budget has been written, and then frees a tenth. The count starts at a
 * random point, so that short-lived processes take their turn too.
 *
 * @module
 */
import {
  budgetOf,
  type CacheEntry,
  type CacheOptions,
  type CacheReply,
  type CacheRequest,
  type CacheStats,
  ENTRY_BYTES,
  type FoundEntry,
  INLINE_LENGTH,
} from "../cache/cache.ts";
import { byteLength } from "../cache/digest.ts";
import * as queries from "./cache_queries.ts";
import { type Chunk, chunksAfter, sweepTexts } from "./chunks.ts";
import type { Statement } from "./database.ts";
import { jsonLists } from "./query.ts";
import type { Store, Write } from "./store.ts";

/** The size budget unless one is given. D1's free plan allows a database 500 MB. */
export const DEFAULT_CACHE_BYTES = 256 * 1024 * 1024;

const WRITTEN_BETWEEN_TRIMS = 0.05;
const KEPT_BY_TRIM = 0.9;
/** The entries of one statement come back as one value, which D1 caps at 2 MB. */
const KEYS_PER_STATEMENT = 1_000;
const STATEMENTS_PER_ROUND_TRIP = 20;
const KEYS_WITH_PIGGYBACKED_VALUES = 10_000;

function toEntries(found: string): FoundEntry[] {
  return (JSON.parse(found) as queries.EntryTuple[]).map(([key, digest, expiresAt, text]) => ({
    key,
    digest,
    expiresAt: expiresAt ?? undefined,
    text: text ?? undefined,
  }));
}

/** The cache's reads and writes, through whichever view of a store it is handed. */
export class CacheTable {
  /** The size budget. */
  readonly maxBytes: number;
  /** The time by which lifetimes are judged. */
  readonly now: () => number;
  #writtenSinceTrim: number | undefined;
  #lastUse = 0;

  /** It holds no data. */
  constructor(options: CacheOptions = {}) {
    this.maxBytes = budgetOf(options, DEFAULT_CACHE_BYTES);
    this.now = options.now ?? (() => Date.now());
  }

  /** What a request writes, if anything. */
  writeFor({ write = [], touch = [], refresh, count }: CacheRequest): Write | undefined {
    // Strictly rising, since the clock is coarse and on Workers stands still.
    const usedAt = this.#lastUse = Math.max(this.now(), this.#lastUse + 0.001);
    const statements = jsonLists(touch).map((keys) => queries.touchEntries({ keys, usedAt }));
    if (count && count.hits + count.misses > 0) statements.push(queries.addCounts(count));
    if (write.length === 0) return statements.length > 0 ? { statements } : undefined;
    if (refresh) {
      const pairs = write.filter(({ kind }) => kind === "result").map((e) => [e.key, e.digest]);
      for (const list of jsonLists(pairs)) {
        statements.push(queries.dropShortcutsIfChanged({ pairs: list }));
      }
    }
    const { puts, freshTexts, bytes } = this.#put(write, usedAt);
    return { statements: [...statements, ...puts, ...this.#trimIfDue(bytes)], freshTexts };
  }

  /** Carries out the reads of a request, after `write`. They go on even if that fails. */
  async exchange(
    store: Store,
    request: CacheRequest,
    write: Write | undefined,
  ): Promise<CacheReply> {
    try {
      return await this.#exchange(store, request, write);
    } catch (writeError) {
      if (write === undefined) throw writeError;
      return { ...await this.#exchange(store, request, undefined), writeError };
    }
  }

  /** The statements that drop what has expired or is over the budget. */
  trim(): Statement[] {
    this.#writtenSinceTrim = 0;
    return [
      queries.dropExpired({ now: this.now() }),
      queries.evictEntries({
        keep: Math.floor(Math.min(this.maxBytes * KEPT_BY_TRIM, 2 ** 53 - 1)),
      }),
      sweepTexts({}),
    ];
  }

  /** Its size and use. */
  async stats(store: Store): Promise<CacheStats> {
    const [[{ entries, bytes, hits, misses }]] = await store.read(queries.readStats({}));
    return { entries, bytes, maxBytes: this.maxBytes, hits, misses };
  }

  /** Removes everything, or one provider's results and every shortcut. */
  async purge(store: Store, name: string | undefined): Promise<number> {
    const provider = name ?? null;
    const [[{ count }]] = await store.read(queries.countResults({ provider }));
    const statements = [queries.purgeEntries({ provider }), sweepTexts({})];
    if (provider === null) statements.push(queries.resetCounts({}));
    await store.write({ statements });
    return count;
  }

  #put(
    write: readonly CacheEntry[],
    usedAt: number,
  ): { puts: Statement[]; freshTexts: Map<string, string>; bytes: number } {
    const freshTexts = new Map<string, string>();
    let total = 0;
    const rows = write.map(({ key, kind, provider, recipe, digest, expiresAt, text }) => {
      const bytes = text === undefined ? 0 : byteLength(text);
      const isLong = text !== undefined && text.length > INLINE_LENGTH;
      if (isLong) freshTexts.set(digest, text);
      total += bytes + ENTRY_BYTES;
      return [key, kind, provider, recipe, digest, bytes, expiresAt, usedAt, isLong ? null : text];
    });
    const unsized = write.filter(({ text }) => text === undefined).map(({ key }) => key);
    const puts = [
      ...jsonLists(rows).map((list) => queries.putEntries({ rows: list })),
      ...jsonLists(unsized).map((keys) => queries.sizeEntries({ keys })),
    ];
    return { puts, freshTexts, bytes: total };
  }

  #trimIfDue(bytes: number): Statement[] {
    const between = this.maxBytes * WRITTEN_BETWEEN_TRIMS;
    this.#writtenSinceTrim = (this.#writtenSinceTrim ?? Math.random() * between) + bytes;
    return this.#writtenSinceTrim >= between && between < Infinity ? this.trim() : [];
  }

  async #exchange(store: Store, request: CacheRequest, write?: Write): Promise<CacheReply> {
    const { find = [], findWithValues = [], read = [], survey } = request;
    const finds = jsonLists([...findWithValues, ...find], KEYS_PER_STATEMENT)
      .map((keys) => queries.findEntries({ keys }));
    const most = Math.min(survey?.most ?? 0, KEYS_PER_STATEMENT);
    const surveys = jsonLists(survey?.recipes ?? [])
      .map((recipes) => queries.surveyEntries({ recipes, most }));
    // One first page of values can come along: of those found, or else of those asked for.
    const page = findWithValues.length > 0
      ? read.length === 0 && findWithValues.length <= KEYS_WITH_PIGGYBACKED_VALUES &&
        queries.chunksOfEntries({ keys: JSON.stringify(findWithValues) })
      : read.length > 0 && read.length <= KEYS_WITH_PIGGYBACKED_VALUES &&
        chunksAfter({ digests: JSON.stringify(read), digest: "", seq: -1 });

    const first = [...surveys, ...finds.splice(0, STATEMENTS_PER_ROUND_TRIP)];
    const results = await store.write(write ?? { statements: [] }, ...first, ...page ? [page] : []);
    const firstPage = page ? results.pop() as Chunk[] : undefined;
    while (finds.length > 0) {
      results.push(...await store.read(...finds.splice(0, STATEMENTS_PER_ROUND_TRIP)));
    }

    const surveyed = new Map<string, number>();
    const entries = (results.flat() as { found: string; recipe?: string }[]).flatMap((row) => {
      const found = toEntries(row.found);
      if (row.recipe !== undefined) surveyed.set(row.recipe, found.length);
      return found;
    });
    const withValues = new Set(findWithValues);
    const long = entries.filter(({ key, text }) => text === undefined && withValues.has(key));
    const values = await store.texts([...read, ...long.map(({ digest }) => digest)], firstPage);
    return { entries, values, surveyed };
  }
}
