/**
 * The parts of the JSONata package that are used besides its parser: functions and error messages.
 *
 * @module
 */
import jsonata from "jsonata";
import { EdgelineError, messageOf } from "../errors.ts";
import { ExpressionError, type Fault } from "./errors.ts";
import type { Signature } from "./syntax.ts";
import { Callable, isList, type Run, type Value } from "./values.ts";

/** One of JSONata's functions. */
export interface Definition {
  /** The types of its arguments. */
  readonly signature: Signature;
  /** Its code, which reads the time of the evaluation from `this`. */
  readonly implementation: (this: { environment: { timestamp: Date } }, ...args: Value[]) => Value;
}

let environment: jsonata.Environment | undefined;

/** The library's function of this name. */
export function definitionOf(name: string): Definition {
  if (environment === undefined) {
    // The hook is called before `evaluate` returns, so no promise needs to be kept.
    const probe = jsonata("0");
    const hook = Symbol.for("jsonata.__evaluate_entry") as unknown as string;
    probe.assign(
      hook,
      (_: unknown, __: unknown, found: jsonata.Environment) => environment = found,
    );
    probe.evaluate(undefined);
  }
  return environment!.lookup(name);
}

/** Calls one of the library's functions, without checking its signature. */
export function callLibrary(name: string, args: Value[], run: Run): Value {
  return definitionOf(name).implementation.apply({ environment: run }, args);
}

function shorten(text: string, most: number): string {
  return text.length > most ? `${text.slice(0, most)}…` : text;
}

/** A value that is safe to print, however large or circular the real one is. */
function sample(value: unknown): unknown {
  if (typeof value === "string") return shorten(value, 80);
  if (typeof value === "number" && !Number.isFinite(value)) return String(value);
  if (typeof value !== "object" || value === null) return value;
  if (value instanceof Callable) return "a function";
  return isList(value) ? `a list of ${value.length}` : "an object";
}

/** What JSONata's message leaves out of the commonest mistakes. */
function hintFor({ code, token, value }: Fault): string {
  if (code === "S0211" && token === "=") return '; JSONata compares with "=", not "=="';
  if (code !== "T2010" || value !== null) return "";
  return "; one is null, as an empty cell is, so test for that first: x != null and x > 0";
}

/** The error for a fault that has a message, or for anything else that was thrown. */
export function expressionError(summary: string, thrown: unknown): ExpressionError {
  const fault = (thrown instanceof Error ? {} : thrown ?? {}) as Fault;
  const { code, position } = fault;
  const cause = thrown instanceof RangeError && /call stack/.test(thrown.message)
    ? "It is nested too deeply"
    : shorten(messageOf(thrown), 1_000);
  const place = position === undefined ? "" : ` at position ${position}`;
  return new ExpressionError(`${summary}${place}: ${cause}${hintFor(fault)}`, { code, position });
}

/** Turns what an evaluation threw into the error for its caller. */
export async function explain(thrown: unknown): Promise<EdgelineError> {
  if (thrown instanceof EdgelineError) return thrown;
  const fault = thrown as Fault | undefined;
  if (!(thrown instanceof Error) && fault?.code !== undefined && fault.message === undefined) {
    // The library gives an error its message only when one of its own evaluations throws it.
    const { value, value2, token = "function" } = fault;
    const shown = { ...fault, token, value: sample(value), value2: sample(value2) };
    const raise = (): never => {
      throw shown;
    };
    await jsonata("$raise()").evaluate(undefined, { raise }).catch(() => {});
    thrown = { ...shown, position: fault.position };
  }
  return expressionError("The expression failed", thrown);
}
