import { digest } from "../../cache/digest.ts";
import { fromJson, type SpellOptions } from "../../cache/json_value.ts";
import type { GraphNode } from "../../graph/graph.ts";
import { LimitError } from "../../limits.ts";
import { Columns } from "../columns.ts";
import { CaughtFailure } from "../failure.ts";
import type { ListOperations } from "../node_kinds.ts";
import type { Run } from "../run.ts";
import { HashedValue, UNKNOWN } from "./hashed_value.ts";

/** What a node's value inherits from everything above it. It outlives the node's column. */
export interface Lifetime {
  /** When the value may change although no parameter does. */
  readonly expiresAt?: number;
  /** Whether the value is, or depends on, a value that each run computes anew. */
  readonly isVolatile: boolean;
}

const PERMANENT: Lifetime = { isVolatile: false };

/** The values of a cached run. */
export class HashedColumns extends Columns<HashedValue> {
  readonly #run: Run;
  readonly #encoding: SpellOptions;
  readonly #lifetimes: Lifetime[] = [];
  readonly #digests = new Map<number, string>();
  /** By node, values that were not loaded when it got its column. */
  readonly #unloaded = new Map<number, HashedValue[]>();

  readonly lists: ListOperations<HashedValue> = {
    items: (node, list, cell) => this.#items(node, list, cell),
    list: (node, items) => this.#list(node, items),
    label: ({ tree }) => tree,
    failureIn: ({ failure }) => failure,
    failed: HashedValue.failed,
    outcome(value): HashedValue {
      if (value.failure) return new HashedValue(value.failure.outcome);
      return value === UNKNOWN
        ? value
        : new HashedValue({ ok: true, value: value.tree }, value.fault);
    },
  };

  constructor(run: Run) {
    super(run.program.graph, run.spaces);
    this.#run = run;
    this.#encoding = { codecs: run.program.codecs, maxBytes: run.context.limits.outputBytes };
  }

  /** By default, a node expires with the earliest of its cells and its inputs. */
  override set(index: number, cells: HashedValue[], lifetime?: Lifetime): void {
    super.set(index, cells);
    this.#lifetimes[index] = lifetime ?? this.#inherit(this.graph.nodes[index], cells);
    this.#digests.delete(index);
    const unloaded = cells.filter((value) => !value.isLoaded);
    if (unloaded.length > 0) this.#unloaded.set(index, unloaded);
  }

  lifetimeOf(index: number): Lifetime {
    return this.#lifetimes[index] ?? PERMANENT;
  }

  /** One digest for all of a node's cells. */
  digestOf(index: number): string {
    let known = this.#digests.get(index);
    if (known === undefined) {
      const cells = this.of(index);
      known = cells.length === 1
        ? cells[0].digest ?? ""
        : digest(cells.map((value) => value.identity).join("\n"));
      this.#digests.set(index, known);
    }
    return known;
  }

  /** False if all values of a node are known to be loaded. */
  mayBeUnloaded(index: number): boolean {
    return this.#unloaded.has(index);
  }

  /** Whether a node that is still to be read has a value that is only in the cache. */
  hasUnloaded(isUsed: (index: number) => boolean): boolean {
    for (const [index, values] of this.#unloaded) {
      while (values.at(-1)?.isLoaded) values.pop();
      if (values.length > 0 && isUsed(index)) return true;
      this.#unloaded.delete(index);
    }
    return false;
  }

  /** Deletes each column that has a value which is not loaded, and every column below it. */
  deleteUnloaded(): void {
    const deleted = new Set<number>();
    for (const { index, inputs } of this.graph.nodes) {
      const isUnloaded = this.has(index) && this.of(index).some((value) => !value.isLoaded);
      if (!isUnloaded && !inputs.some((input) => deleted.has(input))) continue;
      deleted.add(index);
      this.delete(index);
    }
    this.#unloaded.clear();
  }

  /** Copies a value of `node`, with a warning if it cannot be hashed. */
  hash(node: GraphNode, value: unknown): HashedValue {
    if (value instanceof CaughtFailure) return HashedValue.failed(value);
    return this.#warnOfFault(node, HashedValue.of(value, this.#encoding));
  }

  /** A new copy of a loaded value. */
  copy({ tree }: HashedValue): unknown {
    return fromJson(tree, this.#encoding);
  }

  #inherit({ inputs }: GraphNode, cells: readonly HashedValue[]): Lifetime {
    let expiry = Infinity;
    let isVolatile = false;
    for (const input of inputs) {
      const lifetime = this.lifetimeOf(input);
      expiry = Math.min(expiry, lifetime.expiresAt ?? expiry);
      isVolatile ||= lifetime.isVolatile;
    }
    for (const { expiresAt, fault, withheld } of cells) {
      expiry = Math.min(expiry, expiresAt ?? expiry);
      isVolatile ||= fault !== undefined || (withheld !== undefined && withheld !== "size");
    }
    if (expiry < Infinity) return { expiresAt: expiry, isVolatile };
    return isVolatile ? { isVolatile } : PERMANENT;
  }

  #items(node: GraphNode, list: HashedValue, cell: number): HashedValue[] | CaughtFailure {
    // A list that cannot be hashed may still have items that can.
    const items = list.fault ? this.copy(list) : list.tree;
    if (!Array.isArray(items)) return this.#run.notAList(node, cell, this.copy(list));
    return items.map((item) => list.fault ? this.hash(node, item) : new HashedValue(item));
  }

  #list(node: GraphNode, items: readonly HashedValue[]): HashedValue {
    if (items.includes(UNKNOWN)) return UNKNOWN;
    const tree = items.map((item) => item.tree);
    const max = this.#encoding.maxBytes!;
    if (items.reduce((sum, item) => sum + item.length, 0) <= max) {
      return new HashedValue(tree, items.find((item) => item.fault)?.fault);
    }
    const { message } = new LimitError("it is too large", { limit: "outputBytes", max });
    return this.#warnOfFault(node, new HashedValue(tree, { message, isTooLarge: true }));
  }

  #warnOfFault({ key: { name: key } }: GraphNode, value: HashedValue): HashedValue {
    if (value.fault === undefined) return value;
    const fix = value.fault.isTooLarge ? "" : ". Return plain data, or register a codec";
    const detail = `The value of "${key}" cannot be hashed or stored, so neither it nor what ` +
      `reads it is cached: ${value.fault.message}${fix}`;
    this.#run.warn({ code: "unstorable", key, detail });
    return value;
  }
}
