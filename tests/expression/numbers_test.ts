import { assertEquals, assertRejects, assertStrictEquals } from "@std/assert";
import * as fc from "fast-check";
import { compileExpression, ExpressionError } from "../../lib/expression/expression.ts";

function run(source: string, input: unknown = { discount: 0 }): Promise<unknown> {
  return compileExpression(source).evaluate(input);
}

async function assertResults(results: Record<string, unknown>): Promise<void> {
  for (const [source, result] of Object.entries(results)) {
    assertStrictEquals(await run(source), result, source);
  }
}

Deno.test("a result never holds a negative zero", async () => {
  for (const source of ["-20 * 0", "-discount", "-0", "-4 % 2", "$ceil(-0.5)", "$number('-0')"]) {
    assertEquals(Object.is(await run(source), 0), true, source);
  }
  const { a: [zero] } = await run("{'a': [-discount]}") as { a: number[] };
  assertEquals(Object.is(zero, 0), true);
});

Deno.test("$formatNumber() gives no sign to a number that rounds to zero", () =>
  assertResults({
    "$formatNumber(100 * 1.15 - 100 - 15, '0.00')": "0.00",
    "$formatNumber(-0.004, '0.00;(0.00)')": "0.00",
    "$formatNumber(-0.004, '0,00', {'decimal-separator': ',', 'grouping-separator': '.'})": "0,00",
    "$formatNumber(-0.006, '0.00')": "-0.01",
    "$formatNumber(-0.004, '0.0%')": "-0.4%",
    "$formatNumber(-0.004, '0.0e0')": "-4.0e-3",
  }));

Deno.test("$roundHalfUp() rounds a decimal half away from zero, and $round() to even", async () => {
  await assertResults({
    "$roundHalfUp(0.125, 2)": 0.13,
    "$roundHalfUp(2.665, 2)": 2.67,
    "$roundHalfUp(1.005, 2)": 1.01,
    "$roundHalfUp(-1.005, 2)": -1.01,
    "$roundHalfUp(1.00499999, 2)": 1,
    "$roundHalfUp(0.35 * 0.1, 2)": 0.04,
    "$roundHalfUp(2.5)": 3,
    "(2.5).$roundHalfUp()": 3,
    "$roundHalfUp(1250, -2)": 1300,
    "$roundHalfUp(1.5e-7, 7)": 2e-7,
    "$roundHalfUp(1234567890123456)": 1234567890123456,
    "$roundHalfUp(1e300, 20)": 1e300,
    "$roundHalfUp(missing, 2)": undefined,
    "$round(0.125, 2)": 0.12,
  });
  assertEquals(await run("$map([0.5, 1.5, -0.4], $roundHalfUp)"), [1, 2, 0]);
  await assertRejects(() => run("$roundHalfUp(1, 0.5)"), ExpressionError, "whole number");
  await assertRejects(() => run("$roundHalfUp('1')"), ExpressionError, "Argument 1");
});

Deno.test("$roundHalfUp() of a price times a rate is what integer arithmetic gives", async () => {
  await fc.assert(
    fc.asyncProperty(fc.nat(1e9), fc.nat(40).map((n) => 5 * n), async (cents, percent) => {
      const input = { price: cents / 100, rate: percent / 100 };
      const exact = Math.floor((cents * percent + 50) / 100) / 100;
      assertEquals(await run("$roundHalfUp(price * rate, 2)", input), exact);
    }),
    { seed: 1, numRuns: 2_000 },
  );
});
