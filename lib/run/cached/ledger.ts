/**
 * One run's dealings with its cache, in as few round trips as it can.
 *
 * Writes wait and travel with the next read, unless `pace.ts` finds that too much
 * would be lost in a crash. A cache that fails is a warning, never an error.
 *
 * @module
 */
import {
  type Cache,
  type CacheEntry,
  type CacheReply,
  type CacheRequest,
  ENTRY_BYTES,
  type FoundEntry,
  INLINE_LENGTH,
} from "../../cache/cache.ts";
import { byteLength } from "../../cache/digest.ts";
import { EdgelineError, messageOf } from "../../errors.ts";
import { secretFinder } from "../../secrets.ts";
import type { Run } from "../run.ts";
import { Pace } from "./pace.ts";
import { fill, type Slot, slotOfTree } from "./slot.ts";

/** No value is stored that would fill more of the budget. */
export const LARGEST_SHARE_OF_BUDGET = 0.8;

/** The expiry of an entry that only stands in the place of an outdated one. */
export const WITHDRAWN = 0;

const NOTHING: CacheReply = { entries: [], values: new Map(), surveyed: new Map() };

/** An entry before it is given its value. */
type BareEntry = Omit<CacheEntry, "digest" | "text">;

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
  readonly #pace: Pace;
  readonly #known = new Map<string, FoundEntry>();
  #texts: ReadonlyMap<string, string> = new Map();
  #generation: number | undefined;
  #writes: CacheEntry[] = [];
  /** The shortcuts of a refresh, which its own later results would drop. */
  readonly #lastWrites: CacheEntry[] = [];
  #touched: string[] = [];
  #roundTripsLeft: number;
  #writesFail = false;
  #readsFail = false;
  #skippedLookup = false;
  #findSecret: ((text: string) => string | undefined) | undefined;
  #latestSave: Promise<unknown> | undefined;
  #isSaveWaiting = false;

  /** A read-only ledger leaves the cache exactly as it is. */
  constructor(run: Run, { readOnly }: { readOnly: boolean }) {
    this.#run = run;
    this.#cache = run.settings.cache!;
    this.#readOnly = readOnly;
    this.#pace = new Pace(run.settings.resumed ?? false);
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
    if (isEmpty) return;
    this.#skippedLookup = this.#roundTripsLeft <= 0;
    if (this.#skippedLookup) return;
    const reply = await this.#exchange(lookup);
    this.#generation ??= reply.generation;
    for (const entry of reply.entries) this.#known.set(entry.key, entry);
    for (const [recipe, count] of reply.surveyed) this.surveyed.set(recipe, count);
    this.#texts = reply.values;
  }

  /**
   * The live, sound entry of a key that was looked up. With `withValue` a long
   * value must have come with the last lookup. `about` names it in a warning.
   */
  take(key: string, about: string, withValue: boolean): Slot | undefined {
    const slot = this.#slotAt(key, withValue);
    if (slot === undefined && this.spoilt.get(key) === "damaged") this.warnOfDamage(about);
    return slot;
  }

  /** The values of the sound notes among some keys that came with the last lookup. */
  hints<T>(keys: readonly string[]): Map<string, T> {
    const hints = new Map<string, T>();
    for (const key of keys) {
      const slot = this.#slotAt(key, true);
      if (slot !== undefined) hints.set(key, slot.tree as T);
    }
    return hints;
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
      this.warnOfDamage(about);
      throw new LostValue();
    }
  }

  /** Forgets what lookups said, after one of them turned out wrong. */
  distrust(): void {
    this.#known.clear();
    this.surveyed.clear();
    this.count.hits = 0;
  }

  /** Queues an entry for a slot's value, if that can be stored. `about` names it in a warning. */
  save(entry: BareEntry, slot: Slot, about: string): void {
    if (this.#readOnly) return;
    const { key, kind, expiresAt } = entry;
    if (slot.digest !== undefined && !this.#withholds(slot, about)) {
      this.#queue(entry, slot);
      if (kind !== "result") return;
      this.#known.set(key, { key, digest: slot.digest, expiresAt, text: slot.text });
      this.spoilt.delete(key);
    } else if (kind === "result" && this.#run.settings.refresh) {
      // What was stored before must go all the same, so an expired entry takes its place.
      this.#queue({ ...entry, expiresAt: WITHDRAWN }, slotOfTree(null));
    }
  }

  /** Queues a note. It holds names and digests only, so no secret can be in it. */
  saveHint(key: string, slot: Slot): void {
    if (!this.#readOnly && slot.length < this.#room) this.#queue({ key, kind: "note" }, slot);
  }

  /** Notes that a task took `ms`, and saves the queue if it is now worth a round trip. */
  worked(ms: number): Promise<unknown> | undefined {
    // Tasks that finish while one save is under way share the next.
    if (this.#isSaveWaiting) return this.#latestSave;
    if (!this.#pace.isDueAfter(ms) || this.#writes.length === 0) return undefined;
    if (this.#roundTripsLeft <= 0) return undefined;
    this.#isSaveWaiting = true;
    return this.#latestSave = Promise.resolve(this.#latestSave).then(() => {
      this.#isSaveWaiting = false;
      return this.#roundTripsLeft > 0 ? this.#exchange({}) : undefined;
    });
  }

  /** Writes what is left. */
  async close(): Promise<void> {
    if (this.#latestSave !== undefined) await this.#latestSave;
    const { count } = this;
    this.#writes = this.#writes.concat(this.#lastWrites);
    if (this.#writes.length + this.#touched.length + count.misses === 0) return;
    this.#readsFail = this.#writesFail = false;
    await this.#exchange({ count, last: true });
  }

  /** Reports a damaged entry, unless the cache has stopped answering. */
  warnOfDamage(key: string): void {
    if (this.#readsFail) return;
    const detail = `A cache entry of "${key}" was damaged or gone, and counts as a miss`;
    this.#run.warn({ code: "damaged", key, detail });
  }

  #slotAt(key: string, withValue: boolean): Slot | undefined {
    const entry = this.#known.get(key);
    if (entry === undefined) return undefined;
    const { digest, expiresAt, damaged } = entry;
    if (!damaged && expiresAt !== undefined && !(expiresAt > this.now())) {
      this.spoilt.set(key, "expired");
      return undefined;
    }
    const slot: Slot = { digest, length: 0, expiresAt };
    const text = entry.text ?? this.#texts.get(digest);
    if (!damaged && text === undefined && withValue && this.#skippedLookup) return undefined;
    const needsText = withValue || text !== undefined;
    if (damaged || (needsText && !fill(slot, text, this.#run.program.codecs))) {
      this.spoilt.set(key, "damaged");
      return undefined;
    }
    this.#touched.push(key);
    return slot;
  }

  #queue(entry: BareEntry, slot: Slot): void {
    const { text } = slot;
    const waitsForEnd = entry.kind === "shortcut" && this.#run.settings.refresh;
    (waitsForEnd ? this.#lastWrites : this.#writes).push({ ...entry, digest: slot.digest!, text });
    this.#pace.queued(ENTRY_BYTES + (text?.length ?? 0));
    // Later entries of this value only refer to it.
    if (slot.length > INLINE_LENGTH) slot.text = undefined;
  }

  get #room(): number {
    return this.#cache.maxBytes * LARGEST_SHARE_OF_BUDGET;
  }

  /** Whether a value is kept out of the cache, which is then reported. */
  #withholds(slot: Slot, key: string): boolean {
    const { text } = slot;
    if (text === undefined) return false;
    const secret = (this.#findSecret ??= secretFinder(this.#run.context.secrets))(text);
    const isTooLarge = text.length * 3 > this.#room && byteLength(text) > this.#room;
    if (secret === undefined && !isTooLarge) return false;
    slot.withheld = secret === undefined ? "size" : "secret";
    const obstacle = secret === undefined
      ? `at ${byteLength(text)} bytes it would fill the budget of ${this.#cache.maxBytes}`
      : `it contains the secret ${secret}`;
    const detail = `The value of "${key}" is not cached: ${obstacle}`;
    this.#run.warn({ code: "unstorable", key, detail });
    return true;
  }

  /** Touches alone do not turn a read into a write; they wait for one. */
  #takeWrites(last: boolean): CacheRequest {
    const write = this.#writes;
    const touch = this.#touched;
    if (this.#readOnly || (write.length === 0 && !last)) return {};
    this.#writes = [];
    this.#touched = [];
    this.#pace.saved();
    const { refresh } = this.#run.settings;
    // A refresh starts new generations itself, and takes nothing from an older one.
    const generation = refresh ? undefined : this.#generation;
    return this.#writesFail ? {} : { write, touch, refresh, generation };
  }

  async #exchange(request: CacheRequest): Promise<CacheReply> {
    const writes = this.#takeWrites(request.last === true);
    const reads = request.find ?? request.findWithValues ?? request.read;
    if (this.#readsFail || !(reads ?? writes.write)) return NOTHING;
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
      return this.#readsFail || reads === undefined ? NOTHING : await this.#exchange(request);
    }
  }

  #warnOfFailure(error: unknown): void {
    this.#writesFail = true;
    const cause = error instanceof EdgelineError ? error.message : messageOf(error).slice(0, 200);
    this.#run.warn({ code: "cache-failed", detail: `The run went on without its cache: ${cause}` });
  }
}
