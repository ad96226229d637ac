/**
 * The engine's loop. It starts from the targets, asks each node what it needs, and evaluates the
 * node when those values have arrived.
 *
 * The loop knows the graph and nothing about caching. It hands the provider nodes that are ready
 * to a {@linkcode Resolver} as one batch, so a cached run needs one lookup for a whole level.
 *
 * @module
 */
import type { GraphNode } from "../graph/graph.ts";
import type { Columns } from "./columns.ts";
import { kindOf, type ListOperations } from "./node_kinds.ts";
import type { Run } from "./run.ts";
import { type BatchPacing, type Step, StepRunner } from "./step_runner.ts";

/** Some consecutive tasks of a provider node. Only a node with many tasks has several. */
export interface TaskRange<V> {
  readonly node: GraphNode;
  /** The node's whole column, which the resolver fills from `start` up to `end`. */
  readonly cells: V[];
  readonly start: number;
  readonly end: number;
}

/** Gives provider nodes their values: by calls, from a cache, or as placeholders in a forecast. */
export interface Resolver<V> extends BatchPacing {
  readonly lists: ListOperations<V>;
  /** The most provider nodes and the most tasks in one batch. */
  readonly batchSize: { readonly nodes: number; readonly tasks: number };
  /** Returns the work that fills each range of a batch. */
  open(batch: readonly TaskRange<V>[]): Step[] | Promise<Step[]>;
  /** Fetches the values in the columns of some nodes. */
  load?(indexes: readonly number[]): Promise<void>;
  /** The column of a node that is not to be evaluated. */
  preset?(node: GraphNode): V[] | undefined;
  /** A node has its column. */
  completed?(node: GraphNode): void;
  /** Whether unused columns must be kept for now. `isUsed` tells whether a node is still read. */
  keepsColumns?(isUsed: (index: number) => boolean): boolean;
  /** A column was deleted after its last use. */
  freed?(index: number): void;
  /** Whether an error lets the running calls finish, because the caller will evaluate again. */
  isRecoverable?(error: unknown): boolean;
}

/** A provider node whose ranges have not all finished. */
interface OpenNode<V> {
  readonly node: GraphNode;
  readonly cells: V[];
  /** The first task that no batch has had yet. */
  next: number;
  unfinishedRanges: number;
}

class Evaluation<V> {
  readonly #run: Run;
  readonly #columns: Columns<V>;
  readonly #resolver: Resolver<V>;
  readonly #runner: StepRunner;
  /** For each node that has been asked for, the nodes that wait for it. */
  readonly #waiters: (GraphNode[] | undefined)[];
  readonly #awaitedInputs: Int32Array;
  readonly #usesLeft: Int32Array;
  readonly #unused: number[] = [];
  /** The nodes that are ready and need no call. */
  #derivable: GraphNode[] = [];
  /** Flags for the provider nodes that are ready. They are taken in topological order. */
  readonly #callable: Uint8Array;
  #callableCount = 0;
  #firstCallable = 0;
  /** The node that did not fit into the last batch. */
  #partial: OpenNode<V> | undefined;

