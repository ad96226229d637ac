type Code = (...args: never[]) => unknown;

/**
 * Finds functions that the cache could not tell apart: distinct ones with the same name, version
 * and source text, such as two closures from one factory.
 *
 * A pipeline shares its detector with its copies, since they are likely to share a cache.
 */
export class DuplicateSourceDetector {
  /** Each function that duplicates an earlier one. */
  readonly found: WeakSet<Code> = new WeakSet();
  readonly #first = new Map<string, Code>();

  /** Records that `code` is registered as `id`. */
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
