import { assert, assertEquals, assertRejects, assertStringIncludes } from "@std/assert";
import type { App } from "../../functions/app.ts";
import { serve } from "../../functions/platforms/local.ts";
import { readSettings } from "../../functions/settings.ts";
import { EdgelineError } from "../../lib/errors.ts";
import { formulas, ladder } from "../contract/documents.ts";
import { assertProblem } from "../contract/problems.ts";
import { Api, TOKEN } from "../support/api.ts";
import { testApp } from "../support/app.ts";
import { systemTest } from "../support/system.ts";

const OPEN = [
  "GET /health",
  "GET /sign-in",
  "POST /sign-in",
  "POST /webhooks/p",
  "GET /webhooks/p",
];

/** Every route of an app, with `p` for each variable. */
function routesOf({ routes }: App): [method: string, path: string][] {
  const all = routes.filter(({ method }) => method !== "ALL")
    .map(({ method, path }) => `${method} ${path.replace(/:[^/]+|\*/g, "p")}`);
  assert(all.length > 25);
  return [...new Set(all)].map((route) => route.split(" ") as [string, string]);
}

systemTest("every route but health, sign-in and deliveries needs the token", async () => {
  await using edgeline = await testApp();
  const { app, api, roundTrips } = edgeline;
  const guarded = routesOf(app).filter((route) => !OPEN.includes(route.join(" ")));
  guarded.push(["GET", "/no/such/route"], ["HEAD", "/v1/runs"], ["GET", "/webhooks/../v1/runs"]);
  for (const [method, path] of guarded) {
    for (const authorization of ["", "Bearer wrong", `Basic ${TOKEN}`, TOKEN]) {
      const { status, headers } = await api.call(method, `${path}?token=${TOKEN}`, undefined, {
        authorization,
      });
      const isSentToSignIn = !path.startsWith("/v1") &&
        headers.get("location")?.startsWith("/sign-in");
      assert(status === 401 || isSentToSignIn, `${method} ${path} gave ${status}`);
    }
  }
  assertEquals(roundTrips, []);
});

systemTest(
  "with no token an embedded app refuses all calls, unless it is told not to",
  async () => {
    for (const token of [undefined, "", "  "]) {
      await using edgeline = await testApp({ token });
      assertProblem(await edgeline.api.get("/v1/runs"), 503, "EDGELINE_TOKEN");
      assertEquals((await edgeline.api.get("/health")).status, 200);
    }
    await using open = await testApp({ token: undefined, withoutToken: "allow" });
    assertEquals((await open.app.request("https://example.com/v1/runs")).status, 200);
  },
);

systemTest("with no token the local server keeps to loopback and its own names", async () => {
  const options = { signals: false, log: false } as const;
  const variables = { PORT: "0", DATABASE_URL: ":memory:" };
  await using server = await serve({ ...options, variables });
  const { hostname, port } = new URL(server.url);
  assertEquals(hostname, "127.0.0.1");
  const statuses = {
    [`localhost:${port}`]: 200,
    [`[::1]:${port}`]: 200,
    "rebound.example": 403,
    "localhost.example": 403,
    "127.0.0.1.example": 403,
  };
  for (const [host, status] of Object.entries(statuses)) {
    using socket = await Deno.connect({ hostname, port: Number(port) });
    const request = `GET /v1/runs HTTP/1.1\r\nHost: ${host}\r\nConnection: close\r\n\r\n`;
    await socket.write(new TextEncoder().encode(request));
    assertStringIncludes(await new Response(socket.readable).text(), `HTTP/1.1 ${status}`, host);
  }
  await assertRejects(
    () => serve({ ...options, variables: { ...variables, EDGELINE_HOST: "0.0.0.0" } }),
    EdgelineError,
    "EDGELINE_TOKEN",
  );
});

systemTest("a page of another site changes nothing, with or without a token", async () => {
  const foreign: Record<string, string>[] = [
    { "sec-fetch-site": "cross-site" },
    { "sec-fetch-site": "same-site", origin: "http://localhost:3000" },
    { origin: "https://other.example" },
    { origin: "null" },
  ];
  for (const token of [TOKEN, undefined]) {
    await using edgeline = await testApp({ token, withoutToken: "loopback" });
    const { app, api, roundTrips } = edgeline;
    for (const [method, path] of routesOf(app).filter(([method]) => method !== "GET")) {
      for (const headers of foreign) {
        assertEquals((await api.call(method, path, undefined, headers)).status, 403, path);
      }
    }
    assertEquals(roundTrips, []);
    for (
      const [name, value] of [["sec-fetch-site", "same-origin"], ["origin", "http://localhost"]]
    ) {
      assert((await api.call("PUT", "/v1/pipelines/p", ladder(1), { [name]: value })).status < 300);
    }
    const read = await api.call("GET", "/v1/runs", undefined, foreign[2]);
    assertEquals(read.headers.get("access-control-allow-origin"), null);
  }
});

systemTest("guessing shuts out one address, and one stale token shuts out nobody", async () => {
  await using edgeline = await testApp({ limits: { failedSignIns: 2 } });
  const ask = (hostname: string, token: string) =>
    new Api((path, init) => edgeline.app.request(path, init, { remoteAddr: { hostname } }))
      .call("GET", "/v1/runs", undefined, {
        authorization: `Bearer ${token}`,
        "x-forwarded-for": token,
      });
  for (const _ of [1, 2, 3]) assertProblem(await ask("first", "stale"), 401);
  assertEquals((await ask("first", TOKEN)).status, 200);
  assertProblem(await ask("first", "guess"), 401);
  const shutOut = await ask("first", TOKEN);
  assertProblem(shutOut, 429);
  assert(Number(shutOut.headers.get("retry-after")) > 0);
  assertEquals((await ask("second", TOKEN)).status, 200);
});

systemTest("an expression sees its inputs, and no secret or object of the host", async () => {
  await using edgeline = await testApp({ secrets: { EDGELINE_SECRET_KEY: "kept-from-it" } });
  const names = ["$secrets", "$env", "$Deno", "In.constructor", "In.__proto__", "$string.name"];
  await edgeline.api.store("p", formulas({ In: {} }, { Out: [`[$, ${names}]`, "In"] }));
  const { outputs } = await edgeline.api.run("p", { params: { In: {} } });
  assertEquals(outputs.Out, [{ In: {} }]);
});

systemTest("behind a proxy, wrong tokens lock out only the address that it names", async () => {
  const { app } = readSettings({
    EDGELINE_ADDRESS_HEADER: "X-Forwarded-For",
    EDGELINE_MAX_FAILED_SIGN_INS: "1",
  });
  await using edgeline = await testApp(app);
  const statusFor = async (forwarded: string, token: string) =>
    (await edgeline.api.call("GET", "/v1/runs", undefined, {
      "x-forwarded-for": forwarded,
      authorization: `Bearer ${token}`,
    })).status;
  assertEquals(await statusFor("guesser", "wrong"), 401);
  assertEquals(await statusFor("disguise, guesser", TOKEN), 429);
  assertEquals(await statusFor("owner", TOKEN), 200);
});
