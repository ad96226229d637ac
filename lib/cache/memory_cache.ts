import {
  budgetOf,
  type Cache,
  type CacheEntry,
  type CacheOptions,
  type CacheReply,
  type CacheRequest,
  type CacheStats,
  ENTRY_BYTES,
  type FoundEntry,
  INLINE_LENGTH,
  KEPT_BY_TRIM,
  providerToPurge,
} from "./cache.ts";
import { byteLength } from "./digest.ts";
import { RecencyMap } from "./recency_map.ts";

/** The share of its budget that the cache takes in before it next looks for what has expired. */
const WRITTEN_BETWEEN_TRIMS = 0.05;

type HeldEntry = Omit<CacheEntry, "text">;

interface HeldValue {
  text: string;
  readonly bytes: number;
  holders: number;
}

/**
 * A cache in this process's memory: 64 MiB by default, least recently used first out.
 *
 * @example The second run calls nothing
 * ```ts
 * import { assertEquals } from "@std/assert";
 * import { key, MemoryCache, Pipeline, provider } from "@edgeline/edgeline";
 *
 * const Answer = key<number>("Answer");
 * const pipeline = new Pipeline([provider({ name: "answer", output: Answer, run: () => 42 })]);
 * const cache = new MemoryCache();
 * assertEquals((await pipeline.run(Answer, { cache })).executed, 1);
 * assertEquals((await pipeline.run(Answer, { cache })).executed, 0);
 * ```
 */
export class MemoryCache implements Cache {
  /** The time by which lifetimes are judged. */
  readonly now: () => number;
  /** The size budget. */
  readonly maxBytes: number;
  readonly #entries = new RecencyMap<HeldEntry>();
  readonly #values = new Map<string, HeldValue>();
  readonly #keysByRecipe = new Map<string, Set<string>>();
  readonly #shortcuts = new Set<string>();
  readonly #timedShortcuts = new Set<string>();
  #bytes = 0;
  #writtenSinceTrim = 0;
  #generation = 0;
  #hits = 0;
  #misses = 0;

  /** Starts empty. */
  constructor(options: CacheOptions = {}) {
    this.maxBytes = budgetOf(options, 64 * 1024 * 1024);
    this.now = options.now ?? (() => Date.now());
  }

