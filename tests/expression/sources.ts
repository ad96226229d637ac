/** Random JSONata, for comparing the evaluator with the library's. */
import * as fc from "fast-check";

export const DATA = {
  a: 1,
  s: "héllo wörld 😀 12, 34",
  none: null,
  empty: [],
  one: [7],
  nums: [3, 1, 2, 1],
  grid: [[1, 2], [3], [], [[4]]],
  box: { a: 2, s: "x", box: { a: [5, 6] }, nums: [9] },
  rows: [
    { a: 2, s: "b", nums: [1, 2], rows: [{ a: 5, s: "c" }, { a: 6, s: "b" }] },
    { a: 1, s: "a", nums: [3], rows: [{ a: 7, s: "c" }] },
    { a: 2, s: "a", box: {} },
  ],
};

const words = (text: string) => fc.constantFrom(...text.split(" "));
const name = words("a a s s none empty one nums nums grid box box rows rows rows missing");
const literal = words(`0 1 2 -1 1.5 'a' 'b' '' 'l' true false null [] {} $ $$ $v $i`);

/** Fills each `_` of one of the forms with a part. */
function forms(part: fc.Arbitrary<string>, ...written: string[]): fc.Arbitrary<string> {
  return fc.tuple(fc.constantFrom(...written), part, part, part, part)
    .map(([form, ...parts]) => form.replaceAll("_", () => parts.shift()!));
}

const ONE_ARGUMENT = "sum count max min average string length boolean not exists keys spread " +
  "merge reverse sort distinct type number uppercase trim floor clone single";
const TWO_ARGUMENTS = "append zip lookup join substring substringBefore split contains pad round";
const OPERATORS = "+ - * % = != < >= & in and or ?? ?:";

export const sources: fc.Arbitrary<string> = fc.letrec<{ any: string; path: string }>((tie) => {
  const any = tie("any");
  const step = fc.oneof(
    { weight: 8, arbitrary: name },
    { weight: 1, arbitrary: words("* ** $") },
    { weight: 2, arbitrary: forms(name, "_[0]", "_[-1]", "_[]", "_[[0,1]]", "_[a=2]", "_[0][0]") },
    { weight: 2, arbitrary: fc.tuple(name, any).map(([field, test]) => `${field}[${test}]`) },
    { weight: 2, arbitrary: forms(any, "(_)", "[_]", "[_, _]", "{'k': _}") },
  );
  const calls = (names: string, list: string) => names.split(" ").map((f) => `$${f}(${list})`);
  return {
    path: fc.array(step, { minLength: 1, maxLength: 3 }).map((steps) => steps.join(".")),
    any: fc.oneof(
      { maxDepth: 3, depthIdentifier: "source", depthSize: "medium" },
      fc.oneof(name, literal),
      tie("path"),
      tie("path"),
      forms(any, ...OPERATORS.split(" ").map((operator) => `((_) ${operator} (_))`)),
      forms(any, ...calls(ONE_ARGUMENT, "_"), ...calls(TWO_ARGUMENTS, "_, _")),
      forms(
        any,
        ...["[_]", "[_, [_]]", "[1..3]", "{'x': _, 'y': _}", "((_) ? (_) : (_))", "(-(_))"],
        ...["(_)[_]", "(_)[]", "(_)[_][_]", "($v := _; _)", "($i := 1; (_)[$i])", "((_){s: _})"],
        ...["(rows{s: _})", "(rows^(_))", "((_)^(>a, s))", "(rows^(>s).(_))", "(_ ~> $count())"],
        ...["$map(_, function($v, $i) { _ })", "$filter(_, function($v) { _ })"],
        ...["$reduce(_, function($v, $i) { _ })", "$each(_, function($v, $i) { _ })"],
        ...["$sift(_, function($v) { _ })", "$sort(_, function($v, $i) { _ })"],
        ...["function($v) { _ }(_)", "$append(?, _)(_)", "(($count ~> $string)(_))"],
        ...["rows#$i.(_)", "rows@$v.nums.(_)", "rows#$i[_].[$i, a]", "rows[_]#$i.[$i, s]"],
        ...["(rows@$v.rows#$i{s: _})", "rows.rows.{'p': %.a, 'v': _}", "rows.rows[%.a = _].s"],
        ...["rows.(rows.a).%.%.(_)", "rows^(a)#$i.[$i, _]", "(box ~> |box|{'n': _}, ['a']|)"],
      ),
    ),
  };
}).any;

/** Makes any write to a value throw. */
export function deepFreeze<T>(value: T): T {
  if (typeof value === "object" && value !== null) Object.values(value).forEach(deepFreeze);
  return Object.freeze(value);
}