  constructor(run: Run, columns: Columns<V>, resolver: Resolver<V>) {
    const { nodes, targets } = columns.graph;
    this.#run = run;
    this.#columns = columns;
    this.#resolver = resolver;
    this.#runner = new StepRunner(run);
    this.#waiters = new Array(nodes.length);
    this.#awaitedInputs = new Int32Array(nodes.length);
    this.#callable = new Uint8Array(nodes.length);
    this.#usesLeft = new Int32Array(nodes.length);
    for (const { inputs } of columns.missing()) for (const input of inputs) this.#usesLeft[input]++;
    for (const target of targets) {
      this.#usesLeft[target.index]++;
      if (columns.has(target.index) || this.#waiters[target.index]) continue;
      this.#waiters[target.index] = [];
      this.#ask(target);
    }
  }

  async evaluate(): Promise<void> {
    const [resolver, runner] = [this.#resolver, this.#runner];
    const hasWork = (): boolean =>
      this.#derivable.length + this.#callableCount > 0 || this.#partial !== undefined;
    try {
      while (hasWork() || !runner.isIdle) {
        this.#run.context.signal.throwIfAborted();
        while (this.#derivable.length > 0) await this.#derive();
        const { ranges, owners } = this.#takeBatch();
        const steps = ranges.length > 0 ? await resolver.open(ranges) : [];
        runner.start(steps, (place) => {
          const { node, cells, next } = owners[place];
          if (--owners[place].unfinishedRanges === 0 && next === cells.length) {
            this.#complete(node, cells);
          }
        });
        await runner.untilNextBatch(hasWork, resolver);
      }
    } catch (error) {
      if (resolver.isRecoverable?.(error)) await runner.untilIdle();
      throw error;
    } finally {
      runner.close();
    }
  }

  /** Asks a node what it needs, and then each input that has not been asked yet. */
  #ask(first: GraphNode): void {
    const columns = this.#columns;
    const stack = [first];
    for (let node = stack.pop(); node !== undefined; node = stack.pop()) {
      for (const input of kindOf(node).needs(node, columns)) {
        if (columns.has(input)) continue;
        this.#awaitedInputs[node.index]++;
        if (this.#waiters[input] === undefined) stack.push(columns.graph.nodes[input]);
        (this.#waiters[input] ??= []).push(node);
      }
      if (this.#awaitedInputs[node.index] > 0) continue;
      if (kindOf(node).derive) this.#derivable.push(node);
      else {
        this.#callable[node.index] = 1;
        this.#callableCount++;
        this.#firstCallable = Math.min(this.#firstCallable, node.index);
      }
    }
  }

  async #derive(): Promise<void> {
    const resolver = this.#resolver;
    const nodes = this.#derivable;
    this.#derivable = [];
    await resolver.load?.(nodes.flatMap((node) => kindOf(node).readsValues ? node.inputs : []));
    for (const node of nodes) {
      const preset = resolver.preset?.(node);
      this.#complete(node, preset ?? kindOf(node).derive!(node, this.#columns, resolver.lists));
    }
  }

  #takeBatch(): { ranges: TaskRange<V>[]; owners: OpenNode<V>[] } {
    const { batchSize } = this.#resolver;
    const ranges: TaskRange<V>[] = [];
    const owners: OpenNode<V>[] = [];
    for (let room = batchSize.tasks; room > 0 && ranges.length < batchSize.nodes;) {
      const open = this.#partial ?? this.#openNext();
      if (open === undefined) break;
      const { node, cells, next: start } = open;
      const end = open.next = Math.min(cells.length, start + room);
      room -= end - start;
      open.unfinishedRanges++;
      ranges.push({ node, cells, start, end });
      owners.push(open);
      this.#partial = end < cells.length ? open : undefined;
    }
    return { ranges, owners };
  }

  #openNext(): OpenNode<V> | undefined {
    while (this.#callableCount > 0) {
      const index = this.#firstCallable = this.#callable.indexOf(1, this.#firstCallable);
      this.#callable[index] = 0;
      this.#callableCount--;
      const node = this.#columns.graph.nodes[index];
      const preset = this.#resolver.preset?.(node);
      if (preset === undefined) {
        const cells = new Array<V>(this.#run.spaces.countTasks(node));
        return { node, cells, next: 0, unfinishedRanges: 0 };
      }
      this.#complete(node, preset);
    }
  }

  #complete(node: GraphNode, cells: V[]): void {
    const [columns, resolver] = [this.#columns, this.#resolver];
    columns.set(node.index, cells);
    resolver.completed?.(node);
    for (const waiter of this.#waiters[node.index]!) {
      if (--this.#awaitedInputs[waiter.index] === 0) this.#ask(waiter);
    }
    for (const input of node.inputs) if (--this.#usesLeft[input] === 0) this.#unused.push(input);
    if (resolver.keepsColumns?.((index) => this.#usesLeft[index] > 0)) return;
    for (const index of this.#unused.splice(0)) {
      columns.delete(index);
      resolver.freed?.(index);
    }
  }
}

/** Gives every target a column. The parameters, and any other known nodes, have theirs already. */
export function evaluate<V>(run: Run, columns: Columns<V>, resolver: Resolver<V>): Promise<void> {
  return new Evaluation(run, columns, resolver).evaluate();
}
