/**
 * JSONata expressions that are safe to store and to run on anyone's data.
 *
 * An evaluation reads its input in place, never changes it, reaches nothing else,
 * and ends within a counted number of steps. `evaluate.ts` says how.
 *
 * @module
 */
import { DEFAULT_LIMITS, type Limits } from "../limits.ts";
import { asContext, builtin } from "./builtins.ts";
import { ExpressionError, locate } from "./errors.ts";
import { evaluate } from "./evaluate.ts";
import { explain, expressionError } from "./library.ts";
import { matcherFor } from "./matching.ts";
import { drive, Meter } from "./meter.ts";
import { Misspellings } from "./misspellings.ts";
import { type Names, namesIn, noFunction } from "./names.ts";
import { admit } from "./reading.ts";
import { plainResult } from "./result.ts";
import { type Node, nodesOf, parse } from "./syntax.ts";
import { type Run, Scope } from "./values.ts";
import { isVolatile } from "./volatile.ts";

export { ExpressionError };

/** What {@linkcode Expression.evaluate} takes besides its input. */
export interface EvaluateOptions {
  /** `expressionSteps` bounds the work, and `outputBytes` the result. */
  limits?: Limits;
  /** Stops the evaluation, which then rejects with the signal's reason. */
  signal?: AbortSignal;
  /** Called at most once, if a field matched nothing while the data has nearly the same name. */
  onWarning?: (message: string) => void;
}

/** A parsed expression. Any number of evaluations may use it at once. */
export interface Expression {
  /** Whether the result may depend on the clock or on chance. */
  readonly volatile: boolean;
  /** Works out the names that it uses. */
  names(): Names;
  /**
   * Gives the result as fresh plain data, or `undefined` if nothing matches.
   *
   * @throws {ExpressionError} If the expression fails on this input.
   * @throws {LimitError} If it takes too many steps, or its result is too large.
   */
  evaluate(input: unknown, options?: EvaluateOptions): Promise<unknown>;
}

async function resultOf(root: Node, input: unknown, options: EvaluateOptions): Promise<unknown> {
  const { limits = DEFAULT_LIMITS, signal, onWarning } = options;
  signal?.throwIfAborted();
  const meter = new Meter(limits.expressionSteps);
  const misspellings = onWarning && new Misspellings();
  const run: Run = { meter, timestamp: new Date(), misspellings, depth: 0, evaluate, builtin };
  try {
    const value = admit(input, run);
    const scope = new Scope(run);
    scope.bind("$", value);
    const result = await drive(evaluate(root, asContext(value), scope), meter, signal);
    return plainResult(result, run, limits.outputBytes);
  } catch (error) {
    throw signal?.aborted && error === signal.reason ? error : await explain(error);
  } finally {
    // A misspelt field can also be the cause of a failure.
    const warning = misspellings?.describe(root);
    if (warning !== undefined) onWarning!(warning);
  }
}

function compile(source: string): Expression {
  let position: number | undefined;
  let names: Names | undefined;
  try {
    const root = parse(source);
    for (const node of nodesOf(root)) {
      if (node.type !== "regex") continue;
      position = node.position;
      matcherFor(node.value);
    }
    return Object.freeze({
      volatile: isVolatile(root),
      names: () => names ??= namesIn(root),
      evaluate: (input: unknown, options: EvaluateOptions = {}) => resultOf(root, input, options),
    });
  } catch (error) {
    throw expressionError("Invalid expression", locate(error, position));
  }
}

/** The memo's size, in characters of source. Each entry counts for at least its overhead. */
const MEMO_SIZE = 200_000;
const ENTRY_SIZE = 100;

/** A mapped node asks for its expression once for each element, and parsing costs the most. */
const memo = new Map<string, Expression>();
let memoSize = 0;

/**
 * Parses a JSONata expression.
 *
 * @throws {ExpressionError} For a syntax error, with its cause and position.
 *
 * @example Totals by group
 * ```ts
 * import { assertEquals } from "@std/assert";
 * import { compileExpression } from "./expression.ts";
 *
 * const rows = [{ city: "Oslo", mm: 2 }, { city: "Oslo", mm: 3 }, { city: "Rome", mm: 1 }];
 * const totals = compileExpression("rows{city: $sum(mm)}");
 * assertEquals(await totals.evaluate({ rows }), { Oslo: 5, Rome: 1 });
 * ```
 */
export function compileExpression(source: string): Expression {
  let expression = memo.get(source);
  if (expression === undefined) {
    expression = compile(source);
    memo.set(source, expression);
    memoSize += ENTRY_SIZE + source.length;
    for (const oldest of memo.keys()) {
      if (memoSize <= MEMO_SIZE) break;
      memo.delete(oldest);
      memoSize -= ENTRY_SIZE + oldest.length;
    }
  }
  return expression;
}

/** Why an expression is bound to fail, if its syntax or a call of an unknown function says so. */
export function expressionFault(source: string): string | undefined {
  try {
    for (const [name, { isCalled }] of compileExpression(source).names().unbound) {
      if (isCalled) return `Invalid expression: ${noFunction(`$${name}`)}`;
    }
  } catch (error) {
    if (!(error instanceof ExpressionError)) throw error;
    return error.message;
  }
}
