/**
 * The code of the tests' API and workers. A provider with the input `lab` writes
 * each call to a file in that folder, and may be held there by a gate.
 *
 * @module
 */
import { appendFileSync, existsSync } from "node:fs";
import * as z from "zod";
import { type AnyProvider, decorator, key, provider, Registry } from "../../../lib/mod.ts";
import { sleep } from "../../../lib/waiting.ts";
import { fold, listFrom } from "../../graph/random_graph.ts";
import { CASE_PROVIDERS } from "../../engine/scheduler_cases.ts";

export const SECRET = "a-secret-of-the-tests";
/** The gate holds the elements that are one less than a multiple of this. */
export const GATE_EVERY = 20;

const [X, Lab, Out] = [key<number>("X"), key<string>("Lab"), key<unknown>("Out")];

function note(lab: string, what: string): void {
  appendFileSync(`${lab}/calls`, `${Deno.pid} ${what}\n`);
}

async function square({ x, lab }: { x: number; lab: string }, { signal }: { signal: AbortSignal }) {
  note(lab, `call ${x}`);
  if (x < 0) throw new Error("it is negative");
  const isHeld = () => (x + 1) % GATE_EVERY === 0 && existsSync(`${lab}/gate`);
  if (isHeld()) note(lab, `held ${x}`);
  try {
    while (isHeld()) await sleep(25, signal);
  } catch (error) {
    note(lab, `aborted ${x}`);
    throw error;
  }
  return x * x;
}

/** A number, or a text that begins with one and is too long to travel inside a parcel. */
function numberOf(value: unknown): number {
  return parseInt(`${value}`);
}

const salted = { openInputs: true, output: Out, config: z.object({ salt: z.number() }) } as const;

function folding(name: string, cache: boolean | { ttlSeconds: number }): AnyProvider {
  return provider({
    ...{ ...salted, name, cache },
    run: (inputs, { config }) => fold(config.salt, Object.values(inputs).flat().map(numberOf)),
  });
}

const providers: AnyProvider[] = [
  ...CASE_PROVIDERS,
  provider({ name: "square", inputs: { x: X, lab: Lab }, output: Out, run: square }),
  folding("fold", true),
  folding("foldUncached", false),
  folding("foldTimed", { ttlSeconds: 3_600 }),
  provider({
    ...{ ...salted, name: "foldLong" },
    run: (inputs, { config }) =>
      `${fold(config.salt, Object.values(inputs).map(numberOf))}`.padEnd(2_000, "x"),
  }),
  provider({
    ...{ ...salted, name: "list" },
    run: (inputs, { config }) => listFrom(config.salt, Object.values(inputs).map(numberOf)),
  }),
  provider({
    name: "sumOfSquares",
    inputs: { list: key<number[]>("List") },
    output: Out,
    run: ({ list }) => list.reduce((sum, n) => (sum + n * n) % 1_000_003, 0),
  }),
  provider({
    name: "noise",
    inputs: { x: X, lab: Lab },
    output: Out,
    cache: false,
    run: ({ x, lab }) => (note(lab, `noise ${x}`), crypto.randomUUID().repeat(100)),
  }),
  provider({
    name: "brief",
    output: Out,
    cache: { ttlSeconds: 0.001 },
    run: () => crypto.randomUUID(),
  }),
  provider({
    name: "withSecret",
    inputs: { x: X },
    output: Out,
    run: ({ x }, { secrets }) => secrets.EDGELINE_SECRET_KEY.padEnd(x, "."),
  }),
  provider({
    name: "exotic",
    inputs: { x: X },
    output: Out,
    run: ({ x }) => new Map([[BigInt(x), [new Date(x), new Uint8Array(600), undefined, NaN]]]),
  }),
  provider({
    name: "same",
    inputs: { value: Out },
    output: X,
    run: ({ value }) => value as number,
  }),
  provider({ name: "makeFunction", output: Out, run: () => () => 7 }),
  provider({
    name: "callFunction",
    inputs: { f: key<() => number>("F") },
    output: Out,
    run: ({ f }) => f(),
  }),
];

const decorators = [decorator({
  name: "doubled",
  wrap: (run) => async (inputs, context) => await run(inputs, context) as number * 2,
})];

export const workerRegistry = new Registry(providers, { decorators });

/** The API also has a version that the workers lack. */
export const apiRegistry = new Registry([
  ...providers,
  provider({ name: "makeFunction", version: 2, output: Out, run: () => 1 }),
], { decorators });
