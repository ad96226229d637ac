/** Bodies as senders send them, from the request to the run. */
import { Buffer } from "node:buffer";
import { createHash } from "node:crypto";
import * as zlib from "node:zlib";
import { assert, assertEquals, assertStringIncludes } from "@std/assert";
import { toJson } from "../../lib/mod.ts";
import type { Json } from "../support/api.ts";
import { systemTest } from "../support/system.ts";
import { type Bench, bench, dump, hook, logOf, SECRET, through } from "../service/support.ts";

const JSON_TYPE = "application/json";
const FORM = "application/x-www-form-urlencoded";
const NDJSON = "application/x-ndjson";
const OCTETS = "application/octet-stream";
const PNG = Uint8Array.of(0x89, 0x50, 0x4e, 0x47, 13, 10, 26, 10, 0, 0, 0, 13, 0x80, 0xff);
const LINES = '{"n":1}\n{"n":2}\n';
const WITH_DEFAULT = { type: "number", default: 7 };

type Sent = [body: string | Uint8Array, type?: string, encoding?: string];

async function send({ api }: Bench, [body, type, encoding]: Sent): Promise<Json> {
  const response = await api.send("/webhooks/t", {
    method: "POST",
    body: new Uint8Array(Buffer.from(body)),
    headers: {
      "x-edgeline-token": SECRET,
      ...(type && { "content-type": type }),
      ...(encoding && { "content-encoding": encoding }),
    },
  });
  return { status: response.status, ...await response.json() };
}

function expect({ api }: Bench, In: string, fields: object = {}) {
  return hook(api, { scheme: "token", params: { In }, ...fields });
}

async function outputOf(app: Bench, receipt: Json): Promise<unknown> {
  assert(receipt.run, JSON.stringify(receipt));
  return (await app.api.ended(receipt.run)).outputs.Out;
}

async function output(app: Bench, sent: Sent): Promise<unknown> {
  return outputOf(app, await send(app, sent));
}

async function assertInvalid(app: Bench, sent: Sent, ...words: string[]): Promise<string> {
  const { status, run, errors, delivery } = await send(app, sent);
  assertEquals([status, run], [200, null], `${sent}`);
  for (const word of words) assertStringIncludes(errors[0].detail, word);
  return delivery;
}

async function replay({ api }: Bench, id: string): Promise<Json> {
  return (await api.call("POST", `/v1/triggers/t/deliveries/${id}/replay`)).body;
}

async function multipart(fields: Record<string, string | Blob>): Promise<Sent> {
  const form = new FormData();
  for (const [name, value] of Object.entries(fields)) form.append(name, value);
  const encoded = new Response(form);
  return [await encoded.bytes(), encoded.headers.get("content-type")!];
}

const CODINGS = [
  ["gzip", zlib.gzipSync],
  ["X-GZIP", zlib.gzipSync],
  ["deflate", zlib.deflateSync],
  ["deflate", zlib.deflateRawSync],
  ["br", zlib.brotliCompressSync],
  ["deflate, gzip", (text: string) => zlib.gzipSync(zlib.deflateSync(text))],
] as const;

systemTest("a compressed body runs", async () => {
  await using app = await bench(["echo"]);
  await expect(app, "body.n");
  for (const [coding, pack] of CODINGS) {
    assertEquals(await output(app, [pack('{"n":1}'), JSON_TYPE, coding]), 1, coding);
  }
  assertEquals(await output(app, [zlib.gzipSync("n=2"), FORM, "gzip"]), "2");
  assertEquals(await output(app, [zlib.gzipSync('{"n":3}'), JSON_TYPE]), 3);
});

systemTest("a plain body runs whatever its Content-Encoding claims", async () => {
  await using app = await bench(["echo"]);
  await expect(app, "body.n");
  for (const coding of ["identity", "UTF-8", "none", "gzip", "deflate", "br"]) {
    assertEquals(await output(app, ['{"n":1}', JSON_TYPE, coding]), 1, coding);
  }
});

