import { assertEquals, assertFalse, assertRejects, assertThrows } from "@std/assert";
import * as z from "zod";
import { ValidationError } from "../../lib/errors.ts";
import { DEFAULT_LIMITS, LimitError } from "../../lib/limits.ts";
import { OutboundError } from "../../lib/outbound/errors.ts";
import { fetchConfig } from "../../lib/outbound/fetch_config.ts";
import { httpFetch } from "../../lib/providers/http_fetch.ts";
import { type Loopback, loopback, redirect } from "../outbound/loopback.ts";
import { systemTest } from "../support/system.ts";

type Config = z.input<typeof fetchConfig>;

const KEY = "k3y/with+signs=0123";
const HIDDEN = "[EDGELINE_SECRET_API]";
const secrets = {
  EDGELINE_SECRET_API: KEY,
  EDGELINE_SECRET_TINY: "1",
  EDGELINE_SECRET_PEM: "ab\ncd",
};
const headers = { "X-Key": { secret: "EDGELINE_SECRET_API", prefix: "Bearer " } };

async function run(servers: Loopback[], config: Config, inputs: Record<string, unknown> = {}) {
  return await httpFetch.code.run(inputs, {
    config: httpFetch.wire({ config }).configured.parsed,
    signal: new AbortController().signal,
    attempt: 1,
    secrets,
    allowHosts: servers.map(({ host }) => host),
    limits: { ...DEFAULT_LIMITS, bodyBytes: 10_000 },
  });
}

Deno.test("http.fetch is uncached unless it is given a lifetime", () => {
  assertEquals([httpFetch.id, httpFetch.configured.cache], ["http.fetch@1", false]);
  assertEquals(httpFetch.wire({ config: { ttlSeconds: 60 } }).configured.cache, { ttlSeconds: 60 });
});

Deno.test("http.fetch describes every field of its config in JSON Schema", () => {
  const { properties = {}, additionalProperties } = z.toJSONSchema(fetchConfig, { io: "input" });
  const described = Object.entries(properties).filter(([, p]) => p !== true && p && p.description);
  assertEquals([described.length, additionalProperties], [7, false]);
});

Deno.test("http.fetch refuses a config that cannot work, at the field", () => {
  const url = "https://api.example/";
  const faults: [unknown, string][] = [
    [{ url, ttl: 5 }, '"ttl"'],
    [{ url: "api.example/v1" }, "/url: The URL cannot be called"],
    [{ url: "https://me:pw@api.example" }, "user name or password"],
    [{ url, headers: { a: { secret: "EDGELINE_TOKEN" } } }, "begins with EDGELINE_SECRET_"],
    [{ url, headers: { a: "x\r\nb: y" } }, "printable ASCII"],
    [{ url, headers: { a: 5 } }, "/headers/a: A header is text"],
    [{ url, headers: { "a b": "x" } }, "/headers/a b"],
    [{ url, headers: { Host: "other.example" } }, "The runtime sets"],
    [{ headers }, "who gets the secret"],
    [{ url: "https://{tenant}.example/", headers }, "who gets the secret"],
    [{ url: "https://api.example{rest}", headers }, "who gets the secret"],
  ];
  for (const [config, reason] of faults) {
    assertThrows(() => httpFetch.wire({ config: config as Config }), ValidationError, reason);
  }
});

systemTest("http.fetch keeps each input in its place in the URL", async () => {
  await using server = loopback();
  await run([server], { url: `${server.url}/{city}/{year}?q={query}` }, {
    city: "../a b?#雨",
    year: 2026,
    query: "x&y=$&",
  });
  await run([server], { url: `${server.url}/?sig=a%20b` }, {
    query: { tag: ["a", "b&c"], none: null, wet: true },
    after: 1,
  });
  await run([server], { url: `${server.url}/v1/` }, {
    url: "rain?page=2",
    query: null,
    body: null,
  });
  await run([server], {}, { url: new URL(`${server.url}/given`) });
  assertEquals(server.seen.map(({ method, path }) => `${method} ${path}`), [
    "GET /..%2Fa%20b%3F%23%E9%9B%A8/2026?q=x%26y%3D%24%26",
    "GET /?sig=a%20b&tag=a&tag=b%26c&wet=true",
    "GET /v1/rain?page=2",
    "GET /given",
  ]);
});

systemTest("http.fetch posts values as JSON or a form, and text as it is", async () => {
  await using server = loopback();
  const { url } = server;
  const form = "application/x-www-form-urlencoded";
  await run([server], { url }, { body: { at: new Date(0), mm: [1] } });
  await run([server], { url, method: "PUT" }, { body: "雨" });
  await run([server], { url, headers: { "Content-Type": form } }, { body: { a: "b c" } });
  assertEquals(
    server.seen.map(({ method, headers, body }) => [method, headers["content-type"], body]),
    [
      ["POST", "application/json", '{"at":"1970-01-01T00:00:00.000Z","mm":[1]}'],
      ["PUT", "text/plain; charset=utf-8", "雨"],
      ["POST", form, "a=b+c"],
    ],
  );
});

