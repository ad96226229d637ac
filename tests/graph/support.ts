import * as z from "zod";
import {
  type AnyKey,
  type AnyProvider,
  fromDocument,
  genericKey,
  type Key,
  key,
  Pipeline,
  provider,
  Registry,
  type RegistryOptions,
  type Targets,
  toDocument,
  typeVar,
} from "../../lib/mod.ts";

export const City = typeVar("City");
export const Rain = genericKey("Rain", [City], z.array(z.number()));
export const WetDays = genericKey("WetDays", [City], z.number());
export const MinRain = key("MinRain", z.number().min(0).default(1).describe("Millimetres"));
export const Difference = key<number>("Difference");

export const wetDays = provider({
  name: "wetDays",
  inputs: { rain: Rain.of(City), min: MinRain },
  output: WetDays.of(City),
  run: ({ rain, min }) => rain.filter((mm) => mm >= min).length,
});
export const difference = provider({
  name: "difference",
  inputs: { west: WetDays.of("Seattle"), east: WetDays.of("NewYork") },
  output: Difference,
  run: ({ west, east }) => west - east,
});

/** Seattle has two wet days and New York one. */
export function withRain(pipeline = new Pipeline([wetDays, difference])): Pipeline {
  return pipeline.set(Rain.of("Seattle"), [0, 2, 5]).set(Rain.of("NewYork"), [0, 0, 3]);
}

export const [A, B, C, D] = ["A", "B", "C", "D"].map((name) => key<number>(name));

const adder = provider({
  name: "plusOne",
  openInputs: true,
  output: key<number>("Sum"),
  run: (inputs) => Object.values(inputs).reduce((sum: number, n) => sum + Number(n), 1),
});

/** Gives `output` one more than the sum of `inputs`. */
export function plusOne(output: Key<number, unknown>, ...inputs: AnyKey[]): AnyProvider {
  return adder.wire({ output, inputs: Object.fromEntries(inputs.map((k, i) => [`in${i}`, k])) });
}

export function constant<T>(name: string, output: Key<T, unknown>, value: T): AnyProvider {
  return provider({ name, output, run: () => value });
}

export function names(keys: readonly AnyKey[]): string[] {
  return keys.map(({ name }) => name);
}

export function throughJson<T>(value: T): T {
  return JSON.parse(JSON.stringify(value));
}

/** The pipeline that comes back from the JSON text of its document. */
export function reloaded(
  pipeline: Pipeline,
  targets: Targets,
  { providers = [], ...options }: { providers?: readonly AnyProvider[] } & RegistryOptions = {},
): Pipeline {
  return fromDocument(throughJson(toDocument(pipeline, targets)), new Registry(providers, options));
}
