import { assertEquals, assertRejects, assertThrows } from "@std/assert";
import * as z from "zod";
import { digest } from "../../../lib/cache/digest.ts";
import {
  type AnyProvider,
  type CacheEntry,
  codec,
  decorator,
  GraphError,
  key,
  MemoryCache,
  Pipeline,
  provider,
  ProviderError,
  Registry,
  toJson,
} from "../../../lib/mod.ts";
import { type Any, calls, given, intercepted, k, node, warnings } from "../../cache/support.ts";

const Out = k("Out");

/** The output of each pipeline in turn, on one cache, with the reason for it. */
async function inTurn(...pipelines: Pipeline[]): Promise<unknown[]> {
  const cache = new MemoryCache();
  const seen = [];
  for (const pipeline of pipelines) {
    const { outputs, nodes } = await pipeline.copy().set(k("X"), 3).run(Out, { cache });
    seen.push([outputs.Out, nodes.at(-1)!.reason]);
  }
  return seen;
}

const of = (...providers: AnyProvider[]): Pipeline => new Pipeline(providers);
const times = (factor: number, options = {}) => node("Out <- X", ({ X }) => X * factor, options);

Deno.test("keys and digests are the known ones", async () => {
  assertEquals(digest("abc"), "ungWv48Bz-pBQUDeXa4iI7ADYaOWF3qctBD_YfIAFa0");
  const value = { at: new Date(0), n: [-0, 1n, undefined], bytes: Uint8Array.of(1), s: "\ud800" };
  assertEquals(
    digest(JSON.stringify(toJson(value))),
    "dgI7HkSuKiJsfRaxSePoiLI6sUjbcQBeQFDyxp7bLTY",
  );

  // Loaded as JavaScript, so that no transpiler has a say in its text.
  const { default: run } = await import(
    "data:text/javascript,export default ({ x }, { config }) => x * config.by"
  );
  const config = z.object({ by: z.number().default(2) });
  const scale = provider({ name: "scale", inputs: { x: k("X") }, output: Out, config, run });
  const memory = new MemoryCache();
  const written: CacheEntry[] = [];
  const cache = intercepted(memory, (request) => {
    written.push(...request.write ?? []);
    return memory.exchange(request);
  });
  await of(scale).run(Out, { cache, params: given({ X: 21 }) });
  assertEquals(written.map(({ kind, key }) => `${kind} ${key}`), [
    "result WZFFBSuhs1fGj6siIcrXdrjRg53DR1JKKJxMd5KvC-o",
    "note GwhRM_qSfILdLO13bho2l7osQbp56XTXh_uZlh1C6MQ",
    "shortcut Oy8KfLpKqg4fpd1s50tR19BvsY_EqaDcUWGl0DAlmW0",
  ]);
});

Deno.test("an edited body or a new version has a new key, and the old one still hits", async () => {
  const edited = node("Out <- X", ({ X }) => X + 100);
  assertEquals(await inTurn(of(times(2)), of(edited), of(times(5, { version: 2 })), of(times(2))), [
    [6, "first run"],
    [103, "code changed"],
    [15, "code changed"],
    [6, "cached"],
  ]);
});

Deno.test("a config has a new key, with its defaults and whatever it parses into", async () => {
  const scale = (schema: z.ZodType<Any>, config: unknown) =>
    of(
      provider({
        name: "scale",
        inputs: { X: k("X") },
        output: Out,
        config: z.object({ by: schema }),
        run: ({ X }, { config: { by } }) => typeof by === "function" ? by(X) : X * by,
      }).wire({ config: config as Any }),
    );
  const toFunction = z.number().transform((by) => (x: number) => x + by);
  const seen = await inTurn(
    scale(z.number().default(2), {}),
    scale(z.number().default(4), {}),
    scale(z.number(), { by: 2 }),
    scale(toFunction, { by: 2 }),
    scale(toFunction, { by: 4 }),
    scale(toFunction, { by: 2 }),
  );
  const changed = "config changed";
  assertEquals(seen, [
    [6, "first run"],
    [12, changed],
    [6, "cached"],
    [5, changed],
    [7, changed],
    [5, "cached"],
  ]);
});

