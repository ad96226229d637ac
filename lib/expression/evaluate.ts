/**
 * Evaluates JSONata's syntax tree.
 *
 * The library parses, checks signatures, formats numbers and dates and writes the error
 * messages. Its evaluator is not used, because it writes to its input, groups in
 * quadratic time, shows its own objects to `$spread`, and can spend any time and
 * memory inside one step. Tests compare this evaluator's results with the library's.
 *
 * @module
 */
import {
  applyPartly,
  call,
  checkArguments,
  compose,
  FUNCTION_STEPS,
  spendOnSignature,
} from "./calls.ts";
import { fail, locate } from "./errors.ts";
import { matcherFor } from "./matching.ts";
import { CONTAINER_STEPS, type Work } from "./meter.ts";
import { noFunction } from "./names.ts";
import { group, transform } from "./objects.ts";
import { concatenate, OPERATORS } from "./operators.ts";
import { applyStages, evaluatePath } from "./paths.ts";
import { admit, collapse } from "./reading.ts";
import { followChain, NOT_A_CHAIN } from "./shortcuts.ts";
import type { Node, NodeOf } from "./syntax.ts";
import {
  Callable,
  extend,
  isList,
  isNumber,
  kindOf,
  mark,
  type Scope,
  TailCall,
  type Value,
} from "./values.ts";
import { children, descendants, isTrue, lookup } from "./walks.ts";

/** Evaluation moves to an empty call stack this often, so that depth costs only heap. */
const LEVELS_PER_STACK = 16;

type Outcome = Value | TailCall;

/** Evaluates a node on a context value. */
export function evaluate(node: Node, context: Value, scope: Scope): Work<Value> {
  return visit(node, context, scope, false) as Work<Value>;
}

/** `isTail`: the node is in tail position, so a call may be returned as a `TailCall`. */
function* visit(node: Node, context: Value, scope: Scope, isTail: boolean): Work<Outcome> {
  const { run } = scope;
  const { predicate, group: grouping, keepArray } = node;
  run.meter.spend(1);
  if (run.meter.due) yield;
  if (node.type === "path") {
    const found = followChain(node, context, scope);
    if (found !== NOT_A_CHAIN) return found;
  }
  const work = start(node, context, scope, isTail && !predicate && !grouping && !keepArray);
  run.depth++;
  try {
    let result: Outcome;
    if (work === undefined) result = valueOfLeaf(node, context, scope);
    else result = run.depth % LEVELS_PER_STACK === 0 ? (yield work) as Outcome : yield* work;
    if (result instanceof TailCall) return result;
    if (predicate) result = yield* applyStages(predicate, result, scope);
    if (grouping) result = yield* group(grouping, result, scope);
    return collapse(result, run, keepArray);
  } catch (error) {
    throw locate(error, node.position, node.type === "binary" ? node.value : undefined);
  } finally {
    run.depth--;
  }
}

/** The work of a node that has parts to evaluate. */
function start(
  node: Node,
  context: Value,
  scope: Scope,
  isTail: boolean,
): Work<Outcome> | undefined {
  switch (node.type) {
    case "path":
      return evaluatePath(node, context, scope);
    case "binary":
      return binary(node, context, scope);
    case "unary":
      return node.value === "{" ? group(node, context, scope) : unary(node, context, scope);
    case "function":
      return invoke(node, [], context, scope, false);
    case "condition":
      return condition(node, context, scope, isTail);
    case "fallback":
      return fallback(node, context, scope, isTail);
    case "block":
      return block(node, context, scope.child(), isTail);
    case "bind":
      return bind(node, context, scope);
    case "apply":
      return pipe(node, context, scope);
    case "partial":
      return partial(node, context, scope);
    case "template":
      return template(node, context, scope);
    case "lambda": {
      // The parser wraps each call that ends a function in a lambda marked `thunk`.
      if (!node.thunk) return undefined;
      const body = node.body as NodeOf<"function">;
      const isTailCall = isTail && !body.group && !body.keepArray;
      return isTailCall ? invoke(body, [], context, scope, true) : evaluate(body, context, scope);
    }
  }
}

function valueOfLeaf(node: Node, context: Value, scope: Scope): Value {
  const { run } = scope;
  switch (node.type) {
    case "string":
    case "number":
    case "value":
      return node.value;
    case "variable":
      if (node.value !== "") return scope.lookup(node.value);
      return isList(context) && kindOf(context) === "root" ? admit(context[0], run) : context;
    case "name":
      return lookup(context, node, run);
    case "wildcard":
      return children(context, run);
    case "descendant":
      return context === undefined ? undefined : collapse(mark(descendants(context, run)), run);
    case "parent":
      return scope.lookup(node.slot.label);
    case "regex":
      return matcherFor(node.value);
    case "lambda":
      return lambda(node, context, scope);
    case "transform":
      run.meter.spend(FUNCTION_STEPS);
      return new Callable(1, ([input]) => transform(node, input, scope));
  }
}

function* binary(node: NodeOf<"binary">, context: Value, scope: Scope): Work<Value> {
  const { run } = scope;
  const left = yield* evaluate(node.lhs, context, scope);
  if (node.value !== "and" && node.value !== "or") {
    return OPERATORS[node.value](left, yield* evaluate(node.rhs, context, scope), run);
  }
  const decides = node.value === "or";
  if (isTrue(left, run) === decides) return decides;
  return isTrue(yield* evaluate(node.rhs, context, scope), run);
}

