import { assert, assertEquals, assertRejects, assertStringIncludes } from "@std/assert";
import * as fc from "fast-check";
import { InputError, messageOf } from "../../lib/errors.ts";
import { type Body, parseBody, readBytes } from "../../lib/input/body.ts";
import { LimitError } from "../../lib/limits.ts";
import { systemTest } from "../support/system.ts";
import { assertClean, bytesOf, SEEDED, utf16, utf8 } from "./support.ts";

const FORM = "application/x-www-form-urlencoded";
const MULTIPART = "multipart/form-data; boundary=b";

function post(body: BodyInit | null, headers: HeadersInit = {}): Request {
  return new Request("http://localhost/", { method: "POST", body, headers });
}

function form(fields: Record<string, string>): Body {
  return { kind: "form", fields: Object.entries(fields).map(([name, value]) => ({ name, value })) };
}

function part(name: string, content: string, headers = ""): string {
  return `--b\r\nContent-Disposition: form-data; name="${name}"\r\n${headers}\r\n${content}\r\n`;
}

Deno.test("readBytes() takes a body up to the limit", async () => {
  assertEquals(await readBytes(post("abc"), 3), utf8("abc"));
  assertEquals(await readBytes(post("abc", { "content-length": "3" }), 3), utf8("abc"));
  assertEquals(await readBytes(post(null), 3), utf8(""));
  const chunks = ReadableStream.from(["a", "bc", "", "d", "efg"].map(utf8));
  assertEquals(await readBytes(new Response(chunks), 100), utf8("abcdefg"));
  assertEquals(
    await readBytes(new Response(null, { headers: { "content-length": "9" } }), 3),
    utf8(""),
  );
});

Deno.test("readBytes() refuses a declared length without reading", async () => {
  const request = post("abc", { "content-length": "4" });
  assertEquals((await assertRejects(() => readBytes(request, 3), LimitError)).limit, "bodyBytes");
  assertEquals(request.bodyUsed, false);
  await assertRejects(() => readBytes(post("abcd", { "content-length": "1" }), 3), LimitError);
});

Deno.test("readBytes() stops and cancels an endless stream", async () => {
  let cancelled = 0;
  const endless = (): ReadableStream =>
    new ReadableStream({
      pull: (controller) => controller.enqueue(new Uint8Array(100)),
      cancel: () => void cancelled++,
    });
  await assertRejects(() => readBytes(post(endless()), 1000), LimitError, "request body");
  const response = new Response(endless(), { headers: { "content-length": "5" } });
  await assertRejects(() => readBytes(response, 1000), LimitError, "response body");
  assertEquals(cancelled, 2);
});

Deno.test("readBytes() blames the sender for a request that breaks off", async () => {
  const broken = new ReadableStream({ pull: (controller) => controller.error(new Error("reset")) });
  await assertRejects(() => readBytes(post(broken), 10), InputError, "broke off");
});

systemTest("readBytes() lets a server refuse a large body and go on serving", async () => {
  await using server = Deno.serve(
    { hostname: "127.0.0.1", port: 0, onListen() {} },
    (request) =>
      readBytes(request, 1000).then(
        (bytes) => new Response(String(bytes.length)),
        (error) => new Response(messageOf(error), { status: 413 }),
      ),
  );
  const send = async (body: BodyInit): Promise<string> =>
    (await fetch(`http://127.0.0.1:${server.addr.port}/`, { method: "POST", body })).text();
  assertStringIncludes(await send(new Uint8Array(2000)), "bodyBytes");
  assertStringIncludes(await send(ReadableStream.from([new Uint8Array(2000)])), "bodyBytes");
  assertEquals(await send(new Uint8Array(1000)), "1000");
});

Deno.test("parseBody() reads JSON under any type that says little", async () => {
  for (const type of ["Application/JSON", "application/ld+json", FORM, "text/plain", null]) {
    for (const value of [{ a: "b=c&d+%41" }, [1, 2], 5, "x", null]) {
      assertEquals(await parseBody(utf8(JSON.stringify(value)), type), { kind: "json", value });
    }
    assertEquals(await parseBody(utf16('\ufeff{"é":1}', "le"), type), {
      kind: "json",
      value: { é: 1 },
    });
    assertEquals(await parseBody(utf8(" \n"), type), { kind: "empty" });
    for (const text of ['{"a":1,}', "'{a:1}'", "[1,[2],]", "[1 2]", '["a"', "// x\n{}", "{a=1}"]) {
      await assertRejects(() => parseBody(utf8(text), type), InputError, "Invalid JSON at line 1");
    }
    await assertRejects(() => parseBody(utf8("[[1]]"), type, { nesting: 1 }), LimitError);
  }
});

