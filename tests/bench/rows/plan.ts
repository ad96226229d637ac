/**
 * Runs a plan that is ready. The loop calls the same functions, each with an object of its
 * inputs. A real graph has many functions, so none of the calls can be inlined on either side.
 */
import { key, Pipeline, provider } from "@edgeline/edgeline";
import { lattice } from "../lattice.ts";
import { figure, race, report } from "../measure.ts";

type Step = (inputs: { a: number; b?: number }) => number;

const PRIME = 1_000_000_007;
const STEPS: Step[] = [
  ({ a, b = 0 }) => (a + b + 1) % PRIME,
  ({ a, b = 0 }) => (a * 2 + b) % PRIME,
  ({ a, b = 0 }) => Math.abs(a - b) + 3,
  ({ a, b = 0 }) => Math.max(a, b) + 1,
  ({ a, b = 0 }) => (a ^ b) + 5,
  ({ a, b = 0 }) => (a >> 1) + (b >> 1),
  ({ a, b = 1 }) => (a + b * 2) % PRIME,
];

for (const [shape, width] of [["chain", 1], ["lattice", 10]] as const) {
  const { names, reads, ends } = lattice(1_000, width);
  const functions = names.map((_, node) => STEPS[node % STEPS.length]);
  const keys = names.map((name) => key<number>(name));
  const pipeline = new Pipeline();
  for (let seed = 0; seed < width; seed++) pipeline.set(keys[seed], seed);
  for (let node = width; node < keys.length; node++) {
    const [a, b] = reads[node].map((read) => keys[read]);
    const common = { name: names[node], output: keys[node], run: functions[node] };
    pipeline.insert(
      b ? provider({ ...common, inputs: { a, b } }) : provider({ ...common, inputs: { a } }),
    );
  }
  const plan = pipeline.plan(ends.map((end) => keys[end]));

  const byLoop = (): number[] => {
    const values = new Array<number>(reads.length);
    for (let seed = 0; seed < width; seed++) values[seed] = seed;
    for (let node = width; node < reads.length; node++) {
      const from = reads[node];
      values[node] = functions[node](
        from.length === 1 ? { a: values[from[0]] } : { a: values[from[0]], b: values[from[1]] },
      );
    }
    return ends.map((end) => values[end]);
  };

  const turns = { warmUp: 5, turns: 25, calls: 300 };
  const [ours, theirs] = await race([() => plan.compute(), byLoop], turns);
  report({
    work: `Run a ready plan: a ${shape} of 1,000 nodes`,
    against: "a loop over the same functions",
    figures: [figure(ours * 1000, "µs"), figure(theirs * 1000, "µs")],
    result: ours / theirs,
    unit: "× time",
    atMost: 3,
  });
}
