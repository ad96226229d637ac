import { assertEquals } from "@std/assert";
import {
  type AnyProvider,
  ConcurrentScheduler,
  genericKey,
  type Key,
  key,
  NaiveScheduler,
  Pipeline,
  provider,
  type TypeVar,
  typeVar,
} from "../../lib/mod.ts";
import cases from "../fixtures/sciline/cases.json" with { type: "json" };
import { reloaded } from "./support.ts";

interface Case {
  keys: Record<string, string[] | undefined>;
  params: { key: string[]; value: number }[];
  providers: { name: string; salt: number; inputs: string[][]; output: string[] }[];
  target: string[];
  axes: { key: string; values: number[] }[];
  value: number;
  calls: number;
}

const MODULUS = 1_000_003;
const VARIABLES = new Map<string, TypeVar>([["T", typeVar("T", ["a", "b", "c"])], [
  "U",
  typeVar("U", ["x", "y"]),
]]);

const sumOfSquares = provider({
  name: "sumOfSquares",
  inputs: { list: key<number[]>("List") },
  output: key<number>("Sum"),
  run: ({ list }) => list.reduce((sum, n) => (sum + n * n) % MODULUS, 0),
});

function build(given: Case, onCall: () => void) {
  function keyOf([name, ...args]: string[]): Key<number> {
    if (args.length === 0) return key(name);
    const variables = given.keys[name]!.map((variable) => VARIABLES.get(variable)!);
    return genericKey<number>(name, variables).of(...args.map((arg) => VARIABLES.get(arg) ?? arg));
  }
  const providers: AnyProvider[] = given.providers.map(({ name, salt, inputs, output }) =>
    provider({
      name,
      inputs: Object.fromEntries(inputs.map((input, place) => [`in${place}`, keyOf(input)])),
      output: keyOf(output),
      run(values) {
        onCall();
        return Object.values(values).reduce((total, n) => (total * 31 + n) % MODULUS, salt);
      },
    })
  );
  const pipeline = new Pipeline(providers);
  for (const { key, value } of given.params) pipeline.set(keyOf(key), value);
  let target = keyOf(given.target);
  for (const axis of given.axes) {
    const [values, list] = ["Values", "Over"].map((name) => key<number[]>(name + axis.key));
    const sum = key<number>(`Sum${axis.key}`);
    pipeline.set(values, axis.values).each(key<number>(axis.key), values)
      .collect(list, target, { over: key(axis.key) })
      .insert(sumOfSquares.wire({ inputs: { list }, output: sum }));
    target = sum;
  }
  return { pipeline, target, providers: [...providers, sumOfSquares] };
}

for (const scheduler of [new NaiveScheduler(), new ConcurrentScheduler({ limit: 3 })]) {
  for (const route of ["directly", "through a document"]) {
    const subject = `${scheduler.constructor.name}, ${route},`;
    Deno.test(`${subject} gives sciline's value and call count in 30 cases`, async () => {
      assertEquals(cases.length, 30);
      for (const [place, given] of (cases as Case[]).entries()) {
        let calls = 0;
        const { pipeline, target, providers } = build(given, () => calls++);
        const used = route === "directly" ? pipeline : reloaded(pipeline, target, { providers });
        const value = await used.compute(target, { scheduler });
        assertEquals({ value, calls }, { value: given.value, calls: given.calls }, `case ${place}`);
      }
    });
  }
}
