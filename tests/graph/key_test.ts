import { assertEquals, assertRejects, assertThrows } from "@std/assert";
import * as z from "zod";
import { genericKey, GraphError, key, Pipeline, provider, typeVar } from "../../lib/mod.ts";
import { A, B, plusOne, Rain } from "./support.ts";

Deno.test("a key is its name, whichever object spells it", async () => {
  assertEquals(await new Pipeline([plusOne(B, A)]).set(key("A"), 1).compute(key("B")), 2);
  const Pair = genericKey("Pair", [typeVar("T"), typeVar("U")]);
  assertEquals([`${Rain.of("Seattle")}`, Pair.of("a", "x").name], ["Rain[Seattle]", "Pair[a, x]"]);
});

Deno.test("key() refuses a name that could be mistaken, and a schema that is none", () => {
  for (const name of ["", " A", "A ", "A[b]", "A\nB", "\ud800", 1 as never]) {
    assertThrows(() => key(name), GraphError, "Cannot make a key named");
  }
  assertThrows(() => key("A", { type: "number" } as never), GraphError, "Standard Schema");
  assertThrows(() => Rain.of("a, b"), GraphError, "which generic keys use");
});

Deno.test("of() refuses the wrong number of arguments, and what a constraint rules out", () => {
  const Run = genericKey("Run", [typeVar<string>("Kind", ["sample", "background"])]);
  assertThrows(() => Run.of(...[] as never as [string]), GraphError, "takes 1 type argument");
  assertThrows(() => Run.of("noise"), GraphError, 'one of "sample", "background", not "noise"');
  assertThrows(() => Run.of(typeVar("Other", ["noise"])), GraphError, 'not "noise"');
  assertThrows(() => typeVar("T", []), GraphError, "one or more names");
  assertThrows(() => typeVar("T", "ab" as never), GraphError, "one or more names");
});

Deno.test("a key does not pass for a type variable or a type argument", () => {
  assertThrows(() => Rain.of(A as never), GraphError, "type argument named by the key A");
  assertThrows(() => genericKey("G", [A as never]), GraphError, "typeVar()");
  assertThrows(() => genericKey("G", []), GraphError, "typeVar()");
});

Deno.test("two keys of one name may repeat a schema, but not differ in it", async () => {
  const schemas = [
    () => z.number().min(0),
    () => z.number().min(1),
    () => z.object({ a: z.string() }),
    () => z.object({ a: z.number() }),
    () => z.instanceof(URL),
    () => z.instanceof(Date),
    () => z.date().default(new Date(1)),
    () => z.date().default(new Date(2)),
  ];
  for (const first of schemas) {
    for (const second of schemas) {
      const pipeline = new Pipeline([plusOne(B, key<unknown>("K", first()))]);
      const set = (): Pipeline => pipeline.set(key<unknown>("K", second()), 1);
      if (first === second) assertEquals(set().has(key("K")), true);
      else assertThrows(set, GraphError, 'Two keys named "K" have different schemas');
    }
  }
  const pipeline = new Pipeline([plusOne(B, key("K", z.number()))]);
  const params = [key("K", z.string()).is("1")];
  await assertRejects(() => pipeline.compute(B, { params }), GraphError, "different schemas");
});

Deno.test("__proto__ and constructor are names like any other", async () => {
  const [Proto, Constructor] = [key<number>("__proto__"), key<number>("constructor")];
  const twice = provider({
    name: "toString",
    inputs: { ["__proto__"]: Proto },
    output: Constructor,
    run: (inputs) => inputs["__proto__"] * 2,
  });
  const run = await new Pipeline([twice]).run([Proto, Constructor], { params: [Proto.is(2)] });
  assertEquals(Object.entries(run.outputs), [["__proto__", 2], ["constructor", 4]]);
});
