import {
  type Cache,
  type CacheOptions,
  type CacheReply,
  type CacheRequest,
  type CacheStats,
  providerToPurge,
} from "../cache/cache.ts";
import { CacheTable } from "./cache_table.ts";
import { asDatabase, type DatabaseSource } from "./drivers/adopt.ts";
import { Store } from "./store.ts";

/**
 * A {@linkcode CacheTable} as a cache, through one view of a store.
 *
 * @internal
 */
export class StoredCache implements Cache {
  /** The size budget. */
  readonly maxBytes: number;
  /** The time by which lifetimes are judged. */
  readonly now: () => number;
  readonly #store: Store;
  readonly #table: CacheTable;

  /** Not for direct use. */
  constructor(store: Store, table: CacheTable) {
    this.maxBytes = table.maxBytes;
    this.now = table.now;
    this.#store = store;
    this.#table = table;
  }

  /** Writes, then reads. */
  exchange(request: CacheRequest): CacheReply | Promise<CacheReply> {
    return this.#table.exchange(this.#store, request, this.#table.writeFor(request));
  }

  /** Its size and use. */
  stats(): Promise<CacheStats> {
    return this.#table.stats(this.#store);
  }

  /** Removes everything, or one provider's results and every shortcut. */
  async purge(filter?: { readonly provider?: string }): Promise<number> {
    return await this.#table.purge(this.#store, providerToPurge(filter));
  }
}

/**
 * A cache in a SQLite database, shared by every process that opens it: 256 MiB
 * by default, least recently used first out. It creates its tables on first use.
 *
 * The budget counts entries and their values. The file is larger, and never shrinks by itself.
 */
export class SqliteCache extends StoredCache {
  /** `db` comes from `openDatabase`, or is a libSQL client, a D1 binding or a drizzle instance. */
  constructor(db: DatabaseSource, options: CacheOptions = {}) {
    super(new Store(asDatabase(db)), new CacheTable(options));
  }
}
