import { assertEquals, assertNotEquals, assertRejects, assertThrows } from "@std/assert";
import * as z from "zod";
import * as mini from "zod/mini";
import {
  GraphError,
  type Key,
  key,
  MissingInputError,
  Pipeline,
  type PipelineOptions,
  provider,
  ProviderError,
  type Schema,
  ValidationError,
} from "../../lib/mod.ts";
import {
  A,
  constant,
  Difference,
  difference,
  MinRain,
  Rain,
  reloaded,
  wetDays,
  withRain,
} from "./support.ts";

const Seen = key<{ value: unknown }>("Seen");

function echo(input: Key<unknown, unknown>) {
  return provider({
    name: "echo",
    inputs: { value: input },
    output: Seen,
    run: (inputs) => inputs,
  });
}

/** What a provider receives for a key of `schema`, the same directly and through a document. */
async function received(schema: Schema, ...given: [unknown?]): Promise<unknown> {
  const Input = key("Input", schema);
  const providers = [echo(Input)];
  const pipeline = new Pipeline(providers);
  const params = given.map((value) => Input.is(value));
  const direct = await pipeline.compute(Seen, { params });
  assertEquals(await reloaded(pipeline, Seen, { providers }).compute(Seen, { params }), direct);
  for (const value of given) pipeline.set(Input, value);
  assertEquals(await reloaded(pipeline, Seen, { providers }).compute(Seen), direct);
  return direct.value;
}

async function pointers(attempt: () => Promise<unknown>): Promise<string[]> {
  return (await assertRejects(attempt, ValidationError)).issues.map(({ pointer }) => pointer);
}

/** Takes even numbers and halves them, without zod. */
const even: Schema<number, number> = {
  "~standard": {
    version: 1,
    vendor: "test",
    validate: (value) =>
      Promise.resolve(
        typeof value === "number" && value % 2 === 0
          ? { value: value / 2 }
          : { issues: [{ message: "It must be even", path: [{ key: "a/b" }, 0] }] },
      ),
  },
};

Deno.test("a parameter that is left out takes its schema's default", async () => {
  assertEquals(await received(z.number().default(3)), 3);
  assertEquals(await received(z.object({ a: z.number().default(1) }).prefault({})), { a: 1 });
  assertEquals(await received(z.date().default(new Date(5))), new Date(5));
  assertEquals(await received(z.string().transform(Number).default(4)), 4);
  assertEquals(await received(z.string().optional()), undefined);
  assertEquals(await received(mini._default(mini.number(), 8)), 8);
});

Deno.test("a default that is drawn anew is not frozen into a document", async () => {
  const Id = key("Id", z.string().default(() => crypto.randomUUID()));
  const loaded = reloaded(new Pipeline(), Id, { keys: [Id] });
  assertNotEquals(await loaded.compute(Id), await loaded.compute(Id));
  assertEquals(loaded.parameters(Id).map((info) => [info.status, "default" in info]), [
    ["default", false],
  ]);
});

Deno.test("nothing is filled in for a nullable, an any or a coercing key", async () => {
  for (const schema of [z.number().nullable(), z.any(), z.unknown(), z.coerce.string(), even]) {
    await assertRejects(() => received(schema), MissingInputError);
  }
});

Deno.test("null is a value, and does not call up a default", async () => {
  assertEquals(await received(z.number().nullable().default(3), null), null);
  assertEquals(await pointers(() => received(z.number().default(3), null)), ["/Input"]);
});

Deno.test("a string or a URL reaches the provider as a URL", async () => {
  const link = z.union([z.url().transform((text) => new URL(text)), z.instanceof(URL)]);
  const url = new URL("https://example.com/a");
  for (const given of [url, url.href]) {
    const value = await received(link, given);
    assertEquals([value instanceof URL, `${value}`], [true, url.href]);
  }
  assertEquals(await pointers(() => received(link, "no link")), ["/Input"]);
  const throwing = z.string().transform((text) => new URL(text));
  await assertRejects(() => received(throwing, "no link"), ValidationError, "Invalid URL");
});

Deno.test("a document accepts what the key does, though JSON Schema says less", async () => {
  assertEquals(await received(z.coerce.number(), "5"), 5);
  assertEquals(await received(z.string().trim().max(1), " a "), "a");
  assertEquals(await received(z.string().regex(/^a$/i), "A"), "A");
  assertEquals(await received(z.number().catch(0), "many"), 0);
  assertEquals(await received(z.string().optional(), undefined), undefined);
  assertEquals(
    await received(z.map(z.string(), z.bigint()), new Map([["a", 1n]])),
    new Map([["a", 1n]]),
  );
});

