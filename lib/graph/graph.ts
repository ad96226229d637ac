/**
 * Resolves targets into a flat list of nodes, each after the nodes it reads.
 *
 * The walk uses an explicit stack and visits every key and input once, so it takes linear time and
 * cannot overflow the call stack. It accepts missing inputs and cycles, so that such graphs can be
 * drawn; `check.ts` rejects them.
 *
 * @module
 */
import { GraphError } from "./errors.ts";
import type { AnyKey } from "./key.ts";
import { type Declaration, parameterRule, type Rule } from "./rule.ts";
import type { RuleSource } from "./rule_book.ts";
import { kindOf } from "./rule_kinds.ts";

const NO_AXES: readonly number[] = Object.freeze([]);
const UNPLACED = -1;
const MAX_AXES = 64;

/**
 * One concrete key of a graph. Other nodes are referred to by their index.
 *
 * Per-node objects are class instances. V8 may pretenure an object literal, allocating it in the
 * old generation, and building a graph then takes twice as long.
 */
export class GraphNode {
  /** Its index in {@linkcode Graph.nodes}. */
  index: number = UNPLACED;
  /** Its key, with the schema if any declaration of it has one. */
  readonly key: AnyKey;
  /** Where its value comes from. */
  readonly rule: Rule;
  /** The nodes of `rule.reads`. */
  readonly inputs: number[];
  /** The `each` nodes that it varies over, in ascending order. */
  axes: readonly number[] = NO_AXES;

  constructor(key: AnyKey, rule: Rule) {
    this.key = key;
    this.rule = rule;
    // An array that grows by push() would keep room for 16 more.
    this.inputs = rule.reads.map(() => UNPLACED);
  }
}

/** The nodes that some targets need. */
export interface Graph {
  /** In topological order, unless there is a cycle. */
  readonly nodes: readonly GraphNode[];
  /** The same nodes by key. */
  readonly byName: ReadonlyMap<string, GraphNode>;
  /** The nodes that were asked for, in the order given. */
  readonly targets: readonly GraphNode[];
  /** The nodes whose values are given, not computed. */
  readonly parameters: readonly GraphNode[];
  /** The nodes on an axis, and the `collect` nodes. */
  readonly mapped: readonly GraphNode[];
  /** What documents say about keys, by name. */
  readonly declarations: ReadonlyMap<string, Declaration>;
  /** The first cycle found, in the direction of the data. */
  readonly cycle?: readonly string[];
}

function union(a: readonly number[], b: readonly number[]): readonly number[] {
  if (a === b || b.length === 0) return a;
  if (a.length === 0) return b;
  const all = new Set([...a, ...b]);
  return all.size === a.length ? a : all.size === b.length ? b : [...all].sort((x, y) => x - y);
}

function axesOfInputs({ inputs }: GraphNode, nodes: readonly GraphNode[]): readonly number[] {
  let axes = NO_AXES;
  for (const input of inputs) if (input !== UNPLACED) axes = union(axes, nodes[input].axes);
  return axes;
}

/** Resolves `targets`. The keys named in `cut` become parameters, whatever their rules say. */
export function buildGraph(
  source: RuleSource,
  targets: readonly AnyKey[],
  cut: ReadonlySet<string> = new Set(),
): Graph {
  const nodes: GraphNode[] = [];
  const byName = new Map<string, GraphNode>();
  const parameters: GraphNode[] = [];
  const mapped: GraphNode[] = [];
  const stack: GraphNode[] = [];
  /** For each node on the stack, how many of its inputs are known. */
  const filled: number[] = [];
  let cycle: string[] | undefined;

  function enter(given: AnyKey): GraphNode {
    const key = source.canonical(given);
    const rule = (cut.size > 0 && cut.has(key.name) ? undefined : source.resolve(key)) ??
      parameterRule(key);
    const node = new GraphNode(key, rule);
    byName.set(key.name, node);
    filled[stack.push(node) - 1] = 0;
    return node;
  }

  function place(node: GraphNode): void {
    node.index = nodes.push(node) - 1;
    node.axes = axesOfInputs(node, nodes);
    const kind = kindOf(node.rule);
    const over = kind.collectsOver(node.rule);
    if (kind.isAxis) node.axes = [...node.axes, node.index];
    if (over) node.axes = node.axes.filter((axis) => axis !== byName.get(over.name)?.index);
    if (node.axes.length > MAX_AXES) {
      const { name } = node.key;
      throw new GraphError(`"${name}" is on more than ${MAX_AXES} axes; collect some`, {
        key: name,
      });
    }
    if (node.rule.kind === "parameter") parameters.push(node);
    if (node.axes.length > 0 || over) mapped.push(node);
    stack.pop();
    if (stack.length > 0) giveInput(node);
  }

  function giveInput({ index }: GraphNode): void {
    const top = stack.length - 1;
    stack[top].inputs[filled[top]++] = index;
  }

  function visit(target: AnyKey): GraphNode {
    const root = byName.get(target.name) ?? enter(target);
    while (stack.length > 0) {
      const node = stack[stack.length - 1];
      const next = filled[stack.length - 1];
      if (next === node.inputs.length) {
        place(node);
        continue;
      }
      const read = node.rule.reads[next];
      const known = byName.get(read.name);
      if (known === undefined) enter(read);
      else giveInput(known);
      if (known?.index === UNPLACED) {
        cycle ??= [...stack.slice(stack.indexOf(known)), known].map(({ key }) => key.name)
          .reverse();
      }
    }
    return root;
  }

  const roots = targets.map(visit);
  const declarations = new Map(source.declarations);
  return { nodes, byName, targets: roots, parameters, mapped, declarations, cycle };
}

/** The rules of a finished graph, so that a part of it can be planned again. */
export function rulesOf(graph: Graph): RuleSource {
  return {
    resolve: (key) => graph.byName.get(key.name)?.rule,
    canonical: (key) => graph.byName.get(key.name)?.key ?? key,
    declarations: graph.declarations,
  };
}

/** The names under which a node receives its inputs. Only a provider's have names. */
export function inputNames({ rule }: GraphNode): string[] {
  return kindOf(rule).inputNames(rule);
}

/** The edges into a node, in the form that documents and diagrams use. */
export function edgesOf(node: GraphNode): { from: string; to: string; input?: string }[] {
  const names = inputNames(node);
  return node.rule.reads.map(({ name }, place) => ({
    from: name,
    to: node.key.name,
    ...(place < names.length && { input: names[place] }),
  }));
}

/** The names of a node's axes, outermost first. */
export function axisNames(node: GraphNode, graph: Graph): string[] {
  return node.axes.map((axis) => graph.nodes[axis].key.name);
}
