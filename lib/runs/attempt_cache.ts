import type { CacheEntry, CacheReply, CacheRequest } from "../cache/cache.ts";
import { StoredCache } from "../store/sqlite_cache.ts";
import { mergeWrites, type Store, type Write } from "../store/store.ts";
import type { Context } from "../context/context.ts";

/** What is to be committed together with some results. */
export type OnSave = (results: readonly CacheEntry[]) => Write | undefined;

/** The cache of one attempt. It keeps back its last write, which goes with the run's record. */
export class AttemptCache extends StoredCache {
  /** The last write, once the run has made it. */
  held: Write | undefined;
  readonly #context: Context;
  readonly #store: Store;
  readonly #onSave: OnSave;

  /** `store` counts the invocation's queries. */
  constructor(context: Context, store: Store, onSave: OnSave) {
    super(store, context.cache);
    this.#context = context;
    this.#store = store;
    this.#onSave = onSave;
  }

  /** Writes, then reads. */
  override exchange(request: CacheRequest): CacheReply | Promise<CacheReply> {
    const results = request.write?.filter(({ kind }) => kind === "result") ?? [];
    let write = this.#context.cache.writeFor(request);
    if (results.length > 0) write = mergeWrites(write, this.#onSave(results));
    if (!request.last) return this.#context.cache.exchange(this.#store, request, write);
    this.held = write;
    return { entries: [], values: new Map(), surveyed: new Map() };
  }
}
