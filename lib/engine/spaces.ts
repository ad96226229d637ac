/**
 * Expands axes as a run learns the lengths of their lists.
 *
 * A node's values lie in one flat array, one cell for each combination of its
 * axes. A space describes those cells as runs of cells under each cell of its
 * parent, the space without its last axis. So grids, nested lists and ragged
 * lists are one case, and nodes on the same axes share one space.
 *
 * @module
 */
import type { Graph, GraphNode } from "../graph/graph.ts";
import { LimitError } from "../limits.ts";
import type { Element } from "./errors.ts";
import type { CaughtFailure } from "./failure.ts";

/** The cells of the nodes on some axes. */
export interface Space {
  /** The number of cells. */
  readonly size: number;
  /** The last axis; -1 in the space of no axes. */
  readonly axis: number;
  /** The space without the last axis. */
  readonly parent?: Space;
  /** The first cell under each cell of the parent, and then `size`. */
  readonly starts: Int32Array;
  /** The parent's cell above each cell. */
  readonly above: Int32Array;
}

/** The space of a node on no axis. */
export const SINGLE: Space = {
  size: 1,
  axis: -1,
  starts: new Int32Array(),
  above: new Int32Array(),
};
const LONGEST_LABEL = 80;

function labelOf(item: unknown): string | number | undefined {
  const isShort = typeof item === "string" && item.length <= LONGEST_LABEL;
  return isShort || typeof item === "number" ? item as string | number : undefined;
}

/** For each cell, its index in the list of one axis. */
function indexesOn(axis: number, space: Space): Int32Array {
  if (space.axis === axis) return space.above.map((above, cell) => cell - space.starts[above]);
  const inherited = indexesOn(axis, space.parent!);
  return space.above.map((above) => inherited[above]);
}

/** The spaces of one run. */
export class Spaces {
  /** By axis, the caught failure of each list that has one, and so has no elements. */
  readonly failedLists: Map<number, readonly (CaughtFailure | undefined)[]> = new Map();
  readonly #graph: Graph;
  readonly #mostTasks: number;
  readonly #byAxes = new Map<string, Space>();
  readonly #byNode = new Map<number, Space>();
  readonly #projections = new Map<Space, Map<Space, Int32Array>>();
  /** Short elements of each axis, kept to name a failure after the list is freed. */
  readonly #labels = new Map<number, (string | number | undefined)[]>();
  readonly #tasksByNode = new Map<number, number>();
  #tasks = 0;

  /** No space, and no run, may have more than `mostTasks` cells. */
  constructor(graph: Graph, mostTasks: number) {
    this.#graph = graph;
    this.#mostTasks = mostTasks;
  }

  /** The space of a node, all of whose axes have been expanded. */
  of(node: GraphNode): Space {
    if (node.axes.length === 0) return SINGLE;
    let space = this.#byNode.get(node.index);
    if (space === undefined) this.#byNode.set(node.index, space = this.#on(node.axes, node));
    return space;
  }

  /** Counts a provider node's tasks against the limit, once, and returns their number. */
  countTasks(node: GraphNode): number {
    const { size } = this.of(node);
    this.#tasks += size - (this.#tasksByNode.get(node.index) ?? 0);
    this.#tasksByNode.set(node.index, size);
    this.#check(this.#tasks, node);
    return size;
  }

