/** Random graphs with axes, which can be edited, over providers that read a changing world. */
import * as z from "zod";
import { digest } from "../../../lib/cache/digest.ts";
import {
  type AnyProvider,
  type CachePolicy,
  decorator,
  Pipeline,
  provider,
  toJson,
} from "../../../lib/pipeline/mod.ts";
import { type Any, type Clock, k, range } from "../../cache/support.ts";

/** Gives a whole number below its argument. */
export type Dice = (sides: number) => number;

/** Dice that give the same numbers for the same seed. */
export function diceOf(seed: number): Dice {
  let state = seed >>> 0;
  return (sides) => {
    state = (Math.imul(state, 1_664_525) + 1_013_904_223) >>> 0;
    return Math.floor(state / 2 ** 32 * sides);
  };
}

const VALUES = [
  0,
  -0,
  1,
  "1",
  1n,
  null,
  undefined,
  new Date(1),
  [1],
  new Set([1]),
  "v".repeat(600),
];

/** The lifetimes of the providers that have one, in seconds. */
export const LIFETIMES = { brief: 10, lasting: 100 };

/** What providers read besides their inputs. */
export class World {
  readonly state = { live: 0, brief: 0, lasting: 0, helper: 0 };
  /** When each part was last read. */
  readonly readAt = { live: 0, brief: 0, lasting: 0, helper: 0 };

  constructor(readonly clock: Clock) {}

  read(part: keyof World["state"]): number {
    this.readAt[part] = this.clock.ms;
    return this.state[part];
  }
}

/** A number that depends on all of a value. */
function mix(...values: unknown[]): number {
  const text = JSON.stringify(toJson(values));
  return parseInt(Array.from(digest(text).slice(0, 4), (c) => c.charCodeAt(0) % 10).join(""));
}

class Handle {
  constructor(readonly read: () => number) {}
}

/** Opens the values that cannot be hashed. */
export function plain(value: Any): unknown {
  if (value instanceof Handle) return value.read();
  if (Array.isArray(value)) return value.map(plain);
  if (value?.constructor !== Object) return value;
  return Object.fromEntries(Object.entries(value).map(([name, part]) => [name, plain(part)]));
}

type Run = (inputs: Any, context: Any) => unknown;

function code(name: string, run: Run, cache: CachePolicy = true, version = 1): AnyProvider {
  const config = z.object({ salt: z.number().default(0) });
  return provider({ name, version, cache, openInputs: true, output: k("Out"), config, run });
}

/** Few distinct results, so that equal inputs come up by many ways. Lists come first. */
function providersOf(world: World): { lists: AnyProvider[]; all: AnyProvider[] } {
  const of = (inputs: Any, { config }: Any): number => mix(plain(inputs), config.salt);
  const scaled = (by: number): Run => (i, c) => of(i, c) % 3 * by;
  const timed = (part: keyof typeof LIFETIMES) =>
    code(part, (i, c) => [world.read(part), of(i, c) % 2], { ttlSeconds: LIFETIMES[part] });
  const lists = [
    code("list", (i, c) => range(of(i, c) % 4).map((n) => VALUES[(of(i, c) + n * n) % 5])),
    code("long", (i, c) => range(2).map((n) => `${(of(i, c) + n) % 3}`.repeat(400 + 200 * n))),
    timed("brief"),
    timed("lasting"),
  ];
  const others = [
    code("exact", of),
    code("body", (i, c) => of(i, c) % 2),
    code("body", (i, c) => 1 - of(i, c) % 2),
    code("scaled", scaled(1)),
    code("scaled", scaled(2), true, 2),
    code("value", (i, c) => Promise.resolve(VALUES[of(i, c) % VALUES.length])),
    code("first", (inputs) => Object.values(inputs)[0]),
    code("live", (i, c) => (world.read("live") + of(i, c)) % 3, false),
    code("helper", (i, c) => (world.read("helper") + of(i, c)) % 5),
    code("handle", () => new Handle(() => world.read("live"))),
    code("fails", (i, c) => of(i, c) % 5 === 0 ? Promise.reject(new Error("unlucky")) : 0),
  ];
  return { lists, all: [...lists, ...others] };
}

const DOUBLING = decorator({
  name: "doubling",
  wrap: (run) => async (inputs, context) => {
    const result = await run(inputs, context);
    return typeof result === "number" ? result * 2 : result;
  },
});

