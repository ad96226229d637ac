import { assertEquals, assertRejects } from "@std/assert";
import {
  genericKey,
  GraphError,
  MissingInputError,
  Pipeline,
  provider,
  typeVar,
} from "../../lib/mod.ts";
import { constant } from "./support.ts";

const [T, U] = [typeVar("T"), typeVar("U")];
const Pair = genericKey<string>("Pair", [T, U]);
const One = genericKey<string>("One", [T]);

Deno.test("the most specific pattern wins, in whatever order they were inserted", async () => {
  const providers = [
    constant("any", Pair.of(T, U), "any"),
    constant("constrained", Pair.of(typeVar("T", ["a", "b"]), U), "constrained"),
    constant("half", Pair.of("a", U), "half"),
    constant("exact", Pair.of("a", "x"), "exact"),
  ];
  const targets = [Pair.of("c", "x"), Pair.of("b", "x"), Pair.of("a", "y"), Pair.of("a", "x")];
  for (const order of [providers, providers.toReversed()]) {
    assertEquals(await new Pipeline(order).compute(targets), [
      "any",
      "constrained",
      "half",
      "exact",
    ]);
  }
});

Deno.test("a repeated variable matches only equal names", async () => {
  const pipeline = new Pipeline().set(Pair.of(T, T), "same").set(Pair.of(T, U), "other");
  assertEquals(await pipeline.compute([Pair.of("a", "a"), Pair.of("a", "b")]), ["same", "other"]);
});

Deno.test("an equal pattern replaces, whatever its variables are called", async () => {
  const pipeline = new Pipeline([constant("old", One.of(T), "old")]).set(One.of(U), "new");
  assertEquals(await pipeline.compute(One.of("a")), "new");
});

Deno.test("an ambiguous overlap names both rules, and a rule or a value settles it", async () => {
  const pipeline = new Pipeline([
    constant("left", Pair.of("a", U), "left"),
    constant("right", Pair.of(T, "x"), "right"),
  ]);
  const both = Pair.of("a", "x");
  await assertRejects(
    () => pipeline.compute(both),
    GraphError,
    'the provider left@1 for "Pair[a, U]" and the provider right@1 for "Pair[T, x]" both match',
  );
  assertEquals(pipeline.has(both), true);
  assertEquals(await pipeline.compute(Pair.of("a", "y")), "left");
  assertEquals(await pipeline.compute(both, { params: [both.is("given")] }), "given");
  assertEquals(await pipeline.set(both, "set").compute(both), "set");
});

Deno.test("variables are bound by name, so a provider can swap and fix places", async () => {
  const swap = provider({
    name: "swap",
    inputs: { pair: Pair.of(U, T), one: One.of("fixed") },
    output: genericKey<string>("Swapped", [T, U]).of(T, U),
    run: ({ pair, one }) => pair + one,
  });
  const pipeline = new Pipeline([swap]).set(Pair.of("x", "a"), "xa").set(One.of(T), "!");
  assertEquals(await pipeline.compute(pipeline.key("Swapped[a, x]")), "xa!");
});

Deno.test("a target with a variable is refused, and so is a run's value for a pattern", async () => {
  const pipeline = new Pipeline().set(One.of(T), "any");
  await assertRejects(() => pipeline.compute(One.of(T)), GraphError, "variable T is unbound");
  const params = [One.of(T).is("x")];
  await assertRejects(() => pipeline.compute(One.of("a"), { params }), GraphError, "use set()");
});

Deno.test("a name outside a provider's constraints is missing, with what there is", async () => {
  const pipeline = new Pipeline([constant("some", One.of(typeVar("T", ["a", "b"])), "some")])
    .set(One.of("z"), "z");
  await assertRejects(
    () => pipeline.compute(One.of("c")),
    MissingInputError,
    'there is only "One[z]", "One[T]"',
  );
});
