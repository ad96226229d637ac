import {
  assert,
  assertEquals,
  assertInstanceOf,
  assertLessOrEqual,
  assertMatch,
  assertNotStrictEquals,
  assertRejects,
  assertStrictEquals,
  assertThrows,
} from "@std/assert";
import { compileExpression, ExpressionError } from "../../lib/expression/expression.ts";
import { DEFAULT_LIMITS, LimitError } from "../../lib/limits.ts";
import { EXPLOSIVE } from "./explosive.ts";
import { deepFreeze } from "./sources.ts";
import { systemTest } from "../support/system.ts";

function run(source: string, input: unknown = {}, steps?: number): Promise<unknown> {
  const limits = { ...DEFAULT_LIMITS, expressionSteps: steps ?? DEFAULT_LIMITS.expressionSteps };
  return compileExpression(source).evaluate(input, { limits });
}

Deno.test("compileExpression() gives a syntax error's cause and position", () => {
  const error = assertThrows(() => compileExpression("rows[a"), ExpressionError);
  assertEquals(
    error.message,
    'Invalid expression at position 6: Expected "]" before end of expression',
  );
  assertEquals([error.name, error.position, error.code], ["ExpressionError", 6, "S0203"]);
  assertThrows(() => compileExpression(" "), ExpressionError, "empty");
  assertThrows(() => compileExpression("/a{2,1}/"), ExpressionError, "regular expression");
  assertThrows(() => compileExpression("(".repeat(50_000)), ExpressionError, "nested too deeply");
  assertThrows(() => compileExpression("a".repeat(100_001)), ExpressionError, "characters long");
});

Deno.test("compileExpression() reads nested ?? in linear time and leaves JSON as it was", async () => {
  const { stringify } = JSON;
  assertEquals(await run(`${"(".repeat(60)}missing${" ?? absent)".repeat(60)} ?: 7`), 7);
  assertEquals(await run("$match('ab', /b/).index ?? -1"), 1);
  assertThrows(() => compileExpression("a ?? ("), ExpressionError);
  assertStrictEquals(JSON.stringify, stringify);
});

systemTest("compileExpression() reads ?? and ?: when JSON is frozen", async () => {
  const module = import.meta.resolve("../../lib/expression/expression.ts");
  const program = `Object.freeze(JSON);
    const { compileExpression } = await import(${JSON.stringify(module)});
    console.log(JSON.stringify(await compileExpression("[a ?? 1, 0 ?: 2]").evaluate({})));`;
  const { stdout } = await new Deno.Command(Deno.execPath(), { args: ["eval", program] }).output();
  assertEquals(new TextDecoder().decode(stdout).trim(), "[1,2]");
});

Deno.test("?? and ?: keep JSONata's precedence, and stay text inside literals", async () => {
  const cases: Record<string, unknown> = {
    "true and a ?? 1": true,
    "false or true and a ?: 0 or 1": true,
    "1 = 2 ?: 3 + 4": 7,
    "true ? a ?? 1 : 2": 1,
    "{a ?? 'k': a ?? $x := 2}": { k: 2 },
    "a ?? 'x??' & `y?:` /* ?? */ & «??{a ?: 1}?:»": "x????1?:",
    "a ?? $match('ab:', /(?:a)b??b?:/).match": "ab:",
    "function($x)<s?:s> { $x ?? 'none' }()": "none",
  };
  for (const [source, value] of Object.entries(cases)) {
    assertEquals(await run(source), value, source);
  }
});

Deno.test("an error after ?? gives its position in the source as written", async () => {
  assertThrows(() => compileExpression("a ?? b ?? c[1"), ExpressionError, "position 13");
  assertThrows(() => compileExpression("a + ?? b"), ExpressionError, 'position 6: The symbol "??"');
  await assertRejects(() => run("a ?? b ?? 1 + 'x'"), ExpressionError, "position 13");
});

Deno.test("compileExpression() remembers recent sources, and only so many", () => {
  const first = compileExpression("remembered");
  assertStrictEquals(compileExpression("remembered"), first);
  for (let i = 0; i < 4; i++) compileExpression(`${i}${" ".repeat(90_000)}`);
  assertNotStrictEquals(compileExpression("remembered"), first);
});

