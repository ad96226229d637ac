import { Buffer } from "node:buffer";
import { assertEquals, assertStringIncludes } from "@std/assert";
import * as fc from "fast-check";
import { deliverEvent, SECRET } from "./deliver.ts";

const JSON_TYPE = "application/json";
const FORM = "application/x-www-form-urlencoded";

function read(body: string | Uint8Array, contentType?: string, nesting?: number) {
  const headers = new Headers({ "x-edgeline-token": SECRET });
  if (contentType !== undefined) headers.set("content-type", contentType);
  return deliverEvent("token", { body, headers, nesting });
}

const BODIES: [name: string, sent: string | Uint8Array, type: string | undefined, unknown][] = [
  ["no body as null", "", JSON_TYPE, null],
  ["JSON after a byte-order mark", '\ufeff{"a": 1}', JSON_TYPE, { a: 1 }],
  ["JSON from curl -d", '{"a": 1}', FORM, { a: 1 }],
  ["a large integer as its digits", "[9007199254740993]", JSON_TYPE, ["9007199254740993"]],
  ["repeated fields as a list", "a=1&b=x+y&a=2", FORM, { a: ["1", "2"], b: "x y" }],
  ["the JSON in payload=", "payload=%7B%22a%22%3A%22%E9%9B%A8%22%7D", FORM, { a: "雨" }],
  ["a payload that is plain text", "payload=hello", FORM, { payload: "hello" }],
  ["a payload among other fields", "payload=%7B%7D&a=1", FORM, { payload: "{}", a: "1" }],
  ["a field named __proto__", "__proto__=1", FORM, JSON.parse('{"__proto__": "1"}')],
  ["plain text that is digits as text", "42", "text/plain", "42"],
  ["plain text with its quotes", '"hello"', "text/plain", '"hello"'],
  ["a number that is declared as JSON", "42", JSON_TYPE, 42],
  ["a JSON object that is declared as text", '{"a": 1}', "text/plain", { a: 1 }],
  ["XML as text", "<order/>", "application/xml", "<order/>"],
  ["a declared charset", Buffer.from("café", "latin1"), "text/plain; charset=iso-8859-1", "café"],
];

for (const [name, sent, type, expected] of BODIES) {
  Deno.test(`an event reads ${name}`, async () => {
    const { event, unreadable } = await read(sent, type);
    assertEquals([event.body, unreadable], [expected, undefined]);
  });
}

Deno.test("an event reads multipart files as text, and binary ones as bytes", async () => {
  const png = Uint8Array.of(0x89, 0x50, 0x4e, 0x47, 13, 10, 26, 10, 0, 0, 0, 13, 0x80, 0xff);
  const form = new FormData();
  form.append("city", "Zürich");
  form.append("rows", new File(["a,b\n1,雨\n"], "rows.csv", { type: "text/csv" }));
  form.append("logo", new File([png], "logo.png", { type: "image/png" }));
  const encoded = new Response(form);
  const { event } = await read(await encoded.bytes(), encoded.headers.get("content-type")!);
  assertEquals(event.body, {
    city: "Zürich",
    rows: "a,b\n1,雨\n",
    logo: { $edgeline: "Uint8Array", value: Buffer.from(png).toString("base64") },
  });
});

Deno.test("an event keeps a body that it cannot parse as text, and says why", async () => {
  for (
    const [sent, type, reason] of [
      ['{"a": 1,\n}x', JSON_TYPE, "trailing comma"],
      ["payload=%7B%22a", FORM, "JSON"],
      ["[[[[1]]]]", JSON_TYPE, "nesting"],
      ["--x\r\nno end", "multipart/form-data; boundary=x", "multipart"],
    ]
  ) {
    const { event, unreadable } = await read(sent, type, 3);
    assertEquals(event.body, sent);
    assertStringIncludes(unreadable ?? "", reason);
  }
});

Deno.test("an event comes of any authentic bytes, under any content type", async () => {
  const types = [JSON_TYPE, FORM, "multipart/form-data; boundary=x", "text/x; charset=nonsense"];
  await fc.assert(
    fc.asyncProperty(fc.uint8Array(), fc.constantFrom(undefined, ...types), async (bytes, type) => {
      const { event } = await read(bytes, type);
      assertEquals(JSON.parse(JSON.stringify(event)), event);
    }),
    { seed: 5, numRuns: 400 },
  );
});

Deno.test("an event keeps ordinary headers and parameters, and no credential", async () => {
  const kept = {
    "idempotency-key": "k",
    "user-agent": "curl",
    "x-shopify-api-version": "1",
    "x-author": "a",
  };
  const credentials = [
    "Authorization",
    "Proxy-Authorization",
    "Cookie",
    "X-Gitlab-Token",
    "X-Api-Key",
    "apikey",
    "X-Auth-Key",
    "X-Hub-Signature",
    "Cf-Access-Jwt-Assertion",
    "Cf-Access-Client-Secret",
  ];
  const { event } = await deliverEvent("token", {
    body: "",
    headers: {
      ...kept,
      ...Object.fromEntries(credentials.map((name) => [name, "hidden"])),
      "X-Original-URI": "/webhooks/test?token=retired",
      "X-Debug": `saw ${SECRET}`,
    },
    search:
      `?token=${SECRET}&api_key=k&copy=1&copy=${SECRET}&tag=a&tag=b&token_count=2&__proto__=p`,
  });
  assertEquals(event.headers, kept);
  assertEquals(
    event.query,
    JSON.parse('{"tag": ["a", "b"], "token_count": "2", "__proto__": "p"}'),
  );
});
