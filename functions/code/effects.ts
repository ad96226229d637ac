/**
 * Finds the statements that may change a value after its declaration, such as `rates.set("eu", 2)`
 * or `configure({ digits: 2 })`.
 *
 * A statement that calls or assigns is assumed to change every mutable value that it can reach.
 * The calls that declare keys, providers and pipelines are known to change and run nothing that they
 * are given, which keeps the statement that lists all providers from tying them to each other.
 *
 * @module
 */
import { EDGELINE, packageIn } from "./specifiers.ts";
import {
  childrenOf,
  contains,
  type Import,
  isFunction,
  nameOf,
  type Node,
  rootOf,
  type Syntax,
  type Variable,
} from "./syntax.ts";

const ACTIONS = /^(Call|New|Assignment|Update|TaggedTemplate)Expression$|^For(In|Of)Statement$/;
const PRIMITIVES = /^(Literal|TemplateLiteral|UnaryExpression|BinaryExpression)$/;
/** The exports of Edgeline that are, or that make, values which never change. */
const IMMUTABLE =
  /^(key|genericKey|typeVar|provider|derive|decorator|codec|csvParse|expr|httpFetch)$/;
const CONTAINERS = /^(Registry|Pipeline|toDocument|fromDocument)$/;
const GLOBAL_OBJECT = /^(globalThis|self|window|global)$/;
const REFLECTIVE_WRITE = /^(assign|set|defineProperty|defineProperties|setPrototypeOf)$/;

/** What a statement may change: a variable's declaration, a package, or a global by its name. */
export type State = Node | `package ${string}` | `global ${string}`;

/** A change to a built-in object, which any code may feel. */
export const EVERYTHING: State = "global *";

/** The statements of a scope. Each declarator counts as one. */
function statementsOf(block: Node): Node[] {
  const body = "body" in block ? block.body : block;
  if (!Array.isArray(body)) return body.type === "BlockStatement" ? statementsOf(body) : [body];
  return body.flatMap((one): Node[] =>
    one.type === "VariableDeclaration" ? one.declarations : [one]
  );
}

/** A host calls the handlers of a default export. The bundler declares it under such a name. */
function isDefaultExport(node: Node): boolean {
  return node.type === "VariableDeclarator" && node.id.type === "Identifier" &&
    /_default\d*$/.test(node.id.name);
}

function isParsing(node: Node): boolean {
  if (node.type === "MemberExpression") {
    return /parse|decode/i.test(nameOf(node) ?? "") || isParsing(node.object);
  }
  return node.type === "CallExpression" && isParsing(node.callee);
}

/** The effects of a module's statements. */
export class Effects {
  readonly #syntax: Syntax;
  readonly #writtenTo = new Set<Variable | undefined>();
  readonly #statements = new Map<Node, Node[]>();
  readonly #changers = new Map<Node, Map<State, Node[]>>();
  readonly #mentions = new Map<Node, Set<Variable | State>>();

  constructor(syntax: Syntax) {
    this.#syntax = syntax;
    for (const node of syntax.nodes) {
      const target = this.#targetOf(node);
      if (target) this.#writtenTo.add(syntax.variableOf(rootOf(target)));
    }
  }

