/**
 * A parsed module, with each identifier linked to its variable.
 *
 * @module
 */
import { type AnyNode, parse, type Program } from "acorn";
import { analyze } from "eslint-scope";

export type Node = AnyNode;
export type NodeOf<Type extends Node["type"]> = Extract<Node, { type: Type }>;
export type FunctionNode = NodeOf<
  "FunctionDeclaration" | "FunctionExpression" | "ArrowFunctionExpression"
>;

/** The part of eslint-scope's variable that is used here, with acorn's types. */
export interface Variable {
  readonly name: string;
  readonly scope: { readonly block: Node };
  readonly identifiers: readonly Node[];
  readonly defs: readonly { readonly type: string; readonly node: Node; readonly name: Node }[];
  readonly references: readonly {
    readonly identifier: Node;
    readonly init?: boolean;
    isWrite(): boolean;
  }[];
}

/** Where an imported variable comes from. `name` is `*` for a namespace. */
export interface Import {
  readonly source: string;
  readonly name: string;
}

export function isNode(value: unknown): value is Node {
  return typeof value === "object" && typeof (value as Node | null)?.type === "string";
}

export function isFunction(node: Node | undefined): node is FunctionNode {
  return /^(Arrow)?Function(Declaration|Expression)$/.test(node?.type ?? "");
}

export function childrenOf(node: Node): Node[] {
  return Object.values(node).flat().filter(isNode);
}

export function contains(outer: Node, inner: Node): boolean {
  return outer.start <= inner.start && inner.end <= outer.end;
}

/** The name of a property or a member, unless it is computed from a variable. */
export function nameOf(node: NodeOf<"Property" | "MemberExpression">): string | undefined {
  const key = node.type === "MemberExpression" ? node.property : node.key;
  if (key.type === "Literal") return String(key.value);
  return key.type === "Identifier" && !node.computed ? key.name : undefined;
}

/** The start of a chain of members and calls: `a` in `a.b(c).d`. */
export function rootOf(node: Node): Node {
  if (node.type === "MemberExpression") return rootOf(node.object);
  if (node.type === "ChainExpression") return rootOf(node.expression);
  return node.type === "CallExpression" || node.type === "NewExpression"
    ? rootOf(node.callee)
    : node;
}

/** A module of plain JavaScript. */
export class Syntax {
  readonly program: Program;
  /** Every node, each before its children. */
  readonly nodes: Node[] = [];
  readonly variables: readonly Variable[];
  readonly #parents = new Map<Node, Node>();
  readonly #variables = new Map<Node, Variable>();

  /** @throws {SyntaxError} */
  constructor(text: string) {
    this.program = parse(text, { ecmaVersion: "latest", sourceType: "module", ranges: true });
    this.#link(this.program);
    // Without `optimistic`, one `eval` would leave every reference around it unresolved.
    const options = { ecmaVersion: 2024, sourceType: "module", optimistic: true } as const;
    const { scopes } = analyze(this.program as never, options);
    this.variables = scopes.flatMap(({ variables }) => variables as unknown as Variable[]);
    // A class declares its name twice, and the outer variable is the one that other code uses.
    for (const variable of this.variables.toReversed()) {
      for (const name of variable.identifiers) this.#variables.set(name, variable);
      for (const { identifier } of variable.references) this.#variables.set(identifier, variable);
    }
  }

  parentOf(node: Node): Node {
    return this.#parents.get(node) ?? this.program;
  }

  /** The variable that an identifier names. A global has none. */
  variableOf(node: Node): Variable | undefined {
    return this.#variables.get(node);
  }

  /** The import that an identifier names, or a member of an imported namespace. */
  importOf(node: Node): Import | undefined {
    if (node.type === "MemberExpression") {
      const [from, name] = [this.importOf(node.object), nameOf(node)];
      return from?.name === "*" && name !== undefined ? { ...from, name } : undefined;
    }
    const [definition] = this.variableOf(node)?.defs ?? [];
    if (definition?.type !== "ImportBinding") return undefined;
    const { node: specifier } = definition;
    const source = String((this.parentOf(specifier) as NodeOf<"ImportDeclaration">).source.value);
    if (specifier.type !== "ImportSpecifier") {
      return { source, name: specifier.type === "ImportDefaultSpecifier" ? "default" : "*" };
    }
    const { imported } = specifier;
    return { source, name: imported.type === "Identifier" ? imported.name : `${imported.value}` };
  }

  /** The function, class or expression that a variable is declared as, if it is never reassigned. */
  initialValueOf({ defs, references }: Variable): Node | undefined {
    if (defs.length !== 1 || references.some((one) => one.isWrite() && !one.init)) return undefined;
    const [{ type, node, name }] = defs;
    if (type === "FunctionName" || type === "ClassName") return node;
    return node.type === "VariableDeclarator" && node.id === name && node.init || undefined;
  }

  /** The identifiers that read a variable. Exporting it is no use of it. */
  usesOf({ references }: Variable): Node[] {
    return references.filter((one) => !one.init).map(({ identifier }) => identifier)
      .filter((identifier) => this.parentOf(identifier).type !== "ExportSpecifier");
  }

  /** Every call of a function, unless it is also passed on, and so may be called anywhere. */
  callsOf(code: Node): NodeOf<"CallExpression">[] | undefined {
    const declaration = code.type === "FunctionDeclaration" ? code : this.parentOf(code);
    const variable = "id" in declaration && declaration.id && this.variableOf(declaration.id);
    if (!variable || this.initialValueOf(variable) !== code) return undefined;
    const calls = this.usesOf(variable).map((use) => {
      const call = this.parentOf(use);
      return call.type === "CallExpression" && call.callee === use ? call : undefined;
    });
    return calls.every((call) => call !== undefined) ? calls : undefined;
  }

  /** The top-level statement that holds a node. */
  statementOf(node: Node): Node {
    const parent = this.parentOf(node);
    return parent === this.program ? node : this.statementOf(parent);
  }

  #link(node: Node): void {
    this.nodes.push(node);
    for (const child of childrenOf(node)) {
      this.#parents.set(child, node);
      this.#link(child);
    }
  }
}
