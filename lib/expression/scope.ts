/**
 * Variables, and the state that the parts of one evaluation share.
 *
 * @module
 */
import type { Meter, Work } from "./meter.ts";
import type { Node } from "./syntax.ts";
import type { Value } from "./values.ts";

/** One evaluation. Nothing in it outlives the evaluation or is seen by another. */
export interface Run {
  /** Its steps. */
  readonly meter: Meter;
  /** The time that `$now` and `$millis` give throughout. */
  readonly timestamp: Date;
  /** What the input's sets and class instances were read as, so that each is read once. */
  converted?: Map<object, Value>;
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
