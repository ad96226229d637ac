import { assertEquals, assertThrows } from "@std/assert";
import * as z from "zod";
import {
  derive,
  fromDocument,
  GraphError,
  key,
  MemoryCache,
  Pipeline,
  provider,
  Registry,
  toDocument,
} from "../../lib/mod.ts";

const Prices = key("Prices", z.array(z.number()));
const Tax = key("Tax", z.number().default(0.2));
const Net = derive("Net", { prices: Prices }, ({ prices }) => prices.reduce((a, b) => a + b, 0));
const Gross = derive("Gross", { net: Net, tax: Tax }, ({ net, tax }) => net * (1 + tax));
const params = [Prices.is([40, 60])];

Deno.test("Pipeline.of() finds the providers above its keys, and they stay replaceable", async () => {
  const pipeline = Pipeline.of(Gross);
  assertEquals(await pipeline.compute([Gross, Net], { params }), [120, 100]);
  assertEquals(await pipeline.compute(Gross, { params: [Net.is(10)] }), 12);
  assertEquals(await Pipeline.of(Net, Gross).set(Net, 5).compute(Gross), 6);
  const { nodes } = await pipeline.run(Gross, { params, cache: new MemoryCache() });
  assertEquals(nodes.map(({ provider }) => provider), ["Net@1", "Gross@1"]);
});

Deno.test("a registry finds the providers above a derived key, or above a provider", async () => {
  const document = toDocument(Pipeline.of(Gross), Gross);
  const label = provider({ name: "label", inputs: { Gross }, output: key("Label"), run: String });
  for (const registry of [new Registry([Gross]), new Registry([label, Net])]) {
    assertEquals(await fromDocument(document, registry).compute(Gross, { params }), 120);
  }
});

Deno.test("derive() takes a provider's options, and may be async", async () => {
  const config = z.object({ times: z.number().default(3) });
  const Tries = derive("Tries", {}, (_, { attempt, config }) => {
    return attempt < config.times ? Promise.reject(new Error("again")) : Promise.resolve(attempt);
  }, { version: 2, config, retry: { attempts: 5, delayMs: 0 } });
  const pipeline = Pipeline.of(Tries);
  assertEquals([Tries.provider.id, await pipeline.compute(Tries)], ["Tries@2", 3]);
  pipeline.insert(Tries.provider.wire({ config: { times: 1 } }));
  assertEquals(await pipeline.compute(Tries), 1);
});

Deno.test("a misuse of derived keys is refused by name", () => {
  const Other = derive("Net", {}, () => 0);
  const misuses: [() => unknown, string][] = [
    [() => Pipeline.of(Gross, Other), 'Two different providers give "Net"'],
    [() => new Registry([Gross, Other]), "both named Net@1"],
    [() => Pipeline.of(Tax as never), 'the key "Tax"'],
    [() => Pipeline.of([Gross] as never), "Pipeline.of(A, B)"],
    [() => new Pipeline([Gross as never]), "Pipeline.of(Gross)"],
    [() => derive("X", {}, () => 0, { name: "y" } as never), '"name" is no option'],
    [() => derive("X", {}, () => 0, { retri: 1 } as never), '"retry"'],
    [() => derive("Net total", {}, () => 0), "no space"],
  ];
  for (const [misuse, message] of misuses) assertThrows(misuse, GraphError, message);
});
