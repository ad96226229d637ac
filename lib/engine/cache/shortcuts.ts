/**
 * Reads and writes shortcuts: entries that give a node's value from the parameters alone.
 *
 * A shortcut hides the nodes above it, so there is none below a node that is uncached or
 * volatile. Below a node with a lifetime only the targets have shortcuts, and a run takes all of
 * those or none, so that it never mixes two readings of that node.
 *
 * @module
 */
import type { GraphNode } from "../../graph/graph.ts";
import { kindOf } from "../node_kinds.ts";
import type { HashedColumns } from "./hashed_columns.ts";
import { Keys } from "./keys.ts";
import type { CacheSession, FoundEntries } from "./session.ts";

/** The shortcuts of one run, whose parameters have their columns. */
export class Shortcuts {
  readonly #session: CacheSession;
  readonly #columns: HashedColumns;
  readonly #keys: Keys;
  /** The answer keys of the targets that were not found under them. */
  readonly #unanswered = new Map<GraphNode, string>();
  /** The parameters' columns may be freed before the branch keys are computed. */
  readonly #parameterDigests: ReadonlyMap<GraphNode, string | undefined>;
  #branchKeys: readonly (string | undefined)[] | undefined;

  constructor(session: CacheSession, columns: HashedColumns) {
    const { targets, parameters } = columns.graph;
    this.#session = session;
    this.#columns = columns;
    this.#keys = Keys.of(session.run.program);
    this.#parameterDigests = new Map(
      parameters.map((node) => [node, columns.of(node.index)[0].digest]),
    );
    this.#keys.answers([...this.#parameterDigests.values()]).forEach((key, place) => {
      if (key && !columns.has(targets[place].index)) this.#unanswered.set(targets[place], key);
    });
  }

  /** Looks up the targets by their answer keys, and returns those that got a column. */
  async takeAnswers(): Promise<GraphNode[]> {
    const found = await this.#session.lookUp({ findWithValues: [...this.#unanswered.values()] });
    const answers = Array.from(this.#unanswered, ([node, key]) => ({
      node,
      value: found.take(key, { about: node.key.name, needsValue: true }),
    }));
    // A run gives its timed answers one expiry, so equal expiries show that they belong together.
    const timed = answers.filter(({ node }) => this.#keys.isTimed(node));
    const areOfOneRun = timed.every(({ value }) =>
      value !== undefined && value.expiresAt === timed[0].value?.expiresAt
    );
    return answers.flatMap(({ node, value }) => {
      if (value === undefined || (this.#keys.isTimed(node) && !areOfOneRun)) return [];
      this.#columns.set(node.index, [value]);
      this.#unanswered.delete(node);
      return [node];
    });
  }

  /** A node's branch key, if it can have a shortcut. The first call hashes the whole graph. */
  branchKey(node: GraphNode): string | undefined {
    this.#branchKeys ??= this.#keys.branches(this.#parameterDigests);
    const isEligible = node.axes.length === 0 && kindOf(node).hasShortcut;
    return isEligible ? this.#branchKeys[node.index] : undefined;
  }

  /** Gives a node its column if a lookup has found its branch key. */
  takeBranch(node: GraphNode, found: FoundEntries, needsValue: boolean): boolean {
    const key = this.branchKey(node);
    const value = key && found.take(key, { about: node.key.name, needsValue });
    if (value) this.#columns.set(node.index, [value]);
    return Boolean(value);
  }

  /** Saves a node under its branch key, if a later run could save work by that. */
  saveBranch(node: GraphNode): void {
    const key = this.branchKey(node);
    if (key === undefined) return;
    const isUnstored = (input: number): boolean => this.#columns.of(input)[0]?.withheld === "size";
    if (this.#keys.isBranchEnd(node) || node.inputs.some(isUnstored)) {
      this.#save(node, key, undefined);
    }
  }

  /** Saves the targets under their answer keys. */
  saveAnswers(): void {
    const expiry = this.#columns.graph.targets.reduce(
      (least, { index }) => Math.min(least, this.#columns.lifetimeOf(index).expiresAt ?? least),
      Infinity,
    );
    for (const [node, key] of this.#unanswered) {
      this.#save(node, key, this.#keys.isTimed(node) && expiry < Infinity ? expiry : undefined);
    }
  }

  #save({ index, key: { name } }: GraphNode, key: string, expiresAt: number | undefined): void {
    if (this.#columns.lifetimeOf(index).isVolatile) return;
    this.#session.save({ key, kind: "shortcut", expiresAt }, this.#columns.of(index)[0], name);
  }
}
