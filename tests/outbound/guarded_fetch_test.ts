import { gzipSync } from "node:zlib";
import { assertEquals, assertFalse, assertRejects, assertStrictEquals } from "@std/assert";
import { LimitError } from "../../lib/limits.ts";
import { OutboundError } from "../../lib/outbound/errors.ts";
import { guardedFetch, type GuardedOptions } from "../../lib/outbound/guarded_fetch.ts";
import { systemTest } from "../support/system.ts";
import { type Loopback, loopback, redirect, silence } from "./loopback.ts";

function call({ url, host }: Loopback, options: Partial<GuardedOptions> = {}, path = "/") {
  return guardedFetch(url + path, {
    allowHosts: [host],
    timeoutMs: 10_000,
    maxBytes: 1000,
    ...options,
  });
}

systemTest("guardedFetch() reaches no host off the list, directly or by redirect", async () => {
  await using forbidden = loopback();
  await using allowed = loopback(({ path }) => redirect(path === "/" ? "/hop" : forbidden.url));
  const refusal = `${forbidden.host}: it is not an allowed host`;
  await assertRejects(
    () => call(forbidden, { allowHosts: [allowed.host] }),
    OutboundError,
    refusal,
  );
  await assertRejects(() => call(allowed), OutboundError, `redirect to ${refusal}`);
  assertEquals([allowed.seen.length, forbidden.seen.length], [2, 0]);
});

systemTest("guardedFetch() follows no redirect out of HTTP, or for ever", async () => {
  for (
    const [location, reason] of [["data:,x", "http://"], ["http://[", "http://"], [
      "/",
      "more than 5",
    ]]
  ) {
    await using server = loopback(() => redirect(location));
    await assertRejects(() => call(server), OutboundError, reason);
  }
});

systemTest("guardedFetch() drops credentials at another origin, and for good", async () => {
  await using other = loopback(() => redirect(`${home.url}/back`));
  await using home: Loopback = loopback(({ path }) =>
    path === "/back" ? new Response() : redirect(path === "/" ? "/same" : other.url)
  );
  await call(home, {
    allowHosts: [home.host, other.host],
    headers: { authorization: "a", cookie: "c", "x-key": "k", "x-plain": "p" },
    credentialHeaders: ["X-Key"],
  });
  assertEquals(
    [home.seen[1], other.seen[0], home.seen[2]]
      .map(({ headers: h }) => [h.authorization, h.cookie, h["x-key"], h["x-plain"]].join("")),
    ["ackp", "p", "p"],
  );
});

systemTest("guardedFetch() keeps or drops the method and body as fetch does", async () => {
  await using server = loopback(({ path }) =>
    path === "/end" ? new Response() : redirect("/end", Number(path.slice(1)))
  );
  for (const status of [301, 302, 303, 307, 308]) {
    for (const method of ["POST", "PUT"]) {
      const request = { method, body: "x", headers: { "content-type": "text/x" } };
      await call(server, request, `/${status}`);
      await (await fetch(`${server.url}/${status}`, request)).text();
      const [, ours, , theirs] = server.seen.splice(0)
        .map(({ method, body, headers }) => [method, body, headers["content-type"]]);
      assertEquals(ours, theirs, `${method} and ${status}`);
    }
  }
});

systemTest("guardedFetch() times out on a silent server and on a stalled body", async () => {
  await using silent = loopback(silence);
  await using stalled = loopback((_, closing) =>
    new Response(ReadableStream.from((async function* () {
      yield new Uint8Array(1);
      await closing;
    })()))
  );
  for (const server of [silent, stalled]) {
    await assertRejects(
      () => call(server, { timeoutMs: 50 }),
      OutboundError,
      "timed out after 50 ms",
    );
  }
});

systemTest("guardedFetch() stops with its signal's reason", async () => {
  const run = new AbortController();
  const reason = new Error("cancelled");
  await using server = loopback((request, closing) => {
    run.abort(reason);
    return silence(request, closing);
  });
  for (const _ of ["during the call", "before it"]) {
    assertStrictEquals(await assertRejects(() => call(server, { signal: run.signal })), reason);
  }
  assertEquals(server.seen.length, 1);
});

systemTest(
  "guardedFetch() caps the body after decompression, but keeps a failure's status",
  async () => {
    await using server = loopback(({ path }) =>
      path === "/gzip"
        ? new Response(new Uint8Array(gzipSync(new Uint8Array(100_000))), {
          headers: { "content-encoding": "gzip" },
        })
        : new Response(new Uint8Array(path === "/fits" ? 1000 : 1001), {
          status: path === "/fails" ? 502 : 200,
        })
    );
    assertEquals((await call(server, {}, "/fits")).bytes.length, 1000);
    for (const path of ["/over", "/gzip"]) {
      await assertRejects(() => call(server, {}, path), LimitError, "bodyBytes is 1000");
    }
    assertEquals((await call(server, {}, "/fails")).status, 502);
    assertEquals((await call(server, { method: "HEAD" }, "/over")).status, 200);
  },
);

systemTest("guardedFetch() names a network failure without the URL's query", async () => {
  const listener = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  const hangUp = listener.accept().then((connection) => connection.close());
  const host = `127.0.0.1:${listener.addr.port}`;
  const { message } = await assertRejects(
    () =>
      guardedFetch(`http://${host}/a?key=hidden`, {
        allowHosts: [host],
        timeoutMs: 10_000,
        maxBytes: 1,
      }),
    OutboundError,
    `GET http://${host}/a failed: `,
  );
  assertFalse(message.includes("hidden"), message);
  await hangUp;
  listener.close();
});
