import { assertEquals, assertObjectMatch, assertThrows } from "@std/assert";
import { type Context, Hono } from "hono";
import { requestId } from "hono/request-id";
import { type App, createApp } from "../../functions/app.ts";
import { EdgelineError } from "../../lib/errors.ts";
import { echo } from "../contract/documents.ts";
import { assertProblem } from "../contract/problems.ts";
import { WEBHOOK_SECRET } from "../contract/target.ts";
import { Api } from "../support/api.ts";
import { testApp, type TestAppOptions } from "../support/app.ts";
import { deliver, putTrigger } from "../support/deliveries.ts";
import { systemTest } from "../support/system.ts";

const secrets = { EDGELINE_SECRET_HOOK: WEBHOOK_SECRET };
const TEXT = echo({ Text: { type: "string" } });
const TRIGGER = {
  pipeline: "text",
  scheme: "github",
  secret: "EDGELINE_SECRET_HOOK",
  params: { Text: "body.text" },
} as const;

interface Mounting {
  options?: TestAppOptions;
  mount(site: Hono, app: App): unknown;
  /** Where the site has the app. */
  path: string;
}

const MOUNTINGS: Record<string, Mounting> = {
  "route": { mount: (site, app) => site.route("/tools/edge", app), path: "/tools/edge" },
  "basePath": {
    options: { basePath: "/edge/" },
    mount: (site, app) => site.all("/edge/*", (c) => app.fetch(c.req.raw)),
    path: "/edge",
  },
  "route and basePath": {
    options: { basePath: "/edge" },
    mount: (site, app) => site.route("/tools", app),
    path: "/tools/edge",
  },
  "route with variables": {
    mount: (site, app) => site.route("/:team/:seat", app),
    path: "/%E9%9B%A8%20co/7",
  },
  "mount with publicUrl": {
    options: { publicUrl: "/edge/" },
    mount: (site, app) => site.mount("/edge", app.fetch),
    path: "/edge",
  },
};

for (const [how, { options, mount, path }] of Object.entries(MOUNTINGS)) {
  systemTest(`an app mounted by ${how} answers and links under its path`, async () => {
    await using edgeline = await testApp({ secrets, ...options });
    const site = new Hono();
    mount(site, edgeline.app);
    site.get("/own", (c) => c.text("the site's own"));
    const api = new Api((rest, init) => site.request(path + rest, init));

    const stored = await api.call("PUT", "/v1/pipelines/text", TEXT);
    assertEquals(stored.headers.get("location"), `${path}/v1/pipelines/text?version=1`);
    const queued = await api.call("POST", "/v1/pipelines/text/runs?Text=a", undefined, {
      prefer: "respond-async",
    });
    assertEquals(queued.headers.get("location"), `${path}/v1/runs/${queued.body.id}`);
    assertEquals((await api.ended(queued.body.id)).outputs, { Text: "a" });
    const trigger = await api.call("PUT", "/v1/triggers/hook", TRIGGER);
    assertEquals(trigger.body.url, `http://localhost${path}/webhooks/hook`);
    assertEquals((await api.get("/openapi.json")).body.servers, [{ url: path }]);

    assertProblem(await api.call("PATCH", "/v1/runs"), 405, "takes GET");
    assertProblem(await api.get("/v1/pipeline/text"), 404, "did you mean /v1/pipelines/text?");
    assertProblem(await api.get("/pipelines/text/runs"), 404, "mean /v1/pipelines/text/runs?");
    assertProblem(await api.call("GET", "/v1/runs", undefined, { authorization: "" }), 401);
    assertEquals(await (await site.request("/own")).text(), "the site's own");
  });
}

systemTest("publicUrl is what links and the same-site check go by, behind a gateway", async () => {
  await using edgeline = await testApp({ secrets, publicUrl: "https://example.com/fn/edge/" });
  await edgeline.api.store("text", TEXT);
  const { body } = await edgeline.api.call("PUT", "/v1/triggers/hook", TRIGGER, {
    origin: "https://example.com",
  });
  assertEquals(body.url, "https://example.com/fn/edge/webhooks/hook");
});

