import { optionFault, type OptionNames } from "../options.ts";
import { codeId } from "./code_id.ts";
import { GraphError } from "./errors.ts";
import type { RunFunction } from "./provider_code.ts";

/** What {@linkcode decorator} takes. */
export interface DecoratorOptions {
  /** Names it in documents, drawings and the cache. */
  readonly name: string;
  /** Documents name it. Raise it for a change that the cache cannot see. Default 1. */
  readonly version?: number;
  /** Returns the function to call in place of a provider's `run`. */
  readonly wrap: (
    run: RunFunction,
    provider: { readonly id: string; readonly name: string; readonly version: number },
  ) => RunFunction;
}

const DECORATOR_OPTIONS: OptionNames<DecoratorOptions> = { name: true, version: true, wrap: true };

/** Wraps every provider of a pipeline. Unlike a hook, it may change inputs and results. */
export interface Decorator extends Required<DecoratorOptions> {
  /** `name@version`, as documents refer to it. */
  readonly id: string;
}

/**
 * Declares a decorator, for {@linkcode Pipeline.decorate}.
 *
 * @example Rounding every numeric result
 * ```ts
 * import { assertEquals } from "@std/assert";
 * import { decorator, key, Pipeline, provider } from "@edgeline/edgeline";
 *
 * const round = decorator({
 *   name: "round",
 *   wrap: (run) => async (inputs, context) => {
 *     const result = await run(inputs, context);
 *     return typeof result === "number" ? Math.round(result) : result;
 *   },
 * });
 * const Pi = key<number>("Pi");
 * const pipeline = new Pipeline([provider({ name: "pi", output: Pi, run: () => 3.14 })]);
 * assertEquals(await pipeline.decorate(round).compute(Pi), 3);
 * ```
 */
export function decorator(options: DecoratorOptions): Decorator {
  // The options may be a spread of another decorator, which has an id.
  const { id: _, ...given } = { ...options } as Decorator;
  const fault = optionFault(given, DECORATOR_OPTIONS);
  if (fault) throw new GraphError(`Cannot make the decorator "${options?.name}": ${fault}`);
  const { name, version = 1, wrap } = options;
  const id = codeId("decorator", name, version);
  if (typeof wrap !== "function") {
    throw new GraphError(`Cannot make the decorator ${id}: "wrap" must be a function`);
  }
  return { id, name, version, wrap };
}
