import { assert, assertEquals, assertInstanceOf, assertThrows } from "@std/assert";
import * as fc from "fast-check";
import { fromJson, toJson } from "../../lib/cache/json_value.ts";
import { InputError } from "../../lib/errors.ts";
import { observed } from "./values.ts";

const spelt = ($edgeline: unknown, value: unknown): object => ({ $edgeline, value });

const TYPES = "undefined number bigint Object NullObject Date Map Set URL RegExp ArrayBuffer " +
  "Buffer DataView Float64Array __proto__ constructor";

const { json } = fc.letrec((tie) => ({
  json: fc.oneof(
    { maxDepth: 4 },
    fc.oneof(fc.jsonValue({ maxDepth: 1 }), fc.base64String(), fc.constantFrom("NaN", "-12")),
    fc.array(tie("json"), { maxLength: 3 }),
    fc.record({
      source: fc.string(),
      flags: fc.constantFrom("", "g", "?"),
      lastIndex: tie("json"),
    }),
    fc.record({ $edgeline: fc.constantFrom(...TYPES.split(" ")), value: tie("json") }),
    fc.record({ $edgeline: tie("json"), value: tie("json") }, { requiredKeys: ["$edgeline"] }),
  ),
}));

Deno.test("fromJson() gives a storable value or an InputError for any JSON", async () => {
  const outcomes = { read: 0, refused: 0 };
  const check = (tree: unknown): void => {
    let value: unknown;
    try {
      value = fromJson(JSON.parse(JSON.stringify(tree)));
    } catch (error) {
      outcomes.refused++;
      return assertInstanceOf(error, InputError);
    }
    outcomes.read++;
    assertEquals(observed(fromJson(toJson(value))), observed(value));
  };
  await fc.assert(fc.property(json, check), { seed: 1, numRuns: 3000 });
  assert(outcomes.read > 500 && outcomes.refused > 500);
});

Deno.test("fromJson() refuses a malformed spelling rather than guess", () => {
  const cases: [object, string][] = [
    [spelt("Money", 1), '{ "$edgeline": "Money" }: no codec has that name'],
    [spelt("undefined", 1), "it takes no field"],
    [{ $edgeline: "Set" }, 'it takes "value"'],
    [{ ...spelt("bigint", "1"), unit: "cents" }, "no other field"],
    [spelt("number", "1"), 'it is not "NaN"'],
    [spelt("bigint", 1), "digits"],
    [spelt("bigint", "9".repeat(100_001)), "up to 100000 digits"],
    [spelt("Map", [{}]), "list of pairs"],
    [spelt("Map", [[1, 2, 3]]), "list of pairs"],
    [spelt("Set", "ab"), "not a list"],
    [spelt("Object", [[1, 2]]), "not a string"],
    [spelt("URL", ["https://example.com"]), "not a string"],
    [spelt("URL", "/path"), "absolute URL"],
    [spelt("RegExp", {}), "regular expression"],
    [spelt("Uint8Array", "AQ"), "base64"],
    [spelt("Float64Array", "AQ=="), "multiple of 8"],
    ...["1", "May 5", "2023-02-29", "2024-01-31T09:30:00", "2024-01-31T25:00Z", ""]
      .map((text): [object, string] => [spelt("Date", text), "not a date"]),
  ];
  for (const [tree, message] of cases) assertThrows(() => fromJson([tree]), InputError, message);
});

Deno.test("fromJson() reads a date alone, and a time with its offset", () => {
  assertEquals(fromJson(spelt("Date", "2024-02-29")), new Date(Date.UTC(2024, 1, 29)));
  assertEquals(fromJson(spelt("Date", "1970-01-01T00:30+01:00")), new Date(-1_800_000));
});

Deno.test("fromJson() refuses deep nesting, and keeps long input out of its messages", () => {
  const deep = JSON.parse("[".repeat(100_000) + "]".repeat(100_000));
  assertThrows(() => fromJson(deep), InputError, "nested deeper");
  const long = "(".repeat(10_000);
  const regExp = spelt("RegExp", { source: long, flags: "" });
  for (const tree of [spelt(long, 1), spelt("URL", long), regExp]) {
    assert(assertThrows(() => fromJson(tree), InputError).message.length < 200);
  }
});

Deno.test("fromJson() reads __proto__ as a field, and passes an instance on whole", () => {
  const pairs = spelt("Object", [["__proto__", { a: 1 }]]);
  for (const tree of [JSON.parse('{"__proto__": {"a": 1}}'), pairs]) {
    assertEquals(observed(fromJson(tree)), ["Object", ["__proto__", ["Object", ["a", 1]]]]);
  }
  assertEquals(fromJson({ at: new Date(0) }), { at: new Date(0) });
});
