/**
 * The binary operators that take both of their operands.
 *
 * @module
 */
import { fail } from "./errors.ts";
import { itemsOf } from "./reading.ts";
import { isNumber, mark, type Run, type Value } from "./values.ts";
import { isEqual, isSame, textOf } from "./walks.ts";

type Operator = (a: Value, b: Value, run: Run) => Value;

function arithmetic(compute: (a: number, b: number) => number): Operator {
  return (a, b) => {
    if (a !== undefined && !isNumber(a)) fail({ code: "T2001", value: a });
    if (b !== undefined && !isNumber(b)) fail({ code: "T2002", value: b });
    return a === undefined || b === undefined ? undefined : compute(a, b);
  };
}

/** Whether `<` and sorting take this value. */
export function isOrdered(value: Value): value is string | number {
  return typeof value === "number" || typeof value === "string";
}

/** Charges steps for comparing two values. */
export function spendOnOrder(a: string | number, b: string | number, run: Run): void {
  if (typeof a === "string" && typeof b === "string") run.meter.spendOnText(a.length + b.length);
}

function comparison(compare: (a: string | number, b: string | number) => boolean): Operator {
  return (a, b, run) => {
    if (a !== undefined && !isOrdered(a)) fail({ code: "T2010", value: a });
    if (b !== undefined && !isOrdered(b)) fail({ code: "T2010", value: b });
    if (a === undefined || b === undefined) return undefined;
    if (typeof a !== typeof b) fail({ code: "T2009", value: a, value2: b });
    spendOnOrder(a, b, run);
    return compare(a, b);
  };
}

function range(from: Value, to: Value, run: Run): Value {
  if (from !== undefined && !Number.isSafeInteger(from)) fail({ code: "T2003", value: from });
  if (to !== undefined && !Number.isSafeInteger(to)) fail({ code: "T2004", value: to });
  if (typeof from !== "number" || typeof to !== "number" || from > to) return undefined;
  run.meter.spend(to - from + 1);
  const numbers = new Array<number>(to - from + 1);
  for (let i = 0; i < numbers.length; i++) numbers[i] = from + i;
  return mark(numbers);
}

/** `&`. Engines join strings without copying them, so the full length is charged when the result is read. */
export function concatenate(a: Value, b: Value, run: Run): string {
  const left = textOf(a, run);
  const right = textOf(b, run);
  run.meter.spendOnText(Math.min(left.length, right.length));
  return left + right;
}

/** The operators by their symbol. `and` and `or` are the evaluator's, as they may skip a side. */
export const OPERATORS: Readonly<Record<string, Operator>> = {
  "+": arithmetic((a, b) => a + b),
  "-": arithmetic((a, b) => a - b),
  "*": arithmetic((a, b) => a * b),
  "/": arithmetic((a, b) => a / b),
  "%": arithmetic((a, b) => a % b),
  "<": comparison((a, b) => a < b),
  "<=": comparison((a, b) => a <= b),
  ">": comparison((a, b) => a > b),
  ">=": comparison((a, b) => a >= b),
  "=": (a, b, run) => a !== undefined && b !== undefined && isEqual(a, b, run),
  "!=": (a, b, run) => a !== undefined && b !== undefined && !isEqual(a, b, run),
  "in": (a, b, run) => a !== undefined && itemsOf(b, run).some((item) => isSame(a, item, run)),
  "&": concatenate,
  "..": range,
};