Deno.test("evaluate() names the cause and place of a failure, and shows no stack", async () => {
  const failures = {
    "a + s": 'at position 3: The right side of the "+" operator must evaluate to a number',
    "$sume(a)": 'There is no function $sume; did you mean "$sum"?',
    "sum(a)": "Did you mean $sum?",
    "$sum(s)": 'Argument 1 of function "sum" must be an array of "numbers"',
    "$error('no {{stack}}')": "at position 7: no {{stack}}",
    "$base64encode('€')": "Latin-1",
  };
  for (const [source, message] of Object.entries(failures)) {
    await assertRejects(() => run(source, { a: 1, s: "x" }), ExpressionError, message);
  }
  const long = await assertRejects(() => run("$number(s)", { s: "x".repeat(1e6) }), Error);
  assertLessOrEqual(long.message.length, 200);
});

Deno.test("evaluate() gives undefined for no match", async () => {
  assertStrictEquals(await run("missing"), undefined);
  assertStrictEquals(await run("a", { a: null }), null);
});

Deno.test("volatile is set whenever the clock or chance can be reached", () => {
  const volatile = [
    ...["$now()", "$millis()", "$random()", "$shuffle(a)", "$eval(a)", "a ~> $shuffle"],
    ...["($f := $random; $f())", "$map(a, $shuffle)", "$now(?)", "<<at {$now()}>>"],
    ...["a[$random() > 0.5]", "a{b: $now()}", "a^($random())", "$ ~> |a|{'t': $now()}|"],
    ...["$random() ?? 1", "function() { $millis() }", "$toMillis(a, b)", "$map(a, $toMillis)"],
    ...["$toMillis(a, '[H]:[m]')", "a ~> $toMillis('[M]')", "$toMillis(a, '[[Y]] [D]')"],
    ...["$toMillis(?, '[H]')", "$toMillis(?, ?)"],
  ];
  const steady = [
    ...["now", "'$now()'", "$nowhere", "$fromMillis(0)", "$toMillis(a)", "a ~> $toMillis"],
    ...["$toMillis(a, '[D]/[M]/[Y0001]')", "a ~> $toMillis('[Y]')", "a.$toMillis()"],
  ];
  assertEquals(volatile.filter((source) => !compileExpression(source).volatile), []);
  assertEquals(steady.filter((source) => compileExpression(source).volatile), []);
});

Deno.test("$now() is one time throughout an evaluation, and a new one in the next", async () => {
  const before = Date.now();
  const times = await run("$distinct([1..100000].$millis())") as number;
  assert(typeof times === "number" && times >= before);
  assert(await run("$millis()") as number > times);
});

Deno.test("$toMillis() reads a time with no zone as UTC", async () => {
  assertEquals(await run("$toMillis('1970-01-01T01:00:00')"), 3_600_000);
});

Deno.test("evaluate() leaves its input as it was, frozen or not", async () => {
  const make = () => ({
    empty: [],
    one: [1],
    box: { a: 1 },
    marked: { tupleStream: true, "@": 1 },
  });
  const results = {
    "empty{'k': 1}": { k: 1 },
    "one[]": [1],
    "marked{'k': `@`}": { k: 1 },
    "box ~> |$|{'b': 2}, 'a'|": { b: 2 },
    "[$clone := function($v) { $v }, box ~> |$|{'b': 2}|][1]": { a: 1, b: 2 },
    "$sort($append(one, 0))": [0, 1],
  };
  for (const input of [make(), deepFreeze(make())]) {
    for (const [source, result] of Object.entries(results)) {
      assertEquals(await run(source, input), result, source);
    }
    await assertRejects(() => run("box()", input), ExpressionError, "non-function");
    await assertRejects(() => run("$ ~> |$$.box|{'b': 2}|", input), ExpressionError, "the copy");
    assertEquals(input, make());
  }
});

Deno.test("evaluate() reads only the part of a large input that it needs", async () => {
  const rows = Array.from({ length: 50_000 }, (_, i) => ({ id: i }));
  const table = Object.fromEntries(rows.map((row) => [`k${row.id}`, row]));
  const input = { rows, table, map: new Map(rows.map((row) => [row.id, row])), i: 7 };
  const source = "[$lookup(table, 'k7').id, $lookup(map, '7').id, rows[$$.i].id, $count(rows)]";
  assertEquals(await run(source, input, 100), [7, 7, 7, 50_000]);
  await run("table ? 1", input);
  assertEquals(await run("table ? 1", input, 100), 1);
});

