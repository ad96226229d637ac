/**
 * What an expression computes with: values, and the scopes that its functions close over.
 *
 * @module
 */
import { fail } from "./errors.ts";
import type { Meter, Work } from "./meter.ts";
import type { Node, NodeOf } from "./syntax.ts";

const KIND = Symbol("kind");

/**
 * How a list that the evaluator made differs from an array of data.
 *
 * - `sequence`: matches, which stand for nothing or for one item when there are so few.
 * - `kept`: matches that stay a list when there is one.
 * - `root`: the wrapper that makes an input array one item.
 * - `constructed`: written as `[…]` in a path, which does not flatten it.
 * - `tuples`: matches that carry variables.
 */
type Kind = "sequence" | "kept" | "root" | "constructed" | "tuples";

/** An array. */
export type List = readonly unknown[] & { [KIND]?: Kind };

/** An object, or a `Map` that stands for one. */
export type Fields = Readonly<Record<string, unknown>> | ReadonlyMap<unknown, unknown>;

/** Anything that a node can give. `undefined` is no match. */
export type Value = undefined | null | boolean | number | string | List | Fields | Callable;

/** One evaluation. Nothing in it outlives the evaluation or is seen by another. */
export interface Run {
  /** Its steps. */
  readonly meter: Meter;
  /** The time that `$now` and `$millis` give throughout. */
  readonly timestamp: Date;
  /** What the input's sets and class instances were read as, so that each is read once. */
  converted?: Map<object, Value>;
  /** Set if the caller wants warnings. */
  readonly misspellings?: { record(step: NodeOf<"name">, object: Fields, matched: boolean): void };
  /** How many nodes are being evaluated, one inside another. */
  depth: number;
  /** Evaluates a node. Paths and functions reach the evaluator here, as it imports them. */
  readonly evaluate: (node: Node, context: Value, scope: Scope) => Work<Value>;
  /** Finds a built-in function. */
  readonly builtin: (name: string) => Value;
}

/** The variables of a block or a call. */
export class Scope {
  /** The evaluation that this is part of. */
  readonly run: Run;
  readonly #parent: Scope | undefined;
  #variables: Map<string, Value> | undefined;

  /** The scope takes `variables` over. */
  constructor(run: Run, parent?: Scope, variables?: Map<string, Value>) {
    this.run = run;
    this.#parent = parent;
    this.#variables = variables;
  }

  /** A scope inside this one. */
  child(variables?: Map<string, Value>): Scope {
    return new Scope(this.run, this, variables);
  }

  /** Sets a variable of this scope. */
  bind(name: string, value: Value): void {
    (this.#variables ??= new Map()).set(name, value);
  }

  /** The nearest variable of this name, or else the built-in function. */
  lookup(name: string): Value {
    let hops = 0;
    // deno-lint-ignore no-this-alias -- the start of a walk up the chain
    for (let scope: Scope | undefined = this; scope !== undefined; scope = scope.#parent) {
      if (scope.#variables?.has(name)) return scope.#variables.get(name);
      if (++hops % 8 === 0) this.run.meter.spend(1);
    }
    return this.run.builtin(name);
  }

  /** Evaluates a node with these variables. */
  evaluate(node: Node, context: Value): Work<Value> {
    return this.run.evaluate(node, context, this);
  }
}

/** A call that a function leaves to its caller, so that a loop by recursion needs no stack. */
export class TailCall {
  /** `site` is where the call is written, if it is. */
  constructor(
    readonly callee: Value,
    readonly args: Value[],
    readonly site?: { context: Value; scope: Scope; position?: number; name?: string },
  ) {}
}

/** A function. It is not a JavaScript function, so that the host never calls it as a `then`. */
export class Callable {
  /** The flag by which JSONata's signatures recognize a function. */
  readonly _jsonata_function = true;

  /** `arity` is how many arguments `$map` and its like pass. */
  constructor(
    readonly arity: number,
    readonly run: (args: Value[], context: Value, scope: Scope) => Work<Value | TailCall>,
  ) {}
}

/** An item of a path, with the variables that `@`, `#` and `%` gave it. */
export class Tuple {
  /** The tuple takes `variables` over. */
  constructor(readonly value: Value, readonly variables: Map<string, Value>) {}
}

/** Whether a value is an array. */
export const isList = Array.isArray as (value: unknown) => value is List;

/** Whether a value is an object with fields. */
export function isFields(value: Value): value is Fields {
  return typeof value === "object" && value !== null && !isList(value) &&
    !(value instanceof Callable);
}

/** Whether a value is a number. As in JSONata, NaN is not, and an infinity is an error. */
export function isNumber(value: unknown): value is number {
  if (typeof value !== "number" || Number.isNaN(value)) return false;
  return Number.isFinite(value) || fail({ code: "D1001", value });
}

/** The kind of a list that the evaluator made. */
export function kindOf(value: Value): Kind | undefined {
  return isList(value) ? value[KIND] : undefined;
}

/** Whether a value is a list of matches rather than an array. */
export function isSequence(value: Value): boolean {
  const kind = kindOf(value);
  return kind !== undefined && kind !== "constructed";
}

/** Marks a list that the evaluator made. The input's arrays are never given to it. */
export function mark<T extends List>(list: T, kind: Kind = "sequence"): T {
  list[KIND] = kind;
  return list;
}

/** Sets a field of a new object, even one named `__proto__`. */
export function setField(object: Record<string, unknown>, name: string, value: unknown): void {
  if (name !== "__proto__") return void (object[name] = value);
  const field = { value, writable: true, enumerable: true, configurable: true };
  Object.defineProperty(object, name, field);
}

/** Adds a value to a new list, or the value's elements if it is a list. */
export function extend(list: unknown[], value: Value, run: Run): void {
  if (!isList(value)) {
    if (value !== undefined) list.push(value);
    return;
  }
  run.meter.spend(value.length);
  for (let i = 0; i < value.length; i++) list.push(value[i]);
}
