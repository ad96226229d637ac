/** Short expressions that would take unbounded time or memory if their work were not counted. */

const doubled = (seed: string, twice: string) =>
  `$reduce([1..60], function($v, $i) { ${twice} }, ${seed})`;
const TREE = doubled("1", "{'l': $v, 'r': $v}");
const LISTS = doubled("[0]", "$zip([1, 2], [1, 2]) ~> $map(function($x) { $v })");
const LONG = "$pad('', 20000, 'a')";

export const EXPLOSIVE: Readonly<Record<string, string>> = {
  "tail recursion": "($f := function($n) { $f($n + 1) }; $f(0))",
  "deep recursion": "($f := function($n) { 1 + $f($n) }; $f(0))",
  "branching recursion": "($f := function($n) { $n ? [$f($n - 1), $f($n - 1)] : 1 }; $f(60))",
  "recursion through $eval": "($s := '$eval($s)'; $eval($s))",
  "a chain of closures": "($f := function($g) { $f(function() { $g }) }; $f(1))",
  "a chain of objects": "($f := function($o) { $f({'o': $o}) }; $f(1))",
  "a chain of compositions": "($f := function($g) { $f($g ~> $g) }; $f($abs))",
  "calling doubled compositions": `${
    doubled("undefined", "($f := $i = 2 ? $abs : $v; $f ~> $f)")
  }(1)`,
  "a huge range": "[1..1e15]",
  "many ranges": "[1..1e4].[1..1e5]",
  "many objects": "[1..1e4].([1..1e4].{'a': $})",
  "many groups": "[1..1e4].([1..1e4]{$string(): $})",
  "a cross join": "($r := {'x': [1..1e4]}; $r.x@$a.x@$b.x@$c.$a)",
  "doubling a text": doubled("'ab'", "$v & $v"),
  "doubling a list": doubled("[1]", "$append($v, $v)"),
  "padding": "[1..1e4].$pad('', 1e7)",
  "padding with a long text": `$pad('', 1e6, ${LONG})`,
  "joining with a long text":
    `$join([1..1e5].'a'.$string(), ${LONG}) & $join($split(${LONG} & ${LONG}, ''), ${LONG})`,
  "replacing with a long text": `$replace(${LONG} & ${LONG}, 'a', ${LONG})`,
  "replacing with the match": `[1..1e4].$replace(${LONG}, /.+/, $replace(${LONG}, 'a', '$0'))`,
  "searching for a long text":
    `($t := $pad('', 2e6, 'a'); $p := 'b' & ${LONG}; [1..1e4].$contains($t, $p))`,
  "colliding names": `($t := ${LONG}; [1..1e5]{$t & $: 1})`,
  "printing a shared tree": `$string(${TREE})`,
  "comparing shared trees": `${TREE} = ${TREE}`,
  "descending a shared tree": `${TREE}.**`,
  "copying a shared tree": `${TREE} ~> |l|{}|`,
  "returning a shared tree": TREE,
  "hashing a shared tree": `$distinct([${TREE}, 1])`,
  "the truth of shared lists": `$boolean(${LISTS})`,
  "the names in shared lists": `$keys(${LISTS})`,
  "a field of shared lists": `$lookup(${LISTS}, 'a')`,
  "printing a cycle": "$string({} ~> |$|{'self': $}|)",
  "returning a cycle": "{} ~> |$|{'self': $}|",
  "quadratic membership": "($r := [1..1e5]; $r[($ + 1e6) in $r])",
  "quadratic appending": "$reduce([1..1e5], function($v, $i) { $append($v, $i) }, [])",
  "quadratic merging": "$reduce([1..1e5], function($v, $i) { $merge([$v, {$string($i): 1}]) }, {})",
  "repeated sorting": "($r := $shuffle([1..1e5]); [1..1e4].$count($sort($r)))",
  "repeated formatting": "[1..1e4].([1..1e4].$formatNumber(1e300, '#,0'))",
  "repeated dates": "[1..1e4].([1..1e4].$toMillis($fromMillis($)))",
  "backtracking": "$contains($pad('', 60, 'a') & '!', /(a+)+$/)",
  "a matcher that never ends":
    "($m := function() { {'match': '', 'start': 0, 'end': 0, 'groups': [], 'next': $m} }; $split('a', $m))",
  "a signature with many options": `function($a)<${"n?".repeat(60)}s:n> { 1 }(${"1,".repeat(30)}1)`,
  "letters for infinity": "$formatInteger(1 / 0, 'a')",
  "an empty separator": "$formatNumber(1, '0', {'grouping-separator': ''})",
};