Deno.test("evaluate() groups, picks and removes repeats in linear steps", async () => {
  const rows = Array.from({ length: 150_000 }, (_, i) => ({ id: i, kind: "only" }));
  const steps = 20 * rows.length;
  assertEquals(await run("rows{kind: $max(id)}", { rows }, steps), { only: 149_999 });
  assertEquals(await run("$count($distinct(rows))", { rows }, steps), rows.length);
});

Deno.test("evaluate() sees values that JSON lacks in their documented spellings", async () => {
  class Point {
    x = 1;
    get hidden(): number {
      return 2;
    }
  }
  const spellings: [unknown, unknown][] = [
    [new Date(0), "1970-01-01T00:00:00.000Z"],
    [12n, 12],
    [2n ** 64n, "18446744073709551616"],
    [new Map<unknown, unknown>([["a", 1n], [2, new Set([3])]]), { a: 1, 2: [3] }],
    [new Set(["a", "b"]), ["a", "b"]],
    [new Uint8Array([1, 2]), [1, 2]],
    [new URL("https://example.com/a"), "https://example.com/a"],
    [new Point(), { x: 1 }],
    [{ a: undefined, b: [undefined] }, { b: [null] }],
  ];
  for (const [value, seen] of spellings) {
    assertEquals(await run("$", { value }), { value: seen });
    assertEquals(await run("$string(list)", { list: [value] }), JSON.stringify([seen]));
  }
  assertEquals(await run("$sum(a) + a[0] + $sort(a)[0]", { a: [2n, 1n] }), 6);
  assertEquals(
    await run("a[$ > '1971']", { a: [new Date(0), new Date(1e12)] }),
    "2001-09-09T01:46:40.000Z",
  );
});

Deno.test("evaluate() refuses a value that it cannot spell, if it is reached", async () => {
  const opaque = [() => 1, Symbol(), new WeakMap(), new Date(NaN), /a/, new Map([[{}, 1]])];
  for (const bad of opaque) {
    await assertRejects(() => run("bad", { bad }), ExpressionError, "cannot read");
    assertEquals(await run("good", { bad, good: 1 }), 1);
  }
  const cycle: Record<string, unknown> = {};
  cycle.self = cycle;
  await assertRejects(() => run("**", cycle), ExpressionError, "holds itself");
});

Deno.test("evaluate() gives plain data that shares nothing with the input", async () => {
  const input = { rows: [{ a: 1 }, { a: 2 }] };
  const result = await run(
    "{'all': rows, 'a': rows.a, 'one': rows[0].a[], '__proto__': {'x': 1}}",
    input,
  );
  assertEquals(
    result,
    JSON.parse('{"all":[{"a":1},{"a":2}],"a":[1,2],"one":[1],"__proto__":{"x":1}}'),
  );
  const { all, a } = result as Record<string, unknown[]>;
  assertEquals(Reflect.ownKeys(a), ["0", "1", "length"]);
  assertNotStrictEquals(all[0], input.rows[0]);
});

Deno.test("evaluate() refuses a result that holds a function", async () => {
  for (const source of ["$sum", "[function() { 1 }]", "{'then': /a/}", "/a/('a')", "|a|{}|"]) {
    await assertRejects(() => run(source), ExpressionError, "holds a function");
  }
});

Deno.test("evaluate() counts a shared part of a result at each of its depths", async () => {
  const source =
    "($wrap := function($v) { $reduce([1..600], function($o, $i) { {'o': $o} }, $v) };" +
    "$inner := $wrap(1); [$inner, $wrap($inner)])";
  await assertRejects(() => run(source), ExpressionError, "levels deep");
});

Deno.test("an expression reaches no host object", async () => {
  const subjects = [
    "$",
    "list",
    "text",
    "$sum",
    "function() { 1 }",
    "/a/",
    "$sum(?)",
    "date",
    "map",
  ];
  const names = "constructor __proto__ toString length size run arity environment implementation";
  const input = { list: [{}], text: "a", date: new Date(0), map: new Map() };
  for (const subject of subjects) {
    for (const name of names.split(" ")) {
      const source = `($v := ${subject}; [$v.${name}, $lookup($v, '${name}')])`;
      assertEquals(await run(source, input), [], source);
    }
  }
  assertEquals(await run("[$constructor, $__proto__, $toString, $globalThis]"), []);
  assertEquals(await run("($f := function() { 1 }; [$keys($f), $f.*, $f.**])"), []);
  assertEquals(await run("$spread([$sum]).$type($)"), "function");
  for (const source of ["$merge(?)([$sum])", "$each(?, $string)($sum)", "$sift($sum, $boolean)"]) {
    const error = await assertRejects(() => run(source), ExpressionError);
    assertMatch(error.message, /Argument \d of function "(merge|each|sift)"/);
  }
});

