import { createHmac, hash } from "node:crypto";
import { assert, assertEquals, assertFalse, assertMatch, assertStringIncludes } from "@std/assert";
import { documents, HOSTILE } from "./fixtures.ts";
import { type Page, type Site, siteTest } from "./support.ts";

const secrets = { EDGELINE_SECRET_HOOK: "secret-of-the-hook" };

/** Gives the site a trigger, with a delivery that is accepted, one ignored and one invalid. */
async function deliver(site: Site, root = ""): Promise<void> {
  await site.app.service.triggers.put("hook", {
    pipeline: "controls",
    scheme: "token",
    secret: "EDGELINE_SECRET_HOOK",
    when: `$exists(body.text) /* ${HOSTILE} */`,
    params: { Text: "body.text" },
  });
  for (const body of [{ text: HOSTILE }, { [HOSTILE]: 1 }, { text: { isEscaped: true } }]) {
    const { status } = await site.open(`${root}/webhooks/hook`, {
      method: "POST",
      body: JSON.stringify(body),
      headers: { authorization: `Bearer ${secrets.EDGELINE_SECRET_HOOK}` },
    });
    assertEquals(status, 200);
  }
  await site.app.service.idle();
}

/** Every page that links lead to. */
async function crawl(site: Site, start: string): Promise<Page[]> {
  const pages: Page[] = [];
  const paths = new Set([start]);
  for (const path of paths) {
    const page = await site.open(path);
    assertEquals(page.status, 200, path);
    if (!page.html.startsWith("<!doctype html>")) continue;
    pages.push(page);
    const posts = /\/(replay|cancel|archive|restore|purge)$/;
    for (const link of page.links) if (!posts.test(link)) paths.add(link.split("#")[0]);
    assert(paths.size < 200);
  }
  return pages;
}

