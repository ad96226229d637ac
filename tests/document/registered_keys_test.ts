/** A document holds a JSON Schema, and the deployed key holds what that cannot say. */
import { assertEquals, assertRejects, assertThrows } from "@std/assert";
import * as z from "zod";
import {
  fromDocument,
  GraphError,
  key,
  Pipeline,
  provider,
  Registry,
  toDocument,
  ValidationError,
} from "../../lib/mod.ts";

const Out = key("Out");

function echo(schema: z.ZodType, version = 1) {
  const inputs = { given: key("In", schema) };
  return provider({ name: "echo", version, inputs, output: Out, run: ({ given }) => given });
}

Deno.test("a key that no provider mentions is not lost in silence", async () => {
  const Euros = key("Euros", z.array(z.number().transform((euros) => euros * 100)));
  const [Cents, All] = [key<number>("Cents"), key<number[]>("All")];
  const pipeline = new Pipeline().each(Cents, Euros).collect(All, Cents, { over: Cents });
  const document = toDocument(pipeline.set(Euros, [1, 2]), All);

  const error = assertThrows(() => fromDocument(document), ValidationError, "{ keys }");
  assertEquals(error.issues.map(({ pointer }) => pointer), ["/nodes/0/needsKey"]);
  const loaded = fromDocument(document, new Registry([], { keys: [Euros] }));
  assertEquals(await loaded.compute(All), [100, 200]);
  assertEquals(toDocument(loaded, All), document);
});

Deno.test("only a schema that outdoes its JSON Schema needs its key", () => {
  const needsKey = (pipeline: Pipeline) => "needsKey" in toDocument(pipeline, Out).nodes[0];
  const aliased = (schema: z.ZodType) => new Pipeline().alias(Out, key("In", schema));
  const plain = [
    z.number().int().min(0).default(1),
    z.array(z.object({ at: z.iso.date(), tags: z.record(z.string(), z.email()).optional() })),
    z.union([z.literal("a"), z.enum(["b"]), z.tuple([z.boolean().nullable()])]),
    z.any(),
  ];
  for (const schema of plain) assertEquals(needsKey(aliased(schema)), false);
  const richer = [
    z.number().refine((n) => n % 2 === 0),
    z.object({ name: z.string().trim() }),
    z.array(z.coerce.number()),
    z.preprocess(String, z.string()),
    z.date(),
    z.number().catch(0),
    z.string().default(() => crypto.randomUUID()),
  ];
  for (const schema of richer) {
    assertEquals(needsKey(aliased(schema)), true);
    assertEquals(needsKey(new Pipeline([echo(schema)])), false);
  }
});

Deno.test("rewording a key leaves its stored documents as they were", async () => {
  const described = (words: string) =>
    echo(z.object({ description: z.coerce.number().describe(words) }).meta({ title: words }));
  const first = new Pipeline([described("Count")]).set(key("In"), { description: "5" });
  const document = toDocument(first, Out);
  const loaded = fromDocument(document, new Registry([described("The count")]));
  assertEquals(await loaded.compute(Out), { description: 5 });
});

Deno.test("a custom validate sees through a document what it saw directly", async () => {
  const code = echo(z.coerce.number());
  const options = { validate: (_: unknown, value: unknown) => ({ value: Number(value) }) };
  const document = toDocument(new Pipeline([code], options).set(key("In"), "5"), Out);
  assertEquals(await fromDocument(document, new Registry([code]), options).compute(Out), 5);

  Object.assign(document.nodes[0], { schema: { type: "number", maximum: 1 }, value: 1 });
  const tightened = fromDocument(document, new Registry([code]), options);
  const params = [key("In").is(2)];
  await assertRejects(() => tightened.compute(Out, { params }), ValidationError, "/In");
});

Deno.test("a registry names the two providers that disagree on a key", () => {
  assertThrows(
    () => new Registry([echo(z.string().max(10)), echo(z.string().max(20), 2)]),
    GraphError,
    'Cannot register both echo@1 and echo@2: Two keys named "In" have different schemas',
  );
});
