/**
 * What a run asks of a cache. Everything goes through one call, because a
 * round trip is the cost that matters at the edge.
 *
 * A cache stores text and decides nothing: the run makes the keys, checks each
 * text against its digest, and judges expiry.
 *
 * @module
 */
import { EdgelineError } from "../errors.ts";
import { optionFault, type OptionNames } from "../options.ts";

/** Texts up to this length are kept with their entry, and come back with every lookup. */
export const INLINE_LENGTH = 512;

/** What an entry costs in a size budget, besides its value: about what it takes in memory. */
export const ENTRY_BYTES = 512;

/** The share of its budget that a cache keeps when it evicts, so that it seldom has to. */
export const KEPT_BY_TRIM = 0.9;

/** What a lookup gives for a key. */
export interface FoundEntry {
  /** The entry's key. */
  readonly key: string;
  /** The digest of its value's text. */
  readonly digest: string;
  /** When it stops being true, in milliseconds since the epoch. */
  readonly expiresAt?: number;
  /** Its value's text. A lookup gives it when it is at most {@linkcode INLINE_LENGTH} long. */
  readonly text?: string;
  /** Set by a cache that finds the entry to differ from what was written. */
  readonly damaged?: boolean;
}

/**
 * An entry to store. Without `text`, it refers to a long value that is stored
 * already; if that has gone, the entry is not stored.
 */
export interface CacheEntry extends Omit<FoundEntry, "damaged"> {
  /**
   * A `result` is keyed by a provider and its inputs' values. A `shortcut` is
   * keyed by the parameters and the graph above a node. A `note` is about
   * an earlier run, and never an answer.
   */
  readonly kind: "result" | "shortcut" | "note";
  /** `name@version`, for a result. */
  readonly provider?: string;
  /** For a result: what all results of one provider and config have in common. */
  readonly recipe?: string;
}

/** One round trip. The writes happen before the reads. */
export interface CacheRequest {
  /** Entries to store, replacing any of the same key. */
  readonly write?: readonly CacheEntry[];
  /**
   * Unless each written result is stored already with the same digest, every
   * shortcut is dropped first, and the generation rises.
   */
  readonly refresh?: boolean;
  /** The generation that the run first read. If it has risen since, no shortcut is stored. */
  readonly generation?: number;
  /** Keys that were used, for least-recently-used eviction. */
  readonly touch?: readonly string[];
  /** Tasks that were answered from the cache, and tasks that were not, for the statistics. */
  readonly count?: { readonly hits: number; readonly misses: number };
  /** Keys to look up. */
  readonly find?: readonly string[];
  /** Keys to look up, whose values are wanted however long they are. */
  readonly findWithValues?: readonly string[];
  /** Digests of long values to read. */
  readonly read?: readonly string[];
  /** Asks for all results of each recipe that has at most `most` of them. */
  readonly survey?: { readonly recipes: readonly string[]; readonly most: number };
  /** Marks a run's last request, which only writes. */
  readonly last?: boolean;
}

/** The answer to a {@linkcode CacheRequest}. What was not found is left out. */
export interface CacheReply {
  /** The entries that were found or surveyed, expired ones included. */
  readonly entries: readonly FoundEntry[];
  /** The texts of long values, by digest. */
  readonly values: ReadonlyMap<string, string>;
  /** For each recipe whose results are all in `entries`, how many it has. */
  readonly surveyed: ReadonlyMap<string, number>;
  /** Given when keys were looked up. It rises when a purge or a refresh drops the shortcuts. */
  readonly generation?: number;
  /** Why the writes failed, if the reads could go on without them. */
  readonly writeError?: unknown;
}

/** The size and use of a cache. */
export interface CacheStats {
  /** Stored results. */
  readonly entries: number;
  /** The size of all entries, each value counted once. */
  readonly bytes: number;
  /** The size budget. */
  readonly maxBytes: number;
  /** Tasks answered from the cache since it was last emptied. */
  readonly hits: number;
  /** Tasks that were looked for in vain since it was last emptied. */
  readonly misses: number;
}

/**
 * Keeps results between runs. When it evicts a result that has a lifetime left,
 * the shortcuts that expire no later go with it, since they may be made of it.
 */
export interface Cache {
  /** The size budget. A run stores no value that would fill most of it. */
  readonly maxBytes: number;
  /** Writes, then reads, in one round trip. */
  exchange(request: CacheRequest): CacheReply | Promise<CacheReply>;
  /** Its size and use. */
  stats(): Promise<CacheStats>;
  /**
   * Removes everything, or the results of one provider (`name` or
   * `name@version`) and every shortcut. Returns the number of results removed.
   */
  purge(filter?: { readonly provider?: string }): Promise<number>;
  /** The time by which lifetimes are judged, in milliseconds since the epoch. */
  now(): number;
}

/** The options that every cache takes. */
export interface CacheOptions {
  /** Past this size the least recently used entries are evicted. */
  readonly maxBytes?: number;
  /** The clock. Default `Date.now`. */
  readonly now?: () => number;
}

const CACHE_OPTIONS: OptionNames<CacheOptions> = { maxBytes: true, now: true };

function valueFault(filter: { readonly provider?: unknown }): string | undefined {
  // A Set or a Map has no field for the check of names to refuse.
  if (Symbol.iterator in filter) return "its options must be an object, not a collection";
  const type = typeof filter.provider;
  if (type !== "undefined" && type !== "string") {
    return `"provider" must be a name, not of type ${type}`;
  }
}

/** The provider that a purge is limited to. A filter that is misspelt must not empty the cache. */
export function providerToPurge(filter: { readonly provider?: string } = {}): string | undefined {
  const fault = optionFault(filter, { provider: true }) ?? valueFault(filter);
  if (fault === undefined) return filter.provider;
  throw new EdgelineError(
    `Cannot purge the cache: ${fault}. Write purge({ provider: "name" }), or purge() for everything`,
  );
}

/** Returns the size budget that `options` ask for. */
export function budgetOf(options: CacheOptions, fallback: number): number {
  const fault = optionFault(options, CACHE_OPTIONS);
  if (fault) throw new EdgelineError(`Cannot make a cache: ${fault}`);
  const { maxBytes = fallback } = options;
  if (typeof maxBytes === "number" && maxBytes > 0) return maxBytes;
  const given = typeof maxBytes === "string" ? `the text "${maxBytes}"` : maxBytes;
  throw new EdgelineError(`Cannot make a cache: maxBytes must be a positive number, not ${given}`);
}
