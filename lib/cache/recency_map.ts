interface Link<T> {
  value: T;
  older: Link<T>;
  newer: Link<T>;
}

/**
 * A map that knows the order in which its keys were used.
 *
 * Deleting a key from a `Map` and setting it again would give that order too,
 * but V8 then slows down on that key in proportion to the size of the map.
 */
export class RecencyMap<T> {
  readonly #links = new Map<string, Link<T>>();
  /** It closes the ring, between the newest and the oldest. */
  readonly #end = {} as Link<T>;

  /** Starts empty. */
  constructor() {
    this.#end.older = this.#end.newer = this.#end;
  }

  /** The value of a key. This does not count as a use. */
  get(key: string): T | undefined {
    return this.#links.get(key)?.value;
  }

  /** Gives a key a value, and makes it the newest. */
  set(key: string, value: T): void {
    let link = this.#links.get(key);
    if (link === undefined) {
      this.#links.set(key, link = { value, older: this.#end, newer: this.#end });
    } else unlink(link);
    link.value = value;
    link.older = this.#end.older;
    link.newer = this.#end;
    link.older.newer = this.#end.older = link;
  }

  /** Removes a key, if it is there. */
  delete(key: string): void {
    const link = this.#links.get(key);
    if (link !== undefined) unlink(link);
    this.#links.delete(key);
  }

  /** The values, the least recently used first. The current one may be deleted on the way. */
  *values(): Iterable<T> {
    for (let link = this.#end.newer; link !== this.#end; link = link.newer) yield link.value;
  }
}

function unlink<T>({ older, newer }: Link<T>): void {
  older.newer = newer;
  newer.older = older;
}
