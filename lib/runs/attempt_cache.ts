import type { CacheEntry, CacheReply, CacheRequest } from "../cache/cache.ts";
import type { Context } from "../context/context.ts";
import { StoredCache } from "../store/sqlite_cache.ts";
import { mergeWrites, type Store, type Write } from "../store/store.ts";

/** Returns what is to be committed together with some results. */
export type OnSave = (results: readonly CacheEntry[]) => Write | undefined;

/** The cache of one attempt, which records the attempt's progress whenever it saves results. */
export class AttemptCache extends StoredCache {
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

  /** What a request writes, if anything. */
  writeFor(request: CacheRequest): Write | undefined {
    const results = request.write?.filter(({ kind }) => kind === "result") ?? [];
    const write = this.#context.cache.writeFor(request);
    return results.length > 0 ? mergeWrites(write, this.#onSave(results)) : write;
  }

  /** Writes, then reads. */
  override exchange(request: CacheRequest): Promise<CacheReply> {
    return this.#context.cache.exchange(this.#store, request, this.writeFor(request));
  }
}
