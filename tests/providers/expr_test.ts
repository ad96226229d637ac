import { assertEquals, assertRejects, assertThrows } from "@std/assert";
import { MemoryCache } from "../../lib/mod.ts";
import { ValidationError } from "../../lib/errors.ts";
import { key } from "../../lib/graph/key.ts";
import { Pipeline } from "../../lib/pipeline/pipeline.ts";
import { DEFAULT_LIMITS, LimitError } from "../../lib/limits.ts";
import { csvParse } from "../../lib/providers/csv_parse.ts";
import { expr } from "../../lib/providers/expr.ts";
import { systemTest } from "../support/system.ts";

function call(source: string, { limits = DEFAULT_LIMITS, signal = new AbortController().signal }) {
  const context = { config: { expr: source }, attempt: 1, secrets: {}, allowHosts: [] };
  return expr.code.run({ a: 1 }, { ...context, limits, signal }) as Promise<unknown>;
}

Deno.test("expr@1 evaluates on its inputs, and gives null for no match", async () => {
  assertEquals([await call("a + 1", {}), await call("b", {}), await call("a = 2", {})], [
    2,
    null,
    false,
  ]);
});

Deno.test("expr@1 keeps to the run's limits and signal", async () => {
  const limits = { ...DEFAULT_LIMITS, expressionSteps: 10 };
  await assertRejects(() => call("[1..100]", { limits }), LimitError, "expressionSteps");
  await assertRejects(() => call("a", { signal: AbortSignal.abort() }), DOMException);
});

Deno.test("expr@1 reports a syntax error at its config's expr", () => {
  const { issues } = assertThrows(() => expr.wire({ config: { expr: "a +" } }), ValidationError);
  const detail = "Invalid expression at position 3: Unexpected end of expression";
  assertEquals(issues, [{ pointer: "/expr", detail }]);
  assertThrows(
    () => expr.wire({ config: { expr: "a", more: 1 } as never }),
    ValidationError,
    "more",
  );
});

Deno.test("expr@1 is cached unless it reads the clock or chance", () => {
  const config = { expr: "a" };
  assertEquals(expr.wire({ config }).configured, { written: config, parsed: config, cache: true });
  assertEquals(expr.wire({ config: { expr: "$now()" } }).configured.cache, false);
});

systemTest("expr@1 gives the known wet days and rainfall of the weather file", async () => {
  const [Csv, MinRain, Wet] = [key<string>("Csv"), key<number>("MinRain"), key("Wet")];
  const parse = csvParse.wire({ inputs: { text: Csv } });
  const totals = "{'days': $count(precipitation), 'mm': $round($sum(precipitation), 1)}";
  const pipeline = new Pipeline([
    parse,
    expr.wire({
      inputs: { rows: parse.output, min: MinRain },
      output: Wet,
      config: { expr: "[rows[precipitation >= $$.min]]" },
    }),
    expr.wire({ inputs: { wet: Wet }, config: { expr: `wet{location: ${totals}}` } }),
  ]).set(Csv, await Deno.readTextFile(new URL("../../examples/weather.csv", import.meta.url)));
  const report = (min: number) => pipeline.compute(expr.output, { params: [MinRain.is(min)] });
  assertEquals(await report(1), {
    Seattle: { days: 506, mm: 4371.4 },
    "New York": { days: 362, mm: 4122.4 },
  });
  assertEquals(await report(10), {
    Seattle: { days: 144, mm: 2873 },
    "New York": { days: 131, mm: 3171.4 },
  });
  assertEquals(await report(1_000), {});
});

Deno.test("expr@1 warns of a misspelt field in each run, also in one element of a map", async () => {
  const [Rows, Row, Mm, All] = [
    key<object[]>("Rows"),
    key<object>("Row"),
    key("Mm"),
    key<unknown[]>("All"),
  ];
  const pipeline = new Pipeline([
    expr.wire({ inputs: { row: Row }, output: Mm, config: { expr: "row.mm" } }),
  ]).each(Row, Rows).collect(All, Mm, { over: Row });
  const cache = new MemoryCache();
  for (const executed of [2, 1, 1]) {
    const run = await pipeline.run(All, { cache, params: [Rows.is([{ mm: 1 }, { MM: 2 }])] });
    assertEquals([run.executed, run.warnings], [executed, [{
      code: "provider",
      key: "Mm",
      detail: 'The field "mm" matches nothing, but the data has "MM"',
    }]]);
  }
});
