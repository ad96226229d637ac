import { assertEquals, assertThrows } from "@std/assert";
import { codec, EdgelineError, fromJson, Pipeline, toJson } from "../../lib/pipeline/mod.ts";
import { cacheTest, calls, given, k, node, warnings } from "./support.ts";

class Money {
  constructor(readonly cents: bigint, readonly currency = "EUR") {}
}

const money = codec({
  name: "Money",
  type: Money,
  encode: ({ cents, currency }) => ({ cents, currency }),
  decode: ({ cents, currency }) => new Money(cents, currency),
});

const double = node("Double <- Price", ({ Price }) => new Money(Price.cents * 2n, Price.currency));

Deno.test("toJson() and fromJson() take the codecs that a pipeline takes", () => {
  const options = { codecs: [money] };
  const tree = toJson(new Set([new Money(5n)]), options);
  assertEquals(fromJson(tree, options), new Set([new Money(5n)]));
});

Deno.test("a codec must be whole, and may not claim a name or a class that has one", () => {
  const refuses = (message: string, ...codecs: unknown[]) =>
    assertThrows(() => new Pipeline([], { codecs: codecs as never }), EdgelineError, message);
  refuses("it needs name, type, encode and decode", { ...money, decode: undefined });
  refuses("it needs name", undefined);
  refuses("that name has one", { ...money, name: "Date" });
  refuses("that name has one", { ...money, name: "bigint" });
  refuses("the class Money has one", money, { ...money, name: "Cash" });
});

cacheTest("a codec lets a class be hashed and stored", async ({ cache }) => {
  const pipeline = new Pipeline([double], { codecs: [money] });
  const run = (Price: Money) => pipeline.run(k("Double"), { cache, params: given({ Price }) });
  await run(new Money(5n));
  const hit = await run(new Money(5n));
  assertEquals([hit.outputs, calls(hit), warnings(hit)], [{ Double: new Money(10n) }, {}, []]);
  assertEquals((await run(new Money(5n, "USD"))).outputs, { Double: new Money(10n, "USD") });
});

cacheTest("an edited or removed codec does not read what the old one wrote", async ({ cache }) => {
  const price = node("Price", () => new Money(5n, "USD"));
  const lossy = codec({
    name: "Money",
    type: Money,
    encode: ({ cents }) => ({ cents }),
    decode: ({ cents }) => new Money(cents),
  });
  await new Pipeline([price], { codecs: [lossy] }).run(k("Price"), { cache });
  for (const codecs of [[money], []]) {
    const { outputs } = await new Pipeline([price], { codecs }).run(k("Price"), { cache });
    assertEquals(outputs, { Price: new Money(5n, "USD") });
  }
});

Deno.test("codec() infers its types from a class whose constructor is private", () => {
  class Day {
    private constructor(readonly iso: string) {}
    static of(iso: string): Day {
      return new Day(iso);
    }
  }
  const codecs = [
    codec({ name: "Day", type: Day, encode: (day) => day.iso, decode: (iso) => Day.of(iso) }),
  ];
  const day = Day.of("2024-01-31");
  assertEquals(fromJson(toJson(day, { codecs }), { codecs }), day);
});
