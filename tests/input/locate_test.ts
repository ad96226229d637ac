import * as fc from "fast-check";
import { assert, assertEquals } from "@std/assert";
import { locatorOf } from "../../lib/input/locate.ts";
import { pointerTo } from "../../lib/errors.ts";

Deno.test("locatorOf() finds members and items, and else where they would belong", () => {
  const text = ' {"a": "},\\"", "b/~": [[], {"\\u0063": 1}],\r\n "d": {}}';
  const places = ["", "/b~1~0", "/b~1~0/1/c", "/b~1~0/0/0", "/b~1~0/2", "/d/e", "/a/0", "/z"]
    .map((pointer) => Object.values(locatorOf(text)(pointer)).join(":"));
  assertEquals(places, ["1:2", "1:16", "1:29", "1:24", "1:16", "2:2", "1:3", "1:2"]);
});

Deno.test("locatorOf() leads to the name of any member of any JSON", async () => {
  const property = fc.property(fc.jsonValue(), fc.string(), fc.nat(2), (before, name, indent) => {
    const text = JSON.stringify([before, { [`_${name}`]: before, [name]: 1 }], null, indent);
    const { line, column } = locatorOf(text)(pointerTo(1, name));
    const rest = [...text.split("\n")[line - 1]].slice(column - 1).join("");
    assert(rest.startsWith(`${JSON.stringify(name)}:`), rest);
  });
  await fc.assert(property, { seed: 1 });
});

Deno.test("locatorOf() gives a missing value the line of its nearest parent", () => {
  const locate = locatorOf('\n{"a\\u002f": [\n],\n"b":\n{}}');
  const lines = ["", "/a~1/0", "/b/c/d", "/z", "nonsense"].map((pointer) => locate(pointer).line);
  assertEquals(lines, [2, 2, 4, 2, 2]);
});

Deno.test("locatorOf() finds a list's item, whatever comes before it", async () => {
  const property = fc.property(fc.jsonValue(), fc.string(), fc.nat(2), (before, name, indent) => {
    const text = JSON.stringify([before, { [name]: [before, "WANTED"] }], null, indent);
    const { line, column } = locatorOf(text)(pointerTo(1, name, 1));
    assert([...text.split("\n")[line - 1]].slice(column - 1).join("").startsWith('"WANTED"'));
  });
  await fc.assert(property, { seed: 7, numRuns: 200 });
});
