/**
 * Where the processes of one run leave things for each other: parcels of JSON,
 * and the long values that parcels refer to. Both are chunks that the run pins.
 *
 * @module
 */
import { INLINE_LENGTH } from "../cache/cache.ts";
import type { Codecs } from "../cache/codec.ts";
import { digest } from "../cache/digest.ts";
import { LostValue } from "../engine/cache/ledger.ts";
import { fill, type Slot, slotOfTree } from "../engine/cache/slot.ts";
import { NodeError } from "../engine/errors.ts";
import { secretFinder, type Secrets } from "../secrets.ts";
import { jsonLists } from "../store/query.ts";
import { mergeWrites, type Store, type Write } from "../store/store.ts";
import type { Ref } from "./protocol.ts";
import * as queries from "../store/restate_queries.ts";
import { seal, unseal } from "./seal.ts";

/** The run is no longer wanted, so work on it stops. */
export class Released extends Error {}

/** A slot for those who need its digest alone. A long value is not stored. */
export function mention(slot: Slot): Ref {
  const { digest, tree, length, fault, expiresAt, withheld } = slot;
  if (fault !== undefined) return { fault };
  const isShort = tree !== undefined && length <= INLINE_LENGTH;
  return { ...isShort ? { tree } : { digest, length }, expiresAt, withheld };
}

/** One process's view of what a run holds. Nothing is stored until {@linkcode commit}. */
export class Shelf {
  /** Sends every text, even one that this process has stored, so that a damaged copy is mended. */
  mends = false;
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
   * A slot for those who will read its value, which is that of the node `key`.
   *
   * @throws {NodeError} If the value has no spelling.
   */
  refer(slot: Slot, key: string): Ref {
    if (slot.fault !== undefined) {
      throw new NodeError(
        `The value of "${key}" cannot travel between Restate's workers: ${slot.fault}` +
          (slot.isTooLarge
            ? ""
            : ". Return plain data, register a codec, or name another scheduler"),
        { key, element: {} },
      );
    }
    const ref = mention(slot);
    if (ref.digest === undefined) return ref;
    if (!this.#held.has(ref.digest)) {
      if (slot.tree === undefined) this.#borrowed.add(ref.digest);
      else {
        const text = slot.text ?? JSON.stringify(slot.tree);
        // In its parcel, it is sealed.
        if (this.#findSecret(text)) return { ...ref, digest: undefined, tree: slot.tree };
        this.#texts.set(ref.digest, text);
      }
      this.#held.set(ref.digest, slot.length);
    }
    return { ...ref, held: true };
  }

  /** The slot of a reference. A long value is not fetched. */
  slot({ tree, digest, length = 0, held, fault, expiresAt, withheld }: Ref): Slot {
    if (fault !== undefined) return { tree: null, length, fault };
    if (held) this.#held.set(digest!, length);
    return { ...digest === undefined ? slotOfTree(tree) : { digest, length }, expiresAt, withheld };
  }

  /** The length of a long value that the run holds; 0 if that is not known. */
  lengthOf(digest: string): number {
    return this.#held.get(digest) ?? 0;
  }

  /** Adds a parcel, and returns its digest. */
  async add(parcel: object): Promise<string> {
    const text = await seal(JSON.stringify(parcel), this.#secrets);
    const id = digest(text);
    this.#texts.set(id, text);
    return id;
  }

  /**
   * Stores what was added and referred to, after `first`.
   *
   * @throws {Released}
   * @throws {LostValue} If the cache has evicted a value since it was looked up.
   */
  async commit(first?: Write): Promise<void> {
    const statements = queries.hold(this.start, "values", [
      ...this.#texts.keys(),
      ...this.#borrowed,
    ]);
    const [wanted, ...absent] = await this.store.write(
      mergeWrites(first, { statements, [this.mends ? "freshTexts" : "texts"]: this.#texts }),
      queries.findWanted(this.start),
      ...jsonLists(this.#borrowed).map((list) => queries.findAbsent({ list })),
    );
    this.#texts.clear();
    this.#borrowed.clear();
    if (wanted.length === 0) throw new Released();
    if (absent.flat().length > 0) throw new LostValue();
  }

  /** Drops what was not committed, and forgets which values were taken to be held. */
  forget(): void {
    for (const known of [this.#held, this.#texts, this.#borrowed]) known.clear();
  }

  /** @throws {Released} Unless the run is still wanted. */
  async expectWanted(): Promise<void> {
    const [wanted] = await this.store.read(queries.findWanted(this.start));
    if (wanted.length === 0) throw new Released();
  }

  /**
   * Reads parcels.
   *
   * @throws {LostValue} If one is damaged or gone.
   */
  async read<Parcels extends unknown[]>(
    digests: { readonly [I in keyof Parcels]: string },
  ): Promise<Parcels> {
    const texts = await this.store.texts(digests);
    const parcels: unknown[] = [];
    for (const id of digests) {
      const text = texts.get(id);
      if (text === undefined || digest(text) !== id) throw new LostValue();
      parcels.push(JSON.parse(await unseal(text, this.#secrets)));
    }
    return parcels as Parcels;
  }

  /**
   * Fetches the values that some slots lack.
   *
   * @throws {LostValue} If one is damaged or gone.
   */
  async load(slots: readonly Slot[], codecs: Codecs): Promise<void> {
    const absent = slots.filter(({ tree }) => tree === undefined);
    const texts = await this.store.texts(absent.map((slot) => slot.digest!));
    if (!absent.every((slot) => fill(slot, texts.get(slot.digest!), codecs))) throw new LostValue();
  }
}
