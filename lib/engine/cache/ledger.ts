/**
 * What one run knows of its cache: the entries that it has found, and those that it has made.
 *
 * @module
 */
import {
  type Cache,
  type CacheEntry,
  type CacheRequest,
  type FoundEntry,
  INLINE_LENGTH,
} from "../../cache/cache.ts";
import { byteLength } from "../../cache/digest.ts";
import { secretFinder } from "../../secrets.ts";
import type { Run } from "../run.ts";
import { Courier } from "./courier.ts";
import { fill, type Slot, slotOfTree } from "./slot.ts";

/** No value is stored that would fill more of the budget. */
export const LARGEST_SHARE_OF_BUDGET = 0.8;

/** The expiry of an entry that only stands in the place of an outdated one. */
export const WITHDRAWN = 0;

/** An entry before it is given its value. */
type BareEntry = Omit<CacheEntry, "digest" | "text">;

/** An entry, or a result of this run that was kept out of the cache. */
type KnownEntry = FoundEntry & Pick<Slot, "withheld">;

/** A value that an entry promised is gone or damaged, and the run has to do without it. */
export class LostValue extends Error {}

/** The keys to look up, and what else to learn in the same round trip. */
export type Lookup = Pick<CacheRequest, "find" | "findWithValues" | "survey">;

/** The reads and writes of one run. */
export class Ledger {
  /** Keys whose entries could not be used, and why. */
  readonly spoilt: Map<string, "expired" | "damaged" | "evicted"> = new Map();
  /** For each recipe whose stored results are all known here, how many there were. */
  readonly surveyed: Map<string, number> = new Map();
  /** Tasks answered from the cache, and tasks looked for in vain. */
  readonly count = { hits: 0, misses: 0 };
  readonly #run: Run;
  readonly #cache: Cache;
  readonly #readOnly: boolean;
  readonly #courier: Courier;
  /** What lookups have found. */
  readonly #found = new Map<string, FoundEntry>();
  /** What the run has taken or computed. It stands over what is found later. */
  readonly #used = new Map<string, KnownEntry>();
  readonly #withheld = new Map<string, KnownEntry>();
  /** By digest, the values that earlier passes held when they ended, and those that they lost. */
  readonly #salvaged = new Map<string, Slot>();
  readonly #lost = new Map<string, "damaged" | "evicted">();
  /** The keys whose values the last lookup asked for, and the long values that it got. */
  #asked = new Set<string>();
  #texts: ReadonlyMap<string, string> = new Map();
  #findSecret: ((text: string) => string | undefined) | undefined;

  /** A read-only ledger leaves the cache exactly as it is. */
  constructor(run: Run, { readOnly }: { readOnly: boolean }) {
    this.#run = run;
    this.#cache = run.settings.cache!;
    this.#readOnly = readOnly;
    this.#courier = new Courier(run, readOnly);
  }

  /** How many more lookups and saves the run may make. */
  get roundTripsLeft(): number {
    return this.#courier.roundTripsLeft;
  }

  /** The cache's time. */
  now(): number {
    return this.#cache.now();
  }

  /** Whether a result must be looked up before {@linkcode take} can answer for it. */
  lacks(key: string, recipe: string, withValue: boolean): boolean {
    const entry = this.#entryAt(key);
    return entry === undefined ? !this.surveyed.has(recipe) : withValue && !this.#isAtHand(entry);
  }

