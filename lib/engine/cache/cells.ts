import { digest } from "../../cache/digest.ts";
import { fromJson, type SpellOptions } from "../../cache/json_value.ts";
import type { GraphNode } from "../../graph/graph.ts";
import { LimitError } from "../../limits.ts";
import type { Run } from "../run.ts";
import { faultySlot, type Slot, slotOf, slotOfTree } from "./slot.ts";

/** Stands in a forecast for a value that only running would give. */
export const UNKNOWN: Slot = Object.freeze({ tree: null, length: 0 });

const FREED: readonly Slot[] = [];

/** The slots of a cached run, by node and cell. */
export class Cells {
  readonly #run: Run;
  readonly #nodes: readonly GraphNode[];
  readonly #spelling: SpellOptions;
  readonly #slots = new Map<number, readonly Slot[]>();
  /** For an `each`, `collect` or `alias` node, the slots whose trees its own share. */
  readonly #sources = new Map<number, readonly (readonly Slot[])[]>();
  readonly #expiries = new Map<number, number>();
  readonly #volatile = new Set<number>();
  readonly #digests = new Map<number, string>();

  /** Starts empty. */
  constructor(run: Run) {
    this.#run = run;
    this.#nodes = run.program.graph.nodes;
    this.#spelling = { codecs: run.program.codecs, maxBytes: run.context.limits.outputBytes };
  }

  /** A node's slots. In a forecast, a node on an axis of unknown length has none. */
  of(index: number): readonly Slot[] | undefined {
    return this.#slots.get(index);
  }

  /** Gives a node its slots. It expires with the earliest of them and of its inputs. */
  settle(node: GraphNode, slots: readonly Slot[]): void {
    let expiry = Infinity;
    for (const input of node.inputs) expiry = Math.min(expiry, this.expiry(input));
    for (const slot of slots) expiry = Math.min(expiry, slot.expiresAt ?? Infinity);
    if (expiry < Infinity) this.#expiries.set(node.index, expiry);
    const isVolatile = node.inputs.some((input) => this.#volatile.has(input)) ||
      slots.some((slot) => slot.fault !== undefined || slot.withheld === "secret");
    if (isVolatile) this.#volatile.add(node.index);
    this.#slots.set(node.index, slots);
  }

  /** When a node's value may change though no parameter does. */
  expiry(index: number): number {
    return this.#expiries.get(index) ?? Infinity;
  }

  /** Whether a node is, or is made of, a value that is computed anew in each run. */
  isVolatile(index: number): boolean {
    return this.#volatile.has(index);
  }

  /** Lets go of a node's slots. */
  free(index: number): void {
    if (this.#slots.has(index)) this.#slots.set(index, FREED);
    this.#sources.delete(index);
  }

  /** The slots whose values have not been let go. */
  held(): Slot[] {
    return [...this.#slots.values(), ...[...this.#sources.values()].flat()].flat();
  }

  /** The slots that one task reads. */
  inputsOf(node: GraphNode, cell: number): Slot[] {
    const { spaces } = this.#run;
    return node.inputs.map((input) =>
      this.of(input)![spaces.cellOf(this.#nodes[input], node, cell)]
    );
  }

  /** One digest for all of a node's cells. */
  digestOf(index: number): string {
    let known = this.#digests.get(index);
    if (known === undefined) {
      const digests = this.of(index)?.map((slot) => slot.digest ?? "") ?? [];
      this.#digests.set(index, known = digests.length === 1 ? digests[0] : digest(digests.join()));
    }
    return known;
  }

  /** Holds a copy of a value of `node`, with a warning if it cannot be hashed. */
  hold(node: GraphNode, value: unknown): Slot {
    return this.#reported(node, slotOf(value, this.#spelling));
  }

  /** A new copy of a slot's value. */
  copy(slot: Slot): unknown {
    return fromJson(slot.tree, this.#spelling);
  }

  /** Whether a value still equals that of a slot. */
  isCopyOf(value: unknown, slot: Slot): boolean {
    return slotOf(value, this.#spelling).digest === slot.digest;
  }

  /** Settles an `each`, `collect` or `alias` node. The first two need their input's values. */
  restructure(node: GraphNode): void {
    const [input] = node.inputs;
    const given = this.of(input);
    const own = node.rule.kind === "alias" ? [] : [given ?? []];
    this.#sources.set(node.index, [...own, ...this.#sources.get(input) ?? []]);
    if (given === undefined || (node.rule.kind === "each" && given.includes(UNKNOWN))) {
      if (node.axes.length === 0) this.settle(node, [UNKNOWN]);
    } else if (node.rule.kind === "each") {
      this.settle(node, this.#elements(node, given));
    } else if (node.rule.kind === "collect") {
      const lists = this.#run.spaces.gather(node, given);
      this.settle(node, lists.map((items) => this.#list(node, items)));
    } else this.settle(node, given);
  }

  #elements(node: GraphNode, given: readonly Slot[]): Slot[] {
    // A list that cannot be hashed may still have elements that can.
    const isSpelt = given.every((slot) => slot.fault === undefined);
    const lists = given.map((slot, cell) => {
      const list = isSpelt ? slot.tree : this.copy(slot);
      if (Array.isArray(list)) return list;
      throw this.#run.notAList(node, cell, this.copy(slot));
    });
    return this.#run.spaces.expand(node, lists)
      .map((item) => isSpelt ? slotOfTree(item) : this.hold(node, item));
  }

  #list(node: GraphNode, items: readonly Slot[]): Slot {
    if (items.includes(UNKNOWN)) return UNKNOWN;
    const tree = items.map((item) => item.tree);
    const length = items.reduce((sum, item) => sum + item.length, 0);
    const max = this.#spelling.maxBytes!;
    if (length > max) {
      const fault = new LimitError("it is too large", { limit: "outputBytes", max });
      return this.#reported(node, { ...faultySlot(tree, fault), length });
    }
    const { fault, isTooLarge } = items.find((item) => item.fault !== undefined) ?? {};
    return fault === undefined ? slotOfTree(tree) : { tree, length, fault, isTooLarge };
  }

  #reported({ key: { name: key } }: GraphNode, slot: Slot): Slot {
    if (slot.fault === undefined) return slot;
    const mend = slot.isTooLarge ? "" : ". Return plain data, or register a codec";
    const detail = `The value of "${key}" cannot be hashed or stored, so neither it nor what ` +
      `reads it is cached: ${slot.fault}${mend}`;
    this.#run.warn({ code: "unstorable", key, detail });
    return slot;
  }
}
