/**
 * One run's dealings with its cache, in as few round trips as it can.
 *
 * Writes wait and travel with the next read. They go on their own when enough
 * work would be lost in a crash; that amount grows as the run goes on, so a
 * long run makes few saves. A cache that fails is a warning, never an error.
 *
 * @module
 */
import {
  type Cache,
  type CacheEntry,
  type CacheReply,
  type CacheRequest,
  type FoundEntry,
  INLINE_LENGTH,
} from "../../cache/cache.ts";
import { byteLength } from "../../cache/digest.ts";
import { EdgelineError, messageOf } from "../../errors.ts";
import { containsSecret } from "../../secrets.ts";
import type { Run } from "../run.ts";
import { fill, type Slot } from "./slot.ts";

const FIRST_SAVE_MS = 50;
const LONGEST_UNSAVED_MS = 10_000;
const SAVE_GROWTH = 1.25;
const SLOW_TASK_MS = 500;
/** What a task counts for at least, since the clock stands still on Workers. */
const LEAST_TASK_MS = 0.1;
const MOST_UNSAVED_CHARACTERS = 32_000_000;
const LARGEST_SHARE_OF_BUDGET = 0.8;

const NOTHING: CacheReply = { entries: [], values: new Map(), surveyed: new Map() };

/** A value that an entry promised is gone or damaged, and the run has to do without it. */
export class LostValue extends Error {}

/** The keys to look up, and what else to learn in the same round trip. */
export type Lookup = Pick<CacheRequest, "find" | "findWithValues" | "survey">;

/** The reads and writes of one run. */
export class Ledger {
  /** Keys whose entries could not be used, and why. */
  readonly spoilt: Map<string, "expired" | "damaged"> = new Map();
  /** For each recipe whose stored results are all known here, how many there were. */
  readonly surveyed: Map<string, number> = new Map();
  /** Tasks answered from the cache, and tasks looked for in vain. */
  readonly count = { hits: 0, misses: 0 };
  readonly #run: Run;
  readonly #cache: Cache;
  readonly #readOnly: boolean;
  readonly #known = new Map<string, FoundEntry>();
  #texts: ReadonlyMap<string, string> = new Map();
  #writes: CacheEntry[] = [];
  #touched: string[] = [];
  #unsavedMs = 0;
  #unsavedCharacters = 0;
  #saveAtMs: number;
  #roundTripsLeft: number;
  #writesFail = false;
  #readsFail = false;
  readonly #saving = new Set<Promise<unknown>>();

  /** A read-only ledger leaves the cache exactly as it is. */
  constructor(run: Run, { readOnly }: { readOnly: boolean }) {
    this.#run = run;
    this.#cache = run.settings.cache!;
    this.#readOnly = readOnly;
    this.#saveAtMs = run.settings.resumed ? LEAST_TASK_MS : FIRST_SAVE_MS;
    this.#roundTripsLeft = run.settings.maxRoundTrips ?? Infinity;
  }

  /** The cache's time. */
  now(): number {
    return this.#cache.now();
  }

  /** Whether a result must be looked up before {@linkcode take} can answer for it. */
  lacks(key: string, recipe: string, withValue: boolean): boolean {
    const entry = this.#known.get(key);
    return entry === undefined ? !this.surveyed.has(recipe) : withValue && entry.text === undefined;
  }

