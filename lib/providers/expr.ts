/**
 * The built-in provider `expr@1`, which lets a document compute without deployed code.
 *
 * @module
 */
import * as z from "zod";
import { compileExpression, expressionFault } from "../expression/expression.ts";
import { type AnyKey, key } from "../graph/key.ts";
import { type Provider, provider } from "../graph/provider.ts";

/** The config of an {@linkcode expr} node. */
export interface ExprConfig {
  /** The JSONata source. */
  expr: string;
}

const source = z.string().superRefine((text, context) => {
  const message = expressionFault(text);
  if (message !== undefined) context.addIssue({ code: "custom", message });
}).describe("A JSONata expression, in which each input is a field");

/**
 * Evaluates JSONata on the object of its inputs. No match gives `null`. A node
 * whose expression reads the clock or draws random numbers is not cached. A field
 * name that is probably misspelt adds a warning to the run.
 */
export const expr: Provider<Record<never, AnyKey>, unknown, ExprConfig> = provider({
  name: "expr",
  builtIn: true,
  description: "Evaluates a JSONata expression on the object of its inputs",
  openInputs: true,
  onlyReads: true,
  output: key<unknown>("Result"),
  config: z.strictObject({ expr: source }),
  cache: (config) => !compileExpression(config.expr).volatile,
  async run(inputs, { config, limits, signal, warn }) {
    const options = { limits, signal, onWarning: warn };
    return await compileExpression(config.expr).evaluate(inputs, options) ?? null;
  },
});
