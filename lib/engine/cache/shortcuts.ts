/**
 * Takes and saves the entries that stand for a whole branch of the graph.
 *
 * A shortcut hides what is above it, so there is none below a node that is
 * uncached or whose value was withheld. Below a node with a lifetime only the
 * targets have one, and they are taken all or none: a shortcut made of one
 * reading of that node must never meet a value made of another.
 *
 * @module
 */
import type { GraphNode } from "../../graph/graph.ts";
import type { Run } from "../run.ts";
import type { Cells } from "./cells.ts";
import { Keys } from "./keys.ts";
import type { Ledger } from "./ledger.ts";

/** The shortcuts of one walk, whose parameters are settled. */
export class Shortcuts {
  readonly #run: Run;
  readonly #ledger: Ledger;
  readonly #cells: Cells;
  readonly #keys: Keys;
  /** The answer keys of the targets that were not found by them. */
  readonly #unanswered = new Map<GraphNode, string>();
  #branches: readonly (string | undefined)[] = [];

  /** Nothing is looked up yet. */
  constructor(run: Run, ledger: Ledger, cells: Cells) {
    const { targets, parameters } = run.program.graph;
    this.#run = run;
    this.#ledger = ledger;
    this.#cells = cells;
    this.#keys = Keys.of(run.program);
    this.#keys.answers(parameters.map((node) => this.#digestOf(node))).forEach((key, place) => {
      if (key && !cells.of(targets[place].index)) this.#unanswered.set(targets[place], key);
    });
  }

  /** Settles the targets that one lookup of their answer keys finds, and returns them. */
  async takeAnswers(): Promise<GraphNode[]> {
    await this.#ledger.lookUp({ findWithValues: [...this.#unanswered.values()] });
    const found = Array.from(this.#unanswered, ([node, key]) => ({
      node,
      slot: this.#ledger.take(key, node.key.name, true),
    }));
    // A run gives its timed answers one expiry, which thus tells that they belong together.
    const timed = found.filter(({ node }) => this.#keys.isTimed(node));
    const areOfOneRun = timed.every(({ slot }) =>
      slot !== undefined && slot.expiresAt === timed[0].slot?.expiresAt
    );
    return found.flatMap(({ node, slot }) => {
      if (slot === undefined || (this.#keys.isTimed(node) && !areOfOneRun)) return [];
      this.#cells.settle(node, [slot]);
      this.#unanswered.delete(node);
      return [node];
    });
  }

  /** Works out the branch keys. This costs a hash for each node, which answers alone do not. */
  prepareBranches(): void {
    this.#branches = this.#keys.branches((node) => this.#digestOf(node));
  }

  /** A node's branch key, if it is worth one: any other node is on an axis or costs nothing. */
  branchKey(node: GraphNode): string | undefined {
    const { kind } = node.rule;
    const isWorthIt = node.axes.length === 0 && (kind === "provider" || kind === "collect");
    return isWorthIt ? this.#branches[node.index] : undefined;
  }

  /** Settles a node by its branch key, if that was looked up and found. */
  takeBranch(node: GraphNode): boolean {
    const key = this.branchKey(node);
    const slot = key === undefined ? undefined : this.#ledger.take(key, node.key.name, false);
    if (slot !== undefined) this.#cells.settle(node, [slot]);
    return slot !== undefined;
  }

  /** Saves a settled node under its branch key. */
  saveBranch(node: GraphNode): void {
    const key = this.branchKey(node);
    if (key !== undefined) this.#save(node, key, Infinity);
  }

  /** Saves the settled targets under their answer keys. */
  saveAnswers(): void {
    const expiry = this.#run.program.graph.targets
      .reduce((least, { index }) => Math.min(least, this.#cells.expiry(index)), Infinity);
    for (const [node, key] of this.#unanswered) {
      this.#save(node, key, this.#keys.isTimed(node) ? expiry : Infinity);
    }
  }

  #save({ index, key: { name } }: GraphNode, key: string, expiry: number): void {
    if (this.#cells.isVolatile(index)) return;
    const expiresAt = expiry < Infinity ? expiry : undefined;
    this.#ledger.save({ key, kind: "shortcut", expiresAt }, this.#cells.of(index)![0], name);
  }

  #digestOf(parameter: GraphNode): string | undefined {
    return this.#cells.of(parameter.index)![0].digest;
  }
}
