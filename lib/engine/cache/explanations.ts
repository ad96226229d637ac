/**
 * Tells why a node has to run, by comparing it with the note on its last execution.
 *
 * @module
 */
import type { GraphNode } from "../../graph/graph.ts";
import type { HashedColumns } from "./hashed_columns.ts";
import { UNKNOWN } from "./hashed_value.ts";
import { Keys } from "./keys.ts";
import { type LastExecution, NOTED_LENGTH, reasonFor } from "./last_execution.ts";
import type { CacheSession, FoundEntries, MissReason } from "./session.ts";

/** The notes that one run reads and writes. */
export class Explanations {
  readonly #session: CacheSession;
  readonly #columns: HashedColumns;
  readonly #keys: Keys;
  #found: FoundEntries | undefined;

  constructor(session: CacheSession, columns: HashedColumns) {
    this.#session = session;
    this.#columns = columns;
    this.#keys = Keys.of(session.run.program);
  }

  /** The keys of the notes on those of some nodes that can be cached. */
  keysOf(nodes: readonly GraphNode[]): string[] {
    return nodes.filter(({ index }) => this.#keys.recipes[index]?.id)
      .map((node) => this.#keyOf(node));
  }

  /** Keeps the lookup that asked for the notes. */
  use(found: FoundEntries): void {
    this.#found = found;
  }

  /** Why a node calls its provider for `cells`. `missReason` is what their lookup revealed. */
  reason(node: GraphNode, cells: readonly number[], missReason?: MissReason): string {
    const session = this.#session;
    const isUnhashable = (cell: number): boolean =>
      this.#columns.inputs(node, cell).some((value) => value.fault && value !== UNKNOWN);
    if (!this.#keys.recipes[node.index]!.id || cells.some(isUnhashable)) return "uncached";
    if (session.run.settings.refresh) return "refresh";
    const key = this.#keyOf(node);
    const last = this.#found?.take(key, { needsValue: true })?.tree as LastExecution | undefined;
    const noteFault = this.#found?.missReasons.get(key);
    if (noteFault === "damaged") session.warnOfDamage(node.key.name);
    return missReason ?? noteFault ?? reasonFor(this.#describe(node), last, session.cache.now());
  }

  /** Notes what a node has just run with. `results` are the keys of its first results. */
  save(node: GraphNode, results: readonly string[]): void {
    if (this.#keys.recipes[node.index]!.id === undefined) return;
    const cells = this.#columns.of(node.index);
    const expiry = cells.reduce((least, one) => Math.min(least, one.expiresAt ?? least), Infinity);
    const note: LastExecution = {
      ...this.#describe(node),
      expiresAt: expiry < Infinity ? expiry : undefined,
      tasks: cells.length,
      results,
      unstored: cells.some((value) => value.fault ?? value.withheld) || undefined,
      failed: cells.some(({ failure }) => failure) || undefined,
    };
    this.#session.saveNote(this.#keyOf(node), note);
  }

  #keyOf(node: GraphNode): string {
    return this.#keys.note(this.#session.run.settings.scope ?? "", node);
  }

  #describe(node: GraphNode): Pick<LastExecution, "code" | "config" | "inputs"> {
    const { graph, calls } = this.#session.run.program;
    const { code, config } = this.#keys.recipes[node.index]!;
    return {
      code: code.slice(0, NOTED_LENGTH),
      config: config.slice(0, NOTED_LENGTH),
      inputs: node.inputs.map((input, place) => [
        calls[node.index]!.names[place],
        graph.nodes[input].key.name,
        this.#columns.digestOf(input).slice(0, NOTED_LENGTH),
      ]),
    };
  }
}
