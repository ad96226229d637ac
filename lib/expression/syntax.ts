/**
 * The syntax tree that JSONata's parser gives, and the way to get it.
 *
 * @module
 */
import jsonata from "jsonata";
import { fail, type Fault } from "./errors.ts";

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
  | { type: "fallback"; value: "??" | "?:"; lhs: Node; rhs: Node }
  | { type: "template"; parts: (string | { expression: Node; position?: number })[] }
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
/** Also matches inside strings, comments and regular expressions, where `(?:` must stay valid. */
const FALLBACK = /(?<!\()\?[?:]/g;
/** What the parser reads in place of `??` and `?:`, by their second character. */
const PLACEHOLDERS: Record<string, string> = { "?": "?0:", ":": "?1:" };

/** Parses an expression, or throws a fault. */
export function parse(source: string): Node {
  if (source.length > MAX_SOURCE_LENGTH) {
    fail({ message: `It is over ${MAX_SOURCE_LENGTH} characters long; pass data as an input` });
  }
  if (source.trim() === "") fail({ message: "It is empty" });
  const candidates = new Set(Array.from(source.matchAll(FALLBACK), ({ index }) => index + 2));
  if (candidates.size === 0) return parseAsWritten(source);
  const { root, operators } = parseRewritten(source, candidates);
  // Candidates that were only text have been altered, so a second pass leaves them alone.
  return operators.size === candidates.size ? root : parseRewritten(source, operators).root;
}

function parseAsWritten(source: string): Node {
  return jsonata(source).ast() as unknown as Node;
}

/**
 * JSONata's parser turns `a ?? b` into `$exists(a) ? a : b` by copying `a` through JSON. The
 * copy doubles the tree at each level of nesting and loses regular expressions, and no option
 * turns it off. So the parser gets `a ?0: b` for each `??` or `?:` that ends at one of `ends`,
 * and the conditions that result become `fallback` nodes. `operators` lists their positions.
 */
function parseRewritten(
  source: string,
  ends: ReadonlySet<number>,
): { root: Node; operators: Set<number> } {
  let text = "";
  /** For each position in `text`, the position in `source`. */
  const positions = [0];
  for (let end = 1; end <= source.length; end++) {
    const part = ends.has(end + 1)
      ? ""
      : ends.has(end)
      ? PLACEHOLDERS[source[end - 1]]
      : source[end - 1];
    text += part;
    for (let i = 0; i < part.length; i++) positions.push(end);
  }
  const restorePosition = (part: { position?: number }): void => {
    if (part.position !== undefined) part.position = positions[part.position] ?? source.length;
  };

  let nodes: Node[];
  try {
    nodes = [...nodesOf(parseAsWritten(text))];
  } catch (error) {
    const fault = error as Fault;
    restorePosition(fault);
    const end = fault.position ?? 0;
    if (ends.has(end)) fault.message = fault.message?.replace('"?"', `"?${source[end - 1]}"`);
    fault.message = fault.message?.replaceAll("?0:", "??").replaceAll("?1:", "?:");
    throw fault;
  }
  for (const node of nodes) {
    restorePosition(node);
    if (node.group) restorePosition(node.group);
    if (node.type !== "template") continue;
    for (const part of node.parts) if (typeof part !== "string") restorePosition(part);
  }
  const operators = new Set<number>();
  for (const node of nodes) {
    const end = node.position ?? 0;
    if (node.type !== "condition" || !ends.has(end)) continue;
    operators.add(end);
    const fallback = toFallback(node.condition, node, source[end - 1] === "?" ? "??" : "?:");
    Object.assign(node, { condition: undefined, then: undefined, else: undefined }, fallback);
  }
  return { root: nodes[0], operators };
}

/** `and` and `or` bind more tightly than `?`, but less tightly than `??` and `?:`. */
function toFallback(lhs: Node, node: NodeOf<"condition">, value: "??" | "?:"): Node {
  return lhs.type === "binary" && (lhs.value === "and" || lhs.value === "or")
    ? { ...lhs, rhs: toFallback(lhs.rhs, node, value) }
    : { type: "fallback", value, lhs, rhs: node.else!, position: node.position };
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
