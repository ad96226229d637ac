/**
 * Random graphs with generics and axes, as plain data, and a recursive
 * evaluator of them that shares no code with the library.
 *
 * A family is a generic key with one place, for "a" or "b". Its steps apply to
 * both, unless it has an override for "b".
 *
 * @module
 */
import * as fc from "fast-check";

/** An earlier family, at a fixed name or at the reader's own (`T`). */
export interface Reference {
  family: number;
  at: "T" | "a" | "b";
}

export type Step =
  | { kind: "value"; value: number }
  | { kind: "fold"; salt: number; inputs: Reference[]; isAsync: boolean }
  /** One element of a list whose length, 0 to 3, depends on the inputs. */
  | { kind: "each"; salt: number; inputs: Reference[] }
  /** Folds an item's values along an axis. */
  | { kind: "reduce"; item: Reference; over: Reference }
  | { kind: "alias"; from: Reference };

export interface Family {
  step: Step;
  /** A more specific rule, for "b" alone. */
  override?: Step;
}

/** One concrete key, such as `F3[a]`. */
export interface Instance {
  family: number;
  at: "a" | "b";
}

export function fold(salt: number, values: readonly number[]): number {
  return values.reduce((total, n) => (total * 31 + n) % 1_000_003, salt);
}

export function listFrom(salt: number, values: readonly number[]): number[] {
  const seed = fold(salt, values);
  return Array.from({ length: [2, 1, 3, 2, 0, 3, 2][seed % 7] }, (_, index) => seed + index * 17);
}

/** The index taken on each axis, by the name of its key. */
type Position = Readonly<Record<string, number>>;

function nameOf({ family, at }: Instance): string {
  return `F${family}[${at}]`;
}

function bind({ family, at }: Reference, reader: Instance): Instance {
  return { family, at: at === "T" ? reader.at : at };
}

/** Says what a graph should give, by following its definition with no plan. */
export class Model {
  readonly families: Family[] = [];

  readonly #values = new Map<string, number>();

  stepOf({ family, at }: Instance): Step {
    const { step, override } = this.families[family];
    return at === "b" && override ? override : step;
  }

  readsOf(node: Instance): Instance[] {
    const step = this.stepOf(node);
    const reads = "inputs" in step
      ? step.inputs
      : step.kind === "value"
      ? []
      : [step.kind === "alias" ? step.from : step.item];
    return reads.map((read) => bind(read, node));
  }

  /** Each axis comes after those that it is nested in. */
  axesOf(node: Instance): Instance[] {
    const step = this.stepOf(node);
    const axes = new Map(this.readsOf(node).flatMap((read) => this.axesOf(read)).map(named));
    if (step.kind === "each") axes.set(nameOf(node), node);
    if (step.kind === "reduce") axes.delete(nameOf(bind(step.over, node)));
    return [...axes.values()].sort((x, y) => x.family - y.family);
  }

  valueOf(node: Instance, position: Position = {}): number {
    const id = `${nameOf(node)} ${this.axesOf(node).map((axis) => position[nameOf(axis)])}`;
    if (!this.#values.has(id)) this.#values.set(id, this.#evaluate(node, position));
    return this.#values.get(id)!;
  }

  /** Every combination of indexes on some axes. */
  positions(axes: readonly Instance[]): Position[] {
    return axes.reduce<Position[]>(
      (outer, axis) => outer.flatMap((position) => this.#along(axis, position)),
      [{}],
    );
  }

  /** The provider calls that a target takes: one for each node and combination of its axes. */
  callsFor(target: Instance): number {
    const needed = new Map([named(target)]);
    for (const node of needed.values()) {
      for (const read of this.readsOf(node)) needed.set(...named(read));
    }
    let calls = 0;
    for (const node of needed.values()) {
      const { kind } = this.stepOf(node);
      if (kind === "value" || kind === "alias") continue;
      // An axis's call makes its list, so it is not on that axis itself.
      calls += this.positions(this.axesOf(node).filter((axis) => nameOf(axis) !== nameOf(node)))
        .length;
    }
    return calls;
  }

  list(axis: Instance, position: Position): number[] {
    const { salt } = this.stepOf(axis) as Step & { kind: "each" };
    return listFrom(salt, this.readsOf(axis).map((read) => this.valueOf(read, position)));
  }

  #along(axis: Instance, position: Position): Position[] {
    return this.list(axis, position).map((_, index) => ({ ...position, [nameOf(axis)]: index }));
  }

  #evaluate(node: Instance, position: Position): number {
    const step = this.stepOf(node);
    const reads = this.readsOf(node);
    switch (step.kind) {
      case "value":
        return step.value;
      case "alias":
        return this.valueOf(reads[0], position);
      case "fold":
        return fold(step.salt, reads.map((read) => this.valueOf(read, position)));
      case "each":
        return this.list(node, position)[position[nameOf(node)]];
      case "reduce": {
        const along = this.#along(bind(step.over, node), position);
        return fold(1, along.map((inner) => this.valueOf(reads[0], inner)));
      }
    }
  }
}