  /** Writes, then reads. */
  exchange(request: CacheRequest): CacheReply {
    for (const key of request.touch ?? []) this.#touch(key);
    this.#write(request);
    this.#hits += request.count?.hits ?? 0;
    this.#misses += request.count?.misses ?? 0;

    const { find = [], findWithValues = [], read = [], survey } = request;
    const keys = [...find, ...findWithValues];
    const surveyed = new Map<string, number>();
    for (const recipe of survey?.recipes ?? []) {
      const results = this.#keysByRecipe.get(recipe) ?? new Set();
      if (results.size > survey!.most) continue;
      surveyed.set(recipe, results.size);
      for (const key of results) keys.push(key);
    }
    const values = new Map<string, string>();
    const found = findWithValues.flatMap((key) => this.#entries.get(key)?.digest ?? []);
    for (const digest of [...read, ...found]) {
      const text = this.#values.get(digest)?.text;
      if (text !== undefined && text.length > INLINE_LENGTH) values.set(digest, text);
    }
    const entries = keys.flatMap((key) => this.#find(key) ?? []);
    return { entries, values, surveyed, generation: this.#generation };
  }

  /** Its size and use. */
  stats(): Promise<CacheStats> {
    return Promise.resolve({
      entries: [...this.#entries.values()].filter(({ kind }) => kind === "result").length,
      bytes: this.#bytes,
      maxBytes: this.maxBytes,
      hits: this.#hits,
      misses: this.#misses,
    });
  }

  /** Removes everything, or one provider's results and every shortcut. */
  purge(filter?: { readonly provider?: string }): Promise<number> {
    return new Promise((resolve) => resolve(this.#purge(providerToPurge(filter))));
  }

  #purge(provider: string | undefined): number {
    let removed = 0;
    for (const entry of this.#entries.values()) {
      const isResult = entry.kind === "result" &&
        (provider === undefined ||
          [entry.provider, entry.provider?.split("@")[0]].includes(provider));
      if (isResult) removed++;
      if (isResult || provider === undefined) this.#remove(entry.key);
    }
    this.#dropShortcuts();
    if (provider === undefined) this.#hits = this.#misses = 0;
    return removed;
  }

  #find(key: string): FoundEntry | undefined {
    const entry = this.#entries.get(key);
    if (entry === undefined) return undefined;
    const { digest, expiresAt } = entry;
    const { text } = this.#values.get(digest)!;
    return { key, digest, expiresAt, text: text.length > INLINE_LENGTH ? undefined : text };
  }

  #touch(key: string): void {
    const entry = this.#entries.get(key);
    if (entry !== undefined) this.#entries.set(key, entry);
  }

  #write({ write = [], refresh, generation = this.#generation }: CacheRequest): void {
    const isNews = ({ kind, key, digest }: CacheEntry): boolean =>
      kind === "result" && this.#entries.get(key)?.digest !== digest;
    const takesShortcuts = generation === this.#generation;
    if (refresh && write.some(isNews)) this.#dropShortcuts();
    for (const entry of write) if (takesShortcuts || entry.kind !== "shortcut") this.#add(entry);
    if (this.#writtenSinceTrim >= this.maxBytes * WRITTEN_BETWEEN_TRIMS) this.#dropExpired();
    if (this.#bytes > this.maxBytes) this.#evict();
  }

  #dropShortcuts(): void {
    this.#generation++;
    for (const key of this.#shortcuts) this.#remove(key);
  }

  #dropExpired(): void {
    const now = this.now();
    this.#writtenSinceTrim = 0;
    for (const { key, expiresAt = Infinity } of this.#entries.values()) {
      if (expiresAt <= now) this.#remove(key);
    }
  }

  #evict(): void {
    let horizon = -Infinity;
    for (const { key, kind, expiresAt } of this.#entries.values()) {
      if (this.#bytes <= this.maxBytes * KEPT_BY_TRIM) break;
      if (kind === "result") horizon = Math.max(horizon, expiresAt ?? horizon);
      this.#remove(key);
    }
    if (horizon <= this.now()) return;
    for (const key of this.#timedShortcuts) {
      if (this.#entries.get(key)!.expiresAt! <= horizon) this.#remove(key);
    }
  }

  #add({ text, ...entry }: CacheEntry): void {
    let value = this.#values.get(entry.digest);
    if (value === undefined) {
      if (text === undefined) return;
      value = { text, bytes: byteLength(text), holders: 0 };
      this.#values.set(entry.digest, value);
      this.#bytes += value.bytes;
      this.#writtenSinceTrim += value.bytes;
    }
    value.text = text ?? value.text;
    // Before the old entry goes, which may be the value's only holder.
    value.holders++;
    const replaced = this.#entries.get(entry.key);
    if (replaced !== undefined) this.#release(replaced);
    this.#bytes += ENTRY_BYTES;
    this.#writtenSinceTrim += ENTRY_BYTES;
    this.#entries.set(entry.key, entry);
    if (entry.kind === "shortcut") {
      this.#shortcuts.add(entry.key);
      if (entry.expiresAt !== undefined) this.#timedShortcuts.add(entry.key);
    }
    if (entry.recipe !== undefined) {
      const keys = this.#keysByRecipe.get(entry.recipe) ?? new Set();
      this.#keysByRecipe.set(entry.recipe, keys.add(entry.key));
    }
  }

  #remove(key: string): void {
    const entry = this.#entries.get(key);
    if (entry === undefined) return;
    this.#entries.delete(key);
    this.#release(entry);
  }

  /** Takes an entry out of the size and the indexes. */
  #release({ key, digest, recipe }: HeldEntry): void {
    if (this.#shortcuts.delete(key)) this.#timedShortcuts.delete(key);
    this.#bytes -= ENTRY_BYTES;
    const value = this.#values.get(digest)!;
    if (--value.holders === 0) {
      this.#values.delete(digest);
      this.#bytes -= value.bytes;
    }
    const keys = this.#keysByRecipe.get(recipe!);
    if (keys?.delete(key) && keys.size === 0) this.#keysByRecipe.delete(recipe!);
  }
}
