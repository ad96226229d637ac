import { assertEquals } from "@std/assert";
import { gridOf, toCsv } from "../../../functions/dashboard/grid.ts";

Deno.test("gridOf() takes records in a list or by name, and nothing else", () => {
  const listed = gridOf([{ a: 1 }, { constructor: 2 }])!;
  assertEquals([listed.head, ...listed.rows()], [["a", "constructor"], [1, undefined], [
    undefined,
    2,
  ]]);
  const named = gridOf({ x: { a: 1 } })!;
  assertEquals([named.head, ...named.rows()], [["", "a"], ["x", 1]]);
  for (const value of [[], {}, [1], [{}], [{ a: 1 }, null], "text", [{ $edgeline: "undefined" }]]) {
    assertEquals(gridOf(value), undefined);
  }
});

Deno.test("toCsv() quotes what it must, and lets no text be a formula", () => {
  const row = {
    "=a": "=1+1",
    b: -5,
    c: 'x,"y"\n',
    d: null,
    e: [1],
    f: { $edgeline: "bigint", value: "-7" },
  };
  assertEquals(toCsv(gridOf([row])!), `'=a,b,c,d,e,f\r\n'=1+1,-5,"x,""y""\n",,[1],-7\r\n`);
});
