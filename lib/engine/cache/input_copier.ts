/**
 * Every call of a cached run behaves as if it had its own copy of its inputs and its config.
 *
 * Copying a large value for each element of a wide map would take quadratic time. There the first
 * call is a trial with a copy, and if that leaves the copy unchanged, the others share a read-only
 * view. The view records every attempt to write to it, even one whose error is swallowed. Such a
 * call is repeated with a copy; a call that may have effects cannot be, and fails by name.
 *
 * @module
 */
import { readOnlyView } from "../../cache/read_only_view.ts";
import type { GraphNode } from "../../graph/graph.ts";
import { Caller, type CallSource, type Inputs } from "../call.ts";
import type { Run } from "../run.ts";
import type { HashedColumns } from "./hashed_columns.ts";
import { HashedValue } from "./hashed_value.ts";
import { Keys } from "./keys.ts";

const LONGEST_ALWAYS_COPIED = 4_096;
/** Characters of JSON that all of a node's tasks may copy from one value: some 40 ms of copying. */
const MOST_COPIED = 4_000_000;

/** The large values that the tasks of one node share. */
interface Sharing {
  trial: Promise<unknown> | undefined;
  isAllowed: boolean;
  /** How often a call has tried to write to a view. */
  writes: number;
  readonly views: Map<HashedValue, unknown>;
}

/** The arguments of one task's attempts. */
class CopyingSource implements CallSource {
  hasWarned = false;
  /** The large values that were copied, by their copies. Only a trial records them. */
  copies: Map<unknown, HashedValue> | undefined;
  readonly #copier: InputCopier;
  readonly #node: GraphNode;
  readonly #sharing: Sharing | undefined;
  /** The count of writes when this attempt was given a view, if it was. */
  #writesBefore: number | undefined;

  constructor(copier: InputCopier, node: GraphNode, sharing: Sharing | undefined) {
    this.#copier = copier;
    this.#node = node;
    this.#sharing = sharing;
  }

  inputs(node: GraphNode, cell: number): Inputs {
    const { run, columns } = this.#copier;
    const { shape, names } = run.program.calls[node.index]!;
    const inputs: Inputs = { ...shape };
    this.#writesBefore = undefined;
    for (let place = 0; place < names.length; place++) {
      inputs[names[place]] = this.#supply(columns.input(node, place, cell), place);
    }
    return inputs;
  }

  /** The config as it was when the node's key was made. */
  config(): unknown {
    const value = this.#copier.keys.recipes[this.#node.index]!.parsed;
    return value && this.#supply(value);
  }

  verify(): void {
    if (!this.#wasRefused) return;
    throw new TypeError("it changed a large input that its elements share; copy that input first");
  }

  shouldRepeat(error: unknown): boolean {
    // `structuredClone` refuses a view.
    const wasCloned = this.#writesBefore !== undefined &&
      (error as Error | undefined)?.name === "DataCloneError";
    if (!this.#wasRefused && !wasCloned) return false;
    this.#sharing!.isAllowed = false;
    return this.#copier.run.program.calls[this.#node.index]!.configured.cache !== false;
  }

  onWarning(): void {
    this.hasWarned = true;
  }

  get #wasRefused(): boolean {
    return this.#writesBefore !== undefined && this.#writesBefore !== this.#sharing!.writes;
  }

  #supply(value: HashedValue, place?: number): unknown {
    const [copier, sharing] = [this.#copier, this.#sharing];
    if (!sharing || !copier.isCostly(value, this.#node, place)) return copier.columns.copy(value);
    const view = sharing.isAllowed ? copier.viewOf(value, this.#node, sharing) : undefined;
    if (view !== undefined) {
      this.#writesBefore ??= sharing.writes;
      return view;
    }
    const copy = copier.columns.copy(value);
    this.copies?.set(copy, value);
    return copy;
  }
}

/** Makes the calls of one cached run. */
export class InputCopier {
  readonly run: Run;
  readonly columns: HashedColumns;
  readonly keys: Keys;
  readonly #caller: Caller;
  readonly #sharings = new Map<GraphNode, Sharing>();

  constructor(run: Run, columns: HashedColumns) {
    this.run = run;
    this.columns = columns;
    this.keys = Keys.of(run.program);
    this.#caller = new Caller(run);
  }

  /** Calls a task whose inputs are loaded, and returns a private copy of its result. */
  async call(node: GraphNode, cell: number): Promise<HashedValue> {
    const sharing = node.axes.length > 0 ? this.#sharingFor(node, cell) : undefined;
    const source = new CopyingSource(this, node, sharing);
    if (sharing?.trial) await sharing.trial;
    const result =
      await (sharing && !sharing.isAllowed && !sharing.trial
        ? sharing.trial = this.#try(node, cell, { source, sharing })
        : this.#caller.call(node, cell, source));
    // A provider that was told to stop may return whatever it had by then.
    this.run.context.signal.throwIfAborted();
    const value = this.columns.hash(node, result);
    if (source.hasWarned) value.withheld = "warning";
    return value;
  }

  /** Frees the views of a node that has finished. */
  release(node: GraphNode): void {
    this.#sharings.delete(node);
  }

  /** Whether many tasks of a node read one large value: its input at `place`, or its config. */
  isCostly(value: HashedValue, node: GraphNode, place?: number): boolean {
    if (typeof value.tree !== "object" || value.length <= LONGEST_ALWAYS_COPIED) return false;
    const { spaces, graph } = this.columns;
    const tasks = spaces.of(node).size;
    const values = place === undefined ? 1 : spaces.of(graph.nodes[node.inputs[place]]).size;
    return values < tasks && value.length * tasks > MOST_COPIED;
  }

  /** The one view of a value for a node's tasks, unless the value cannot have a view. */
  viewOf(value: HashedValue, node: GraphNode, sharing: Sharing): unknown {
    if (!sharing.views.has(value)) {
      const copy = this.columns.copy(value);
      const view = this.#onlyReads(node) ? copy : readOnlyView(copy, () => sharing.writes++);
      sharing.views.set(value, view);
    }
    return sharing.views.get(value);
  }

  /** Reading through a view is slower, so a provider that is known not to write gets none. */
  #onlyReads({ index }: GraphNode): boolean {
    const { calls, decorators } = this.run.program;
    return calls[index]!.code.onlyReads && decorators.length === 0;
  }

  #sharingFor(node: GraphNode, cell: number): Sharing | undefined {
    const { parsed } = this.keys.recipes[node.index]!;
    const hasCostly = (parsed !== undefined && this.isCostly(parsed, node)) ||
      node.inputs.some((_, at) => this.isCostly(this.columns.input(node, at, cell), node, at));
    if (hasCostly && !this.#sharings.has(node)) {
      const isAllowed = this.#onlyReads(node);
      this.#sharings.set(node, { trial: undefined, isAllowed, writes: 0, views: new Map() });
    }
    return hasCostly ? this.#sharings.get(node) : undefined;
  }

  async #try(
    node: GraphNode,
    cell: number,
    { source, sharing }: { source: CopyingSource; sharing: Sharing },
  ): Promise<unknown> {
    const copies = source.copies = new Map<unknown, HashedValue>();
    const result = await this.#caller.call(node, cell, source);
    const { codecs } = this.run.program;
    sharing.isAllowed = [...copies].every(([copy, { digest }]) =>
      HashedValue.of(copy, { codecs, maxBytes: Infinity }).digest === digest
    );
    return result;
  }
}
