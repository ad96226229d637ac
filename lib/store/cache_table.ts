/**
 * The cache in Edgeline's tables.
 *
 * Measuring the size costs a scan. So the database keeps the last measured size and the bytes
 * written since, and eviction runs only when their sum reaches the budget. It then frees a tenth.
 * The budget holds however many processes write, and however briefly.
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
} from "../cache/cache.ts";
import { byteLength, digest as digestOf } from "../cache/digest.ts";
import { idsOf, indexPacks, type Pack, parsePacked, unpack, withPacks } from "./cache_packs.ts";
import * as queries from "./cache_queries.ts";
import { type Chunk, chunksAfter, sweepTexts } from "./chunks.ts";
import type { Statement } from "./database.ts";
import { jsonLists, jsonRows, type Read } from "./query.ts";
import { dropStaleUploads, type Store, type Write } from "./store.ts";

/** The size budget unless one is given. D1's free plan allows a database 500 MB. */
const DEFAULT_CACHE_BYTES = 256 * 1024 * 1024;

/** The entries of one statement come back as one value, which D1 caps at 2 MB. */
const KEYS_PER_STATEMENT = 1_000;
/** At three bytes a character a full statement has 1.7 MB, and libsql-server answers 10 MB. */
const STATEMENTS_PER_ROUND_TRIP = 5;
/** A page of values has up to 7.6 MB, which leaves room for one statement of entries. */
const STATEMENTS_BESIDE_PAGE = 1;
const KEYS_WITH_PIGGYBACKED_VALUES = 10_000;

/** Entries that were used at one moment are evicted together, so a batch takes several. */
const SHARE_PER_MOMENT = 0.01;
/** Below this share of the budget, a write leaves out the statements that might evict. */
const NEARLY_FULL = 0.97;
const SEAL_LENGTH = 11;
const NO_COUNTS = { hits: 0, misses: 0, generation: 0, written: 0 };

/** A row of a lookup, or of a survey. */
interface FoundRow {
  readonly found: string;
  readonly packed: string;
  readonly generation?: number;
  readonly sizeBound?: number;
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

function isLong({ kind, text = "" }: CacheEntry | Pack): boolean {
  return kind !== "pack" && text.length > INLINE_LENGTH;
}

/** Splits keys into arguments, each with the ids by which packs know them. */
function keyLists(keys: readonly string[], most = Infinity): queries.KeyList[] {
  const size = Math.max(1, Math.floor(Math.min(most, KEYS_PER_STATEMENT)));
  const lists: queries.KeyList[] = [];
  for (let at = 0; at < keys.length; at += size) {
    const some = keys.slice(at, at + size);
    lists.push({ keys: JSON.stringify(some), ids: idsOf(some) });
  }
  return lists;
}

function toRow(
  entry: CacheEntry | Pack,
  bytes: number,
  usedAt: number,
): typeof cacheEntries.$inferSelect {
  const { key, kind, provider = null, recipe = null, digest, text } = entry;
  const expiresAt = kind === "pack" || entry.expiresAt === undefined
    ? null
    : whole(entry.expiresAt);
  const inline = text !== undefined && !isLong(entry) ? text : null;
  const seal = sealOf(key, kind, provider, digest, expiresAt);
  return { key, kind, provider, recipe, digest, bytes, expiresAt, usedAt, text: inline, seal };
}

/** The statements that must come before the entries of a refresh. */
function refreshing(write: readonly CacheEntry[]): Statement[] {
  const results = write.filter(({ kind }) => kind === "result");
  return [
    ...jsonLists(results.map(({ key, digest }) => [key, digest])).flatMap((pairs) => [
      queries.advanceIfChanged({ pairs }),
      queries.dropShortcutsIfChanged({ pairs }),
    ]),
    ...keyLists(results.map(({ key }) => key)).map(unpack),
  ];
}

/** The read of one first page of values, which can go with a lookup: of those found, or asked for. */
function firstPageOf(request: CacheRequest): Read<Chunk> | undefined {
  const { find = [], findWithValues = [], read = [] } = request;
  if (read.length > 0) {
    if (findWithValues.length > 0 || read.length > KEYS_WITH_PIGGYBACKED_VALUES) return undefined;
    return chunksAfter({ digests: JSON.stringify(read), digest: "", seq: -1 });
  }
  if (findWithValues.length === 0) return undefined;
  // A run's first lookup waits its turn, so that equal requests which arrive together share it.
  const mayLag = find.length > 0;
  return { ...queries.chunksOfEntries({ keys: JSON.stringify(findWithValues) }), mayLag };
}

/** The cache's reads and writes, through whichever view of a store it is handed. */
export class CacheTable {
  /** The size budget. */
  readonly maxBytes: number;
  /** The time by which lifetimes are judged. */
  readonly now: () => number;
  #lastUse = 0;
  /** What the last lookup gave as the most that the size can be, and what was written since. */
  #sizeBound = Infinity;

  /** It holds no data. */
  constructor(options: CacheOptions = {}) {
    this.maxBytes = budgetOf(options, DEFAULT_CACHE_BYTES);
    this.now = options.now ?? (() => Date.now());
  }

