/**
 * Collects all the code that some expressions depend on: the declarations that they name, the
 * arguments that they capture, and the statements that may change either.
 *
 * @module
 */
import { digest } from "../../lib/cache/digest.ts";
import { Effects, EVERYTHING, type State } from "./effects.ts";
import { type Outline, outlineOf } from "./outline.ts";
import {
  contains,
  type FunctionNode,
  type Node,
  type NodeOf,
  type Syntax,
  type Variable,
} from "./syntax.ts";

/** For each factory around an expression, the one call of it that is meant. */
export type Calls = ReadonlyMap<Node, NodeOf<"CallExpression">>;

/** The code that some expressions depend on. */
export interface Slice {
  readonly nodes: readonly Node[];
  /** Absent if they capture a value whose origin is unknown. */
  readonly digest?: string;
  /** Whether they run code that is not in the program. */
  readonly loadsUnknownCode: boolean;
}

/** The place in its function's list of the parameter that declares a variable. */
export function parameterOf(
  { defs: [first] }: Variable,
): { code: FunctionNode; place: number } | undefined {
  if (first?.type !== "Parameter") return undefined;
  const code = first.node as FunctionNode;
  return { code, place: code.params.findIndex((one) => contains(one, first.name)) };
}

/** Makes slices of one module. */
export class Slicer {
  readonly #syntax: Syntax;
  readonly #effects: Effects;
  readonly #outlines = new Map<Node, Outline>();

  constructor(syntax: Syntax) {
    this.#syntax = syntax;
    this.#effects = new Effects(syntax);
  }

  outline(node: Node): Outline {
    if (!this.#outlines.has(node)) this.#outlines.set(node, outlineOf(this.#syntax, node));
    return this.#outlines.get(node)!;
  }

  slice(roots: readonly Node[], calls: Calls = new Map()): Slice {
    const nodes = new Set(roots);
    const variables = new Set<Variable>();
    let isKnown = true;
    let isOrdered = false;
    const addChangers = (state: State | undefined, block?: Node): void => {
      for (const statement of state ? this.#effects.changersOf(state, block) : []) {
        nodes.add(statement);
        isOrdered = true;
      }
    };
    addChangers(EVERYTHING);
    for (const node of nodes) {
      const { free, words, readsThis } = this.outline(node);
      if (readsThis) isKnown = false;
      for (const word of words) addChangers(`global ${word}`);
      for (const variable of free) {
        if (variables.has(variable)) continue;
        variables.add(variable);
        const origins = this.#originsOf(variable, calls);
        if (origins === undefined) isKnown = false;
        else addChangers(this.#effects.stateOf(variable), variable.scope.block);
        for (const origin of origins ?? []) nodes.add(origin);
      }
    }
    const list = [...nodes];
    // Declarations may move freely, unless something changes a value between them.
    const ordered = isOrdered ? list.toSorted((a, b) => a.start - b.start) : list;
    return {
      nodes: list,
      digest: isKnown ? this.#digestOf([...roots, ...ordered]) : undefined,
      loadsUnknownCode: list.some((node) => this.outline(node).loadsUnknownCode),
    };
  }

  /** The code that gives a variable its first value, if that is known. */
  #originsOf(variable: Variable, calls: Calls): Node[] | undefined {
    // Only `arguments` has no declaration.
    if (variable.defs.length === 0) return undefined;
    const parameter = parameterOf(variable);
    if (parameter === undefined) return this.#effects.declarationsOf(variable);
    const { code, place } = parameter;
    const candidates = calls.has(code) ? [calls.get(code)!] : this.#syntax.callsOf(code);
    if (candidates?.length !== 1) return undefined;
    const [call] = candidates;
    const isPlain = code.params[place].type !== "RestElement" &&
      call.arguments.every(({ type }) => type !== "SpreadElement");
    return isPlain ? [code.params[place], ...call.arguments.slice(place, place + 1)] : [code, call];
  }

  #digestOf(nodes: readonly Node[]): string {
    const numbers = new Map<Variable, number>();
    const link = (variable: Variable): unknown => {
      if (!numbers.has(variable)) numbers.set(variable, numbers.size);
      return this.#syntax.importOf(variable.identifiers[0]) ?? numbers.get(variable);
    };
    const outlines = nodes.map((node) => this.outline(node));
    return digest(JSON.stringify(outlines.map(({ digest, free }) => [digest, free.map(link)])));
  }
}
