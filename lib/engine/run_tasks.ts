/**
 * Runs some nodes of a graph at some of their cells, given the values that they read. They become
 * a small program of their own, which shares the whole program's calls and so has its result keys.
 *
 * @module
 */
import type { Graph, GraphNode } from "../graph/graph.ts";
import { parameterRule } from "../graph/rule.ts";
import { fillColumns } from "./cache/cached_run.ts";
import { HashedColumns } from "./cache/hashed_columns.ts";
import type { HashedValue } from "./cache/hashed_value.ts";
import type { Element } from "./errors.ts";
import { supervise } from "./execute.ts";
import type { RunSettings } from "./options.ts";
import type { Program } from "./program.ts";
import { Run } from "./run.ts";
import { SINGLE, type Space, Spaces } from "./spaces.ts";

/** A cell, with its index on each axis and its description in the whole run. */
export type CellPlace = readonly [cell: number, element: Element, description: string];

/** Some tasks of a run. `V` is the form in which their inputs are held. */
export interface TaskSet<V = HashedValue> {
  /** The keys of their provider nodes, which have the same axes and are in topological order. */
  readonly keys: readonly string[];
  /** Those of the nodes whose values are read elsewhere. */
  readonly exported: readonly string[];
  /** What they read from other nodes. */
  readonly given: readonly {
    readonly key: string;
    /** Those of the node's values that are read, each once. */
    readonly refs: readonly V[];
    /** For each of `places`, the index in `refs` of the value that it reads. */
    readonly picks: readonly number[];
  }[];
  /** The cells. */
  readonly places: readonly CellPlace[];
}

/** The program of some tasks. The given nodes come first. */
function programOf(whole: Program, { keys, exported, given }: TaskSet): Program {
  const nodes: GraphNode[] = [];
  const byName = new Map<string, GraphNode>();
  const calls: Program["calls"][number][] = [];
  const original = (name: string): GraphNode => whole.graph.byName.get(name)!;

  function add(node: GraphNode, rule = node.rule): GraphNode {
    // Only an alias between two of the providers is not added before it is read.
    const inputs = rule.reads.map(({ name }) => (byName.get(name) ?? add(original(name))).index);
    const copy = { ...node, index: nodes.length, rule, inputs };
    nodes.push(copy);
    calls.push(rule === node.rule ? whole.calls[node.index] : undefined);
    byName.set(node.key.name, copy);
    return copy;
  }

  for (const node of given.map(({ key }) => original(key))) add(node, parameterRule(node.key));
  for (const key of keys) add(original(key));
  const targets = exported.map((key) => byName.get(key)!);
  const mapped = nodes.filter(({ axes }) => axes.length > 0);
  const graph = { ...whole.graph, nodes, byName, targets, mapped, parameters: [] };
  return { ...whole, graph, calls, providerNodes: keys.length };
}

/** The cells of a task set's program, which are named by their places in the whole run. */
class TaskSetSpaces extends Spaces {
  readonly #tasks: TaskSet;

  /** The whole run has counted the tasks against its limit. */
  constructor(graph: Graph, tasks: TaskSet) {
    super(graph, Infinity);
    this.#tasks = tasks;
  }

  override of({ index }: GraphNode): Space {
    const { given, places } = this.#tasks;
    return { ...SINGLE, size: (given[index]?.refs ?? places).length };
  }

  override cellOf(input: GraphNode, _node: GraphNode, cell: number): number {
    return this.#tasks.given[input.index]?.picks[cell] ?? cell;
  }

  override element(_node: GraphNode, cell: number): Element {
    return this.#tasks.places[cell][1];
  }

  override describe({ key }: GraphNode, cell: number): string {
    return `"${key.name}"${this.#tasks.places[cell][2]}`;
  }
}

/**
 * Runs tasks whose given values are loaded, as a cached run with hooks of its own. `onValues` gets
 * the values of each node, loaded if the node is exported. A later call for a node replaces those.
 */
export async function runTasks(
  whole: Program,
  tasks: TaskSet,
  { onValues, ...settings }: RunSettings & {
    onValues(key: string, values: readonly HashedValue[], isExported: boolean): void;
  },
): Promise<void> {
  const program = programOf(whole, tasks);
  const { targets } = program.graph;
  const run = new Run(program, settings, new TaskSetSpaces(program.graph, tasks));
  const columns = new HashedColumns(run);
  tasks.given.forEach(({ refs }, index) => columns.set(index, [...refs]));
  const exported = new Set(targets);

  function onColumn(node: GraphNode): void {
    if (!program.calls[node.index] || exported.has(node)) return;
    onValues(node.key.name, columns.of(node.index), false);
  }

  await supervise(run, [], async () => {
    // A shortcut stands for a whole branch, of which these tasks are only a part.
    await fillColumns(run, columns, { shortcuts: "none", onColumn });
    for (const { key, index } of targets) onValues(key.name, columns.of(index), true);
    return [];
  });
}
