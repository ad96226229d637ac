import { INLINE_LENGTH } from "../../cache/cache.ts";
import type { Codecs } from "../../cache/codec.ts";
import { digest } from "../../cache/digest.ts";
import { encode, fromJson, type SpellOptions, TAG } from "../../cache/json_value.ts";
import { LimitError } from "../../limits.ts";
import { CaughtFailure } from "../failure.ts";

/** Below this length, a digest takes more memory than its value and is cheap to compute again. */
const SHORTEST_KEPT_DIGEST = 16;

/** Why a value cannot be hashed. */
export interface ValueFault {
  readonly message: string;
  /** Whether the reason is its size. The message then says how to raise the limit. */
  readonly isTooLarge?: boolean;
}

/**
 * A value as a cached run holds it: a digest, and a private JSON tree that is copied for each
 * reader. So no provider can change what another sees, and a hit gives the same as a miss.
 */
export class HashedValue {
  /** The JSON encoding. It is `undefined` while the value is only in the cache. */
  tree: unknown;
  readonly fault: ValueFault | undefined;
  /** Why the value is kept out of the cache, although it can be hashed. */
  withheld: "size" | "secret" | "warning" | undefined;
  expiresAt: number | undefined;
  /** Whether the cache has the text, or will have it once the queued writes are sent. */
  isStored = false;
  #digest: string | undefined;
  #text: string | undefined;
  #length: number | undefined;

  /** Takes ownership of `tree`. */
  constructor(tree: unknown, fault?: ValueFault) {
    this.tree = tree;
    this.fault = fault;
  }

  /** Copies a value. */
  static of(value: unknown, options: SpellOptions): HashedValue {
    const { tree, fault } = encode(value, options);
    return new HashedValue(
      tree,
      fault && { message: fault.message, isTooLarge: fault instanceof LimitError },
    );
  }

  /** A value of which only the digest is here. */
  static stored(digest: string, length = 0): HashedValue {
    const value = new HashedValue(undefined);
    value.#digest = digest;
    value.#length = length;
    value.isStored = true;
    return value;
  }

  /** A caught failure. Like any value with a fault, it is never stored and is part of no key. */
  static failed(failure: CaughtFailure): HashedValue {
    return new HashedValue(null, failure);
  }

  get failure(): CaughtFailure | undefined {
    return this.fault instanceof CaughtFailure ? this.fault : undefined;
  }

  get isLoaded(): boolean {
    return this.tree !== undefined;
  }

  /** Whether the cache stores the text apart from its entries, and fetches it only on request. */
  get isLong(): boolean {
    return !this.isLoaded || this.length > INLINE_LENGTH;
  }

  /** The JSON text of a loaded value that has no fault. A long text is kept until it is stored. */
  get text(): string {
    const text = this.#text ?? JSON.stringify(this.tree);
    this.#length = text.length;
    if (text.length > INLINE_LENGTH && !this.isStored) this.#text = text;
    return text;
  }

  /** The length of the text; 0 if that is not known. */
  get length(): number {
    return this.#length ?? (this.fault ? 0 : this.text.length);
  }

  /** The digest of the text, unless the value has a fault. */
  get digest(): string | undefined {
    if (this.#digest !== undefined || this.fault) return this.#digest;
    const { text } = this;
    return text.length < SHORTEST_KEPT_DIGEST ? digest(text) : this.#digest = digest(text);
  }

  /** A short string that is equal for equal values. For a short value it costs no hash. */
  get identity(): string | undefined {
    if (this.fault || !this.isLoaded) return this.#digest;
    const text = this.#text ?? ((this.#length ?? 0) > INLINE_LENGTH ? undefined : this.text);
    return text === undefined || text.length > INLINE_LENGTH ? this.digest : text;
  }

  /** Notes that the text has been queued for the cache. */
  markStored(): void {
    this.isStored = true;
    this.#text = undefined;
  }

  /** Loads the value. Returns false if `text` is not the text that was stored. */
  load(text: string | undefined, codecs: Codecs): boolean {
    if (typeof text !== "string" || digest(text) !== this.#digest) return false;
    try {
      const tree = JSON.parse(text);
      // The value may need a codec that has since been removed.
      if (text.includes(TAG)) fromJson(tree, { codecs });
      this.tree = tree;
    } catch {
      return false;
    }
    this.#length = text.length;
    return true;
  }
}

/** Stands for a value that only a call would give, where a run is only looked ahead at. */
export const UNKNOWN: HashedValue = new HashedValue(null, { message: "it is not computed yet" });
