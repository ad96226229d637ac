import { assertEquals, assertRejects, assertThrows } from "@std/assert";
import { GraphError, key, LimitError, Pipeline, provider, ProviderError } from "../../lib/mod.ts";
import { A, B, C, plusOne } from "../graph/support.ts";

const [As, Bs, Cs] = ["As", "Bs", "Cs"].map((name) => key<number[]>(name));
const Table = key<number[][]>("Table");

function grid(): Pipeline {
  return new Pipeline([plusOne(C, A, B)]).set(As, [10, 20]).set(Bs, [1, 2, 3])
    .each(A, As).each(B, Bs);
}

Deno.test("a grid can be collected along either axis first", async () => {
  const byA = grid().collect(Cs, C, { over: B }).collect(Table, Cs, { over: A });
  assertEquals(await byA.compute(Table), [[12, 13, 14], [22, 23, 24]]);
  const byB = grid().collect(Cs, C, { over: A }).collect(Table, Cs, { over: B });
  assertEquals(await byB.compute(Table), [[12, 22], [13, 23], [14, 24]]);
});

Deno.test("the columns of a table of rows move together, and make no grid", async () => {
  const Rows = key<{ a: number; b: number }[]>("Rows");
  const Row = key<{ a: number; b: number }>("Row");
  const pipeline = new Pipeline([
    provider({ name: "a", inputs: { row: Row }, output: A, run: ({ row }) => row.a }),
    provider({ name: "b", inputs: { row: Row }, output: B, run: ({ row }) => row.b }),
    plusOne(C, A, B),
  ]).each(Row, Rows).collect(Cs, C, { over: Row });
  const params = [Rows.is([{ a: 10, b: 1 }, { a: 20, b: 2 }])];
  assertEquals(await pipeline.compute(Cs, { params }), [12, 23]);
});

Deno.test("a mistake with an axis is found when planning", () => {
  const nested = new Pipeline().each(As, Table).each(A, As).collect(Cs, A, { over: As });
  const refused: [() => unknown, string][] = [
    [() => grid().plan(C), 'it has one value for each "A", "B"; collect it'],
    [() => grid().collect(Cs, C, { over: A }).plan(Cs), 'one value for each "B"'],
    [() => grid().collect(Cs, A, { over: B }).plan(Cs), 'not on that axis, but on "A"'],
    [() => grid().collect(Table, As, { over: A }).plan(Table), '"As" is on no axis'],
    [() => nested.plan(Cs), 'the axis "A" is nested in it; collect that first'],
  ];
  for (const [plan, message] of refused) assertThrows(plan, GraphError, message);
});

Deno.test("a failure names the element by its index and its text", async () => {
  const [Files, File] = [key<string[]>("Files"), key<string>("File")];
  const read = provider({
    name: "read",
    inputs: { file: File },
    output: A,
    run: ({ file }) => file === "b.csv" ? Promise.reject(new Error("gone")) : 1,
  });
  const pipeline = new Pipeline([read]).set(Files, ["a.csv", "b.csv"]).each(File, Files)
    .collect(As, A, { over: File });
  const error = await assertRejects(() => pipeline.compute(As), ProviderError);
  assertEquals(error.message, 'The provider read@1 failed for "A" at File[1] = "b.csv": gone');
});

Deno.test("a grid past the limit of tasks is refused, and an undefined limit is no limit of 0", async () => {
  const pipeline = grid().collect(Cs, C, { over: B }).collect(Table, Cs, { over: A });
  await assertRejects(() => pipeline.compute(Table, { limits: { tasks: 5 } }), LimitError, '"C"');
  for (const tasks of [6, undefined]) {
    assertEquals((await pipeline.run(Table, { limits: { tasks } })).executed, 6);
  }
});