systemTest("the size limit holds after decompression, and nothing is stored past it", async () => {
  await using app = await bench(["echo"], { limits: { bodyBytes: 5_000 } });
  await expect(app, "$length(body)");
  for (const [coding, pack] of CODINGS) {
    const { status, limit } = await send(app, [pack("a".repeat(5_001)), "text/plain", coding]);
    assertEquals([status, limit], [413, "bodyBytes"], coding);
  }
  assertEquals(await logOf(app.api), []);
  assertEquals(await output(app, [zlib.gzipSync("a".repeat(5_000)), "text/plain", "gzip"]), 5_000);
});

systemTest("a compressed body that is cut short or unknown is invalid", async () => {
  await using app = await bench(["echo"]);
  await expect(app, "body", { bodyFormat: "text" });
  const text = Array.from({ length: 900 }, (_, n) => Math.sin(n)).join("\n");
  for (const [coding, pack] of CODINGS) {
    const whole = pack(text);
    for (const length of [whole.length >> 1, whole.length - 1]) {
      await assertInvalid(app, [whole.subarray(0, length), "text/plain", coding], "cut short");
    }
  }
  await assertInvalid(app, [zlib.zstdCompressSync(text), "text/plain", "zstd"], '"zstd"');
  await assertInvalid(app, ["a", "text/plain", "br,br,br,br"], "more than 3");
});

systemTest("bodyFormat decides how a body is read, whatever the request claims", async () => {
  await using app = await bench(["echo"]);
  const [parts] = await multipart({ n: "3" });
  const members = Buffer.concat([zlib.gzipSync('{"n":1}\n'), zlib.gzipSync('{"n":2}\n')]);
  const both = [{ n: 1 }, { n: 2 }];
  const cases: [string, Sent, unknown][] = [
    ["json", ['{"n":1}', "text/html"], { n: 1 }],
    ["json", ["42", "text/plain"], 42],
    ["ndjson", [LINES, JSON_TYPE], both],
    ["ndjson", ['\ufeff{"n":1}\r\n\r\n{"n":2}', NDJSON], both],
    ["ndjson", ['\x1e{"n":1}\n\x1e{"n":2}\n', "application/json-seq"], both],
    ["ndjson", [members, NDJSON, "gzip"], both],
    ["ndjson", [members, "application/gzip"], both],
    ["ndjson", ['{"id":7615917337495251231}'], [{ id: "7615917337495251231" }]],
    ["ndjson", [""], []],
    ["form", ["n=3", "text/plain"], { n: "3" }],
    ["form", [parts, JSON_TYPE], { n: "3" }],
    ["form", ["n=3 \r\n  \n"], { n: "3 " }],
    ["form", [""], {}],
    ["text", ['{"n": 1', JSON_TYPE], '{"n": 1'],
    ["text", [""], ""],
    ["bytes", ['\ufeff{"n":1}', JSON_TYPE], toJson(new TextEncoder().encode('\ufeff{"n":1}'))],
    ["bytes", [members, JSON_TYPE], toJson(new Uint8Array(members))],
    ["bytes", [zlib.gzipSync(PNG), "image/png", "gzip"], toJson(PNG)],
  ];
  for (const [bodyFormat, sent, expected] of cases) {
    await expect(app, "body", { bodyFormat });
    assertEquals(await output(app, sent), expected, `${bodyFormat} ${sent}`);
  }
});

systemTest("a body that is not in the trigger's format is invalid", async () => {
  await using app = await bench(["echo"], { schema: WITH_DEFAULT });
  const cases: [string, Sent, string][] = [
    ["json", ["n=3", FORM], "Invalid JSON"],
    ["json", [""], "empty"],
    ["json", [LINES], '"ndjson"'],
    ["ndjson", ['{"n":1}\r\n\r\n{"n":}'], "line 3, column 6"],
    ["form", ['{"n":"a=b"}', FORM], "not a form"],
    ["form", ["three"], "not a form"],
    ["text", [PNG], "an image"],
  ];
  for (const [bodyFormat, sent, cause] of cases) {
    await expect(app, "body.n", { bodyFormat });
    await assertInvalid(app, sent, cause, "bodyFormat");
  }
});