Deno.test("a union is one key, as a parameter and as a result", async () => {
  const either = z.union([z.number(), z.literal("auto")]);
  assertEquals([await received(either, 1), await received(either, "auto")], [1, "auto"]);
  assertEquals(await pointers(() => received(either, "manual")), ["/Input"]);
  const Found = key<number | null>("Found");
  const pipeline = new Pipeline([constant("none", Found, null), echo(Found)]);
  assertEquals(await pipeline.compute(Seen), { value: null });
});

Deno.test("refinements hold, waiting ones too", async () => {
  const ordered = z.object({ from: z.number(), to: z.number() })
    .refine(({ from, to }) => Promise.resolve(from <= to), { message: "Too early", path: ["to"] });
  assertEquals(await received(ordered, { from: 1, to: 2 }), { from: 1, to: 2 });
  const backwards = () => received(ordered, { from: 2, to: 1 });
  await assertRejects(backwards, ValidationError, "/Input/to: Too early");
});

Deno.test("any Standard Schema validates and converts", async () => {
  assertEquals(await received(even, 8), 4);
  assertEquals(await pointers(() => received(even, 7)), ["/Input/a~1b/0"]);
});

Deno.test("every bad, unknown and missing parameter is reported at once", async () => {
  const pipeline = new Pipeline([wetDays, difference]).set(Rain.of("Seattle"), [1, "2" as never]);
  const params = [MinRain.is(-1), key("MinRian").is(2)];
  const error = await assertRejects(
    () => pipeline.compute(Difference, { params }),
    ValidationError,
  );
  assertEquals(error.issues.map(({ pointer }) => pointer), [
    "/Rain[Seattle]/1",
    "/MinRain",
    "/MinRian",
    "/Rain[NewYork]",
  ]);
  assertEquals(error.issues[2].detail, 'There is no parameter "MinRian"; did you mean "MinRain"?');
});

Deno.test("a key without a schema is checked by the schema of its namesake", async () => {
  const params = [key("MinRain").is(-1)];
  assertEquals(await pointers(() => withRain().compute(Difference, { params })), ["/MinRain"]);
});

Deno.test("validate replaces the check, and false turns it off but keeps defaults", async () => {
  const compute = (validate: PipelineOptions["validate"], ...given: number[]) =>
    new Pipeline([], { validate }).compute(MinRain, { params: given.map((n) => MinRain.is(n)) });
  assertEquals([await compute(false, -1), await compute(false)], [-1, 1]);
  assertEquals(await compute((_, value) => ({ value: Math.abs(Number(value)) }), -2), 2);
  const refuse = () => compute((key) => ({ issues: [{ message: `No ${key}` }] }), 2);
  await assertRejects(refuse, ValidationError, "/MinRain: No MinRain");
  for (const verdict of [undefined, true, {}]) {
    await assertRejects(() => compute(() => verdict as never, 2), GraphError, "{ value } or");
  }
  assertThrows(() => compute(z.number() as never), GraphError, '"validate" must be a function');
});

Deno.test("results are checked only on request, and then passed on unchanged", async () => {
  const Row = key("Row", z.object({ n: z.number().min(0) }));
  const compute = (row: { n: number }, options?: PipelineOptions) =>
    new Pipeline([constant("row", Row, row)], options).compute(Row);
  const wide = { n: 1, extra: true };
  assertEquals(await compute({ n: -1 }), { n: -1 });
  assertEquals(await compute(wide, { validateOutputs: true }), wide);
  const bad = () => compute({ n: -1 }, { validateOutputs: true });
  await assertRejects(bad, ProviderError, 'row@1 failed for "Row": its result is invalid: /n');
});

Deno.test("parameters() gives every input, set or missing, with enough for a form", () => {
  const pipeline = new Pipeline([wetDays, difference, echo(A)]).set(Rain.of("Seattle"), [1]);
  const list = { type: "array", items: { type: "number" } };
  assertEquals(pipeline.parameters(Difference).map((info) => ({ ...info, key: info.key.name })), [
    { key: "Rain[Seattle]", status: "set", value: [1], jsonSchema: list },
    {
      key: "MinRain",
      status: "default",
      default: 1,
      description: "Millimetres",
      jsonSchema: { type: "number", minimum: 0, default: 1, description: "Millimetres" },
    },
    { key: "Rain[NewYork]", status: "missing", jsonSchema: list },
  ]);
  assertEquals(pipeline.parameters().at(-1), { key: A, status: "missing", jsonSchema: {} });
});
