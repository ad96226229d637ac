/**
 * Finds what the cache has for a run. A real run and a forecast both go through it.
 *
 * 1. One lookup asks for the targets by their answer keys. If all are there, the run is done.
 * 2. One lookup asks for the other nodes by their branch keys. Nothing above a hit is needed.
 * 3. Each batch of ready tasks takes one lookup of result keys. A long value is fetched only when
 *    a call reads it.
 *
 * @module
 */
import type { GraphNode } from "../../graph/graph.ts";
import { evaluate, type Resolver, type TaskRange } from "../evaluate.ts";
import type { Run } from "../run.ts";
import { Blocks } from "./blocks.ts";
import { Explanations } from "./explanations.ts";
import { HashedColumns } from "./hashed_columns.ts";
import type { HashedValue } from "./hashed_value.ts";
import { Keys, resultKey } from "./keys.ts";
import { NOTED_RESULTS } from "./last_execution.ts";
import { RunResults } from "./run_results.ts";
import { type CacheSession, type FoundEntries, LostValue, type MissReason } from "./session.ts";
import type { SharedCalls } from "./shared_calls.ts";
import { Shortcuts } from "./shortcuts.ts";

/** It bounds the memory that a wide map takes, and fits one round trip to any database. */
export const BATCH_SIZE = { nodes: Infinity, tasks: 10_000 };

/** One task. */
export interface Task {
  readonly range: FoundRange;
  readonly cell: number;
}

/** A range after its lookup. Its hits are in their cells. */
export interface FoundRange extends TaskRange<HashedValue> {
  /** The result key of each task that has one, from `start` on. */
  readonly keys: readonly (string | undefined)[];
  /** The cells that need a call. */
  readonly calls: number[];
  /** The cells that take the result of an earlier task with the same key. */
  readonly repeats: { readonly cell: number; readonly first: Task }[];
  missReason?: MissReason;
}

/** How a {@linkcode ResultLookup} works. */
export interface LookupOptions {
  /** The values of the graph's parameters, and of any other nodes that are known. */
  readonly columns: HashedColumns;
  /** Fetches each long value with its entry, so that none can be lost later. */
  readonly fetchesValues?: boolean;
  /** `write` saves shortcuts but takes none; `none` does neither. */
  readonly shortcuts?: "use" | "write" | "none";
  /** Asks which recipes have no result at all. */
  readonly surveys?: boolean;
  readonly sharedCalls?: SharedCalls;
}

/** Columns that hold copies of a run's parameters, which the caller may go on to change. */
export function parameterColumns(run: Run, values: readonly unknown[]): HashedColumns {
  const columns = new HashedColumns(run);
  run.program.graph.parameters.forEach((node, place) => {
    columns.set(node.index, [columns.hash(node, values[place])]);
  });
  return columns;
}

/** Hooks that see values, and the check of outputs, need the value of every task. */
export function optionsFor(run: Run): Pick<LookupOptions, "fetchesValues" | "shortcuts"> {
  const fetchesValues = Boolean(run.observer?.seesValues || run.program.checkOutput);
  return { fetchesValues, shortcuts: fetchesValues || run.settings.refresh ? "write" : "use" };
}

/** The lookups of one run. */
export class ResultLookup {
  readonly session: CacheSession;
  readonly columns: HashedColumns;
  readonly keys: Keys;
  readonly explanations: Explanations;
  readonly results: RunResults = new RunResults();
  /** The recipes that are known to have no result in the cache. */
  emptyRecipes: ReadonlySet<string> = new Set();
  readonly #run: Run;
  readonly #options: LookupOptions;
  readonly #shortcuts: Shortcuts | undefined;
  readonly #blocks: Blocks;
  /** By {@linkcode #claimId}, the tasks that are to be called and have not finished. */
  readonly #claims = new Map<string, Task>();
  #fetchesValues: boolean;

  constructor(session: CacheSession, options: LookupOptions) {
    const { columns, shortcuts } = options;
    this.session = session;
    this.columns = columns;
    this.keys = Keys.of(session.run.program);
    this.explanations = new Explanations(session, columns);
    this.#run = session.run;
    this.#options = options;
    this.#shortcuts = shortcuts === "none" ? undefined : new Shortcuts(session, columns);
    this.#blocks = new Blocks(session, columns);
    this.#fetchesValues = options.fetchesValues ?? false;
  }