function* unary(
  node: NodeOf<"unary"> & { value: "-" | "[" },
  context: Value,
  scope: Scope,
): Work<Value> {
  if (node.value === "-") {
    const value = yield* evaluate(node.expression, context, scope);
    if (value === undefined) return undefined;
    return isNumber(value) ? -value : fail({ code: "D1002", value });
  }
  scope.run.meter.spend(CONTAINER_STEPS);
  const list: unknown[] = [];
  for (const part of node.expressions) {
    const value = yield* evaluate(part, context, scope);
    if (part.type === "unary" && part.value === "[" && value !== undefined) list.push(value);
    else extend(list, value, scope.run);
  }
  // A grown array has spare room, which a short one would mostly consist of.
  const fitted = list.length < 16 ? list.slice() : list;
  return node.consarray ? mark(fitted, "constructed") : fitted;
}

function* condition(
  node: NodeOf<"condition">,
  context: Value,
  scope: Scope,
  isTail: boolean,
): Work<Outcome> {
  const isMet = isTrue(yield* evaluate(node.condition, context, scope), scope.run);
  const branch = isMet ? node.then : node.else;
  return branch && (yield* visit(branch, context, scope, isTail));
}

function* fallback(
  node: NodeOf<"fallback">,
  context: Value,
  scope: Scope,
  isTail: boolean,
): Work<Outcome> {
  const value = yield* evaluate(node.lhs, context, scope);
  if (node.value === "?:" ? isTrue(value, scope.run) : value !== undefined) return value;
  return yield* visit(node.rhs, context, scope, isTail);
}

function* block(
  { expressions }: NodeOf<"block">,
  context: Value,
  scope: Scope,
  isTail: boolean,
): Work<Outcome> {
  let result: Outcome;
  for (let i = 0; i < expressions.length; i++) {
    result = yield* visit(expressions[i], context, scope, isTail && i === expressions.length - 1);
  }
  return result;
}

function* bind(node: NodeOf<"bind">, context: Value, scope: Scope): Work<Value> {
  const value = yield* evaluate(node.rhs, context, scope);
  scope.run.meter.spend(2);
  scope.bind(node.lhs.value, value);
  return value;
}

function* template(node: NodeOf<"template">, context: Value, scope: Scope): Work<Value> {
  let text = "";
  for (const part of node.parts) {
    const value = typeof part === "string"
      ? part
      : yield* evaluate(part.expression, context, scope);
    text = concatenate(text, value, scope.run);
  }
  return text;
}

function lambda(node: NodeOf<"lambda">, context: Value, scope: Scope): Callable {
  const { run } = scope;
  const { arguments: parameters, signature, body } = node;
  run.meter.spend(FUNCTION_STEPS);
  return new Callable(parameters.length, (args, callerContext) => {
    if (signature) {
      spendOnSignature(signature, args.length, run);
      args = checkArguments(signature, args, callerContext, run);
    }
    run.meter.spend(parameters.length);
    const inner = scope.child();
    for (let i = 0; i < parameters.length; i++) inner.bind(parameters[i].value, args[i]);
    return visit(body, context, inner, true);
  });
}

function nameOf(node: Node): string | undefined {
  if (node.type === "path") return nameOf(node.steps[0]);
  return node.type === "variable" || node.type === "name" ? node.value : undefined;
}

function* calleeOf(
  { procedure }: NodeOf<"function" | "partial">,
  context: Value,
  scope: Scope,
): Work<Callable> {
  const callee = yield* evaluate(procedure, context, scope);
  if (callee instanceof Callable) return callee;
  const name = nameOf(procedure);
  if (name === undefined || callee !== undefined) fail({ code: "T1006" });
  if (procedure.type === "path" && scope.lookup(name)) fail({ code: "T1005", token: name });
  fail({ message: noFunction(procedure.type === "variable" ? `$${name}` : name) });
}

function* invoke(
  node: NodeOf<"function">,
  args: Value[],
  context: Value,
  scope: Scope,
  isTail: boolean,
): Work<Outcome> {
  const name = nameOf(node.procedure);
  try {
    const callee = yield* calleeOf(node, context, scope);
    for (const argument of node.arguments) args.push(yield* evaluate(argument, context, scope));
    if (!isTail) return yield* call(callee, args, context, scope);
    return new TailCall(callee, args, { context, scope, position: node.position, name });
  } catch (error) {
    throw locate(error, node.position, name);
  }
}

function* pipe(node: NodeOf<"apply">, context: Value, scope: Scope): Work<Outcome> {
  const left = yield* evaluate(node.lhs, context, scope);
  if (node.rhs.type === "function") return yield* invoke(node.rhs, [left], context, scope, false);
  const right = yield* evaluate(node.rhs, context, scope);
  if (!(right instanceof Callable)) fail({ code: "T2006", value: right });
  if (left instanceof Callable) return compose(left, right, scope.run);
  try {
    return yield* call(right, [left], null, scope);
  } catch (error) {
    throw locate(error, node.position, nameOf(node.rhs));
  }
}

function* partial(node: NodeOf<"partial">, context: Value, scope: Scope): Work<Value> {
  const given: Value[] = [];
  const open: number[] = [];
  for (const argument of node.arguments) {
    if (argument.type === "operator") open.push(given.length);
    given.push(yield* evaluate(argument, context, scope));
  }
  const callee = yield* calleeOf(node, context, scope);
  return applyPartly({ callee, name: nameOf(node.procedure) }, given, open, scope.run);
}
