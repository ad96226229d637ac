import { assertEquals, assertStringIncludes } from "@std/assert";
import type { Json } from "../support/api.ts";
import { deliver } from "../support/deliveries.ts";
import { systemTest } from "../support/system.ts";
import { type Bench, bench, hook, logOf, SECRET, through } from "../service/support.ts";

type Sent = [contentType: string, body: string];
type Case = [schema: object | undefined, source: string, sent: Sent, expected: unknown];

const FORM = "application/x-www-form-urlencoded";
const NUMBER = { type: "number" };
const TEXT = { type: "string" };
const listOf = (items: object) => ({ type: "array", items });
const form = (text: string): Sent => [FORM, `${new URLSearchParams({ text })}`];
const json = (value: unknown): Sent => ["application/json", JSON.stringify(value)];

/** The parameter that a delivery gives, or its error. A replay of it must give the same. */
async function mapped({ api }: Bench, [schema, In, [contentType, body]]: Case): Promise<Json> {
  await api.store("p", through(["echo"], schema));
  await hook(api, { params: { In } });
  const delivery = { secret: SECRET, body, contentType, headers: { "x-n": "12" } };
  const first = await deliver(api, "t?n=12&m=1&m=2", { scheme: "standard", ...delivery });
  const [{ id }] = await logOf(api);
  const replayed = await api.call("POST", `/v1/triggers/t/deliveries/${id}/replay`);
  const [value, again] = await Promise.all(
    [first, replayed].map(async ({ body: { run, errors } }) =>
      errors?.[0].detail ?? (await api.ended(run)).outputs.Out
    ),
  );
  assertEquals(again, value, In);
  return value;
}

systemTest("a trigger's result keeps its shape, and its text where text is taken", async () => {
  await using app = await bench([]);
  const items = json({ items: [{ kind: "query", id: "123" }] });
  const cases: Case[] = [
    [undefined, "[body.items[kind='query'].id]", items, ["123"]],
    [undefined, "headers.`x-n` ? [body.items.id] : []", items, ["123"]],
    [undefined, "query.n", items, "12"],
    [undefined, "query.m", items, ["1", "2"]],
    [undefined, "$string(body.text)", form("123"), "123"],
    [undefined, "[body.text]", form("a"), ["a"]],
    [undefined, "body.text", form(""), ""],
    [{ ...TEXT, default: "d" }, "body.text", form(""), ""],
    [{ type: ["string", "number"] }, "body.text", form("7"), "7"],
    [listOf(TEXT), "$split(body.text, ',')", form("a,,b"), ["a", "", "b"]],
    [listOf(TEXT), "[body.text]", form('["x","y"]'), ['["x","y"]']],
    [TEXT, "body", ["text/plain", "42"], "42"],
  ];
  for (const each of cases) assertEquals(await mapped(app, each), each[3], each[1]);
});

systemTest("text from a form, query or header becomes the type that is asked for", async () => {
  await using app = await bench([]);
  const pair = { type: "array", prefixItems: [TEXT, { type: "boolean" }] };
  const referring = { ...listOf({ $ref: "#/$defs/n" }), $defs: { n: NUMBER } };
  const cases: Case[] = [
    [NUMBER, "body.text", form("12"), 12],
    [NUMBER, "body", ["text/plain", "42"], 42],
    [NUMBER, "query.n", json({ n: "12" }), 12],
    [NUMBER, "$$.headers.`x-n`", json({}), 12],
    [{ ...NUMBER, default: 3 }, "body.text", form(""), 3],
    [{ type: "object" }, "body.text", form('{"a": 1}'), { a: 1 }],
    [listOf(NUMBER), "query.n", json({}), [12]],
    [listOf(NUMBER), "query.m", json({}), [1, 2]],
    [referring, "$split(query.n, '')", json({}), [1, 2]],
    [listOf({ type: ["number", "null"] }), "$split(body.text, ',')", form("1,,2"), [1, null, 2]],
    [pair, "$split(body.text, ',')", form("1,1"), ["1", true]],
  ];
  for (const each of cases) assertEquals(await mapped(app, each), each[3], each[1]);
});

systemTest("text in JSON, and text that does not convert, are refused by their cause", async () => {
  await using app = await bench([]);
  const [, text] = json({ n: "12", query: "12" });
  const cases: Case[] = [
    [NUMBER, "body.n", ["application/json", text], "received string"],
    [NUMBER, "body.query", ["application/json", text], "received string"],
    [NUMBER, "query.n ? body.n : 0", ["application/json", text], "received string"],
    [NUMBER, "body.n", [FORM, text], "received string"],
    [NUMBER, "body.n", [FORM, `payload=${encodeURIComponent(text)}`], "received string"],
    [NUMBER, "body.text", form(""), "matched blank text"],
    [listOf(NUMBER), "$split(body.text, ',')", form("1,,2"), "received string"],
    [{ type: "object" }, "body.text", form('{"a": '), "Invalid JSON at line 1"],
  ];
  for (const each of cases) assertStringIncludes(await mapped(app, each), each[3] as string);
});