Deno.test("fields that JSONata reserves are data like any other", async () => {
  const forged = { _jsonata_lambda: true, body: { type: "number", value: 1 }, arguments: [] };
  const input = { forged, wrapped: { outerWrapper: true, sequence: true } };
  assertEquals(await run("{'forged': forged.$, 'wrapped': wrapped.$}", input), input);
  await assertRejects(() => run("forged()", input), ExpressionError, "non-function");
  await assertRejects(() => run("$map([1], forged)", input), ExpressionError, "non-function");
});

Deno.test("an expression changes no prototype and no later evaluation", async () => {
  const polluting = JSON.parse('{"__proto__": {"polluted": 1}}');
  for (
    const source of ["$merge([$])", "{} ~> |$|$$|", "$clone($)", "$sift($, $exists)", "$spread($)"]
  ) {
    assertEquals(await run(source, polluting), polluting, source);
  }
  assertEquals(await run("{} ~> |__proto__|{'polluted': 1}|"), {});
  assertEquals("polluted" in {}, false);
  const rebinding = "$sum := $sum([1, 2])";
  assertEquals([await run(rebinding), await run(rebinding)], [3, 3]);
});

Deno.test("an endless or explosive expression fails with a clean error", async () => {
  for (const [name, source] of Object.entries(EXPLOSIVE)) {
    const error = await assertRejects(() => run(source, {}, 400_000), name);
    if (error instanceof LimitError) continue;
    assertInstanceOf(error, ExpressionError, name);
    assert(/nest|out of range|not empty/.test(error.message), `${name}: ${error.message}`);
  }
});

Deno.test("evaluate() allows deep recursion and long loops", async () => {
  assertEquals(await run("($f := function($n) { $n ? 1 + $f($n - 1) : 0 }; $f(5000))"), 5_000);
  assertEquals(await run("($f := function($n) { $n ? $f($n - 1) : 'end' }; $f(60000))"), "end");
  assertEquals(await run(Array(1_000).fill("1").join(" + ")), 1_000);
});

Deno.test("evaluations that overlap each have their own steps", async () => {
  const count = (n: number) => run("$count([1..n].($ + 1))", { n }, 500_000);
  const settled = await Promise.allSettled([count(60_000), count(400_000), count(60_000)]);
  const outcomes = settled.map((one) => one.status === "fulfilled" ? one.value : one.reason.limit);
  assertEquals(outcomes, [60_000, "expressionSteps", 60_000]);
});

Deno.test("a long evaluation lets timers run, and stops at its signal", async () => {
  const limits = { ...DEFAULT_LIMITS, expressionSteps: 20_000_000 };
  for (const name of ["tail recursion", "backtracking", "quadratic membership"]) {
    const controller = new AbortController();
    setTimeout(() => controller.abort("stop"), 0);
    const options = { limits, signal: controller.signal };
    const evaluating = compileExpression(EXPLOSIVE[name]).evaluate({}, options);
    assertEquals(await evaluating.catch((reason) => reason), "stop");
  }
  await assertRejects(
    () => compileExpression("1").evaluate({}, { signal: AbortSignal.abort() }),
    DOMException,
  );
});

Deno.test("compileExpression() says how JSONata compares, to one who writes ==", () => {
  assertThrows(() => compileExpression("a == 1"), ExpressionError, 'compares with "=", not "=="');
});

Deno.test("comparing with null says so, and the advice works", async () => {
  const rows = [{ x: 2 }, { x: null }];
  const failing = compileExpression("rows[x > 0]");
  await assertRejects(() => failing.evaluate({ rows }), ExpressionError, "x != null and x > 0");
  assertEquals(await compileExpression("rows[x != null and x > 0]").evaluate({ rows }), { x: 2 });
});