  /** What a request writes, if anything. */
  writeFor(request: CacheRequest): Write | undefined {
    const { write = [], touch = [], refresh, count, generation = null } = request;
    if (write.length + touch.length === 0 && count === undefined) return undefined;
    const bytesPerMoment = this.maxBytes * SHARE_PER_MOMENT;
    const touches = keyLists([...new Set(touch)], bytesPerMoment / ENTRY_BYTES)
      .map((list) => queries.touchEntries({ ...list, usedAt: this.#nextMoment() }));
    const freshTexts = new Map<string, string>();
    let written = 0;
    let moment = { usedAt: 0, until: 0 };
    // A row of its own takes precedence over a pack, so a refresh writes no packs.
    const entries = refresh ? write : withPacks(write);
    const rows = entries.map((entry) => {
      const { digest, text = "" } = entry;
      const bytes = entry.kind === "pack" ? entry.bytes : byteLength(text);
      if (isLong(entry)) freshTexts.set(digest, text);
      written += bytes + ENTRY_BYTES;
      if (written > moment.until) {
        moment = { usedAt: this.#nextMoment(), until: written + bytesPerMoment };
      }
      return toRow(entry, bytes, moment.usedAt);
    });
    const counts = { ...NO_COUNTS, ...count, written };
    const unsized = write.filter(({ text }) => text === undefined).map(({ key }) => key);
    const recipes = new Set(entries.flatMap(({ recipe }) => recipe ?? []));
    const statements = [
      ...touches,
      ...counts.hits + counts.misses + written > 0 ? [queries.addCounts(counts)] : [],
      ...refresh ? refreshing(write) : [],
      ...jsonRows(cacheEntries, rows).map((list) => queries.putEntries({ rows: list, generation })),
      ...indexPacks(entries.filter((entry) => entry.kind === "pack")),
      ...jsonLists(recipes).map((list) => queries.addRecipes({ recipes: list })),
      ...jsonLists(unsized).map((keys) => queries.sizeEntries({ keys })),
    ];
    if (statements.length === 0) return undefined;
    this.#sizeBound += written;
    const mayBeFull = written > 0 && this.#sizeBound >= this.maxBytes * NEARLY_FULL;
    const cleanup = mayBeFull ? this.trim() : [];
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

  /**
   * The statements that drop what has expired or is over the budget. They scan the cache only if
   * its size may have reached the budget, since hosted databases charge for each row read.
   */
  trim(): Statement[] {
    const due = whole(this.maxBytes);
    return [
      ...queries.dropExpired({ now: this.now() }),
      queries.evictEntries({ keep: whole(this.maxBytes * KEPT_BY_TRIM), due }),
      // Uploads are named by the real time, whatever clock the cache was given.
      ...dropStaleUploads(Date.now()),
      queries.sweepIfDue({ due }),
      ...queries.endOfCleanup({ due }),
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
    const statements = [
      queries.purgeEntries({ provider }),
      queries.addCounts({ ...NO_COUNTS, generation: 1 }),
      sweepTexts({}),
      ...queries.endOfCleanup({ due: 0 }),
    ];
    if (provider === null) statements.push(queries.resetCounts({}));
    await store.write({ statements });
    return count;
  }

  /** Strictly rising, since the clock is coarse and on Workers stands still. */
  #nextMoment(): number {
    return this.#lastUse = Math.max(this.now(), this.#lastUse + 0.001);
  }

  async #exchange(store: Store, request: CacheRequest, write?: Write): Promise<CacheReply> {
    const { find = [], findWithValues = [], read = [], survey } = request;
    const finds = keyLists([...findWithValues, ...find]).map(queries.findEntries);
    const most = Math.min(survey?.most ?? 0, KEYS_PER_STATEMENT);
    const surveys = jsonLists(survey?.recipes ?? [])
      .map((recipes) => queries.surveyEntries({ recipes, most }));
    const page = finds.length <= STATEMENTS_BESIDE_PAGE ? firstPageOf(request) : undefined;

    const first = [...surveys, ...finds.splice(0, STATEMENTS_PER_ROUND_TRIP)];
    const reads = page ? [...first, page] : first;
    const results = await (write ? store.write(write, ...reads) : store.read(...reads));
    const firstPage = page ? results.pop() as Chunk[] : undefined;
    while (finds.length > 0) {
      results.push(...await store.read(...finds.splice(0, STATEMENTS_PER_ROUND_TRIP)));
    }

    const surveyed = new Map<string, number>();
    const rows = results.flat() as FoundRow[];
    const entries = rows.flatMap((row) => {
      const found = (JSON.parse(row.found) as queries.EntryTuple[]).map(toEntry);
      if (row.packed !== "[]") {
        const hasOwnRow = new Set(found.map(({ key }) => key));
        for (const entry of parsePacked(row.packed)) {
          if (!hasOwnRow.has(entry.key)) found.push(entry);
        }
      }
      if (row.recipe !== undefined) surveyed.set(row.recipe, found.length);
      return found;
    });
    const withValues = new Set(findWithValues);
    const long = entries.filter(({ key, text }) => text === undefined && withValues.has(key));
    const digests = [...read, ...long.map(({ digest }) => digest)];
    const values = digests.length > 0 ? await store.texts(digests, firstPage) : new Map();
    const { generation, sizeBound } = rows.find((row) => row.generation !== undefined) ?? {};
    this.#sizeBound = sizeBound ?? this.#sizeBound;
    return { entries, values, surveyed, generation };
  }
}