  /** The statements that declare a variable. A loop's variable is declared by the whole loop. */
  declarationsOf({ defs, scope: { block } }: Variable): Node[] {
    return defs.filter(({ type }) => type !== "Parameter" && type !== "ImportBinding")
      .map(({ node }) => this.#statementsOf(block).find((one) => contains(one, node)) ?? block);
  }

  /** What must be changed to change a variable's value; nothing for a constant. */
  stateOf(variable: Variable): State | undefined {
    const [identifier] = variable.identifiers;
    const name = packageIn(this.#syntax.importOf(identifier)?.source ?? "");
    if (name !== undefined && name !== "zod") return `package ${name}`;
    if (!this.#writtenTo.has(variable) && this.#isConstant(identifier)) return undefined;
    // The variables of one destructuring may share state, as a getter and a setter do.
    return this.declarationsOf(variable)[0] ?? identifier;
  }

  /** The statements of a scope that may change some state. */
  changersOf(state: State, block: Node = this.#syntax.program): readonly Node[] {
    let changers = this.#changers.get(block);
    if (changers === undefined) {
      this.#changers.set(block, changers = new Map());
      for (const statement of this.#statementsOf(block)) {
        for (const changed of this.#changedBy(statement)) {
          if (!changers.has(changed)) changers.set(changed, []);
          if (changed !== statement) changers.get(changed)!.push(statement);
        }
      }
    }
    return changers.get(state) ?? [];
  }

  #statementsOf(block: Node): Node[] {
    if (!this.#statements.has(block)) this.#statements.set(block, statementsOf(block));
    return this.#statements.get(block)!;
  }

  #changedBy(statement: Node): Set<State> {
    const changed = new Set<State>();
    if (this.#isSetUp(statement)) changed.add(EVERYTHING);
    if (!this.#acts(statement) && !isDefaultExport(statement)) return changed;
    const reached = new Set(this.#mentionsOf(statement));
    for (const one of reached) {
      const isVariable = typeof one === "object" && "defs" in one;
      const state = isVariable ? this.stateOf(one) : one;
      if (state !== undefined) changed.add(state);
      for (const declaration of isVariable ? this.declarationsOf(one) : []) {
        for (const further of this.#mentionsOf(declaration)) reached.add(further);
      }
    }
    return changed;
  }

  /** Whether a statement is `import "polyfill"`, or `z.config(…)`. */
  #isSetUp(node: Node): boolean {
    if (node.type === "ImportDeclaration") {
      return node.specifiers.length === 0 && packageIn(`${node.source.value}`) !== undefined;
    }
    return node.type === "ExpressionStatement" && node.expression.type === "CallExpression" &&
      packageIn(this.#syntax.importOf(rootOf(node.expression))?.source ?? "") === "zod";
  }

  /** Whether evaluating a node may change anything. A function does nothing until it is called. */
  #acts(node: Node): boolean {
    return this.#isAction(node) ||
      (!isFunction(node) && childrenOf(node).some((child) => this.#acts(child)));
  }

  #isAction(node: Node): boolean {
    if (node.type === "UnaryExpression") return node.operator === "delete";
    return ACTIONS.test(node.type) && !this.#isHarmlessCall(node);
  }

  #isHarmlessCall(node: Node): boolean {
    if (node.type !== "CallExpression" && node.type !== "NewExpression") return false;
    const from = this.#importAt(rootOf(node));
    return (from?.source === EDGELINE && CONTAINERS.test(from.name)) || this.#isLibraryValue(node);
  }

  /** The import at the start of a chain, which may be a member of a namespace. */
  #importAt(root: Node): Import | undefined {
    return this.#syntax.importOf(this.#syntax.parentOf(root)) ?? this.#syntax.importOf(root);
  }

  /** Whether an expression is a schema, a key, a provider, or something else made from one. */
  #isLibraryValue(node: Node, depth = 0): boolean {
    const syntax = this.#syntax;
    const root = rootOf(node);
    const from = this.#importAt(root);
    if (from?.source === EDGELINE) return IMMUTABLE.test(from.name);
    if (from !== undefined) return packageIn(from.source) === "zod";
    const variable = syntax.variableOf(root);
    const value = variable && syntax.initialValueOf(variable);
    // What a schema has parsed is plain data.
    if (value === undefined || depth > 100 || isParsing(value)) return false;
    return this.#isLibraryValue(value, depth + 1);
  }

  #isConstant(identifier: Node): boolean {
    if (this.#syntax.importOf(identifier)) return true;
    const value = this.#syntax.initialValueOf(this.#syntax.variableOf(identifier)!);
    return value !== undefined &&
      (isFunction(value) || PRIMITIVES.test(value.type) || this.#isLibraryValue(identifier));
  }

  /** The member that a node assigns, or the object that it gives to `Object.assign` or the like. */
  #targetOf(node: Node): Node | undefined {
    if (node.type === "AssignmentExpression") return node.left;
    if (node.type === "UpdateExpression") return node.argument;
    if (node.type !== "CallExpression" || node.callee.type !== "MemberExpression") return undefined;
    const { object } = node.callee;
    const isReflective = object.type === "Identifier" && /^(Object|Reflect)$/.test(object.name);
    return isReflective && REFLECTIVE_WRITE.test(nameOf(node.callee) ?? "")
      ? node.arguments[0]
      : undefined;
  }

  /** The global that a node assigns, or changes through the global object. */
  #globalChangedBy(node: Node): State | undefined {
    const isGlobal = (one: Node, names = /./): boolean =>
      one.type === "Identifier" && names.test(one.name) && !this.#syntax.variableOf(one);
    const target = this.#targetOf(node) ?? (node.type === "CallExpression" ? node : undefined);
    const root = target && rootOf(target);
    if (!root || !isGlobal(root, target === node ? GLOBAL_OBJECT : undefined)) return undefined;
    const member = this.#syntax.parentOf(root);
    const name = isGlobal(root, GLOBAL_OBJECT) && member.type === "MemberExpression" &&
      nameOf(member);
    return name ? `global ${name}` : EVERYTHING;
  }

  /** The variables that a node could change or call, and the globals that it assigns. */
  #mentionsOf(root: Node): Set<Variable | State> {
    const known = this.#mentions.get(root);
    if (known) return known;
    const found = new Set<Variable | State>();
    const visit = (node: Node, isPassedOn: boolean): void => {
      if (isPassedOn && isFunction(node)) return;
      const [global, variable] = [this.#globalChangedBy(node), this.#syntax.variableOf(node)];
      if (global !== undefined) found.add(global);
      if (!isPassedOn && variable?.defs.length && !contains(root, variable.scope.block)) {
        found.add(variable);
      }
      const isInert = this.#isHarmlessCall(node) || (isPassedOn && !this.#isAction(node));
      for (const child of childrenOf(node)) visit(child, isInert);
    };
    visit(root, false);
    this.#mentions.set(root, found);
    return found;
  }
}