Deno.test("parseBody() leaves other text as text", async () => {
  for (const type of [FORM, "text/plain", undefined]) {
    for (const text of ["a,b\n1,x=2", "[12:00] started", '"a","b"', "2024,5"]) {
      assertEquals(await parseBody(utf8(text), type), { kind: "text", text });
    }
  }
  assertEquals(await parseBody(utf8("{}"), "text/csv"), { kind: "text", text: "{}" });
});

Deno.test("parseBody() reads an urlencoded form in its charset", async () => {
  const cases: [string, Record<string, string>, string?][] = [
    ["a=1+2%2B3&&b=&c&d=100%&e=x=y\n", { a: "1 2+3", b: "", c: "", d: "100%", e: "x=y" }],
    ["%E5%90%8D=Zo%C3%AB&Csv=Caf%E9+%80", { 名: "Zoë", Csv: "Café €" }],
    ["Csv=%FF%FEa%00%0A%00", { Csv: "a\n" }],
    ["a=%CC%E8%F0", { a: "Мир" }, "; charset=windows-1251"],
    ["a=%CC%E8%F0&_charset_=windows-1251", { a: "Мир" }],
  ];
  for (const [text, fields, charset = ""] of cases) {
    assertEquals(await parseBody(utf8(text), FORM + charset), form(fields));
  }
  await assertRejects(() => parseBody(utf8("a=1&".repeat(100_001)), FORM), InputError, "fields");
});

Deno.test("parseBody() decodes each multipart text field by its own bytes", async () => {
  const text = "preamble\r\n" + part("a", "Caf\xe9\r\n--bb\r\n") +
    part("b", "\xcc\xe8\xf0", "Content-Type: text/plain; charset=windows-1251\r\n") +
    part("c", "w6k=", "Content-Transfer-Encoding: base64\r\n") + part("d", "") + "--b--";
  assertEquals(
    await parseBody(bytesOf(text), MULTIPART),
    form({ a: "Café\r\n--bb\r\n", b: "Мир", c: "é", d: "" }),
  );
  const typed = "--b\ncontent-disposition: form-data; name=a\n\n1\n--b--\n";
  assertEquals(await parseBody(utf8(typed), MULTIPART), form({ a: "1" }));
});

Deno.test("parseBody() names the fault of a multipart form", async () => {
  const cases = [
    [part("a", "1"), "multipart/form-data", "no boundary"],
    ["a=1", MULTIPART, "not in the body"],
    [part("a", "1"), MULTIPART, "cut short"],
    ["--b\r\n\r\n1\r\n--b--", MULTIPART, "no Content-Disposition"],
    [part("Csv", "PK\x03\x04\0xl/") + "--b--", MULTIPART, '"Csv". The input is an Excel workbook'],
  ];
  for (const [text, type, message] of cases) {
    await assertRejects(() => parseBody(bytesOf(text), type), InputError, message);
  }
});

Deno.test("parseBody() reads back the forms that the platform writes", async () => {
  const word = fc.string({ unit: fc.constantFrom(...'ab é名"&=+;-'), minLength: 1 });
  await fc.assert(
    fc.asyncProperty(word, word, fc.uint8Array(), async (name, value, bytes) => {
      const data = new FormData();
      data.append(name, value);
      data.append("file", new File([bytes.slice()], value, { type: "text/csv" }));
      const [multipart, urlencoded] = await Promise.all(
        [post(data), post(new URLSearchParams([[name, value]]))].map(async (request) =>
          parseBody(await readBytes(request, 1e6), request.headers.get("content-type"))
        ),
      );
      assert(multipart.kind === "form");
      assertEquals(multipart.fields, [
        { name, value },
        { name: "file", value: { bytes, filename: value, contentType: "text/csv" } },
      ]);
      assertEquals(urlencoded, form({ [name]: value }));
    }),
    { ...SEEDED, numRuns: 100 },
  );
});

Deno.test("parseBody() gives a body or a clean error for any bytes", async () => {
  const pieces = ["--b", "--", "\r\n", "\n", part("a", ""), "%", "%F", ...'=&{["\xe9\0a'];
  await fc.assert(
    fc.asyncProperty(
      fc.array(fc.constantFrom(...pieces)),
      fc.constantFrom(FORM, MULTIPART, "application/json", null),
      (parts, type) => assertClean(() => parseBody(bytesOf(parts.join("")), type)),
    ),
    SEEDED,
  );
});
