/**
 * Shortcuts for wide maps of cheap tasks, where a lookup for each task costs more than its call.
 *
 * The tasks are split into blocks of about 256, and a block's results are stored as one entry.
 * The inputs' values decide where a block ends (content-defined chunking), so an inserted element
 * changes one block and shifts no other. That block's tasks are then looked up one by one.
 *
 * @module
 */
import type { GraphNode } from "../../graph/graph.ts";
import type { HashedColumns } from "./hashed_columns.ts";
import { HashedValue } from "./hashed_value.ts";
import { blockKey, Keys } from "./keys.ts";
import type { CacheSession } from "./session.ts";

/** Fewer tasks are looked up in some 20 ms, which does not pay for another round trip. */
const FEWEST_TASKS = 2_000;
const AVERAGE_BLOCK = 256;
const LONGEST_BLOCK = 4 * AVERAGE_BLOCK;
/**
 * A block's hit does not mark its tasks' own entries as used, so those may be evicted. The tasks
 * of a slower provider are too costly to repeat for that reason, and get no blocks.
 */
const SLOWEST_CALL_MS = 1;

interface Block {
  readonly key: string;
  readonly start: number;
  readonly end: number;
}

/** FNV-1a. Its high bits are the better mixed. */
function endsBlock(text: string): boolean {
  let hash = 0x811c9dc5;
  for (let at = 0; at < text.length; at++) hash = Math.imul(hash ^ text.charCodeAt(at), 0x1000193);
  return (hash >>> 12) % AVERAGE_BLOCK === 0;
}

/** The blocks of one run. */
export class Blocks {
  readonly #session: CacheSession;
  readonly #columns: HashedColumns;
  readonly #missed = new Map<GraphNode, Block[]>();

  constructor(session: CacheSession, columns: HashedColumns) {
    this.#session = session;
    this.#columns = columns;
  }

  /** Whether a node with this many tasks is looked up by blocks. */
  appliesTo(node: GraphNode, tasks: number): boolean {
    const { calls } = this.#session.run.program;
    return tasks >= FEWEST_TASKS && calls[node.index]!.configured.cache === true;
  }

  /** Fills the cells of each block that the cache has. */
  async take(node: GraphNode, cells: HashedValue[]): Promise<void> {
    const blocks = this.#split(node, cells.length);
    const found = await this.#session.lookUp({ findWithValues: blocks.map(({ key }) => key) });
    const missed = blocks.filter(({ key, start }) => {
      const trees = found.take(key, { about: node.key.name, needsValue: true })?.tree as unknown[];
      trees?.forEach((tree, place) => cells[start + place] = new HashedValue(tree));
      return trees === undefined;
    });
    this.#missed.set(node, missed);
  }

  /** Saves the blocks that a node lacked. `callMs` is the average time of its calls. */
  save(node: GraphNode, callMs: number): void {
    const missed = this.#missed.get(node);
    if (!this.#missed.delete(node) || !(callMs < SLOWEST_CALL_MS)) return;
    for (const { key, start, end } of missed!) {
      const values = this.#columns.of(node.index).slice(start, end);
      if (values.some((value) => value.fault ?? value.withheld ?? value.isLong)) continue;
      const trees = new HashedValue(values.map(({ tree }) => tree));
      this.#session.save({ key, kind: "shortcut" }, trees, node.key.name);
    }
  }

  #split(node: GraphNode, tasks: number): Block[] {
    const columns = this.#columns;
    const recipe = Keys.of(this.#session.run.program).recipes[node.index]!.id;
    const isUnhashable = (input: number): boolean => columns.of(input).some(({ fault }) => fault);
    if (recipe === undefined || node.inputs.some(isUnhashable)) return [];
    // An input on no axis is the same for all tasks, so it counts once and moves no boundary.
    const shared = node.inputs.map((input) =>
      columns.graph.nodes[input].axes.length === 0 ? columns.digestOf(input) : null
    );
    const blocks: Block[] = [];
    let lines: string[] = [];
    for (let cell = 0; cell < tasks; cell++) {
      let line = "";
      for (let place = 0; place < shared.length; place++) {
        if (shared[place] === null) line += `${columns.input(node, place, cell).identity}\t`;
      }
      if (lines.push(line) < LONGEST_BLOCK && !endsBlock(line) && cell + 1 < tasks) continue;
      const key = blockKey(recipe, shared, lines);
      blocks.push({ key, start: cell + 1 - lines.length, end: cell + 1 });
      lines = [];
    }
    return blocks;
  }
}
