import { assertEquals, assertGreaterOrEqual } from "@std/assert";
import * as fc from "fast-check";
import {
  type AnyProvider,
  ConcurrentScheduler,
  fromDocument,
  fromSciline,
  genericKey,
  type Key,
  MemoryCache,
  Pipeline,
  provider,
  Registry,
  toDocument,
  toSciline,
  typeVar,
} from "../../lib/mod.ts";
import {
  fold,
  type Instance,
  listFrom,
  type Model,
  randomGraph,
  type Reference,
  type Step,
} from "./random_graph.ts";
import { throughJson } from "./support.ts";

const SETTINGS = { seed: 20_240_611, numRuns: 150 };
const T = typeVar("T");

function build({ model, target }: { model: Model; target: Instance }) {
  const pipeline = new Pipeline();
  const providers: AnyProvider[] = [];
  const counter = { calls: 0 };

  function add(family: number, own: "T" | "b", step: Step): void {
    function keyOf<V = number>({ family, at }: Reference, prefix = "F"): Key<V> {
      const place = at === "T" ? own : at;
      return genericKey<V>(`${prefix}${family}`, [T]).of(place === "T" ? T : place);
    }
    function insert<V, R>(reads: Key<V>[], output: Key<R>, run: (v: V[]) => R | Promise<R>): void {
      const inputs = Object.fromEntries(reads.map((read, place) => [`in${place}`, read]));
      providers.push(provider({
        name: `make${output}`,
        inputs,
        output,
        run: (values) => (counter.calls++, run(Object.values(values) as V[])),
      }));
      pipeline.insert(providers.at(-1)!);
    }
    const self = keyOf({ family, at: own });
    const list = keyOf<number[]>({ family, at: own }, "L");
    const reads = "inputs" in step ? step.inputs.map((input) => keyOf(input)) : [];
    switch (step.kind) {
      case "value":
        return void pipeline.set(self, step.value);
      case "alias":
        return void pipeline.alias(self, keyOf<number>(step.from));
      case "fold":
        return insert(reads, self, (values) => {
          const result = fold(step.salt, values);
          return step.isAsync ? later(result) : result;
        });
      case "each":
        insert(reads, list, (values) => listFrom(step.salt, values));
        return void pipeline.each(self, list);
      case "reduce":
        insert([list], self, ([values]) => fold(1, values));
        pipeline.collect(list, keyOf<number>(step.item), { over: keyOf(step.over) });
    }
  }

  model.families.forEach(({ step, override }, family) => {
    // The specific rule goes in first: it must win without being the last word.
    if (override) add(family, "b", override);
    add(family, "T", step);
  });
  const key = genericKey<number>(`F${target.family}`, [T]).of(target.at);
  const expected = { value: model.valueOf(target), calls: model.callsFor(target) };
  async function outcome(compute: () => Promise<number>): Promise<typeof expected> {
    counter.calls = 0;
    return { value: await compute(), calls: counter.calls };
  }
  return { pipeline, providers, key, expected, outcome };
}

/** Takes a number of turns that depends on the value, so that tasks finish out of order. */
async function later(value: number): Promise<number> {
  for (let turn = 0; turn < value % 9; turn++) await undefined;
  return value;
}

Deno.test("the random graphs include grids, and nested, ragged and empty axes", async () => {
  const seen = { grid: 0, nested: 0, ragged: 0, empty: 0 };
  for (const graph of await fc.sample(randomGraph, SETTINGS)) {
    const { pipeline, key } = build(graph);
    const { nodes } = pipeline.plan(key);
    const axes = nodes.filter(({ source }) => source?.kind === "each");
    const roots = new Set(axes.filter(({ axes }) => axes.length === 1).map(({ key }) => key.name));
    const lengths = axes.map(({ key }) => {
      const axis = { family: +key.generic!.name.slice(1), at: key.args[0] as "a" | "b" };
      const outer = graph.model.positions(graph.model.axesOf(axis).slice(0, -1));
      return outer.map((position) => graph.model.list(axis, position).length);
    });
    if (nodes.some(({ axes }) => axes.filter((axis) => roots.has(axis)).length > 1)) seen.grid++;
    if (axes.length > roots.size) seen.nested++;
    if (lengths.some((list) => new Set(list).size > 1)) seen.ragged++;
    if (lengths.some((list) => list.includes(0))) seen.empty++;
  }
  for (const [kind, count] of Object.entries(seen)) assertGreaterOrEqual(count, 10, kind);
});

Deno.test("a random graph gives the value and call count of a recursive evaluator", async () => {
  await fc.assert(
    fc.property(randomGraph, fc.integer({ min: 1, max: 6 }), async (graph, limit) => {
      const { pipeline, key, expected, outcome } = build(graph);
      const scheduler = new ConcurrentScheduler({ limit });
      assertEquals(await outcome(() => pipeline.compute(key)), expected);
      assertEquals(await outcome(() => pipeline.compute(key, { scheduler })), expected);
      assertEquals(await outcome(() => pipeline.subgraph(key).compute(key)), expected);
      assertEquals((await pipeline.run(key)).executed, expected.calls);
      assertEquals(await pipeline.compute(key, { cache: new MemoryCache() }), expected.value);
    }),
    SETTINGS,
  );
});

Deno.test("a random graph survives a document, which is then written the same", async () => {
  await fc.assert(
    fc.property(randomGraph, async (graph) => {
      const { pipeline, providers, key, expected, outcome } = build(graph);
      const document = throughJson(toDocument(pipeline, key));
      const loaded = fromDocument(document, new Registry(providers));
      assertEquals(await outcome(() => loaded.compute(key)), expected);
      assertEquals(toDocument(loaded, key), document);
    }),
    SETTINGS,
  );
});

Deno.test("a random graph survives sciline's format, which is then written the same", async () => {
  await fc.assert(
    fc.property(randomGraph, async (graph) => {
      const { pipeline, providers, key, expected, outcome } = build(graph);
      const exported = throughJson(toSciline(pipeline.plan(key)));
      const imported = fromSciline(exported, providers);
      const params = pipeline.parameters(key).map(({ key, value }) => key.is(value));
      assertEquals(await outcome(() => imported.compute(key, { params })), expected);
      assertEquals(toSciline(imported.plan(key)), exported);
    }),
    SETTINGS,
  );
});