function named(node: Instance): [string, Instance] {
  return [nameOf(node), node];
}

const MOST_AXES = 3;

const choice = fc.record({
  kind: fc.constantFrom("value", "fold", "fold", "fold", "each", "each", "reduce", "alias"),
  number: fc.nat(999),
  // How far back each input is; near ones make deep graphs.
  reads: fc.array(fc.tuple(fc.nat(4), fc.constantFrom("T", "T", "T", "a", "b")), { maxLength: 3 }),
});

type Choice = typeof choice extends fc.Arbitrary<infer T> ? T : never;

/** The axes of a node that can be collected: those with no other nested in them. */
function innermost(model: Model, node: Instance): Instance[] {
  const axes = model.axesOf(node);
  const isOuter = (axis: Instance): boolean =>
    axes.some((other) =>
      other !== axis && model.axesOf(other).some((above) => nameOf(above) === nameOf(axis))
    );
  return axes.filter((axis) => !isOuter(axis));
}

/** Adds a family that reduces `item` over one of its axes. */
function addReduce(model: Model, item: Instance, pick: number): Instance {
  const axes = innermost(model, item);
  model.families.push({ step: { kind: "reduce", item, over: axes[pick % axes.length] } });
  return { family: model.families.length - 1, at: "a" };
}

function stepOf({ kind, number, reads }: Choice, model: Model, family: number): Step {
  const inputs = family === 0
    ? []
    : reads.map(([back, at]) => ({ family: Math.max(0, family - 1 - back), at }));
  if (kind === "value") return { kind, value: number };
  if (kind === "each") return { kind, salt: number, inputs };
  if (kind === "alias" && inputs.length > 0) return { kind, from: inputs[0] };
  if (kind === "reduce" && inputs.length > 0) {
    const [first, second] = (["a", "b"] as const)
      .map((at) => innermost(model, bind(inputs[0], { family, at })).map(nameOf));
    const candidates = Array.from({ length: family }, (_, earlier) => earlier)
      .flatMap((earlier) => (["T", "a", "b"] as const).map((at) => ({ family: earlier, at })))
      .filter((over) =>
        first.includes(nameOf(bind(over, { family, at: "a" }))) &&
        second.includes(nameOf(bind(over, { family, at: "b" })))
      );
    const over = candidates[number % candidates.length];
    if (over) return { kind, item: inputs[0], over };
  }
  return { kind: "fold", salt: number, inputs, isAsync: number % 2 === 0 };
}

/** A model, and a target in it that is on no axis. */
export const randomGraph: fc.Arbitrary<{ model: Model; target: Instance }> = fc.tuple(
  fc.array(fc.tuple(choice, fc.option(choice, { freq: 2 })), { minLength: 4, maxLength: 12 }),
  fc.nat(9),
).map(([choices, pick]) => {
  const model = new Model();
  for (const [general, special] of choices) {
    const family = model.families.length;
    const override = special && special.number % 2 ? stepOf(special, model, family) : undefined;
    model.families.push({ step: stepOf(general, model, family), override });
    const isTooWide = (["a", "b"] as const)
      .some((at) => model.axesOf({ family, at }).length > MOST_AXES);
    if (isTooWide) model.families.pop();
  }
  const last = model.families.length - 1;
  const inputs = [{ family: last, at: "a" }, { family: last - 1, at: "b" }] as const;
  model.families.push({
    step: { kind: "fold", salt: 7, inputs: inputs.filter((i) => i.family >= 0), isAsync: false },
  });
  let target: Instance = { family: last + 1, at: "a" };
  while (model.axesOf(target).length > 0) target = addReduce(model, target, pick);
  return { model, target };
});