systemTest("JSON Lines without bodyFormat is invalid, and names that field", async () => {
  await using app = await bench(["echo"]);
  for (const [In, when] of [["body"], ["body.n"], ["1", "body.n = 1"]]) {
    await expect(app, In, { when });
    for (const type of [JSON_TYPE, NDJSON, "application/jsonl", "text/plain", FORM]) {
      await assertInvalid(app, [LINES, type], 'bodyFormat to "ndjson"');
    }
  }
  await app.api.store("p", through(["echo"], { type: "string" }));
  await expect(app, "body");
  assertEquals(await output(app, [LINES, NDJSON]), LINES);
});

systemTest("a field of a body that has none is invalid, and never a run on defaults", async () => {
  await using app = await bench(["echo"], { schema: WITH_DEFAULT });
  const bodies: [Sent, string][] = [
    [["n=3", "text/plain"], "is text"],
    [["<a><n>3</n></a>", "application/xml"], "is text"],
    [['<?xml version="1.0"?><a n="3"/>', FORM], "is text"],
    [['{"n":3}', "text/html"], "is text"],
    [[JSON.stringify('{"n":3}'), JSON_TYPE], "is a JSON string"],
    [[PNG, "image/png"], "is bytes"],
  ];
  const triggers: [string, object?][] = [
    ["body.n"],
    ["$number(body.n)"],
    ["body.n ?? 5"],
    ["$lookup(body, 'n')"],
    ["($b := $$.body; $b.n)"],
    ["body.n ? 1 : $millis()"],
    ["1", { when: "body.n > 0" }],
    ["1", { when: "body[n > 0]" }],
    ["1", { senderId: "body.n" }],
  ];
  for (const [In, fields] of triggers) {
    await expect(app, In, fields);
    for (const [sent, kind] of bodies) await assertInvalid(app, sent, `The body ${kind}`, '"n"');
  }
  assertEquals(app.probe.calls.echo, []);
});

systemTest("an expression that has a use for a text body, or needs none, still runs", async () => {
  await using app = await bench(["echo"], { schema: WITH_DEFAULT });
  for (
    const [In, expected] of [
      ["body.n ?? body", 3],
      ["$type(body) = 'string' ? $length(body) : body.n", 1],
      ["body = 'rain' ? 1", 7],
      ["$match(body, /x/).index", 7],
      ["headers.`x-form` ? body.n : 2", 2],
    ] as const
  ) {
    await expect(app, In);
    assertEquals(await output(app, ["3", "text/plain"]), expected, In);
  }
  await expect(app, "body.n");
  assertEquals(await output(app, [""]), 7);
  await expect(app, "1", { when: "$contains($string(body), 'rain')" });
  assertEquals((await send(app, ["sun", "text/plain"])).ignored, true);
});

systemTest("an invalid delivery is replayed under the bodyFormat that it lacked", async () => {
  await using app = await bench(["echo"]);
  const cases: [Sent, string, unknown][] = [
    [["n=%C3%A9", "text/plain"], "form", "é"],
    [[LINES, JSON_TYPE], "ndjson", [1, 2]],
    [[zlib.brotliCompressSync(LINES), NDJSON, "br"], "ndjson", [1, 2]],
    [[zlib.gzipSync('{"n":1}'), OCTETS], "json", 1],
  ];
  for (const [sent, bodyFormat, expected] of cases) {
    await expect(app, "body.n");
    const id = await assertInvalid(app, sent, "bodyFormat");
    await expect(app, "body.n", { bodyFormat });
    assertEquals(await outputOf(app, await replay(app, id)), expected);
  }
  await expect(app, "body.n");
  const id = await assertInvalid(app, [zlib.gzipSync(PNG), "image/png", "gzip"], "bytes");
  await expect(app, "body");
  assertEquals(await outputOf(app, await replay(app, id)), toJson(PNG));
});

