/**
 * One run's use of its cache, in terms of values: it checks the entries that a lookup finds, and
 * keeps secrets and oversized values out of the entries that it writes.
 *
 * @module
 */
import type { Cache, CacheEntry, CacheReply, CacheRequest, FoundEntry } from "../../cache/cache.ts";
import { byteLength } from "../../cache/digest.ts";
import { secretFinder } from "../../secrets.ts";
import type { Run } from "../run.ts";
import { type BatcherOptions, CacheBatcher, EMPTY_REPLY } from "./batcher.ts";
import { HashedValue } from "./hashed_value.ts";

/** No value is stored that would fill more of the budget. */
export const LARGEST_SHARE_OF_BUDGET = 0.8;

/** The expiry of an entry whose only purpose is to replace an outdated entry. */
export const TOMBSTONE = 0;

/** A long value was evicted or damaged between the lookup of its entry and its use. */
export class LostValue extends Error {}

/** Why an entry that was found cannot be used. */
export type MissReason = "expired" | "damaged";

/** The entries that one lookup found. */
export class FoundEntries {
  /** For each surveyed recipe that has few enough results, their number. */
  readonly surveyed: ReadonlyMap<string, number>;
  readonly missReasons: Map<string, MissReason> = new Map();
  readonly #session: CacheSession;
  readonly #entries = new Map<string, FoundEntry>();
  readonly #texts: ReadonlyMap<string, string>;

  constructor(session: CacheSession, reply: CacheReply) {
    this.surveyed = reply.surveyed;
    this.#session = session;
    this.#texts = reply.values;
    for (const entry of reply.entries) this.#entries.set(entry.key, entry);
  }

  /**
   * The value of an entry that is intact and has not expired. With `needsValue`, a long value must
   * have come with the lookup. If the entry is damaged, a warning names the node `about`.
   */
  take(
    key: string,
    { about, needsValue }: { about?: string; needsValue: boolean },
  ): HashedValue | undefined {
    const entry = this.#entries.get(key);
    if (entry === undefined) return undefined;
    const { run, cache, batcher } = this.#session;
    const { digest, expiresAt, damaged, text = this.#texts.get(digest) } = entry;
    if (!damaged && expiresAt !== undefined && !(expiresAt > cache.now())) {
      return void this.missReasons.set(key, "expired");
    }
    const value = HashedValue.stored(digest);
    if (damaged || ((text !== undefined || needsValue) && !value.load(text, run.program.codecs))) {
      if (about !== undefined) this.#session.warnOfDamage(about);
      return void this.missReasons.set(key, "damaged");
    }
    value.expiresAt = expiresAt;
    // A note is written again whenever it is used.
    if (about !== undefined) batcher.touch(key);
    return value;
  }
}

/** The reads and writes of one run. */
export class CacheSession {
  readonly run: Run;
  readonly cache: Cache;
  readonly batcher: CacheBatcher;
  /** Tasks that the cache answered, and tasks that it lacked. */
  readonly count = { hits: 0, misses: 0 };
  #findSecret: ((text: string) => string | undefined) | undefined;

  constructor(run: Run, options: BatcherOptions) {
    this.run = run;
    this.cache = run.settings.cache!;
    this.batcher = new CacheBatcher(run, options);
  }

  /** Looks up entries. Past its `maxRoundTrips`, a run finds nothing. */
  async lookUp(
    lookup: Pick<CacheRequest, "find" | "findWithValues" | "survey">,
  ): Promise<FoundEntries> {
    const isEmpty = !lookup.find?.length && !lookup.findWithValues?.length && !lookup.survey;
    const skips = isEmpty || this.batcher.roundTripsLeft <= 0;
    return new FoundEntries(this, skips ? EMPTY_REPLY : await this.batcher.read(lookup));
  }

  /**
   * Fetches those of some values that are not loaded.
   *
   * @throws {LostValue}
   */
  async load(values: Iterable<HashedValue>): Promise<void> {
    const absent = new Set<HashedValue>();
    for (const value of values) if (!value.isLoaded) absent.add(value);
    if (absent.size === 0) return;
    const read = [...new Set(Array.from(absent, (value) => value.digest!))];
    const { values: texts } = await this.batcher.read({ read });
    const { codecs } = this.run.program;
    const lost = [...absent].filter((value) => !value.load(texts.get(value.digest!), codecs));
    if (lost.length > 0) throw new LostValue();
  }

  /** Queues an entry for a value, if that can be stored. A warning names the node `about`. */
  save(entry: Omit<CacheEntry, "digest" | "text">, value: HashedValue, about: string): void {
    const { key, kind, provider, recipe, expiresAt } = entry;
    if (value.fault === undefined && value.withheld === undefined) {
      // Further entries for a long value only refer to the text that the first entry carried.
      const text = value.isStored && value.isLong ? undefined : value.text;
      if (text === undefined || !this.#withholds(value, text, about)) {
        this.batcher.queue({ key, kind, provider, recipe, expiresAt, digest: value.digest!, text });
        return value.markStored();
      }
    }
    // The result that a refresh cannot replace must go all the same.
    if (kind === "result" && this.run.settings.refresh) {
      this.save({ ...entry, expiresAt: TOMBSTONE }, new HashedValue(null), about);
    }
  }

  /** Queues a note. It holds only names and digests, so no secret can be in it. */
  saveNote(key: string, note: object): void {
    const { text, digest } = new HashedValue(note);
    if (text.length < this.#room) this.batcher.queue({ key, kind: "note", digest: digest!, text });
  }

  warnOfDamage(key: string): void {
    const detail = `A cache entry of "${key}" was damaged, and counts as a miss`;
    this.run.warn({ code: "damaged", key, detail });
  }

  get #room(): number {
    return this.cache.maxBytes * LARGEST_SHARE_OF_BUDGET;
  }

  /** Whether a value must be kept out of the cache. If so, it is marked and reported. */
  #withholds(value: HashedValue, text: string, key: string): boolean {
    const secret = (this.#findSecret ??= secretFinder(this.run.context.secrets))(text);
    const isTooLarge = text.length * 3 > this.#room && byteLength(text) > this.#room;
    if (secret === undefined && !isTooLarge) return false;
    value.withheld = secret === undefined ? "size" : "secret";
    const obstacle = secret === undefined
      ? `at ${byteLength(text)} bytes it would fill the budget of ${this.cache.maxBytes}`
      : `it contains the secret ${secret}`;
    const detail = `The value of "${key}" is not cached: ${obstacle}`;
    this.run.warn({ code: "unstorable", key, detail });
    return true;
  }
}
