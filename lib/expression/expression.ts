import jsonata from "jsonata";
import { messageOf } from "../errors.ts";
import type { Limits } from "../limits.ts";
import { ExpressionError } from "./errors.ts";

export { ExpressionError };

/** A parsed JSONata expression. */
export interface Expression {
  /** Whether the result may depend on the clock or on chance. */
  readonly volatile: boolean;
  /** Gives the result as plain data, or `undefined` if nothing matches. */
  evaluate(input: unknown, options?: { limits?: Limits; signal?: AbortSignal }): Promise<unknown>;
}

function explain(error: unknown): ExpressionError {
  const { position, code } = error as jsonata.JsonataError;
  return new ExpressionError(`${messageOf(error)} (at position ${position})`, { position, code });
}

/** Parses JSONata, or throws an {@linkcode ExpressionError}. */
export function compileExpression(source: string): Expression {
  try {
    const parsed = jsonata(source);
    return {
      volatile: /\$(now|millis|random|shuffle|eval|toMillis)/.test(source),
      async evaluate(input) {
        try {
          const text = JSON.stringify(await parsed.evaluate(structuredClone(input)));
          return text === undefined ? undefined : JSON.parse(text);
        } catch (error) {
          throw explain(error);
        }
      },
    };
  } catch (error) {
    throw explain(error);
  }
}