systemTest("a variable of the site's path that would hide one of ours is refused", async () => {
  await using edgeline = await testApp();
  for (const pattern of ["/teams/:name/edge", "/teams/:id{[a-z]+}/edge"]) {
    const site = new Hono().route(pattern, edgeline.app);
    const api = new Api((path, init) => site.request(`/teams/blue/edge${path}`, init));
    assertProblem(await api.call("PUT", "/v1/pipelines/text", TEXT), 500, "rename");
  }
  assertEquals((await edgeline.api.get("/v1/pipelines")).body.items, []);
});

Deno.test("createApp() refuses a publicUrl that would give broken links", () => {
  const db = { batch: () => Promise.resolve([]), close() {} };
  for (const publicUrl of ["example.com/edge", "//example.com", "/edge?x=1", "ftp://example.com"]) {
    assertThrows(() => createApp({ db, publicUrl }), EdgelineError, "EDGELINE_PUBLIC_URL");
  }
});

/** The API of a site whose own middleware comes first. It declares lengths, as a socket does. */
function behind(app: App, read: (c: Context) => unknown): Api {
  const site = new Hono().use(async (c, next) => {
    if (c.req.method !== "GET") await read(c);
    await next();
  }).route("/", app);
  return new Api(async (path, init) => {
    const request = new Request(`http://localhost${path}`, init);
    request.headers.set("content-length", `${(await request.clone().bytes()).length}`);
    return site.fetch(request);
  });
}

function uploadOf(...bytes: number[]): FormData {
  const form = new FormData();
  form.append("Text", new File([new Uint8Array(bytes)], "text.txt"));
  return form;
}

const CAFE_IN_LATIN = [0x63, 0x61, 0x66, 0xe9];

systemTest("a body that the site's middleware has read arrives with its very bytes", async () => {
  await using edgeline = await testApp({ secrets });
  for (const reader of ["json", "text", "arrayBuffer", "blob"] as const) {
    const api = behind(edgeline.app, (c) => c.req[reader]());
    await api.store("text", TEXT);
    await putTrigger(api, "hook", TRIGGER);
    const exact = await api.run("text", '{"params": {"Text": 12345678901234567891}}');
    assertEquals(exact.outputs, { Text: "12345678901234567891" });
    const body = `${reader === "json" ? "" : "\ufeff"}{ "text" :  "${reader} 雨" }`;
    const { run } = (await deliver(api, "hook", { ...TRIGGER, secret: WEBHOOK_SECRET, body })).body;
    assertEquals((await api.ended(run)).outputs, { Text: `${reader} 雨` });
  }
  for (const reader of ["parseBody", "formData", "arrayBuffer"] as const) {
    const api = behind(edgeline.app, (c) => c.req[reader]());
    assertEquals((await api.run("text", uploadOf(...CAFE_IN_LATIN))).outputs, { Text: "café" });
    assertEquals((await api.run("text", new URLSearchParams("Text=b"))).outputs, { Text: "b" });
  }
});

systemTest("a body that the site's middleware has spoilt is refused, not misread", async () => {
  await using edgeline = await testApp({ limits: { bodyBytes: 1_000 } });
  await edgeline.api.store("text", TEXT);
  const post = (read: (c: Context) => unknown, body: unknown) =>
    behind(edgeline.app, read).call("POST", "/v1/pipelines/text/runs", body);
  const advice = "c.req.arrayBuffer()";
  assertProblem(await post((c) => c.req.text(), uploadOf(...CAFE_IN_LATIN)), 500, advice);
  assertProblem(await post((c) => c.req.raw.text(), {}), 500, advice);
  assertProblem(await post((c) => c.req.text(), "x".repeat(1_001)), 413);
});

systemTest("the site's own request id names the request in the log", async () => {
  await using edgeline = await testApp();
  const site = new Hono().use(requestId()).route("/edge", edgeline.app);
  const { headers } = await site.request("/edge/health", { headers: { "x-request-id": "r-1" } });
  assertEquals(headers.get("x-request-id"), "r-1");
  assertObjectMatch(edgeline.log.at(-1)!, { request: "r-1", path: "/edge/health" });
});