  /** Expands the axis of an `each` node, given the list in each cell of its input. */
  expand<T>(node: GraphNode, lists: readonly (readonly T[])[], label: (item: T) => unknown): T[] {
    this.#forget(node.index);
    const parent = this.of(this.#graph.nodes[node.inputs[0]]);
    const space = this.#extend(parent, node.index, node, (cell) => lists[cell].length);
    this.#byAxes.set(node.axes.join(), space);
    const items = new Array<T>(space.size);
    let cell = 0;
    for (const list of lists) for (const item of list) items[cell++] = item;
    this.#labels.set(node.index, items.map((item) => labelOf(label(item))));
    return items;
  }

  /** Gathers the cells of a `collect` node's input into one list for each of its own cells. */
  gather<T>(node: GraphNode, items: readonly T[]): T[][] {
    const lists = Array.from({ length: this.of(node).size }, (): T[] => []);
    const owners = this.#project(this.of(this.#graph.nodes[node.inputs[0]]), this.of(node));
    for (let cell = 0; cell < owners.length; cell++) lists[owners[cell]].push(items[cell]);
    return lists;
  }

  /** The cell of `input` that belongs to a cell of `node`, whose axes include the input's. */
  cellOf(input: GraphNode, node: GraphNode, cell: number): number {
    if (input.axes.length === 0) return 0;
    if (input.axes.length === node.axes.length) return cell;
    return this.#project(this.of(node), this.of(input))[cell];
  }

  /** A cell's index on each of its axes. */
  element(node: GraphNode, cell: number): Element {
    const entries: [string, number][] = [];
    for (let space = this.of(node); space.parent; space = space.parent) {
      const above = space.above[cell];
      entries.unshift([this.#graph.nodes[space.axis].key.name, cell - space.starts[above]]);
      cell = above;
    }
    return Object.fromEntries(entries);
  }

  /** Names a cell in a message: `"Total" at File[2] = "b.csv"`. */
  describe(node: GraphNode, cell: number): string {
    const element = this.element(node, cell);
    const places = node.axes.map((index) => {
      const axis = this.#graph.nodes[index];
      const label = this.#labels.get(index)![this.cellOf(axis, node, cell)];
      const shown = label === undefined
        ? ""
        : ` = ${typeof label === "string" ? JSON.stringify(label) : label}`;
      return `${axis.key.name}[${element[axis.key.name]}]${shown}`;
    });
    return `"${node.key.name}"${places.length > 0 ? ` at ${places.join(", ")}` : ""}`;
  }

  /** Drops the spaces on an axis that is expanded again, since its lists may have changed. */
  #forget(axis: number): void {
    if (!this.#labels.has(axis)) return;
    const isOnAxis = (space: Space | undefined): boolean =>
      space !== undefined && (space.axis === axis || isOnAxis(space.parent));
    for (const spaces of [this.#byAxes, this.#byNode] as Map<unknown, Space>[]) {
      for (const [id, space] of spaces) if (isOnAxis(space)) spaces.delete(id);
    }
  }

  #on(axes: readonly number[], node: GraphNode): Space {
    if (axes.length === 0) return SINGLE;
    let space = this.#byAxes.get(axes.join());
    if (space !== undefined) return space;
    const axis = axes[axes.length - 1];
    const parent = this.#on(axes.slice(0, -1), node);
    const { starts, parent: lists } = this.of(this.#graph.nodes[axis]);
    const listOf = this.#project(parent, lists!);
    space = this.#extend(
      parent,
      axis,
      node,
      (cell) => starts[listOf[cell] + 1] - starts[listOf[cell]],
    );
    this.#byAxes.set(axes.join(), space);
    return space;
  }

  #extend(parent: Space, axis: number, node: GraphNode, length: (cell: number) => number): Space {
    const starts = new Int32Array(parent.size + 1);
    let size = 0;
    for (let cell = 0; cell < parent.size; cell++) starts[cell + 1] = size += length(cell);
    this.#check(size, node);
    const above = new Int32Array(size);
    for (let cell = 0; cell < parent.size; cell++) above.fill(cell, starts[cell], starts[cell + 1]);
    return { size, axis, parent, starts, above };
  }

  /** For each cell of `from`, the cell of `to` that it lies in. */
  #project(from: Space, to: Space): Int32Array {
    const known = this.#projections.get(from) ?? new Map<Space, Int32Array>();
    let cells = known.get(to);
    if (cells !== undefined) return cells;
    if (to.parent === undefined) cells = new Int32Array(from.size);
    else {
      const above = this.#project(from, to.parent);
      cells = indexesOn(to.axis, from).map((index, cell) => to.starts[above[cell]] + index);
    }
    this.#projections.set(from, known.set(to, cells));
    return cells;
  }

  #check(tasks: number, node: GraphNode): void {
    if (tasks <= this.#mostTasks) return;
    throw new LimitError(`"${node.key.name}" would bring the run to ${tasks} tasks`, {
      limit: "tasks",
      max: this.#mostTasks,
    });
  }
}