  /**
   * Gives the targets their columns. `onShortcut` is told of each node that a shortcut answers.
   *
   * @throws {LostValue}
   */
  async evaluate(
    resolver: Resolver<HashedValue>,
    onShortcut: (node: GraphNode) => void | Promise<void>,
  ): Promise<void> {
    const { columns } = this;
    const { targets } = columns.graph;
    const shortcuts = this.#options.shortcuts === "use" ? this.#shortcuts : undefined;
    for (const node of await shortcuts?.takeAnswers() ?? []) await onShortcut(node);
    if (targets.every(({ index }) => columns.has(index))) return;
    for (const node of await this.#takeBranches(shortcuts)) await onShortcut(node);
    await evaluate(this.#run, columns, resolver);
    this.#shortcuts?.saveAnswers();
  }

  /**
   * Does `work`, and once more if a value is lost. The second pass evaluates again each node that
   * has or depends on a value which was not loaded, and fetches every value with its entry. It
   * repeats no call: columns are not freed while a value can still be lost.
   */
  async recovering<T>(work: () => Promise<T>): Promise<T> {
    try {
      return await work();
    } catch (error) {
      if (!(error instanceof LostValue)) throw error;
      this.#fetchesValues = true;
      this.#claims.clear();
      this.columns.deleteUnloaded();
      return await work();
    }
  }

  /** Fetches the values of some nodes. */
  load(indexes: readonly number[]): Promise<void> {
    return this.session.load(indexes.flatMap((index) => this.columns.of(index)));
  }

  /** Fills the hits of a batch, and claims the tasks that need a call. */
  async find(batch: readonly TaskRange<HashedValue>[]): Promise<FoundRange[]> {
    const { refresh, refreshed } = this.#run.settings;
    const { sharedCalls, shortcuts } = this.#options;
    for (const { node, cells, start } of batch) {
      if (start > 0 || shortcuts !== "use" || !this.#blocks.appliesTo(node, cells.length)) continue;
      await this.#blocks.take(node, cells);
    }
    const wanted = new Set<string>();
    const ranges = batch.map((range): FoundRange => {
      const keys = this.#keysOf(range);
      for (const key of keys) {
        if (key === undefined || this.#ownResult(key) || this.#claims.has(key)) continue;
        if (refresh && !refreshed?.has(key)) continue;
        wanted.add(key);
        sharedCalls?.watch(key);
      }
      return { ...range, keys, calls: [], repeats: [] };
    });
    const found = await this.session.lookUp(
      this.#fetchesValues ? { findWithValues: [...wanted] } : { find: [...wanted] },
    );
    for (const range of ranges) this.#assign(range, found);
    if (this.#run.program.checkOutput) { for (const range of ranges) await this.#checkHits(range); }
    return ranges;
  }

  /** Whether a stored result passes the check of outputs. It may be from a looser schema. */
  async isValid(node: GraphNode, value: HashedValue): Promise<boolean> {
    try {
      return !(await this.#run.program.checkOutput?.(node.key, this.columns.copy(value)))?.issues;
    } catch {
      // The call that follows is checked too, and reports this as an uncached run would.
      return false;
    }
  }

  /** Records the result of a task's call. Equal tasks take it from now on. */
  resolve({ range, cell }: Task, value: HashedValue): void {
    const { node, cells, keys, start } = range;
    const key = keys[cell - start];
    cells[cell] = value;
    // A failure belongs to its node: an equal task of another node may not be caught.
    const id = value.failure ? undefined : key;
    this.results.add(node, id ?? this.#taskId(node, cell), value, id !== undefined);
    if (key !== undefined) this.#claims.delete(this.#claimId(node, key));
  }

  /** Saves the shortcuts of a node that has its column. `callMs` is the average of its calls. */
  saveShortcuts(node: GraphNode, callMs = NaN): void {
    this.#shortcuts?.saveBranch(node);
    this.#blocks.save(node, callMs);
  }

  /** Saves the note on a node that has just made calls. */
  saveNote(node: GraphNode): void {
    const first = this.columns.of(node.index).slice(0, NOTED_RESULTS);
    this.explanations.save(node, first.flatMap((_, cell) => this.#keyOf(node, cell) ?? []));
  }

  /** The notes and the survey go with this lookup, since each would cost a round trip later. */
  async #takeBranches(shortcuts: Shortcuts | undefined): Promise<GraphNode[]> {
    if (this.#run.settings.refresh) return [];
    const nodes = this.columns.missing();
    const branches = nodes.flatMap((node) => shortcuts?.branchKey(node) ?? []);
    const notes = this.explanations.keysOf(nodes);
    const recipes = this.#options.surveys
      ? [...new Set(nodes.flatMap(({ index }) => this.keys.recipes[index]?.id ?? []))]
      : [];
    const found = await this.session.lookUp({
      find: this.#fetchesValues ? [] : branches,
      findWithValues: this.#fetchesValues ? notes.concat(branches) : notes,
      survey: recipes.length > 0 ? { recipes, most: 0 } : undefined,
    });
    this.explanations.use(found);
    this.emptyRecipes = new Set(recipes.filter((recipe) => found.surveyed.get(recipe) === 0));
    const hits: GraphNode[] = [];
    this.columns.missing((node) =>
      Boolean(shortcuts?.takeBranch(node, found, this.#fetchesValues) && hits.push(node))
    );
    return hits.reverse();
  }

  /** Cells that a block has filled get no key. */
  #keysOf({ node, cells, start, end }: TaskRange<HashedValue>): (string | undefined)[] {
    const { fault } = this.keys.recipes[node.index]!;
    if (fault !== undefined) {
      const key = node.key.name;
      const detail = `"${key}" is not cached, because its config cannot be hashed: ${fault}`;
      this.#run.warn({ code: "unstorable", key, detail });
    }
    const keys = new Array<string | undefined>(end - start);
    for (let cell = start; cell < end; cell++) {
      keys[cell - start] = cells[cell] ? undefined : this.#keyOf(node, cell);
    }
    return keys;
  }

  #keyOf(node: GraphNode, cell: number): string | undefined {
    const recipe = this.keys.recipes[node.index]!.id;
    if (recipe === undefined) return undefined;
    const { columns } = this;
    const digests = node.inputs.map((input, place) =>
      columns.of(input).length === 1
        ? columns.digestOf(input)
        : columns.input(node, place, cell).digest
    );
    return digests.every(Boolean) ? resultKey(recipe, digests) : undefined;
  }

  /** Identifies a task that has no key. It may have effects, so a second pass must not call it. */
  #taskId(node: GraphNode, cell: number): string {
    return `${node.index} ${cell} ${this.columns.inputs(node, cell).map(({ digest }) => digest)}`;
  }

  /** With a check of outputs, nodes share no call, since each has its own schema. */
  #claimId(node: GraphNode, key: string): string {
    return this.#run.program.checkOutput ? `${node.index} ${key}` : key;
  }

  #ownResult(id: string): HashedValue | undefined {
    const value = this.results.get(id);
    return this.#fetchesValues && !value?.isLoaded ? undefined : value;
  }

  /** The failure of one of a task's inputs, or of its own call in the first pass. */
  #failureOf(node: GraphNode, cell: number): HashedValue | undefined {
    const inherited = this.columns.inputs(node, cell).find(({ failure }) => failure);
    const value = inherited ?? this.results.get(this.#taskId(node, cell));
    return value?.failure && value;
  }

  #assign(range: FoundRange, found: FoundEntries): void {
    const { node, cells, keys, start, end, calls, repeats } = range;
    const isCaught = this.#run.isCaught(node);
    const taking = { about: node.key.name, needsValue: this.#fetchesValues };
    for (let cell = start; cell < end; cell++) {
      const key = keys[cell - start];
      const own = cells[cell] ?? (isCaught ? this.#failureOf(node, cell) : undefined) ??
        this.#ownResult(key ?? this.#taskId(node, cell));
      if (own !== undefined) cells[cell] = own;
      else if (key === undefined) calls.push(cell);
      else {
        const first = this.#claims.get(this.#claimId(node, key));
        const hit = first ? undefined : found.take(key, taking);
        if (first) repeats.push({ cell, first });
        else if (hit) {
          this.results.add(node, key, cells[cell] = hit, true);
          this.#options.sharedCalls?.unwatch(key);
        } else {
          calls.push(cell);
          this.#claims.set(this.#claimId(node, key), { range, cell });
          range.missReason ??= found.missReasons.get(key);
        }
      }
    }
  }

  async #checkHits({ node, cells, start, end, calls }: FoundRange): Promise<void> {
    for (let cell = start; cell < end; cell++) {
      const value = cells[cell];
      if (value === undefined || value.failure || await this.isValid(node, value)) continue;
      delete cells[cell];
      calls.push(cell);
    }
  }
}
