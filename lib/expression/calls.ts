/**
 * Calling functions, and making them out of other functions.
 *
 * @module
 */
import { fail, locate } from "./errors.ts";
import type { Work } from "./meter.ts";
import { itemsOf } from "./reading.ts";
import type { Signature } from "./syntax.ts";
import { Callable, isList, type Run, type Scope, TailCall, type Value } from "./values.ts";

/** The cost of making a function, which keeps its scope in memory. */
export const FUNCTION_STEPS = 24;

/** Calls a function, and then each of its tail calls. */
export function* call(callee: Value, args: Value[], context: Value, scope: Scope): Work<Value> {
  const { meter } = scope.run;
  let site: TailCall["site"];
  try {
    while (true) {
      if (!(callee instanceof Callable)) fail({ code: "T1006" });
      meter.spend(2);
      if (meter.due) yield;
      const result = yield* callee.run(args, context, scope);
      if (!(result instanceof TailCall)) return result;
      ({ callee, args, site } = result);
      if (site) ({ context, scope } = site);
    }
  } catch (error) {
    throw locate(error, site?.position, site?.name);
  }
}

/** Checks a call against a signature, and gives the arguments to use. */
export function checkArguments(
  signature: Signature,
  args: Value[],
  context: Value,
  run: Run,
): Value[] {
  run.meter.spend(2 + args.length);
  const checksElements = signature.definition.split(":", 1)[0].includes("a<");
  const seen = checksElements ? args.map((arg) => isList(arg) ? itemsOf(arg, run) : arg) : args;
  return signature.validate(seen, context) as Value[];
}

/**
 * Charges for checking a signature that an expression wrote. JSONata checks it with a
 * regular expression, which tries every way to fill the optional places.
 */
export function spendOnSignature({ definition }: Signature, argumentCount: number, run: Run): void {
  if (/[^\w<>()?+:-]/.test(definition)) fail({ message: `${definition} is not a signature` });
  const count = (symbol: RegExp): number => definition.split(symbol).length - 1;
  const ways = 2 ** count(/[?-]/) * (argumentCount + 1) ** count(/\+/);
  run.meter.spend(Math.ceil(ways / 8) + definition.length);
}

/** `$f ~> $g`: the function that gives `$g($f($x))`. */
export function compose(first: Callable, second: Callable, run: Run): Callable {
  run.meter.spend(FUNCTION_STEPS);
  return new Callable(1, function* ([value], context, scope) {
    return new TailCall(second, [(yield call(first, [value], context, scope)) as Value]);
  });
}

/** `$f(?, 1)`: a function of the arguments at the places `open`. */
export function applyPartly(
  whole: { callee: Callable; name?: string },
  given: Value[],
  open: number[],
  run: Run,
): Callable {
  run.meter.spend(FUNCTION_STEPS);
  // deno-lint-ignore require-yield -- every function is run as a generator
  return new Callable(open.length, function* (args, context, scope) {
    run.meter.spend(given.length);
    const all = [...given];
    open.forEach((place, i) => all[place] = args[i]);
    return new TailCall(whole.callee, all, { context, scope, name: whole.name });
  });
}
