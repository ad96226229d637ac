/**
 * The syntax tree that JSONata's parser gives, and the way to get it.
 *
 * @module
 */
import jsonata from "jsonata";
import { fail } from "./errors.ts";

/** Checks the arguments of a call, and fills in the context where the signature allows. */
export interface Signature {
  /** As written, such as `<s-n?:s>`. */
  readonly definition: string;
  /** Gives the arguments to use, or throws a fault. */
  validate(args: unknown[], context: unknown): unknown[];
}

/** The pairs of an object constructor, which groups the items that it is applied to. */
export interface Grouping {
  readonly lhs: readonly (readonly [name: Node, value: Node])[];
  readonly position?: number;
}

/** A predicate `[…]`, or a position binding `#$i` that follows one. */
export type Stage =
  | { readonly type: "filter"; readonly expr: Node }
  | { readonly type: "index"; readonly value: string };

/** What any node may carry. */
interface Suffixes {
  readonly position?: number;
  /** Predicates on a node that is not a step of a path. */
  readonly predicate?: readonly Stage[];
  /** Predicates on a step of a path. */
  readonly stages?: readonly Stage[];
  readonly group?: Grouping;
  /** `[]`: a single match stays a list. */
  readonly keepArray?: boolean;
  /** An array constructor whose result a path must not flatten. */
  readonly consarray?: boolean;
  /** From this step on, each item carries variables. */
  readonly tuple?: boolean;
  /** The variable of `@$name`. */
  readonly focus?: string;
  /** The variable of `#$name`. */
  readonly index?: string;
  /** The variable through which a later `%` finds this step's context. */
  readonly ancestor?: { readonly label: string };
}

type Shape =
  | { type: "path"; steps: Node[]; keepSingletonArray?: boolean }
  | { type: "name"; value: string }
  | { type: "variable"; value: string }
  | { type: "string" | "number" | "value"; value: string | number | boolean | null }
  | { type: "wildcard" | "descendant" | "operator" }
  | { type: "parent"; slot: { label: string } }
  | { type: "regex"; value: RegExp }
  | { type: "binary"; value: string; lhs: Node; rhs: Node }
  | { type: "apply"; lhs: Node; rhs: Node }
  | { type: "bind"; lhs: { value: string }; rhs: Node }
  | { type: "unary"; value: "-"; expression: Node }
  | { type: "unary"; value: "["; expressions: Node[] }
  | { type: "unary"; value: "{"; lhs: Grouping["lhs"] }
  | { type: "block"; expressions: Node[] }
  | { type: "condition"; condition: Node; then: Node; else?: Node }
  | { type: "template"; parts: (string | { expression: Node })[] }
  | { type: "function"; procedure: Node; arguments: Node[] }
  | { type: "partial"; procedure: Node; arguments: Node[] }
  | {
    type: "lambda";
    arguments: { value: string }[];
    body: Node;
    signature?: Signature;
    thunk?: true;
  }
  | { type: "sort"; terms: { expression: Node; descending?: boolean }[] }
  | { type: "transform"; pattern: Node; update: Node; delete?: Node };

/** A part of an expression. */
export type Node = Readonly<Shape> & Suffixes;

/** The nodes of one type. */
export type NodeOf<Type extends Node["type"]> = Node & { type: Type };

const MAX_SOURCE_LENGTH = 100_000;
const OPERAND = "\0operand";

/** Whether `node` stands for the left side of `??` or `?:` in the condition that they become. */
export function isOperand(node: Node | undefined): boolean {
  return node?.type === "value" && node.value === OPERAND;
}

/**
 * The parser spells `a ?? b` as `$exists(a) ? a : b`, copying `a` through JSON. That
 * doubles the tree at each level of nesting and ruins regular expressions, and it has no
 * option to stop it. Parsing is synchronous, so no other code sees the stand-in.
 */
function withoutOperandCopies<T>(parse: () => T): T {
  const { stringify } = JSON;
  JSON.stringify = (value) =>
    stringify(typeof value?.type === "string" ? { type: "value", value: OPERAND } : value);
  try {
    return parse();
  } finally {
    JSON.stringify = stringify;
  }
}

/** Parses an expression, or throws a fault. */
export function parse(source: string): Node {
  if (source.length > MAX_SOURCE_LENGTH) {
    fail({ message: `It is over ${MAX_SOURCE_LENGTH} characters long; pass data as an input` });
  }
  if (source.trim() === "") fail({ message: "It is empty" });
  const read = (): Node => jsonata(source).ast() as unknown as Node;
  return /\?[?:]/.test(source) ? withoutOperandCopies(read) : read();
}

/** Every node of a tree, each before those inside it. */
export function* nodesOf(root: Node): Generator<Node> {
  const seen = new Set<object>([root]);
  for (const part of seen) {
    if ("type" in part) yield part as Node;
    for (const inner of Object.values(part)) {
      if (typeof inner === "object" && inner !== null) seen.add(inner);
    }
  }
}
