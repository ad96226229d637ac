import * as fc from "fast-check";
import { assert, assertEquals } from "@std/assert";
import { locate } from "../../cli/locate.ts";
import { pointerTo } from "../../lib/errors.ts";

Deno.test("locate() finds members and items, and else where they would belong", () => {
  const text = ' {"a": "},\\"", "b/~": [[], {"\\u0063": 1}],\r\n "d": {}}';
  const places = ["", "/b~1~0", "/b~1~0/1/c", "/b~1~0/0/0", "/b~1~0/2", "/d/e", "/a/0", "/z"]
    .map((pointer) => Object.values(locate(text, pointer)).join(":"));
  assertEquals(places, ["1:2", "1:16", "1:29", "1:24", "1:16", "2:2", "1:3", "1:2"]);
});

Deno.test("locate() leads to the name of any member of any JSON", async () => {
  const property = fc.property(fc.jsonValue(), fc.string(), fc.nat(2), (before, name, indent) => {
    const text = JSON.stringify([before, { [`_${name}`]: before, [name]: 1 }], null, indent);
    const { line, column } = locate(text, pointerTo(1, name));
    const rest = [...text.split("\n")[line - 1]].slice(column - 1).join("");
    assert(rest.startsWith(`${JSON.stringify(name)}:`), rest);
  });
  await fc.assert(property, { seed: 1 });
});
