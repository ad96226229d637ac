/**
 * Tells why a node has to run, from the note on its last execution.
 *
 * @module
 */
import type { GraphNode } from "../../graph/graph.ts";
import type { Run } from "../run.ts";
import type { Cells } from "./cells.ts";
import type { OpenNode } from "./finder.ts";
import { Keys, noteKey } from "./keys.ts";
import type { Ledger } from "./ledger.ts";
import { type Note, NOTED_LENGTH, NOTED_RESULTS, reasonFor } from "./note.ts";
import { slotOfTree } from "./slot.ts";
import { SLOW_NODE_MS, Speeds } from "./speeds.ts";

/** The notes that one walk reads and writes. */
export class Reasons {
  /** How long recipes took, in any scope. */
  readonly speeds: Speeds;
  readonly #run: Run;
  readonly #ledger: Ledger;
  readonly #cells: Cells;
  readonly #keys: Keys;
  readonly #noteKeys = new Map<GraphNode, string>();
  #notes: ReadonlyMap<string, Note> = new Map();

  /** Nothing is looked up yet. */
  constructor(run: Run, ledger: Ledger, cells: Cells) {
    this.speeds = new Speeds(ledger);
    this.#run = run;
    this.#ledger = ledger;
    this.#cells = cells;
    this.#keys = Keys.of(run.program);
  }

  /** The keys of the notes on some nodes. */
  keysOf(nodes: readonly GraphNode[]): string[] {
    return nodes.filter(({ index }) => this.#keys.recipes[index]?.id)
      .map((node) => this.#keyOf(node));
  }

  /** Takes the notes on some nodes from the last lookup. */
  read(nodes: readonly GraphNode[]): void {
    this.#notes = this.#ledger.hints(this.keysOf(nodes));
    this.speeds.read();
  }

  /** Whether a node is known to have taken less than a round trip when it last ran. */
  wasQuick(node: GraphNode): boolean {
    const note = this.#notes.get(this.#keyOf(node));
    const recipe = this.#keys.recipes[node.index]!.id!;
    return !note?.slow && (this.speeds.wasQuick(recipe) ?? note !== undefined);
  }

  /** Why some cells of an open node have to run. */
  for(open: OpenNode): string {
    const { node, keys, missing } = open;
    const isUnhashable = (cell: number): boolean =>
      !keys[cell] && this.#cells.inputsOf(node, cell).some((slot) => slot.fault !== undefined);
    if (!this.#keys.recipes[node.index]!.id || missing.some(isUnhashable)) return "uncached";
    if (this.#run.settings.refresh) return "refresh";
    const { spoilt } = this.#ledger;
    const key = this.#keyOf(node);
    if (spoilt.get(key) === "damaged") this.#ledger.warnOfDamage(node.key.name);
    return missing.map((cell) => spoilt.get(keys[cell]!)).find(Boolean) ?? spoilt.get(key) ??
      reasonFor(this.#noteOn(open), this.#notes.get(key), this.#ledger.now());
  }

  /** Notes what a node has just run with, in `ms`. */
  save(open: OpenNode, ms: number): void {
    const recipe = this.#keys.recipes[open.node.index]!.id;
    if (recipe === undefined) return;
    this.speeds.save(recipe, ms);
    const note: Note = {
      ...this.#noteOn(open),
      ...(ms >= SLOW_NODE_MS && { slow: true }),
      ...(open.slots.some((slot) => slot?.fault ?? slot?.withheld) && { unstored: true }),
    };
    this.#ledger.saveHint(this.#keyOf(open.node), slotOfTree(note));
  }

  #keyOf(node: GraphNode): string {
    let key = this.#noteKeys.get(node);
    if (key === undefined) {
      this.#noteKeys.set(node, key = noteKey(this.#run.settings.scope ?? "", node.key.name));
    }
    return key;
  }

  #noteOn({ node, keys, slots }: OpenNode): Note {
    const { graph, calls } = this.#run.program;
    const { code, config } = this.#keys.recipes[node.index]!;
    let expiry = Infinity;
    for (const slot of slots) expiry = Math.min(expiry, slot?.expiresAt ?? expiry);
    return {
      code: code.slice(0, NOTED_LENGTH),
      config: config.slice(0, NOTED_LENGTH),
      inputs: node.inputs.map((input, place) => [
        calls[node.index]!.names[place],
        graph.nodes[input].key.name,
        this.#cells.digestOf(input).slice(0, NOTED_LENGTH),
      ]),
      expiresAt: expiry < Infinity ? expiry : undefined,
      tasks: keys.length,
      results: keys.slice(0, NOTED_RESULTS).filter((key) => key !== undefined),
    };
  }
}
