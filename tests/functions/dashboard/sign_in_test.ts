import { assert, assertEquals, assertFalse, assertMatch, assertStringIncludes } from "@std/assert";
import { TokenCheck } from "../../../functions/token_check.ts";
import { TOKEN } from "../../support/api.ts";
import { type Site, siteTest } from "./support.ts";

const locked = { token: TOKEN };

function signIn(site: Site, fields: Record<string, string> = {}, at = "/sign-in") {
  return site.send(at, { method: "POST", body: new URLSearchParams({ token: TOKEN, ...fields }) });
}

async function keepSession(site: Site): Promise<void> {
  site.headers.cookie = (await signIn(site)).headers.get("set-cookie")!.split(";")[0];
}

siteTest("every route but health, sign-in and deliveries needs the token", async (site) => {
  const routes = site.app.routes.filter(({ method, path }) =>
    method !== "ALL" && !/^\/(health|sign-in|webhooks)/.test(path)
  );
  assert(routes.some(({ path }) => path === "/cache/purge"));
  for (const { method, path } of routes) {
    const { status, response, text } = await site.open(path.replace(/:\w+/g, "gated"), { method });
    assertEquals(status, 401, `${method} ${path}`);
    assertMatch(response.headers.get("www-authenticate")!, /^Bearer/);
    if (/^\/(v1|openapi)/.test(path)) {
      assertEquals(response.headers.get("content-type"), "application/problem+json");
    } else assertStringIncludes(text, "Sign in");
  }
}, locked);

siteTest("signing in leads back to the page that was asked for", async (site) => {
  for (const home of ["/edge", "/edge/"]) assertEquals((await site.open(home)).status, 401);
  const form = await site.open("/edge/pipelines/gated?node=First");
  const { action, data } = form.form("Sign in", { Token: ` ${TOKEN} ` });
  const body = new URLSearchParams([...data] as string[][]);
  const { status, headers } = await site.send(action, { method: "POST", body });
  assertEquals([status, headers.get("location")], [303, "/edge/pipelines/gated?node=First"]);
  const cookie = headers.get("set-cookie")!;
  assertMatch(cookie, /; Max-Age=604800; Path=\/edge; HttpOnly; SameSite=Lax$/);
  assertFalse(cookie.includes(TOKEN));
}, { ...locked, basePath: "/edge" });

siteTest("the cookie is Secure on https, also behind a proxy that ends TLS", async (site) => {
  const direct = await signIn(site, {}, "https://localhost/sign-in");
  assertStringIncludes(direct.headers.get("set-cookie")!, "; Secure");
  site.headers.origin = "https://localhost";
  assertStringIncludes((await signIn(site)).headers.get("set-cookie")!, "; Secure");
}, locked);

for (const basePath of ["", "/edge"]) {
  siteTest(`signing in never leads out of the app at "${basePath}/"`, async (site) => {
    const outside = [
      "//other.test",
      "///other.test",
      "/\\other.test",
      "\\\\other.test",
      "https://other.test",
      "/\t/other.test",
      "/.//other.test",
      "/../other",
      "/%2e%2e//other.test",
      "javascript:1",
      "\r\nX: 1",
      "@other.test",
    ];
    for (const next of outside) {
      const to = (await signIn(site, { next }, `${basePath}/sign-in`)).headers.get("location")!;
      assert(new URL(to, "http://localhost").href.startsWith(`http://localhost${basePath}/`), next);
    }
  }, { ...locked, basePath });
}

siteTest(
  "a session reads the API and posts to pages, but cannot write to the API",
  async (site) => {
    await keepSession(site);
    const { run } = await site.run(await site.open("/pipelines/controls"), { Text: "x" });
    assertStringIncludes((await site.open(`/v1/runs/${run.id}/events`)).html, "event: done");
    assertEquals((await site.open("/v1/pipelines/gated", { method: "DELETE" })).status, 401);
  },
  locked,
);

siteTest("a session does not let another site's page change anything", async (site) => {
  await keepSession(site);
  for (const path of ["/pipelines/gated/archive", "/sign-out", "/sign-in"]) {
    const page = await site.open(path, {
      method: "POST",
      headers: { "sec-fetch-site": "same-site" },
    });
    assertEquals(page.status, 403);
    assertMatch(page.response.headers.get("content-type")!, /^text\/html/);
  }
  assertEquals((await site.open("/pipelines/gated")).status, 200);
}, locked);

siteTest("a session that has ended, was changed or is another token's is refused", async (site) => {
  const [ours, later] = [new TokenCheck(TOKEN, 10), Date.now() + 600_000];
  const statusWith = async (session: string) =>
    (await site.open("/", { headers: { cookie: `edgeline_session=${session}` } })).status;
  assertEquals(await statusWith(ours.sessionUntil(later)), 200);
  for (
    const session of [
      ours.sessionUntil(Date.now() - 1),
      ours.sessionUntil(later).replace(`${later}`, `${later + 1}`),
      new TokenCheck("an older token", 10).sessionUntil(later),
      `${later}`,
      TOKEN,
    ]
  ) assertEquals(await statusWith(session), 401, session);
}, locked);

siteTest("wrong tokens and wrong sessions count towards one limit", async (site) => {
  const wrong = await signIn(site, { token: "wrong" });
  assertEquals([wrong.status, wrong.headers.get("set-cookie")], [401, null]);
  assertStringIncludes(await wrong.text(), "That is not this server");
  const guessed = new TokenCheck("a guess", 10).sessionUntil(Date.now() + 600_000);
  await site.open("/", { headers: { cookie: `edgeline_session=${guessed}` } });
  const shutOut = await signIn(site);
  assertEquals([shutOut.status, shutOut.headers.get("set-cookie")], [429, null]);
  assertMatch(shutOut.headers.get("retry-after")!, /^\d+$/);
  assertStringIncludes(await shutOut.text(), "failedSignIns");
}, { ...locked, limits: { failedSignIns: 2 } });

siteTest("the sign-in form takes only a small body", async (site) => {
  assertEquals((await signIn(site, { next: "x".repeat(40_000) })).status, 400);
}, locked);

siteTest("signing out clears the cookie", async (site) => {
  await keepSession(site);
  const { headers } = await site.send((await site.open("/")).form("Sign out").action, {
    method: "POST",
  });
  assertMatch(headers.get("set-cookie")!, /^edgeline_session=; Max-Age=0; Path=\/;/);
  assertEquals(headers.get("location"), "/sign-in");
}, locked);

siteTest("with no token there is nothing to sign in to", async (site) => {
  const page = await site.open("/sign-in");
  assertEquals(page.path, "/");
  assertFalse(page.text.includes("Sign out"));
});

siteTest("a deployment with no token says so on a page", async (site) => {
  const { status, text } = await site.open("/sign-in");
  assertEquals(status, 503);
  assertStringIncludes(text, "set EDGELINE_TOKEN");
}, { withoutToken: "refuse" });
