/** The deployed code of a contract target. It runs on every platform, and keeps no state. */
import * as z from "zod";
import { key, provider, Registry } from "../../lib/mod.ts";
import { sleep } from "../../lib/waiting.ts";

const Value = key<unknown>("Value");

export const providers = [
  provider({
    name: "square",
    inputs: { x: key("X", z.number()) },
    output: key<number>("Square"),
    run: ({ x }) => x * x,
  }),
  provider({
    name: "slow",
    inputs: { value: Value },
    output: key<unknown>("Later"),
    config: z.object({ ms: z.number() }),
    run: ({ value }, { config, signal }) => sleep(config.ms, signal).then(() => value),
  }),
  provider({
    name: "failUntil",
    description: "Throws until the time that it is given, in milliseconds since the epoch",
    inputs: { time: key("Time", z.number()) },
    output: key<string>("Survived"),
    run({ time }) {
      if (Date.now() < time) throw new Error("not yet");
      return "at last";
    },
  }),
];

export const registry = new Registry(providers);
