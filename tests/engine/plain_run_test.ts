import { assertEquals, assertRejects } from "@std/assert";
import * as fc from "fast-check";
import { key, NaiveScheduler, Pipeline, provider, ProviderError } from "../../lib/pipeline/mod.ts";

const nodes = fc.array(
  fc.record({
    kind: fc.constantFrom("sync", "async", "alias", "parameter"),
    reads: fc.array(fc.nat(), { maxLength: 4 }),
    isTarget: fc.boolean(),
  }),
  { minLength: 1, maxLength: 12 },
);

Deno.test("a plain run gives what the naive scheduler gives, on any graph", async () => {
  const agrees = fc.asyncProperty(nodes, async (nodes) => {
    const keys = [key<string>("Start")];
    const pipeline = new Pipeline().set(keys[0], "start");
    for (const { kind, reads } of nodes) {
      const name = `N${keys.length}`;
      const output = key<string>(name);
      const from = reads.map((read) => keys[read % keys.length]);
      const inputs = Object.fromEntries(from.map((key, at) => [at ? `i${at}` : "__proto__", key]));
      const run = (given: object): string | Promise<string> => {
        const text = `${name}(${Object.entries(given)})`.slice(0, 200);
        return kind === "async" ? Promise.resolve(text) : text;
      };
      if (kind === "parameter") pipeline.set(output, name);
      else if (kind === "alias") pipeline.alias(output, from[0] ?? keys[0]);
      else pipeline.insert(provider({ name, inputs, output, run }));
      keys.push(output);
    }
    const targets = keys.filter((_, place) => nodes[place]?.isTarget ?? true);
    assertEquals(
      await pipeline.compute(targets),
      await pipeline.compute(targets, { scheduler: new NaiveScheduler() }),
    );
  });
  await fc.assert(agrees, { seed: 1, numRuns: 300 });
});

Deno.test("a plain run names the node that threw or rejected", async () => {
  const cause = new Error("no");
  const [A, B, C] = ["A", "B", "C"].map((name) => key<number>(name));
  const fail = (): never => {
    throw cause;
  };
  for (const run of [fail, () => Promise.reject(cause)]) {
    const pipeline = new Pipeline([
      provider({ name: "a", output: A, run: () => Promise.resolve(1) }),
      provider({ name: "b", inputs: { a: A }, output: B, run }),
      provider({ name: "c", inputs: { b: B }, output: C, run: ({ b }) => b }),
    ]);
    const error = await assertRejects(() => pipeline.compute(C), ProviderError);
    assertEquals([error.key, error.provider, error.cause], ["B", "b@1", cause]);
  }
});