Deno.test("a config that cannot be hashed is reported, and never left out of a key", async () => {
  const apply = provider({
    name: "apply",
    output: Out,
    config: z.custom<() => number>(),
    run: (_, { config }) => config(),
  });
  const cache = new MemoryCache();
  for (const n of [1, 2]) {
    const run = await of(apply.wire({ config: () => n })).run(Out, { cache });
    assertEquals([run.outputs, warnings(run)], [{ Out: n }, ["unstorable Out"]]);
  }
});

Deno.test("a decorator, its body, its version and its place each have a new key", async () => {
  const add = (n: number, version = 1) =>
    decorator({ name: "add", version, wrap: (run) => (i, c) => run(i, c) as number + n });
  const negate = (name: string) =>
    decorator({ name, wrap: (run) => (i, c) => -(run(i, c) as number) });
  const seen = await inTurn(
    of(times(2)),
    of(times(2)).decorate(add(1)),
    of(times(2)).decorate(add(2, 2)),
    of(times(2)).decorate(negate("add")),
    of(times(2)).decorate(add(1)).decorate(negate("negate")),
    of(times(2)).decorate(negate("negate")).decorate(add(1)),
  );
  assertEquals(seen.slice(1), [7, 8, -6, -7, -5].map((value) => [value, "code changed"]));
});

Deno.test("swapped inputs, and one axis in place of two, have new keys", async () => {
  const cache = new MemoryCache();
  const minus = node("Out <- A B", ({ A, B }) => A - B);
  const params = given({ A: 5, B: 3 });
  assertEquals(await of(minus).compute(Out, { cache, params }), 2);
  const swapped = minus.wire({ inputs: { A: k("B"), B: k("A") } });
  assertEquals(await of(swapped).compute(Out, { cache, params }), -2);

  const base = of(minus).set(k("List"), [1, 2]).each(k("A"), k("List"))
    .collect(k("Row"), Out, { over: k("A") });
  const grid = base.copy().each(k("B"), k("List")).collect(k("All"), k("Row"), { over: k("B") });
  const line = base.copy().alias(k("B"), k("A")).alias(k("All"), k("Row"));
  assertEquals(await grid.compute(k("All"), { cache }), [[0, 1], [-1, 0]]);
  assertEquals(await line.compute(k("All"), { cache }), [0, 0]);
});

Deno.test("field order counts, unless a schema fixes it", async () => {
  const names = node("Out <- X", ({ X }) => Object.keys(X).join());
  const Fixed = key("X", z.object({ a: z.number(), b: z.number() }));
  for (const [X, second] of [[k("X"), ["b,a", 1]], [Fixed, ["a,b", 0]]] as const) {
    const cache = new MemoryCache();
    await of(names).set(X, { a: 1, b: 2 }).run(Out, { cache });
    const { outputs, executed } = await of(names).set(X, { b: 2, a: 1 }).run(Out, { cache });
    assertEquals([outputs.Out, executed], [...second]);
  }
});

Deno.test("two functions of one factory and one name are refused, however they meet", async () => {
  const cache = new MemoryCache();
  const base = (): Pipeline => of(times(2)).set(k("X"), 1);
  const offset = (n: number) =>
    decorator({ name: "offset", wrap: (run) => (i, c) => run(i, c) as number + n });
  const other = times(3).wire({ output: k("Other") });
  const meetings: [Pipeline, string][] = [
    [base().insert(other), "Other"],
    [base().insert(times(3)), "Out"],
    [base().copy().insert(times(3)), "Out"],
    [base().subgraph(Out).insert(times(3)), "Out"],
    [base().graft(k("Other"), of(other)), "Other"],
    [base().insert(node("Out", () => 0)).insert(times(3)), "Out"],
    [of(node("Out", () => 0)).insert(times(2)).insert(times(3)).set(k("X"), 1), "Out"],
    [base().decorate(offset(1)).decorate(offset(2)), "Out"],
  ];
  for (const [pipeline, target] of meetings) {
    await pipeline.compute(k(target));
    await assertRejects(() => pipeline.compute(k(target), { cache }), GraphError, "one factory");
  }
  assertThrows(() => new Registry([times(2), times(3)]), GraphError, "out@1");
});

