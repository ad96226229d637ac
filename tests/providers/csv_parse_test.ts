import { assert, assertEquals, assertRejects, assertThrows } from "@std/assert";
import * as z from "zod";
import { InputError, ValidationError } from "../../lib/errors.ts";
import { csvOptionsSchema } from "../../lib/input/csv_options.ts";
import { DEFAULT_LIMITS } from "../../lib/limits.ts";
import { type CsvOptions, csvParse, type CsvRow } from "../../lib/providers/csv_parse.ts";
import { systemTest } from "../support/system.ts";

function run(
  text: unknown,
  config?: CsvOptions,
  signal = new AbortController().signal,
): CsvRow[] | Promise<CsvRow[]> {
  const node = csvParse.wire({ config });
  return node.code.run({ text }, {
    config: node.configured.parsed,
    signal,
    attempt: 1,
    secrets: {},
    allowHosts: [],
    limits: DEFAULT_LIMITS,
  }) as CsvRow[] | Promise<CsvRow[]>;
}

Deno.test("csv.parse turns Text into Rows by its config", () => {
  assertEquals([csvParse.id, csvParse.inputs.text.name, csvParse.output.name], [
    "csv.parse@1",
    "Text",
    "Rows",
  ]);
  assertEquals(run("a;b\nx;1.234", { decimal: "," }), [{ a: "x", b: 1234 }]);
  assertThrows(() => run([]), InputError, "must be a string, not a list");
});

Deno.test("csv.parse refuses a bad config before it runs", () => {
  const twice = [{ name: "a" }, { name: "a" }];
  for (
    const config of [
      { delimeter: ";" },
      { delimiter: ";;" },
      { delimiter: "'", quote: "'" },
      { header: ["a", "a"] },
      { skipLines: -1 },
      { columns: twice },
      { columns: [{ name: "a", kind: "date" }] },
    ]
  ) assertThrows(() => csvParse.wire({ config: config as CsvOptions }), ValidationError);
});

Deno.test("csv.parse describes every setting in its JSON Schema", () => {
  const settings = Object.entries(z.toJSONSchema(csvOptionsSchema, { io: "input" }).properties!);
  assertEquals(settings.length, 16);
  for (const [name, schema] of settings) {
    assert(typeof schema === "object" && schema.description, name);
  }
});

systemTest("csv.parse reads the weather example with no config", async () => {
  const rows = await run(
    await Deno.readTextFile(new URL("../../examples/weather.csv", import.meta.url)),
  );
  assertEquals(rows.length, 2922);
  assertEquals(rows[1], {
    location: "Seattle",
    date: "2012-01-02",
    precipitation: 10.9,
    temp_max: 10.6,
    temp_min: 2.8,
    wind: 4.5,
    weather: "rain",
  });
});

Deno.test("csv.parse pauses in a long file, and stops there when its run is cancelled", async () => {
  const controller = new AbortController();
  setTimeout(() => controller.abort(new Error("cancelled")), 0);
  const text = `city,mm${"\nOslo,1.5".repeat(200_000)}`;
  await assertRejects(async () => await run(text, {}, controller.signal), Error, "cancelled");
});