siteTest(
  "under a prefix, every link works, and users' text stays text on every page",
  async (site) => {
    const { runs, pipelines } = site.app.service;
    await deliver(site, "/a/b");
    await runs.start("hostile");
    await runs.start("hostile", { targets: ["Thrown"] });
    await pipelines.put("hostile", { ...documents.hostile, description: `${HOSTILE}!` });
    const pages = await crawl(site, "/a/b/");
    for (const part of ["/edit", "/versions", "/deliveries/", "node=Thrown", "/cache", "/new"]) {
      assert(pages.some(({ path }) => path.includes(part)), part);
    }
    const hostile = encodeURIComponent(HOSTILE);
    for (
      const path of ["pipelines/", "runs/", "runs?pipeline=", "runs?status=", "cache?removed=", ""]
    ) {
      pages.push(await site.open(`/a/b/${path}${hostile}`));
    }
    for (const { path, body, html, links } of pages) {
      assertFalse(/<img id=planted|<script>alert|\[object Object\]/.test(html), path);
      assertFalse(/<script|<style|<[^>]* (style|on\w+)="/.test(body), path);
      for (const link of links) assert(link.startsWith("/a/b/"), link);
    }
  },
  { basePath: "/a/b", secrets },
);

siteTest("links follow a public URL's path, and a trigger shows the whole URL", async (site) => {
  await deliver(site);
  const page = await site.open("/triggers");
  assertStringIncludes(page.text, "https://edge.test/fn/webhooks/hook");
  for (const link of page.links) assert(link.startsWith("/fn/"), link);
}, { publicUrl: "https://edge.test/fn", secrets });

siteTest("the policy allows a page's own style and script by hash, and no others", async (site) => {
  const { html, response } = await site.open("/");
  const policy = response.headers.get("content-security-policy")!;
  for (const [, tag, text] of html.matchAll(/<(style|script)[^>]*>(.*?)<\/\1>/gs)) {
    assertStringIncludes(policy, `${tag}-src 'sha256-${hash("sha256", text, "base64")}';`);
  }
  assertMatch(policy, /^default-src 'none'; script-src.*frame-ancestors 'none'$/);
  assertFalse(policy.includes("unsafe"));
}, { token: "so that this is the sign-in page" });

siteTest("an error is a page for a browser, and a problem for the API", async (site) => {
  const missing = await site.open("/pipelines/gatd");
  assertEquals(missing.status, 404);
  assertStringIncludes(missing.text, 'There is no pipeline "gatd"; did you mean "gated"?');
  assertEquals((await site.open("/pipelines/gated?version=x")).status, 422);
  const typeOf = async (path: string, accept: string) =>
    (await site.open(path, { headers: { accept } })).response.headers.get("content-type");
  assertEquals(await typeOf("/nowhere", "text/html"), "text/html; charset=utf-8");
  assertEquals(await typeOf("/nowhere", "*/*"), "application/problem+json");
  assertEquals(await typeOf("/v1/runs/none", "text/html"), "application/problem+json");
});

siteTest("empty lists say how to fill them", async (site) => {
  for (const name of Object.keys(documents)) await site.app.service.pipelines.archive(name);
  assertMatch((await site.open("/")).text, /No pipelines yet .* New pipeline/);
  assertMatch((await site.open("/runs")).text, /No runs yet .* Choose a pipeline/);
  assertMatch((await site.open("/triggers")).text, /No triggers yet .* curl -X PUT/);
  assertStringIncludes((await site.open("/cache")).text, "Run a pipeline twice");
});

siteTest("the history filters and pages", async (site) => {
  const { runs } = site.app.service;
  await deliver(site);
  await runs.start("hostile", { targets: ["Thrown"] });
  for (let n = 0; n < 51; n++) await runs.start("gated", { params: { Second: n } });
  const count = async (path: string) =>
    (await site.open(path)).links.filter((link) => link.startsWith("/runs/")).length;
  assertEquals(await count("/runs?pipeline=&status=failed&trigger="), 1);
  assertEquals(await count("/runs?trigger=hook"), 1);
  const { links } = await site.open("/runs?pipeline=gated");
  assertEquals(await count(links.find((link) => link.includes("cursor="))!), 1);
  assertStringIncludes((await site.open("/runs?status=queued")).text, "No runs match");
}, { secrets });

siteTest("a trigger's log shows each outcome, and a delivery can be replayed", async (site) => {
  await deliver(site);
  assertMatch(
    (await site.open("/triggers/hook")).text,
    /Invalid .* Ignored .* Accepted .* Succeeded/,
  );
  async function replay(status: string): Promise<Page> {
    const { links } = await site.open(`/triggers/hook?status=${status}`);
    return site.submit(
      await site.open(links.find((link) => link.includes("deliveries"))!),
      "Replay",
    );
  }
  assertEquals((await site.ended(await replay("accepted"))).run.trigger, "hook");
  assertStringIncludes((await replay("ignored")).text, "condition does not hold");
  assertStringIncludes((await replay("invalid")).text, "/params/Text");
}, { secrets });

siteTest(
  "a trigger's page shows how it reads, and a delivery's page counts bytes",
  async (site) => {
    await site.app.service.triggers.put("hook", {
      pipeline: "controls",
      scheme: "hmac",
      hmac: { header: "X-Sig", prefix: "sha256=" },
      secret: "EDGELINE_SECRET_HOOK",
      bodyFormat: "bytes",
      senderId: "query.id",
      params: { Text: "body.text" },
    });
    const body = "x".repeat(20_000);
    const signature = createHmac("sha256", secrets.EDGELINE_SECRET_HOOK).update(body).digest("hex");
    const headers = { "x-sig": `sha256=${signature}`, "x-last": "still shown" };
    await site.open("/webhooks/hook?id=e1", { method: "POST", body, headers });
    const { text, links } = await site.open("/triggers/hook");
    assertMatch(text, /X-Sig: sha256=.*hex of sha256.* Body format bytes .*id query\.id/);
    const delivery = await site.open(links.find((link) => link.includes("deliveries"))!);
    assertMatch(delivery.text, /The body is bytes.* e1 .*\[20,000 bytes\].*still shown/);
  },
  { secrets },
);

siteTest("the cache page gives the hit rate and size, and purges", async (site) => {
  for (let n = 0; n < 4; n++) await site.app.service.runs.start("hostile");
  const page = await site.open("/cache");
  assertMatch(page.text, /Hit rate 75% 3 of 4 tasks .* of 256 MiB.* Results 1 /);
  assertStringIncludes((await site.submit(page, "Purge(?=<)")).text, "Removed 0 results");
  const other = await site.submit(page, "Purge(?=<)", { provider: "gate@1" });
  assertStringIncludes(other.text, "Removed 0 results");
  assertStringIncludes((await site.submit(page, "Purge everything")).text, "Removed 1 result.");
});
