import type { GraphNode } from "../../graph/graph.ts";
import { HashedValue } from "./hashed_value.ts";

/**
 * The results that a run has used or computed. They take precedence over later lookups, so a run
 * never sees two values for one key, and never makes one call twice.
 */
export class RunResults {
  readonly #byId = new Map<string, HashedValue>();
  /** By node, the results that are dropped with its column, so that their memory is freed. */
  readonly #large = new Map<number, { id: string; hasKey: boolean }[]>();

  get(id: string): HashedValue | undefined {
    return this.#byId.get(id);
  }

  /** `id` is the result key if `hasKey`, and otherwise any text that identifies the task. */
  add({ index }: GraphNode, id: string, value: HashedValue, hasKey: boolean): void {
    this.#byId.set(id, value);
    // A result with a lifetime could come out differently, so it is kept to the end.
    const isKept = hasKey && (value.expiresAt !== undefined || !(value.fault ?? value.isLong));
    if (isKept) return;
    if (!this.#large.get(index)?.push({ id, hasKey })) this.#large.set(index, [{ id, hasKey }]);
  }

  /** Drops the large results of a node. Of those that the cache has, the digest stays. */
  free(index: number): void {
    for (const { id, hasKey } of this.#large.get(index) ?? []) {
      const value = this.#byId.get(id);
      if (hasKey && value?.isStored) this.#byId.set(id, HashedValue.stored(value.digest!));
      else this.#byId.delete(id);
    }
    this.#large.delete(index);
  }
}
