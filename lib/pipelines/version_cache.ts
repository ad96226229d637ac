import type { StoredPipeline } from "./stored_pipeline.ts";

/** Compiled documents are kept until their texts add up to this. */
const KEPT_CHARACTERS = 16_000_000;
const KEPT_VERSIONS = 200;

/** A version that this process has loaded. */
export interface CachedVersion {
  /** The version. */
  readonly stored: StoredPipeline;
  /** Of its document's text. A database that was restored may reuse a version's number. */
  readonly digest: string;
  /** The length of that text. */
  readonly characters: number;
}

/** The versions that were used last, so that a request neither reads nor compiles its document. */
export class VersionCache {
  /** By `name@version`, the least recently used first. */
  readonly #kept = new Map<string, CachedVersion>();
  #characters = 0;

  /** A version, if it is kept. */
  get(name: string, version: number): CachedVersion | undefined {
    const id = `${name}@${version}`;
    const kept = this.#kept.get(id);
    if (kept !== undefined && this.#kept.delete(id)) this.#kept.set(id, kept);
    return kept;
  }

  /** The highest version of a pipeline that is kept. */
  newest(name: string): CachedVersion | undefined {
    let newest: CachedVersion | undefined;
    for (const kept of this.#kept.values()) {
      const { stored } = kept;
      if (stored.name === name && stored.version > (newest?.stored.version ?? 0)) newest = kept;
    }
    return newest;
  }

  /** Keeps a version, in place of any of its number. */
  add(kept: CachedVersion): void {
    const id = `${kept.stored.name}@${kept.stored.version}`;
    this.#drop(id);
    this.#characters += kept.characters;
    for (const oldest of this.#kept.keys()) {
      if (this.#kept.size < KEPT_VERSIONS && this.#characters <= KEPT_CHARACTERS) break;
      this.#drop(oldest);
    }
    this.#kept.set(id, kept);
  }

  #drop(id: string): void {
    this.#characters -= this.#kept.get(id)?.characters ?? 0;
    this.#kept.delete(id);
  }
}
