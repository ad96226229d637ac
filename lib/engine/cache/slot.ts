/**
 * A slot is how a cached run holds a value: by its digest, and as a private
 * tree that is copied for each reader. So no provider can change what another
 * sees, and a hit and a miss give their readers the same thing.
 *
 * @module
 */
import { INLINE_LENGTH } from "../../cache/cache.ts";
import type { Codecs } from "../../cache/codec.ts";
import { digest } from "../../cache/digest.ts";
import { fromJson, spell, type SpellOptions, TAG } from "../../cache/json_value.ts";
import { LimitError } from "../../limits.ts";

/** One value of a cached run. */
export interface Slot {
  /** Absent if the value cannot be hashed, or is not known in a forecast. */
  readonly digest?: string;
  /** The value's spelling. Absent while it is only in the cache. */
  tree?: unknown;
  /** Its JSON text: a short one always, a long one until the cache has it. */
  text?: string;
  /** The length of that text, once it is known. */
  length: number;
  /** Why it cannot be hashed. */
  readonly fault?: string;
  /** Set if that is its size, in which case `fault` tells how to raise the limit. */
  readonly isTooLarge?: boolean;
  /** Why it is kept out of the cache, though it can be hashed. */
  withheld?: "size" | "secret";
  /** When it stops being true. */
  readonly expiresAt?: number;
}

/** Holds a tree that no one else has. */
export function slotOfTree(tree: unknown): Slot {
  const text = JSON.stringify(tree);
  return { digest: digest(text), tree, text, length: text.length };
}

/** Holds a copy of a value. */
export function slotOf(value: unknown, options: SpellOptions): Slot {
  const { tree, fault } = spell(value, options);
  return fault ? faultySlot(tree, fault) : slotOfTree(tree);
}

/** Holds a tree that cannot be hashed. */
export function faultySlot(tree: unknown, fault: Error): Slot {
  return { tree, length: 0, fault: fault.message, isTooLarge: fault instanceof LimitError };
}

/** Fills a slot from the cache. Returns false if the text is not the one that was stored. */
export function fill(slot: Slot, text: string | undefined, codecs: Codecs): boolean {
  if (typeof text !== "string" || digest(text) !== slot.digest) return false;
  try {
    const tree = JSON.parse(text);
    // A codec may have been removed since.
    if (text.includes(TAG)) fromJson(tree, { codecs });
    slot.tree = tree;
  } catch {
    return false;
  }
  slot.length = text.length;
  if (text.length <= INLINE_LENGTH) slot.text = text;
  return true;
}
