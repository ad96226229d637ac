type Code = (...args: never[]) => unknown;

/**
 * Finds functions that the cache could not tell apart: distinct ones with the
 * same name, version and source text, as two calls of one factory make them.
 *
 * The first of a kind keeps its name, and the later ones are twins. A pipeline
 * shares this record with its copies, since they are likely to share a cache.
 */
export class Twins {
  /** The later functions. */
  readonly found: WeakSet<Code> = new WeakSet();
  readonly #first = new Map<string, Code>();

  /** Notes that `code` goes by `id`. */
  see(id: string, code: Code): void {
    const first = this.#first.get(id);
    if (first === undefined) this.#first.set(id, code);
    if (first === undefined || first === code) return;
    // Source texts are read only when a name is reused.
    const source = `${code}`;
    if (source === `${first}`) this.found.add(code);
    else if (!id.includes(" ")) this.see(`${id} ${source}`, code);
  }
}
