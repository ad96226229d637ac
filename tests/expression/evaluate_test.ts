import { assert, assertEquals } from "@std/assert";
import * as fc from "fast-check";
import jsonata from "jsonata";
import { builtin } from "../../lib/expression/builtins.ts";
import { compileExpression, ExpressionError } from "../../lib/expression/expression.ts";
import { DATA, deepFreeze, sources } from "./sources.ts";

const FROZEN = deepFreeze(structuredClone(DATA));

function ours(source: string, input: unknown = FROZEN): Promise<unknown> {
  return compileExpression(source).evaluate(input);
}

async function assertAsLibrary(source: string, input: unknown): Promise<void> {
  const expected = await jsonata(source).evaluate(structuredClone(input))
    .then(JSON.stringify).catch(() => "a failure");
  const actual = await ours(source, input).then(JSON.stringify, (error) => {
    assert(error instanceof ExpressionError && error.code !== undefined, `${source}: ${error}`);
    return "a failure";
  });
  assertEquals(actual, expected, source);
}

Deno.test("the evaluator agrees with JSONata's on random expressions", async () => {
  await fc.assert(
    fc.asyncProperty(sources, fc.constantFrom<unknown>(FROZEN, FROZEN.rows), assertAsLibrary),
    { seed: 1, numRuns: 2_000 },
  );
});

const CALLS = String.raw`
  $replace(s, /(l+)(o)?/, "<$2|$1|$0|$$|$3|$12|$01|$x|$>")
  $replace("abcdefghijkl", /(a)(b)(c)(d)(e)(f)(g)(h)(i)(j)(k)/, "$11-$12-$1-$111")
  [$replace(s, "l", "$0", 2), $replace(s, "l", "L", 0), $replace(s, "l", "")]
  $replace(s, /\d+/, function($m) { $string($number($m.match) * 2) })
  $replace(s, /x*/, "-")
  [$replace("", /x*/, "-"), $replace("abc", /$/, "-"), $replace("abc", /.*/, "-")]
  [$match(s, /(\d)(x)?(\d)/), $match(s, /l/, 2), /l+/(s).next().start]
  [$split(s, /\s+/, 2), $split(s, /,\s*/), $split("abc", "", 2), $split("abc", "b", 0)]
  [$contains(s, /WÖR/i), $contains("a\nb", /^b/m), $contains(s, "😀")]
  [-100, -8, -2, -0.5, 0, 1.5, 12, 100].[$substring($$.s, $), $substring($$.s, $, 2.5)]
  [$pad(s, -30, "#😀"), $lowercase("É"), $substringAfter(s, " "), s.$length()]
  [$formatNumber(1234.5, "#.##0,00", {"decimal-separator": ",", "grouping-separator": "."})]
  [$formatInteger(1999, "w"), $formatBase(255, 16), $parseInteger("twelve", "w")]
  [$fromMillis(0, "[D1o] [MNn] [Y]", "+0100"), $toMillis("2020-01-02"), $toMillis("2020 3", "[Y] [M]")]
  [$base64decode($base64encode("é")), $encodeUrl(s), $decodeUrlComponent($encodeUrlComponent(s))]
  [$ceil(1.2), $abs(-2), $sqrt(9), $power(2, 10), 7 / 2, 1 <= 2, 1 > 2, $assert(true)]
  [$eval("a + 1"), $eval("$[0]", nums), ($x := 5; $eval("$x"))]
  $eval("a +")
  [$string(box, true), $string(0.1 + 0.2), $string($sum), $string([1 / 3, $sum, -0])]
  function($x, $y)<n-n:n> { $x + $y }(1, 2)
  function($x)<a<n>:n> { $x }(["a"])
  [$map(nums, $string), $map(nums, $power(?, 2)), ($trim ~> $uppercase)(s)]
  $sort(rows, function($l, $r) { $l.s > $r.s }).a
  rows.rows.(%.s ?: 'x')
  <<a is {a}, and {nums}{missing}>>
  $ ~> |rows|{"total": $sum(nums)}, "rows"|
  {"a": 1, "a": 2}
`.trim().split("\n");

Deno.test("the built-in functions agree with JSONata's", async () => {
  for (const source of CALLS) await assertAsLibrary(source, FROZEN);
});

Deno.test("every function that JSONata registers is there", async () => {
  const known = `sum count max min average string
    substring substringBefore substringAfter lowercase uppercase length trim pad match contains
    replace split join formatNumber formatBase formatInteger parseInteger number floor ceil round
    abs sqrt power random boolean not map zip filter single reduce sift keys lookup append exists
    spread merge reverse each error assert type sort shuffle distinct base64encode base64decode
    encodeUrlComponent encodeUrl decodeUrlComponent decodeUrl eval toMillis fromMillis clone now
    millis`;
  assertEquals(known.split(/\s+/).filter((name) => builtin(name) === undefined), []);
  assertEquals(await ours("$sort($shuffle(nums))"), [1, 1, 2, 3]);
});

Deno.test("the evaluator follows the language where JSONata's own loses its way", async () => {
  const results = {
    "rows#$i^(>a)[a = 2].$i": [0, 2],
    "rows#$i^(>a){s: $i}": { b: 0, a: [2, 1] },
    "[5, 6]#$i.($ * $i)": [0, 6],
    "[1, 2][0].($ * 2)": 2,
    "function() { (1; $reverse(nums))[0] }()": 1,
    "($e := empty; $e{'k': 1}; $count($e))": 0,
  };
  for (const [source, result] of Object.entries(results)) {
    assertEquals(await ours(source), result, source);
  }
});
