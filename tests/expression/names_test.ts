import { assertEquals, assertStringIncludes } from "@std/assert";
import { compileExpression, expressionFault } from "../../lib/expression/expression.ts";
import { doubtsOf } from "../../lib/expression/names.ts";

function doubts(source: string): string[] {
  return doubtsOf(compileExpression(source).names(), ["rows", "min"]);
}

Deno.test("a call of a function that does not exist is a fault before any run", () => {
  for (const source of ["$sume(a)", "a ~> $sume", "a.$sume(?)", "false ? $sume(a) : 1"]) {
    assertStringIncludes(expressionFault(source)!, 'no function $sume; did you mean "$sum"?');
  }
  const sound = [
    "($f := function($x) { $x }; $f(1))",
    "function($g) { $g(1) }($abs)",
    "($eval('$f := $abs'); $f(1))",
    "[$abs]@$f.$f(1)",
    "$nothing",
  ];
  for (const source of sound) assertEquals(expressionFault(source), undefined, source);
});

Deno.test("a name that can match nothing is doubted, with the way to mend it", () => {
  const doubtful = {
    "rowz[mm > $$.min]":
      '"rowz" matches nothing: the input has no such field; did you mean "rows"?',
    "rows[mm > $$.mni]": 'did you mean "min"?',
    "$.threshold": 'it has "rows", "min"',
    "{'n': $count(row)}": 'did you mean "rows"?',
    "$map(rows, function($row) { $row.mm * mn })": 'did you mean "min"?',
    "(rowz).mm": 'did you mean "rows"?',
    "row ?? 1": 'did you mean "rows"?',
    "sum(rows)": "the function is written $sum",
    "$rows": "$rows matches nothing: no such variable is set; the input's field is written $$.rows",
    "rows[mm > min]": 'The input\'s "min" is never read',
    "rows.(mm * min)": "write $$.min",
    "rows{city: $sum(mm) - min}": "write $$.min",
  };
  for (const [source, message] of Object.entries(doubtful)) {
    const found = doubts(source);
    assertEquals(found.length, 1, source);
    assertStringIncludes(found[0], message);
  }
});

Deno.test("a name that may be a field of an item is not doubted", () => {
  const sound = [
    "[rows[mm >= $$.min]]",
    "rows{city: {'days': $count(mm)}}",
    "rows^(>mm).city",
    "rows ~> |$|{'wet': mm > 0}, [unwanted]|",
    "rows.min",
    "rows[min > 0 and mm > $$.min]",
    "($floor := min; rows[mm > $floor and min > 0])",
    "($all := $; rows[min > $all.min])",
    "rows[min > %.min]",
    "rows@$row.(min + $row.mm)",
    "rows#$i[$i > 0]#$j.{'i': $i + $j}",
    "rows.$map(tags, function($tag) { $tag & suffix })",
    "*[min > 0]",
    "rows.$.mm",
    "$count(rows)",
  ];
  for (const source of sound) assertEquals(doubts(source), [], source);
});