  /** Fetches entries for {@linkcode take}. */
  async lookUp(lookup: Lookup): Promise<void> {
    const isEmpty = !lookup.find?.length && !lookup.findWithValues?.length && !lookup.survey;
    if (isEmpty || this.roundTripsLeft <= 0) return;
    const reply = await this.#courier.read(lookup);
    this.#asked = new Set(lookup.findWithValues);
    this.#texts = reply.values;
    // An entry is of no use without its value, and may have been evicted or replaced since.
    for (const key of this.#asked) {
      const entry = this.#entryAt(key);
      if (entry === undefined || this.#isAtHand(entry)) continue;
      this.#used.delete(key);
      this.#found.delete(key);
    }
    for (const entry of reply.entries) this.#found.set(entry.key, entry);
    for (const [recipe, count] of reply.surveyed) this.surveyed.set(recipe, count);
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
    const { values } = await this.#courier.read({ read });
    const unfilled = [...slots].filter(([slot]) => !this.#fill(slot, values.get(slot.digest!)));
    if (unfilled.length === 0) return;

    // An evicted value goes with its entries. If one of those is still there, that is damage.
    const digests = new Set(unfilled.map(([slot]) => slot.digest));
    const keys = [...this.#used.values()].filter(({ digest }) => digests.has(digest))
      .map(({ key }) => key);
    const { entries, values: again } = await this.#courier.read({ findWithValues: keys });
    const promised = new Set(entries.map(({ digest }) => digest));
    const lost = unfilled.filter(([slot]) => !this.#fill(slot, again.get(slot.digest!)));
    for (const [{ digest }, about] of lost) {
      const isDamaged = promised.has(digest!) || values.has(digest!);
      this.#lost.set(digest!, isDamaged ? "damaged" : "evicted");
      if (isDamaged) this.warnOfDamage(about);
    }
    if (lost.length > 0) throw new LostValue();
  }

  /**
   * Begins another pass, after a value was lost. It keeps the digests of all that the
   * run has used, and the values of `held`. What was only found may be gone by now.
   */
  startOver(held: Iterable<Slot>): void {
    for (const slot of held) {
      if (slot.digest !== undefined && slot.tree !== undefined) {
        this.#salvaged.set(slot.digest, slot);
      }
    }
    for (const [key, entry] of this.#withheld) this.#used.set(key, entry);
    this.#found.clear();
    this.#asked.clear();
    this.surveyed.clear();
    this.count.hits = 0;
  }

  /** Queues an entry for a slot's value, if that can be stored. `about` names it in a warning. */
  save(entry: BareEntry, slot: Slot, about: string): void {
    if (this.#readOnly) return;
    const { key, kind, expiresAt } = entry;
    const { digest } = slot;
    if (digest !== undefined && !this.#withholds(slot, about)) {
      if (slot.text !== undefined) this.#lost.delete(digest);
      this.#queue(entry, slot);
      if (kind !== "result") return;
      this.#used.set(key, { key, digest, expiresAt, text: slot.text });
      this.#asked.delete(key);
      this.spoilt.delete(key);
    } else if (kind === "result") {
      if (digest) this.#withheld.set(key, { key, digest, expiresAt, withheld: slot.withheld });
      if (!this.#run.settings.refresh) return;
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
    return this.#courier.worked(ms);
  }

  /** Writes what is left. */
  close(): Promise<void> {
    return this.#courier.close(this.count);
  }

  /** Reports a damaged entry. */
  warnOfDamage(key: string): void {
    const detail = `A cache entry of "${key}" was damaged, and counts as a miss`;
    this.#run.warn({ code: "damaged", key, detail });
  }

  #entryAt(key: string): KnownEntry | undefined {
    return this.#used.get(key) ?? this.#found.get(key);
  }

  #isAtHand({ text, digest }: FoundEntry): boolean {
    return text !== undefined || this.#salvaged.has(digest);
  }

  #fill(slot: Slot, text: string | undefined): boolean {
    return fill(slot, text, this.#run.program.codecs);
  }

  #slotAt(key: string, withValue: boolean): Slot | undefined {
    const entry = this.#entryAt(key);
    if (entry === undefined) return undefined;
    const { digest, expiresAt, damaged, withheld } = entry;
    if (damaged) return this.#spoil(key, "damaged");
    if (expiresAt !== undefined && !(expiresAt > this.now())) return this.#spoil(key, "expired");
    const slot: Slot = { digest, length: 0, expiresAt, withheld };
    const text = entry.text ?? this.#texts.get(digest);
    const held = this.#salvaged.get(digest);
    if (held !== undefined) {
      Object.assign(slot, { tree: held.tree, text: held.text, length: held.length });
    } else if (text !== undefined || (withValue && this.#asked.has(key))) {
      if (!this.#fill(slot, text)) return this.#spoil(key, "damaged");
    } else if (withValue || this.#lost.has(digest)) return this.#spoil(key, this.#lost.get(digest));
    this.#used.set(key, entry);
    this.#courier.touch(key);
    return slot;
  }

  #spoil(key: string, reason: "expired" | "damaged" | "evicted" | undefined): undefined {
    if (reason !== undefined) this.spoilt.set(key, reason);
  }

  #queue(entry: BareEntry, slot: Slot): void {
    this.#courier.queue({ ...entry, digest: slot.digest!, text: slot.text });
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
}
