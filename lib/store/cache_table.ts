/**
 * The cache in Edgeline's tables.
 *
 * Measuring the size costs a scan, so eviction runs only after a twentieth of
 * the budget has been written, and then frees a tenth. The count is kept in the
 * database, so the budget holds however many processes write, and however briefly.
 *
 * @module
 */
import { cacheEntries } from "../../schema/tables.ts";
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
  KEPT_BY_TRIM,
  WRITTEN_BETWEEN_TRIMS,
} from "../cache/cache.ts";
import { byteLength, digest as digestOf } from "../cache/digest.ts";
import * as queries from "./cache_queries.ts";
import { type Chunk, chunksAfter, sweepTexts } from "./chunks.ts";
import type { Statement } from "./database.ts";
import { jsonLists, jsonRows } from "./query.ts";
import { dropStaleUploads, type Store, type Write } from "./store.ts";

/** The size budget unless one is given. D1's free plan allows a database 500 MB. */
const DEFAULT_CACHE_BYTES = 256 * 1024 * 1024;

/** The entries of one statement come back as one value, which D1 caps at 2 MB. */
const KEYS_PER_STATEMENT = 1_000;
/** Ten full statements stay under the 10 MB that libsql-server answers. */
const STATEMENTS_PER_ROUND_TRIP = 10;
const KEYS_WITH_PIGGYBACKED_VALUES = 10_000;

/** Entries that were used at one moment are evicted together, so a batch takes several. */
const SHARE_PER_MOMENT = 0.01;
const SEAL_LENGTH = 11;
const NO_COUNTS = { hits: 0, misses: 0, generation: 0, written: 0 };

/** A row of a lookup, or of a survey. */
interface FoundRow {
  readonly found: string;
  readonly generation?: number;
  readonly recipe?: string;
}

/** A value is checked against its digest. This checks the rest of its row. */
function sealOf(...columns: readonly (string | number | null | undefined)[]): string {
  return digestOf(JSON.stringify(columns)).slice(0, SEAL_LENGTH);
}

/** Only whole numbers come back from SQLite's JSON with all their digits. */
function whole(number: number): number {
  return Math.floor(Math.min(number, Number.MAX_SAFE_INTEGER));
}

function toEntry(tuple: queries.EntryTuple): FoundEntry {
  const [key, kind, provider, digest, text, seal, expiresAt] = tuple;
  if (seal !== sealOf(key, kind, provider, digest, expiresAt)) {
    return { key, digest, damaged: true };
  }
  return { key, digest, expiresAt: expiresAt ?? undefined, text: text ?? undefined };
}

function toRow(entry: CacheEntry, bytes: number, usedAt: number): typeof cacheEntries.$inferSelect {
  const { key, kind, provider = null, recipe = null, digest, text } = entry;
  const expiresAt = entry.expiresAt === undefined ? null : whole(entry.expiresAt);
  const inline = text !== undefined && text.length <= INLINE_LENGTH ? text : null;
  const seal = sealOf(key, kind, provider, digest, expiresAt);
  return { key, kind, provider, recipe, digest, bytes, expiresAt, usedAt, text: inline, seal };
}

/** The statements that must come before the entries of a refresh. */
function refreshing(write: readonly CacheEntry[]): Statement[] {
  const results = write.filter(({ kind }) => kind === "result");
  return jsonLists(results.map(({ key, digest }) => [key, digest]))
    .flatMap((pairs) => [
      queries.advanceIfChanged({ pairs }),
      queries.dropShortcutsIfChanged({ pairs }),
    ]);
}

/** The cache's reads and writes, through whichever view of a store it is handed. */
export class CacheTable {
  /** The size budget. */
  readonly maxBytes: number;
  /** The time by which lifetimes are judged. */
  readonly now: () => number;
  #lastUse = 0;

  /** It holds no data. */
  constructor(options: CacheOptions = {}) {
    this.maxBytes = budgetOf(options, DEFAULT_CACHE_BYTES);
    this.now = options.now ?? (() => Date.now());
  }

  /** What a request writes, if anything. */
  writeFor(request: CacheRequest): Write | undefined {
    const { write = [], touch = [], refresh, count, generation = null } = request;
    const bytesPerMoment = this.maxBytes * SHARE_PER_MOMENT;
    const touches = jsonLists(new Set(touch), bytesPerMoment / ENTRY_BYTES)
      .map((keys) => queries.touchEntries({ keys, usedAt: this.#nextMoment() }));
    const freshTexts = new Map<string, string>();
    let written = 0;
    let moment = { usedAt: 0, until: 0 };
    const rows = write.map((entry) => {
      const { digest, text = "" } = entry;
      const bytes = byteLength(text);
      if (text.length > INLINE_LENGTH) freshTexts.set(digest, text);
      written += bytes + ENTRY_BYTES;
      if (written > moment.until) {
        moment = { usedAt: this.#nextMoment(), until: written + bytesPerMoment };
      }
      return toRow(entry, bytes, moment.usedAt);
    });
    const counts = { ...NO_COUNTS, ...count, written };
    const unsized = write.filter(({ text }) => text === undefined).map(({ key }) => key);
    const statements = [
      ...touches,
      ...counts.hits + counts.misses + written > 0 ? [queries.addCounts(counts)] : [],
      ...refresh ? refreshing(write) : [],
      ...jsonRows(cacheEntries, rows).map((list) => queries.putEntries({ rows: list, generation })),
      ...jsonLists(unsized).map((keys) => queries.sizeEntries({ keys })),
    ];
    if (statements.length === 0) return undefined;
    const cleanup = written > 0 ? this.#trim(this.maxBytes * WRITTEN_BETWEEN_TRIMS) : [];
    return { statements, freshTexts, cleanup };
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
    return this.#trim(0);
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
    const statements = [
      queries.purgeEntries({ provider }),
      queries.addCounts({ ...NO_COUNTS, generation: 1 }),
      sweepTexts({}),
    ];
    if (provider === null) statements.push(queries.resetCounts({}));
    await store.write({ statements });
    return count;
  }

  /** Strictly rising, since the clock is coarse and on Workers stands still. */
  #nextMoment(): number {
    return this.#lastUse = Math.max(this.now(), this.#lastUse + 0.001);
  }

  /** They do nothing unless `afterBytes` have been written since they last did. */
  #trim(afterBytes: number): Statement[] {
    const due = whole(afterBytes);
    return [
      queries.dropExpired({ now: this.now(), due }),
      queries.evictEntries({ keep: whole(this.maxBytes * KEPT_BY_TRIM), due }),
      // Uploads are named by the real time, whatever clock the cache was given.
      dropStaleUploads(Date.now()),
      queries.sweepIfDue({ due }),
      queries.resetWritten({ due }),
    ];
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
    const rows = results.flat() as FoundRow[];
    const entries = rows.flatMap((row) => {
      const found = (JSON.parse(row.found) as queries.EntryTuple[]).map(toEntry);
      if (row.recipe !== undefined) surveyed.set(row.recipe, found.length);
      return found;
    });
    const withValues = new Set(findWithValues);
    const long = entries.filter(({ key, text }) => text === undefined && withValues.has(key));
    const values = await store.texts([...read, ...long.map(({ digest }) => digest)], firstPage);
    const generation = rows.find((row) => row.generation !== undefined)?.generation;
    return { entries, values, surveyed, generation };
  }
}
