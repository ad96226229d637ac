/**
 * What the engine knows about each kind of node. A kind that is missing here does not compile.
 *
 * @module
 */
import type { GraphNode } from "../graph/graph.ts";
import type { Rule } from "../graph/rule.ts";
import type { Columns } from "./columns.ts";
import { CaughtFailure } from "./failure.ts";

/** Takes values apart and builds them, for one representation of values. */
export interface ListOperations<V> {
  /** The items of `list`, which is the input of the `each` node `node` at `cell`. */
  items(node: GraphNode, list: V, cell: number): readonly V[] | CaughtFailure;
  /** The value of the `collect` node `node` that holds `items`. */
  list(node: GraphNode, items: V[]): V;
  /** The value itself if it is a string or a number. Error messages quote those. */
  label(value: V): unknown;
  /** The failure that a cell holds, if it holds one. */
  failureIn(value: V): CaughtFailure | undefined;
  /** The cell that holds a failure. */
  failed(failure: CaughtFailure): V;
  /** The value of a `try` node whose input is `value`. */
  outcome(value: V): V;
}

/** What a part of a branch key is made from. */
export interface BranchParts {
  /** The branch keys of the node's inputs. */
  readonly inputs: readonly string[];
  /** The digest of a parameter's value, or a provider's recipe. Absent if it is not cacheable. */
  readonly own: string | undefined;
  /** Hashes some JSON values. */
  hash(...parts: readonly unknown[]): string;
}

/** How the engine treats one kind of node. */
export interface NodeKind<R extends Rule = Rule> {
  /**
   * The inputs that the node needs, given the values so far. The engine asks again whenever all
   * of them have values, and evaluates the node once the answer has nothing new.
   */
  needs<V>(node: GraphNode, columns: Columns<V>): readonly number[];
  /** Makes the node's cells from its inputs. A parameter is given, and a provider is called. */
  readonly derive?: <V>(node: GraphNode, columns: Columns<V>, lists: ListOperations<V>) => V[];
  /** Whether `derive` looks inside its inputs' values, which a cached run must then fetch. */
  readonly readsValues: boolean;
  /** The key of the node's value in terms of the graph above it. */
  branchKey(rule: R, parts: BranchParts): string | undefined;
  /** Whether its value is costly enough to be stored under that key. */
  readonly hasShortcut: boolean;
  /** Whether `plain_run.ts` can evaluate it. */
  readonly isPlain: boolean;
}

function allInputs(node: GraphNode): readonly number[] {
  return node.inputs;
}

const NODE_KINDS: { readonly [Kind in Rule["kind"]]: NodeKind<Rule & { kind: Kind }> } = {
  parameter: {
    needs: allInputs,
    readsValues: false,
    branchKey: (_, { own }) => own,
    hasShortcut: false,
    isPlain: true,
  },
  provider: {
    needs: allInputs,
    readsValues: false,
    branchKey: (_, { own, inputs, hash }) => own && hash("provider", own, inputs),
    hasShortcut: true,
    isPlain: true,
  },
  alias: {
    needs: allInputs,
    derive: (node, columns) => columns.of(node.inputs[0]),
    readsValues: false,
    branchKey: (_, { inputs }) => inputs[0],
    hasShortcut: false,
    isPlain: true,
  },
  each: {
    needs: allInputs,
    derive(node, columns, { items, label, failureIn }) {
      const { spaces } = columns;
      const lists = columns.of(node.inputs[0])
        .map((list, cell) => failureIn(list) ?? items(node, list, cell));
      spaces.failedLists.set(
        node.index,
        lists.map((one) => one instanceof CaughtFailure ? one : undefined),
      );
      return spaces.expand(
        node,
        lists.map((one) => one instanceof CaughtFailure ? [] : one),
        label,
      );
    },
    readsValues: true,
    // The key has the axis's name: two axes over one list make a grid, and one axis does not.
    branchKey: ({ key }, { inputs, hash }) => hash("each", key.name, inputs),
    hasShortcut: false,
    isPlain: false,
  },
  collect: {
    needs: allInputs,
    derive(node, columns, { list, failureIn, failed }) {
      const { graph: { nodes }, spaces } = columns;
      const item = nodes[node.inputs[0]];
      const axis = nodes[item.axes.find((index) => !node.axes.includes(index))!];
      const failedLists = spaces.failedLists.get(axis.index);
      return spaces.gather(node, columns.of(item.index)).map((items, cell) => {
        let failure = failedLists?.[spaces.cellOf(nodes[axis.inputs[0]], node, cell)];
        for (let at = 0; !failure && at < items.length; at++) failure = failureIn(items[at]);
        return failure ? failed(failure) : list(node, items);
      });
    },
    readsValues: true,
    branchKey: ({ over }, { inputs, hash }) => hash("collect", over.name, inputs),
    hasShortcut: true,
    isPlain: false,
  },
  try: {
    needs: allInputs,
    derive: (node, columns, { outcome }) => columns.of(node.inputs[0]).map(outcome),
    readsValues: true,
    branchKey: (_, { inputs, hash }) => hash("try", inputs),
    hasShortcut: false,
    isPlain: false,
  },
};

/** The entry of a node's kind. */
export function kindOf({ rule }: GraphNode): NodeKind {
  return NODE_KINDS[rule.kind];
}
