/**
 * Reduces a piece of syntax to a digest, and to the variables that it takes from outside.
 *
 * Variables are numbered, since the bundler renames one when another module declares its name.
 *
 * @module
 */
import { digest } from "../../lib/cache/digest.ts";
import {
  contains,
  isFunction,
  isNode,
  nameOf,
  type Node,
  type Syntax,
  type Variable,
} from "./syntax.ts";

/** The fields of a node that say only how it was written. */
const LAYOUT = new Set(["start", "end", "range", "raw", "shorthand"]);

/** What a node is, and what it depends on. */
export interface Outline {
  readonly digest: string;
  /** The variables of outer scopes that it names, in the order of its text. */
  readonly free: readonly Variable[];
  /** The names of the globals and members that it reads. */
  readonly words: ReadonlySet<string>;
  /** Whether it reads the `this` of a function around it. */
  readonly readsThis: boolean;
  /** Whether it runs code that it chooses by a computed name or text. */
  readonly loadsUnknownCode: boolean;
}

function loadsUnknownCode(node: Node): boolean {
  if (node.type === "ImportExpression") return node.source.type !== "Literal";
  if (node.type !== "CallExpression" || node.callee.type !== "Identifier") return false;
  const { callee: { name }, arguments: [first] } = node;
  // The bundler resolves `__require` with a literal, but not a `require` from `createRequire`.
  return /^(eval|require\d*)$/.test(name) || (name === "__require" && first?.type !== "Literal");
}

/** The outline of a node. */
export function outlineOf(syntax: Syntax, root: Node): Outline {
  const numbers = new Map<Variable, number>();
  const found = { words: new Set<string>(), readsThis: false, loadsUnknownCode: false };

  function shapeOf(node: unknown, hasOwnThis: boolean): unknown {
    if (Array.isArray(node)) {
      return node.filter((one) => one?.type !== "EmptyStatement")
        .map((one) => shapeOf(one, hasOwnThis));
    }
    if (!isNode(node)) return node;
    if (node.type === "Literal") {
      return [node.regex, node.bigint, typeof node.value, `${node.value}`];
    }
    if (node.type === "Identifier") {
      const variable = syntax.variableOf(node);
      if (variable === undefined) return found.words.add(node.name) && node.name;
      if (!numbers.has(variable)) numbers.set(variable, numbers.size);
      // The name of a function or a class can be read. The bundler only appends digits to it.
      return [numbers.get(variable), node.name.replace(/\d+$/, "")];
    }
    found.loadsUnknownCode ||= loadsUnknownCode(node);
    found.readsThis ||= !hasOwnThis && (node.type === "ThisExpression" || node.type === "Super");
    if (node.type === "MemberExpression") found.words.add(nameOf(node) ?? "");
    const binds = node.type === "ClassBody" ||
      (isFunction(node) && node.type !== "ArrowFunctionExpression");
    return Object.entries(node).filter(([field]) => !LAYOUT.has(field)).map(([field, value]) =>
      // A formatter may add or remove the quotes around a key.
      field === "key" && node.type === "Property" && !node.computed
        ? nameOf(node)
        : shapeOf(value, hasOwnThis || binds)
    );
  }

  const text = JSON.stringify(shapeOf(root, false));
  const free = [...numbers.keys()].filter(({ scope }) => !contains(root, scope.block));
  return { digest: digest(text), free, ...found };
}