/** One node. Its numbers pick among whatever fits when the graph is built, so any edit is valid. */
interface Gene {
  kind: number;
  code: number;
  salt: number;
  reads: number[];
}

interface Built {
  readonly name: string;
  readonly axes: readonly string[];
  readonly isList: boolean;
}

/** A graph that changes a little with each edit. */
export class RandomGraph {
  readonly #dice: Dice;
  readonly #providers: ReturnType<typeof providersOf>;
  readonly #genes: Gene[];
  readonly #isDeep: boolean;
  readonly #values: unknown[];
  #targets: number[] = [0];
  #isDecorated = false;

  constructor(dice: Dice, world: World) {
    this.#dice = dice;
    this.#providers = providersOf(world);
    this.#isDeep = dice(4) === 0;
    this.#genes = range(this.#isDeep ? 24 : 4 + dice(8)).map(() => this.#gene());
    this.#values = range(4).map((place) => this.#value(place));
  }

  /** The edits, by name. */
  readonly edits: Record<string, () => unknown> = {
    parameter: () => {
      const place = this.#dice(4);
      this.#values[place] = this.#value(place);
    },
    provider: () => this.#pick(this.#genes).code = this.#dice(1000),
    config: () => this.#pick(this.#genes).salt = this.#dice(3),
    rewire: () => this.#pick(this.#genes).reads = this.#gene().reads,
    kind: () => this.#pick(this.#genes).kind = this.#dice(10),
    targets: () => this.#targets = range(1 + this.#dice(3)).map(() => this.#dice(6)),
    decorator: () => this.#isDecorated = !this.#isDecorated,
  };

  /** A new pipeline of the graph as it is now, and the names of its targets. */
  build(): { pipeline: Pipeline; targets: string[] } {
    const pipeline = new Pipeline();
    const built: Built[] = this.#values.map((value, place) => {
      pipeline.set(k(`P${place}`), value);
      return { name: `P${place}`, axes: [], isList: place < 2 };
    });
    this.#genes.forEach((gene, i) => built.push(this.#add(pipeline, gene, `N${i}`, built)));
    const targets = this.#targets.map((back) => {
      let { name, axes } = built.at(-1 - back)!;
      for (const axis of axes.toReversed()) {
        pipeline.collect(k(`${name}s`), k(name), { over: k(axis) });
        name += "s";
      }
      return name;
    });
    return { pipeline: this.#isDecorated ? pipeline.decorate(DOUBLING) : pipeline, targets };
  }

  #add(pipeline: Pipeline, gene: Gene, name: string, built: readonly Built[]): Built {
    const from = (nodes: readonly Built[], back = gene.reads[0]): Built | undefined =>
      nodes.at(-1 - back % nodes.length);
    const list = from(built.filter(({ isList }) => isList))!;
    const axisCount = built.filter(({ name, axes }) => axes.includes(name)).length;
    if (gene.kind < 2 && axisCount < 3) {
      pipeline.each(k(name), k(list.name));
      return { name, axes: [...list.axes, name], isList: false };
    }
    const item = from(built.filter(({ axes }) => axes.length > 0));
    if (gene.kind === 2 && item) {
      pipeline.collect(k(name), k(item.name), { over: k(item.axes.at(-1)!) });
      return { name, axes: item.axes.slice(0, -1), isList: true };
    }
    if (gene.kind === 3) {
      pipeline.alias(k(name), k(from(built)!.name));
      return { ...from(built)!, name };
    }
    const { lists, all } = this.#providers;
    const code = all[gene.code % all.length];
    const reads = gene.reads.map((back) => from(built, back)!);
    const inputs = Object.fromEntries(reads.map((read, place) => [`in${place}`, k(read.name)]));
    pipeline.insert(code.wire({ inputs, output: k(name), config: { salt: gene.salt } }));
    const axes = built.map((node) => node.name)
      .filter((axis) => reads.some((read) => read.axes.includes(axis)));
    return { name, axes, isList: lists.includes(code) };
  }

  #gene(): Gene {
    const dice = this.#dice;
    const reads = range(1 + dice(3)).map((place) => place > 0 ? dice(30) : dice(2));
    if (this.#isDeep) reads[0] = 0;
    return { kind: dice(10), code: dice(1000), salt: 0, reads };
  }

  #value(place: number): unknown {
    return place < 2 ? range(this.#dice(4)).map(() => this.#pick(VALUES)) : this.#pick(VALUES);
  }

  #pick<T>(items: readonly T[]): T {
    return items[this.#dice(items.length)];
  }
}