systemTest("binary bodies and files reach the pipeline as bytes, also in a replay", async () => {
  await using app = await bench(["echo"]);
  const digest = new Uint8Array(createHash("md5").update("b").digest()).with(3, 2);
  const unnamed = Buffer.concat([
    Buffer.from(
      `--x\r\nContent-Disposition: form-data; name="f"\r\nContent-Type: ${OCTETS}\r\n\r\n`,
    ),
    PNG,
    Buffer.from("\r\n--x--"),
  ]);
  const file = (bytes: Uint8Array, type: string) =>
    multipart({ a: "1", f: new File([bytes.slice()], "f", { type }) });
  const latin = Uint8Array.of(0x63, 0xe9);
  const cases: [string, Sent, unknown][] = [
    ["body", [PNG, "image/png"], PNG],
    ["body", [PNG, OCTETS], PNG],
    ["body", [digest, OCTETS], digest],
    ["body.f", await file(PNG, "image/png"), PNG],
    ["body.f", await file(latin, "audio/basic"), latin],
    ["body.f", await file(latin, OCTETS), "cé"],
    ["body.f", [unnamed, "multipart/form-data; boundary=x"], PNG],
    ["body", await file(PNG, OCTETS), { a: "1", f: PNG }],
    ["body.f.value", await file(PNG, OCTETS), Buffer.from(PNG).toString("base64")],
  ];
  for (const [In, sent, expected] of cases) {
    await expect(app, In);
    assertEquals(await output(app, sent), toJson(expected), `${In} ${sent[1]}`);
    const [{ id }] = await logOf(app.api);
    assertEquals(await outputOf(app, await replay(app, id)), toJson(expected));
  }
  await assertInvalid(app, [PNG, FORM], 'bodyFormat to "bytes"');
  await app.api.store("p", through(["echo"], { type: "string" }));
  await expect(app, "body.f");
  await assertInvalid(app, await file(PNG, "image/png"), "binary file");
});

systemTest("what a sender encodes like bytes stays data", async () => {
  await using app = await bench(["echo"]);
  await expect(app, "body");
  const lookalike = toJson(PNG) as Record<string, string>;
  assertEquals(await output(app, [JSON.stringify(lookalike), JSON_TYPE]), toJson(lookalike));
  assertEquals(await output(app, [`${new URLSearchParams(lookalike)}`, FORM]), toJson(lookalike));
});

systemTest("no form of a body stores a secret, or passes on altered bytes", async () => {
  await using app = await bench(["echo"]);
  await expect(app, "body", { bodyFormat: "bytes" });
  const id = await assertInvalid(app, [`key: ${SECRET}`], "EDGELINE_SECRET_HOOK");
  assertEquals((await replay(app, id)).status, 422);
  await expect(app, "body.absent");
  for (const text of [`{"a": "${SECRET}"}`, `{"a": "${SECRET}`, `é ${SECRET}`]) {
    await assertInvalid(app, [zlib.gzipSync(text), "text/plain", "gzip"]);
    await assertInvalid(app, [Buffer.from(`\ufeff${text}`, "utf16le"), "text/plain"]);
  }
  const stored = (await dump(app)).replaceAll("\\u0000", "");
  assert(!stored.includes(SECRET) && !stored.includes(btoa(`key: ${SECRET}`)));
});

systemTest("files and XML are sent on by http.fetch as they came", async () => {
  const got: Uint8Array[] = [];
  const euro = Buffer.from('<?xml version="1.0" encoding="ISO-8859-15"?><a>\xa4</a>', "latin1");
  await using server = Deno.serve(
    { hostname: "127.0.0.1", port: 0, onListen() {} },
    async (req) => {
      got.push(await req.bytes());
      return new Response(euro, { headers: { "content-type": "application/xml" } });
    },
  );
  const host = `127.0.0.1:${server.addr.port}`;
  await using app = await bench([], { allowHosts: [host] });
  const document = through(["http.fetch"]);
  document.nodes[1].config = { url: `http://${host}/` };
  document.edges[0].input = "body";
  await app.api.store("p", document);

  await expect(app, "body.f");
  const answer = await output(app, await multipart({ f: new File([PNG], "f.png") }));
  assertEquals(answer, '<?xml version="1.0" encoding="ISO-8859-15"?><a>€</a>');
  await expect(app, "body");
  await output(app, [euro, "application/xml"]);
  const utf8 = new TextEncoder().encode('<?xml version="1.0" encoding="UTF-8"?><a>€</a>');
  assertEquals(got, [PNG, utf8]);
});
