import type { StoredPipeline } from "./stored_pipeline.ts";

/** Compiled documents are kept until their texts add up to this. */
const MAX_CHARACTERS = 16_000_000;
const MAX_VERSIONS = 200;

/** A version that this process has loaded. */
export interface CachedVersion {
  readonly stored: StoredPipeline;
  /** Of its document's text. A database that was restored may reuse a version's number. */
  readonly digest: string;
  /** The length of that text. */
  readonly characters: number;
}

/** The versions that were used last, so that a request neither reads nor compiles its document. */
export class VersionCache {
  /** By `name@version`, the least recently used first. */
  readonly #versions = new Map<string, CachedVersion>();
  #characters = 0;

  /** A version, if it is cached. This counts as a use. */
  get(name: string, version: number): CachedVersion | undefined {
    const id = `${name}@${version}`;
    const cached = this.#versions.get(id);
    if (cached !== undefined && this.#versions.delete(id)) this.#versions.set(id, cached);
    return cached;
  }

  /** The highest cached version of a pipeline. */
  newest(name: string): CachedVersion | undefined {
    let newest: CachedVersion | undefined;
    for (const cached of this.#versions.values()) {
      const { stored } = cached;
      if (stored.name === name && stored.version > (newest?.stored.version ?? 0)) newest = cached;
    }
    return newest;
  }

  /** Caches a version, replacing any with the same number. */
  add(cached: CachedVersion): void {
    const id = `${cached.stored.name}@${cached.stored.version}`;
    this.#drop(id);
    this.#characters += cached.characters;
    for (const oldest of this.#versions.keys()) {
      if (this.#versions.size < MAX_VERSIONS && this.#characters <= MAX_CHARACTERS) break;
      this.#drop(oldest);
    }
    this.#versions.set(id, cached);
  }

  #drop(id: string): void {
    this.#characters -= this.#versions.get(id)?.characters ?? 0;
    this.#versions.delete(id);
  }
}
