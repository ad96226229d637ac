import type { GraphNode } from "../graph/graph.ts";
import { Caller, type Inputs, type InputSource } from "./caller.ts";
import type { Run } from "./run.ts";
import type { Job } from "./scheduler.ts";

/** A whole graph as one job, with one step for each node. Values are passed on as they are. */
export class UncachedJob implements Job, InputSource {
  /** The number of nodes. */
  readonly steps: number;
  readonly #run: Run;
  readonly #nodes: readonly GraphNode[];
  readonly #caller: Caller;
  /** By node: its value or, on an axis, the array of its cells. */
  readonly #values: unknown[];
  readonly #usesLeft: Int32Array;

  /** `parameters` are the values of the graph's parameters, in its order. */
  constructor(run: Run, parameters: readonly unknown[]) {
    const { graph, uses } = run.program;
    this.steps = graph.nodes.length;
    this.#run = run;
    this.#nodes = graph.nodes;
    this.#caller = new Caller(run, this);
    this.#values = new Array(this.steps);
    this.#usesLeft = uses.slice();
    graph.parameters.forEach(({ index }, place) => this.#values[index] = parameters[place]);
  }

  /** The values of the targets, once the job is done. */
  results(): unknown[] {
    return this.#run.program.graph.targets.map(({ index }) => this.#values[index]);
  }

  /** A node's inputs. */
  after(step: number): readonly number[] {
    return this.#nodes[step].inputs;
  }

  /** Only a provider node has tasks; the others are done here. */
  open(step: number): number {
    const node = this.#nodes[step];
    const { spaces, settings, program } = this.#run;
    if (program.calls[step] === undefined) {
      if (node.rule.kind !== "parameter") this.#values[step] = this.#restructure(node);
      return 0;
    }
    const tasks = spaces.admit(node);
    if (node.axes.length > 0) this.#values[step] = new Array(tasks);
    settings.report?.open(node, tasks, tasks === 0 ? "no elements" : "uncached");
    return tasks;
  }

  /** Calls the provider for one cell. */
  run(step: number, cell: number): void | Promise<void> {
    const node = this.#nodes[step];
    const result = this.#caller.call(node, cell);
    if (result instanceof Promise) return result.then((value) => this.#store(node, cell, value));
    this.#store(node, cell, result);
  }

  /** Frees the inputs that no other node waits for. */
  close(step: number): void {
    const { inputs } = this.#nodes[step];
    for (let place = 0; place < inputs.length; place++) {
      if (--this.#usesLeft[inputs[place]] === 0) this.#values[inputs[place]] = undefined;
    }
    const entry = this.#run.settings.report?.nodes.get(step);
    if (entry) entry.status = "succeeded";
  }

  /** The values of a task's inputs. */
  inputsFor(node: GraphNode, cell: number): Inputs {
    const { shape, names } = this.#run.program.calls[node.index]!;
    const inputs: Inputs = { ...shape };
    for (let place = 0; place < names.length; place++) {
      const index = node.inputs[place];
      inputs[names[place]] = node.axes.length === 0
        ? this.#values[index]
        : this.#read(this.#nodes[index], node, cell);
    }
    return inputs;
  }

  #read(input: GraphNode, node: GraphNode, cell: number): unknown {
    const held = this.#values[input.index];
    if (input.axes.length === 0) return held;
    return (held as unknown[])[this.#run.spaces.cellOf(input, node, cell)];
  }

  #store(node: GraphNode, cell: number, value: unknown): void {
    if (node.axes.length === 0) this.#values[node.index] = value;
    else (this.#values[node.index] as unknown[])[cell] = value;
  }

  #restructure(node: GraphNode): unknown {
    const input = this.#nodes[node.inputs[0]];
    const held = this.#values[input.index];
    if (node.rule.kind === "alias") return held;
    const cells = input.axes.length === 0 ? [held] : held as unknown[];
    if (node.rule.kind === "collect") {
      const lists = this.#run.spaces.gather(node, cells);
      return node.axes.length === 0 ? lists[0] : lists;
    }
    const wrong = cells.findIndex((list) => !Array.isArray(list));
    if (wrong !== -1) throw this.#run.notAList(node, wrong, cells[wrong]);
    return this.#run.spaces.expand(node, cells as unknown[][]);
  }
}
