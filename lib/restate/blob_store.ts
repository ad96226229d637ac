/**
 * What the processes of one run store for each other: blobs of JSON, and the long values that
 * blobs refer to. Both are chunks that the run pins.
 *
 * @module
 */
import type { Codecs } from "../cache/codec.ts";
import { digest } from "../cache/digest.ts";
import { CaughtFailure, HashedValue, LostValue, NodeError } from "../engine/mod.ts";
import { secretFinder, type Secrets } from "../secrets.ts";
import { jsonLists } from "../store/query.ts";
import { mergeWrites, type Store, type Write } from "../store/store.ts";
import type { ValueRef } from "./protocol.ts";
import * as queries from "../store/restate_queries.ts";
import { seal, unseal } from "./seal.ts";

/** The run is no longer wanted, so work on it stops. */
export class RunNotWanted extends Error {}

/** A reference for readers that need only the digest. A long value is not stored for it. */
export function refWithoutValue(value: HashedValue): ValueRef {
  const { tree, fault, expiresAt, withheld } = value;
  if (fault !== undefined) return { fault: fault.message, failedAt: value.failure?.node };
  const content = value.isLong ? { digest: value.digest, length: value.length } : { tree };
  return { ...content, expiresAt, withheld };
}

/** One process's view of what a run holds. Nothing is stored until {@linkcode commit}. */
export class RunBlobStore {
  /** Sends every text, even one that this process has stored, to replace a damaged copy. */
  resendsTexts = false;
  /** The store. */
  readonly store: Store;
  /** The run. */
  readonly start: queries.Start;
  readonly #secrets: Secrets;
  readonly #findSecret: (text: string) => string | undefined;
  /** The lengths of the long values that the run holds, by digest. */
  readonly #held = new Map<string, number>();
  readonly #texts = new Map<string, string>();
  /** Long values that are known from the cache by digest alone. */
  readonly #borrowed = new Set<string>();

  /** `secrets` never reach the store as they are. */
  constructor(store: Store, start: queries.Start, secrets: Secrets) {
    this.store = store;
    this.start = start;
    this.#secrets = secrets;
    this.#findSecret = secretFinder(secrets);
  }

  /**
   * A reference for readers that need the value, which is that of the node `key`.
   *
   * @throws {NodeError} If the value has no JSON encoding.
   */
  refer(value: HashedValue, key: string): ValueRef {
    const { fault } = value;
    if (fault !== undefined && value.failure === undefined) {
      throw new NodeError(
        `The value of "${key}" cannot travel between Restate's workers: ${fault.message}` +
          (fault.isTooLarge
            ? ""
            : ". Return plain data, register a codec, or name another scheduler"),
        { key, element: {} },
      );
    }
    const ref = refWithoutValue(value);
    if (ref.digest === undefined) return ref;
    if (!this.#held.has(ref.digest)) {
      if (!value.isLoaded) this.#borrowed.add(ref.digest);
      else {
        const { text } = value;
        // A value with a secret stays inside its blob, which is encrypted.
        if (this.#findSecret(text)) return { ...ref, digest: undefined, tree: value.tree };
        this.#texts.set(ref.digest, text);
      }
      this.#held.set(ref.digest, value.length);
    }
    return { ...ref, held: true };
  }

  /** The value of a reference. A long value is not fetched. */
  valueOf(ref: ValueRef): HashedValue {
    const { tree, digest, length = 0, held, fault, failedAt, expiresAt, withheld } = ref;
    if (failedAt !== undefined) return HashedValue.failed(new CaughtFailure(failedAt, fault!));
    if (fault !== undefined) return new HashedValue(null, { message: fault });
    if (held) this.#held.set(digest!, length);
    const value = digest === undefined ? new HashedValue(tree) : HashedValue.stored(digest, length);
    return Object.assign(value, { expiresAt, withheld });
  }

  /** The length of a long value that the run holds; 0 if that is not known. */
  lengthOf(digest: string): number {
    return this.#held.get(digest) ?? 0;
  }

  /** Adds a blob, and returns its digest. */
  async add(blob: object): Promise<string> {
    const text = await seal(JSON.stringify(blob), this.#secrets);
    const id = digest(text);
    this.#texts.set(id, text);
    return id;
  }

  /**
   * Stores what was added and referred to, after `first`.
   *
   * @throws {RunNotWanted}
   * @throws {LostValue} If the cache has evicted a value since it was looked up.
   */
  async commit(first?: Write): Promise<void> {
    const statements = queries.hold(this.start, "values", [
      ...this.#texts.keys(),
      ...this.#borrowed,
    ]);
    const [wanted, ...absent] = await this.store.write(
      mergeWrites(first, { statements, [this.resendsTexts ? "freshTexts" : "texts"]: this.#texts }),
      queries.findWanted(this.start),
      ...jsonLists(this.#borrowed).map((list) => queries.findAbsent({ list })),
    );
    this.#texts.clear();
    this.#borrowed.clear();
    if (wanted.length === 0) throw new RunNotWanted();
    if (absent.flat().length > 0) throw new LostValue();
  }

  /** Drops what was not committed, and forgets which values were taken to be held. */
  forget(): void {
    for (const known of [this.#held, this.#texts, this.#borrowed]) known.clear();
  }

  /** @throws {RunNotWanted} Unless the run is still wanted. */
  async expectWanted(): Promise<void> {
    const [wanted] = await this.store.read(queries.findWanted(this.start));
    if (wanted.length === 0) throw new RunNotWanted();
  }

  /**
   * Reads blobs.
   *
   * @throws {LostValue} If one is damaged or gone.
   */
  async read<Blobs extends unknown[]>(
    digests: { readonly [I in keyof Blobs]: string },
  ): Promise<Blobs> {
    const texts = await this.store.texts(digests);
    const blobs: unknown[] = [];
    for (const id of digests) {
      const text = texts.get(id);
      if (text === undefined || digest(text) !== id) throw new LostValue();
      blobs.push(JSON.parse(await unseal(text, this.#secrets)));
    }
    return blobs as Blobs;
  }

  /**
   * Fetches those of some values that are not loaded.
   *
   * @throws {LostValue} If one is damaged or gone.
   */
  async load(values: readonly HashedValue[], codecs: Codecs): Promise<void> {
    const absent = values.filter((value) => !value.isLoaded);
    const texts = await this.store.texts(absent.map((value) => value.digest!));
    if (!absent.every((value) => value.load(texts.get(value.digest!), codecs))) {
      throw new LostValue();
    }
  }
}
