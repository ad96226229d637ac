import { assertEquals, assertRejects, assertStringIncludes } from "@std/assert";
import { compileExpression, ExpressionError } from "../../lib/expression/expression.ts";

async function warningsOf(source: string, input: unknown): Promise<string[]> {
  const warnings: string[] = [];
  await compileExpression(source).evaluate(input, { onWarning: (text) => warnings.push(text) });
  return warnings;
}

Deno.test("evaluate() warns once of a misspelt field, wherever a path names it", async () => {
  const rows = [{ city: "Oslo" }, { city: "Rome", Rain: 5 }, { city: "Bern", Rain: 1 }];
  const sources = [
    ...["rows.rain", "rows[rain > 1]", "rows[1].rain", "rows{city: $sum(rain)}", "rows^(rain)"],
    ...["rows.{'mm': rain ?? 0}", "$map(rows, function($r) { $r.rain })", "rows#$i.rain[0]"],
    ...["rows[Rain > 1].rain", "[[rows]].rain", "map.rain"],
  ];
  for (const source of sources) {
    assertEquals(await warningsOf(source, { rows, map: new Map([["Rain", 1]]) }), [
      'The field "rain" matches nothing, but the data has "Rain"',
    ], source);
  }
});

Deno.test("evaluate() takes case, separators, accents and one edit for a misspelling", async () => {
  const pairs = [
    ["first_name", "First Name"],
    ["firstName", "first_name"],
    ["id", "ID"],
    ["total", "total "],
    ["annee", "Année"],
    ["percipitation", "precipitation"],
    ["adress", "address"],
    ["nmae", "name"],
    ["item", "items"],
  ];
  for (const [name, actual] of pairs) {
    const [warning = ""] = await warningsOf(`row.${name}`, { row: { [actual]: 1 } });
    assertStringIncludes(warning, `has "${actual}"`);
  }
});

Deno.test("evaluate() does not warn of a field that is only absent", async () => {
  const cases: [string, unknown][] = [
    ["rows.note", [{ Note: 1 }, { note: 1 }, { notes: 1 }]],
    ["rows{city: note}", [{ city: "a", note: 1 }, { city: "b", notes: 1 }]],
    ["rows.note", [{ note: null, Note: 1 }]],
    ["rows.note", [{ note: [], Note: 1 }]],
    ["rows.note", []],
    ["rows.note", [{ city: "Oslo" }]],
    ["rows.(email ?? Email)", [{ Email: "a" }]],
    ["rows.($exists(tag) ? tag : tags)", [{ tags: "a" }]],
    ["rows.[line2, date, updated_at]", [{ line1: 1, data: 1, created_at: 1 }]],
    ["rows.[min_price, temp_c, posX, x]", [{ max_price: 1, temp_f: 1, posY: 1, y: 1 }]],
  ];
  for (const [source, rows] of cases) assertEquals(await warningsOf(source, { rows }), [], source);
});

Deno.test("evaluate() names several misspelt fields in one warning, even if it fails", async () => {
  const warnings: string[] = [];
  const failing = compileExpression("(city & rain; $error('no'))");
  const options = { onWarning: (text: string) => warnings.push(text) };
  await assertRejects(() => failing.evaluate({ City: "a", Rain: 1 }, options), ExpressionError);
  assertEquals(warnings, [
    'The field "city" matches nothing, but the data has "City"; ' +
    'the field "rain" matches nothing, but the data has "Rain"',
  ]);
});

Deno.test("evaluate() lists the names of no object while its paths match", async () => {
  let listings = 0;
  const ownKeys = (target: object) => (listings++, Reflect.ownKeys(target));
  const rows = [{ Rain: 1 }, { rain: 2 }, {}].map((row) => new Proxy(row, { ownKeys }));
  assertEquals([await warningsOf("$sum(rows.rain)", { rows }), listings], [[], 0]);
});