Deno.test("functions of one factory can have their own names, or go uncached", async () => {
  const cache = new MemoryCache();
  for (const options of [{ name: "triple" }, { version: 2 }, { cache: false }]) {
    const pipeline = of(times(2), times(3, options).wire({ output: k("Other") })).set(k("X"), 1);
    assertEquals(await pipeline.compute([Out, k("Other")], { cache }), [2, 3]);
  }
});

Deno.test("a stored result is checked by the schema that its node has now", async () => {
  const cache = new MemoryCache();
  const one = node("Out", () => 1);
  const checked = (...providers: AnyProvider[]) =>
    new Pipeline(providers, { validateOutputs: true });
  const [Text, Count] = [key("Text", z.string()), key("Count", z.number())];
  const both = checked(one, one.wire({ output: Text }));
  for (const _ of ["cold", "warm"]) {
    await assertRejects(() => both.run([Out, Text], { cache }), ProviderError, "is invalid");
    await of(one.wire({ output: Text })).run(Text, { cache });
  }
  assertEquals(calls(await checked(one.wire({ output: Count })).run(Count, { cache })), {});
});

Deno.test("an edited method of a class with a codec gives a new key", async () => {
  class Net {
    constructor(readonly amount: number) {}
    gross() {
      return this.amount * 2;
    }
  }
  class Edited {
    constructor(readonly amount: number) {}
    gross() {
      return this.amount * 3;
    }
  }
  const pipelineOf = (type: typeof Net) =>
    new Pipeline([
      provider({
        name: "gross",
        inputs: { p: key<Net>("P") },
        output: Out,
        run: ({ p }) => p.gross(),
      }),
    ], {
      codecs: [codec({ name: "Price", type, encode: (p) => p.amount, decode: (n) => new type(n) })],
    }).set(key<Net>("P"), new type(5));
  assertEquals(await inTurn(pipelineOf(Net), pipelineOf(Edited)), [
    [10, "first run"],
    [15, "code changed"],
  ]);
});

/** A node that gives what `read` makes of its config. */
function configured(config: z.ZodType<Any>, written: unknown, read: (config: Any) => unknown) {
  return provider({ name: "read", output: Out, config, run: (_, { config }) => read(config) })
    .wire({ config: written as Any });
}

Deno.test("a config that has no encoding in part keeps its defaults in its key", async () => {
  const priced = (rate: number, locale: string) => {
    const config = z.object({
      format: z.string().default(locale).transform((name) => new Intl.NumberFormat(name)),
      // No JSON Schema shows this one.
      rate: z.number().optional().transform((given) => given ?? rate),
    });
    return of(configured(config, {}, ({ format, rate }) => format.format(1000 * rate)));
  };
  assertEquals(await inTurn(priced(2, "en"), priced(3, "en"), priced(3, "de"), priced(2, "en")), [
    ["2,000", "first run"],
    ["3,000", "config changed"],
    ["3.000", "config changed"],
    ["2,000", "cached"],
  ]);
});

Deno.test("the source text of a function in a parsed config is in its key", async () => {
  const schemas = [
    z.number().transform((by) => (x: number) => x + by),
    z.number().transform((by) => (x: number) => x * by),
  ];
  const seen = await inTurn(...schemas.map((schema) => of(configured(schema, 2, (f) => f(3)))));
  assertEquals(seen, [[5, "first run"], [6, "config changed"]]);
});

Deno.test("two config schemas of one factory are refused if they parse into functions", async () => {
  const run = (_: unknown, { config }: Any) => config();
  const giving = (n: number) =>
    provider({ name: "give", output: Out, config: z.null().transform(() => () => n), run })
      .wire({ config: null });
  const cache = new MemoryCache();
  const first = giving(2);
  const base = of(first, first.wire({ output: k("Same") }));
  assertEquals(await base.compute([Out, k("Same")], { cache }), [2, 2]);
  for (const pipeline of [of(first), base.copy()]) {
    pipeline.insert(giving(3).wire({ output: k("Other") }));
    const compute = () => pipeline.compute([Out, k("Other")], { cache });
    await assertRejects(compute, GraphError, "two config schemas for give@1");
  }
});