systemTest("http.fetch names a bad input or secret, and sends nothing", async () => {
  await using server = loopback();
  const { url } = server;
  const user = { url: `${url}/users/{id}` };
  const secret = (name: string) => ({ url, headers: { a: { secret: `EDGELINE_SECRET_${name}` } } });
  const faults: [Config, Record<string, unknown>, string][] = [
    [{}, {}, "no URL to call"],
    [{}, { url: 5 }, "must be text"],
    [{}, { url: "data:,x" }, "http://"],
    [user, { Id: 1 }, 'did you mean "Id"?'],
    [{ url: `${url}/{constructor}` }, {}, "no input of that name"],
    [user, { id: ".." }, "another path"],
    [user, { id: "" }, "another path"],
    [user, { id: null }, "but is null"],
    [{ url }, { bdy: 1 }, 'did you mean "body"?'],
    [{ url }, { query: { a: {} } }, 'The field "a"'],
    [{ url }, { query: [] }, "must be an object"],
    [{ url }, { body: { a: new Map() } }, "holds a Map"],
    [{ url }, { body: [NaN] }, "holds NaN"],
    [{ url, method: "GET" }, { body: 1 }, "A GET has no body"],
    [secret("APY"), {}, 'is not set; did you mean "EDGELINE_SECRET_API"?'],
    [secret("TINY"), {}, "too short"],
    [secret("PEM"), {}, "line end"],
  ];
  for (const [config, inputs, reason] of faults) {
    await assertRejects(() => run([server], config, inputs), OutboundError, reason);
  }
  await assertRejects(() => run([], { url }), OutboundError, "EDGELINE_ALLOW_HOSTS");
  assertEquals(server.seen, []);
});

systemTest("http.fetch reads the body by its type, or as it is told", async () => {
  const answers: [BodyInit | null, string, Config["response"], unknown][] = [
    ["[9007199254740993]", "application/vnd.api+json; v=1", "auto", ["9007199254740993"]],
    ["[1]", "text/plain", "auto", "[1]"],
    ["[1]", "text/plain", "json", [1]],
    ["[1]", "application/json", "text", "[1]"],
    [Uint8Array.of(0xe9), "text/csv; charset=windows-1252", "auto", "é"],
    [null, "application/json", "auto", null],
    [null, "text/plain", "text", ""],
  ];
  for (const [body, type, response, expected] of answers) {
    await using server = loopback(() => new Response(body, { headers: { "content-type": type } }));
    assertEquals(await run([server], { url: server.url, response }), expected);
  }
});

systemTest("http.fetch fails with the status and the start of the body, or the limit", async () => {
  await using server = loopback(({ path }) =>
    path === "/large"
      ? new Response("x".repeat(10_001))
      : new Response("No such\ncity", { status: 404 })
  );
  const error = await assertRejects(
    () => run([server], { url: `${server.url}/a?key=1` }),
    OutboundError,
  );
  assertEquals([error.message, error.status], [
    `GET ${server.url}/a answered 404: No such city`,
    404,
  ]);
  await assertRejects(() => run([server], { url: `${server.url}/large` }), LimitError, "bodyBytes");
});

systemTest("http.fetch sends a secret, and hides it wherever the server echoes it", async () => {
  await using server = loopback(({ path, headers }) => {
    const echo = headers["x-key"];
    if (path === "/json") return Response.json({ [echo]: [encodeURIComponent(echo)] });
    if (path === "/text") return new Response(echo);
    if (path === "/cut") return new Response(".".repeat(285) + echo, { status: 401 });
    return new Response(`{"key": ${KEY}`, { headers: { "content-type": "application/json" } });
  });
  const get = (path: string) => run([server], { url: server.url + path, headers });
  assertEquals(await get("/json"), { [`Bearer ${HIDDEN}`]: [`Bearer%20${HIDDEN}`] });
  assertEquals(await get("/text"), `Bearer ${HIDDEN}`);
  assertEquals(server.seen[0].headers["x-key"], `Bearer ${KEY}`);
  for (
    const [path, reason] of [["/cut", "401"], ["/broken", "broken at line 1"], [`/${KEY}`, HIDDEN]]
  ) {
    const error = await assertRejects(() => get(path), OutboundError, reason);
    assertFalse(Deno.inspect(error).includes("k3y"), error.message);
  }
});

systemTest("http.fetch gives a secret to the configured origin alone", async () => {
  await using other = loopback();
  await using home = loopback(() => redirect(other.url));
  const config = { url: home.url, headers };
  await assertRejects(
    () => run([home, other], config, { url: other.url }),
    OutboundError,
    "stays on",
  );
  assertEquals(await run([home, other], config), "ok");
  assertEquals(other.seen.map(({ headers }) => "x-key" in headers), [false]);
});

systemTest("http.fetch sends a large id that it fetched as that number", async () => {
  const written = '{"id":7615917337495251231,"to":[{"ids":[-9007199254740993,2]}],"code":"12"}';
  await using server = loopback(() =>
    new Response(written, { headers: { "content-type": "application/json" } })
  );
  const { url } = server;
  const body = await run([server], { url });
  await run([server], { url, integerFields: ["id", "ids"] }, { body });
  await run([server], { url }, { body: { id: 7615917337495251231n } });
  assertEquals(server.seen.map(({ body }) => body), ["", written, '{"id":7615917337495251231}']);
  for (const id of ["007", '1,"admin":true', ""]) {
    const call = () => run([server], { url, integerFields: ["id"] }, { body: { id } });
    await assertRejects(call, OutboundError, "not an integer");
  }
});