  /** Fetches entries for {@linkcode take}. */
  async lookUp(lookup: Lookup): Promise<void> {
    const isEmpty = !lookup.find?.length && !lookup.findWithValues?.length && !lookup.survey;
    if (isEmpty || this.#roundTripsLeft <= 0) return;
    const reply = await this.#exchange(lookup);
    for (const entry of reply.entries) this.#known.set(entry.key, entry);
    for (const [recipe, count] of reply.surveyed) this.surveyed.set(recipe, count);
    this.#texts = reply.values;
  }

  /**
   * The live, sound entry of a key that was looked up. With `withValue` a long
   * value must have come with the last lookup. `about` names it in a warning.
   */
  take(key: string, about: string, withValue: boolean): Slot | undefined {
    const entry = this.#known.get(key);
    if (entry === undefined) return undefined;
    const { digest, expiresAt } = entry;
    if (expiresAt !== undefined && !(expiresAt > this.now())) {
      this.spoilt.set(key, "expired");
      return undefined;
    }
    const slot: Slot = { digest, length: 0, expiresAt };
    const text = entry.text ?? this.#texts.get(digest);
    if ((withValue || text !== undefined) && !fill(slot, text, this.#run.program.codecs)) {
      this.spoilt.set(key, "damaged");
      if (!this.#readsFail) this.#warnOfDamage(about);
      return undefined;
    }
    this.#touched.push(key);
    return slot;
  }

  /**
   * Fetches the values of the slots that lack theirs. The map gives each slot's key name.
   *
   * @throws {LostValue}
   */
  async load(slots: ReadonlyMap<Slot, string>): Promise<void> {
    if (slots.size === 0) return;
    const read = [...new Set(Array.from(slots.keys(), (slot) => slot.digest!))];
    const { values } = await this.#exchange({ read });
    for (const [slot, about] of slots) {
      if (fill(slot, values.get(slot.digest!), this.#run.program.codecs)) continue;
      if (!this.#readsFail) this.#warnOfDamage(about);
      throw new LostValue();
    }
  }

  /** Forgets what lookups said, after one of them turned out wrong. */
  distrust(): void {
    this.#known.clear();
    this.surveyed.clear();
  }

  /** Queues an entry for a slot's value, if that can be stored. `about` names it in a warning. */
  save(entry: Omit<CacheEntry, "digest" | "text">, slot: Slot, about: string): void {
    const { digest, text } = slot;
    if (this.#readOnly || digest === undefined) return;
    const obstacle = text === undefined ? undefined : this.#obstacleTo(text);
    if (obstacle !== undefined) {
      const detail = `The value of "${about}" is not cached: ${obstacle}`;
      return this.#run.warn({ code: "unstorable", key: about, detail });
    }
    this.#writes.push({ ...entry, digest, text });
    this.#unsavedCharacters += text?.length ?? 0;
    if (slot.length > INLINE_LENGTH) slot.text = undefined;
    if (entry.kind !== "result") return;
    this.#known.set(entry.key, {
      key: entry.key,
      digest,
      expiresAt: entry.expiresAt,
      text: slot.text,
    });
  }

  /** Notes that a task took `ms`, and saves the queue if it is now worth a round trip. */
  worked(ms: number): Promise<unknown> | undefined {
    this.#unsavedMs += Math.max(ms, LEAST_TASK_MS);
    const isDue = this.#unsavedMs >= this.#saveAtMs || ms >= SLOW_TASK_MS ||
      this.#unsavedCharacters >= MOST_UNSAVED_CHARACTERS;
    if (!isDue || this.#writes.length === 0 || this.#roundTripsLeft <= 0) return undefined;
    const growth = this.#saveAtMs < FIRST_SAVE_MS ? 2 : SAVE_GROWTH;
    this.#saveAtMs = Math.min(this.#saveAtMs * growth, LONGEST_UNSAVED_MS);
    const saved = this.#exchange({}).finally(() => this.#saving.delete(saved));
    this.#saving.add(saved);
    return saved;
  }

  /** Writes what is left. */
  async close(): Promise<void> {
    if (this.#saving.size > 0) await Promise.all(this.#saving);
    const { count } = this;
    if (this.#writes.length + this.#touched.length + count.misses === 0) return;
    this.#readsFail = this.#writesFail = false;
    await this.#exchange({ count, last: true });
  }

  #obstacleTo(text: string): string | undefined {
    const room = this.#cache.maxBytes * LARGEST_SHARE_OF_BUDGET;
    if (text.length * 3 > room && byteLength(text) > room) {
      return `at ${byteLength(text)} bytes it would fill the budget of ${this.#cache.maxBytes}`;
    }
    const secret = containsSecret(text, this.#run.context.secrets);
    return secret && `it contains the secret ${secret}`;
  }

  /** Touches alone do not turn a read into a write; they wait for one. */
  #takeWrites(last: boolean): CacheRequest {
    const write = this.#writes;
    const touch = this.#touched;
    if (this.#readOnly || (write.length === 0 && !last)) return {};
    this.#writes = [];
    this.#touched = [];
    this.#unsavedMs = this.#unsavedCharacters = 0;
    return this.#writesFail ? {} : { write, touch, refresh: this.#run.settings.refresh };
  }

  async #exchange(request: CacheRequest): Promise<CacheReply> {
    const writes = this.#takeWrites(request.last === true);
    if (this.#readsFail) return NOTHING;
    this.#roundTripsLeft--;
    try {
      const reply = await this.#cache.exchange({ ...request, ...writes });
      if (reply.writeError !== undefined) this.#warnOfFailure(reply.writeError);
      return reply;
    } catch (error) {
      // A forecast that could not read the cache would be a guess.
      if (this.#readOnly) throw error;
      this.#warnOfFailure(error);
      this.#readsFail = !writes.write?.length;
      const reads = request.find ?? request.findWithValues ?? request.read;
      return this.#readsFail || reads === undefined ? NOTHING : await this.#exchange(request);
    }
  }

  #warnOfFailure(error: unknown): void {
    this.#writesFail = true;
    const cause = error instanceof EdgelineError ? error.message : messageOf(error).slice(0, 200);
    this.#run.warn({ code: "cache-failed", detail: `The run went on without its cache: ${cause}` });
  }

  #warnOfDamage(key: string): void {
    const detail = `The cached value of "${key}" was damaged or gone, so it is computed again`;
    this.#run.warn({ code: "damaged", key, detail });
  }
}
