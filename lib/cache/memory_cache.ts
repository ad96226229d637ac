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
} from "./cache.ts";
import { byteLength } from "./digest.ts";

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
  /** In order of use, the least recent first. */
  readonly #entries = new Map<string, Omit<CacheEntry, "text">>();
  readonly #values = new Map<string, HeldValue>();
  readonly #keysByRecipe = new Map<string, Set<string>>();
  #bytes = 0;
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
    for (
      const digest of [
        ...read,
        ...findWithValues.map((key) => this.#entries.get(key)?.digest),
      ]
    ) {
      const text = this.#values.get(digest!)?.text;
      if (text !== undefined && text.length > INLINE_LENGTH) values.set(digest!, text);
    }
    return { entries: keys.flatMap((key) => this.#find(key) ?? []), values, surveyed };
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
  purge({ provider }: { readonly provider?: string } = {}): Promise<number> {
    let removed = 0;
    for (const entry of this.#entries.values()) {
      const isResult = entry.kind === "result" &&
        (provider === undefined ||
          [entry.provider, entry.provider?.split("@")[0]].includes(provider));
      if (isResult) removed++;
      if (isResult || provider === undefined || entry.kind === "shortcut") this.#remove(entry.key);
    }
    if (provider === undefined) this.#hits = this.#misses = 0;
    return Promise.resolve(removed);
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
    if (entry !== undefined && this.#entries.delete(key)) this.#entries.set(key, entry);
  }

  #write({ write = [], refresh }: CacheRequest): void {
    const replacesResult = ({ kind, key, digest }: CacheEntry): boolean =>
      kind === "result" && (this.#entries.get(key)?.digest ?? digest) !== digest;
    if (refresh && write.some(replacesResult)) {
      for (const { kind, key } of this.#entries.values()) {
        if (kind === "shortcut") this.#remove(key);
      }
    }
    for (const entry of write) this.#add(entry);
    for (const key of this.#entries.keys()) {
      if (this.#bytes <= this.maxBytes) break;
      this.#remove(key);
    }
  }

  #add({ text, ...entry }: CacheEntry): void {
    this.#remove(entry.key);
    let value = this.#values.get(entry.digest);
    if (value === undefined) {
      if (text === undefined) return;
      value = { text, bytes: byteLength(text), holders: 0 };
      this.#values.set(entry.digest, value);
      this.#bytes += value.bytes;
    }
    value.text = text ?? value.text;
    value.holders++;
    this.#bytes += ENTRY_BYTES;
    this.#entries.set(entry.key, entry);
    if (entry.recipe !== undefined) {
      const keys = this.#keysByRecipe.get(entry.recipe) ?? new Set();
      this.#keysByRecipe.set(entry.recipe, keys.add(entry.key));
    }
  }

  #remove(key: string): void {
    const entry = this.#entries.get(key);
    if (entry === undefined) return;
    this.#entries.delete(key);
    this.#bytes -= ENTRY_BYTES;
    const value = this.#values.get(entry.digest)!;
    if (--value.holders === 0) {
      this.#values.delete(entry.digest);
      this.#bytes -= value.bytes;
    }
    const keys = this.#keysByRecipe.get(entry.recipe!);
    if (keys?.delete(key) && keys.size === 0) this.#keysByRecipe.delete(entry.recipe!);
  }
}
