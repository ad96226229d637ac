import { assert, assertEquals, assertRejects, assertThrows } from "@std/assert";
import { retryDelayMs } from "../../lib/graph/policies.ts";
import { fromDocument, MemoryCache, toDocument, ValidationError } from "../../lib/mod.ts";
import { retryAfterMs } from "../../lib/outbound/retry_after.ts";
import { type Loopback, loopback, silence } from "../outbound/loopback.ts";
import { systemTest } from "../support/system.ts";

const retry = { attempts: 3, delayMs: 0 };

function fetching(url: string, options: object, config = {}) {
  const node = { key: "Page", kind: "provider", provider: "http.fetch@1" };
  const nodes = [{ ...node, config: { url, ...config }, ...options }];
  return fromDocument({ format: 1, nodes, outputs: ["Page"] });
}

function run({ url, host }: Loopback, options: object) {
  const pipeline = fetching(url, options);
  return pipeline.run(pipeline.key("Page"), { allowHosts: [host] });
}

systemTest("a node's retry repeats a 408, a 429 and a 5xx, and no other status", async () => {
  for (const [status, calls] of [[408, 3], [429, 3], [500, 3], [503, 3], [400, 1], [404, 1]]) {
    await using server = loopback(() => new Response("no", { status }));
    await assertRejects(() => run(server, { retry }), Error, `answered ${status}`);
    await assertRejects(() => run(server, {}), Error, `answered ${status}`);
    assertEquals(server.seen.length, calls + 1, `${status}`);
  }
});

systemTest("a node's retry repeats a timeout and a network fault, but not a refusal", async () => {
  let closed: Loopback;
  {
    await using server = closed = loopback(silence);
    await assertRejects(() => run(server, { retry, timeoutMs: 20 }), Error, "3 attempts: it timed");
  }
  await assertRejects(() => run(closed, { retry }), Error, "after 3 attempts");
  const error = await assertRejects(() => run({ ...closed, host: "other.test" }, { retry }), Error);
  assert(!error.message.includes("attempts"), error.message);
});

systemTest("no call comes before its Retry-After, and too long a wait is a failure", async () => {
  let opensAt: number | undefined;
  await using server = loopback(() => {
    const isEarly = Date.now() < (opensAt ??= Date.now() + 300);
    return new Response("page", { status: isEarly ? 429 : 200, headers: { "retry-after": "0.3" } });
  });
  const { outputs, executed } = await run(server, { retry });
  assertEquals([outputs, executed], [{ Page: "page" }, 2]);
  opensAt = undefined;
  await assertRejects(() => run(server, { retry: { ...retry, maxDelayMs: 100 } }), Error, "429");
  assertEquals(server.seen.length, 3);
});

Deno.test("Retry-After is read as seconds, or as a date", () => {
  const now = Date.parse("2026-01-01");
  const read = (value: string) => retryAfterMs(new Headers({ "retry-after": value }), now);
  assertEquals(
    ["2", "0", "Thu, 01 Jan 2026 00:00:07 GMT", "Wed, 31 Dec 2025 00:00:00 GMT"].map(read),
    [2000, 0, 7000, 0],
  );
  for (const value of ["", "-1", "soon", "soon GMT"]) assertEquals(read(value), undefined);
  const delays = [{ retryAfterMs: 500 }, { retryAfterMs: "x" }, null, { retryAfterMs: Infinity }]
    .map((error) => retryDelayMs({ attempts: 2 }, 1, error));
  assertEquals(delays, [501, 100, 100, undefined]);
});

systemTest("a node's options are written back, and are in no cache key", async () => {
  await using server = loopback();
  const settings = { cache: new MemoryCache(), allowHosts: [server.host] };
  for (const options of [{ retry: 2, timeoutMs: 5_000 }, { retry }, {}]) {
    const pipeline = fetching(server.url, options, { ttlSeconds: 60 });
    await pipeline.compute(pipeline.key("Page"), settings);
    const [{ key: _, ...node }] = toDocument(pipeline, pipeline.key("Page")).nodes;
    const config = { url: server.url, ttlSeconds: 60 };
    assertEquals<unknown>(node, { kind: "provider", provider: "http.fetch@1", config, ...options });
  }
  assertEquals(server.seen.length, 1);
});

Deno.test("a node's bad retry or timeout is refused with its pointer", () => {
  const retries = [0, 1.5, 101, "3", {}, { attempts: 2, delay: 1 }, { attempts: 2, factor: 0 }];
  for (const options of [...retries.map((retry) => ({ retry })), { timeoutMs: 0 }]) {
    const { issues } = assertThrows(() => fetching("https://a.test", options), ValidationError);
    assert(issues[0].pointer.startsWith(`/nodes/0/${Object.keys(options)}`), issues[0].pointer);
  }
});
