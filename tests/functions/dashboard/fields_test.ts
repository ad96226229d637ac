import { assert, assertEquals, assertFalse, assertMatch, assertStringIncludes } from "@std/assert";
import type { Json } from "../../support/api.ts";
import { echoOf } from "./fixtures.ts";
import { type Page, type Site, siteTest } from "./support.ts";

const LARGE = "day,rain\r\n" + "Monday,1\r\n".repeat(1_000);

function echo({ run }: { run: Json }): Json {
  return run.outputs.Echo;
}

async function formFor(site: Site, parameters: Record<string, object>): Promise<Page> {
  await site.app.service.pipelines.put("form", echoOf(parameters));
  return site.open("/pipelines/form");
}

siteTest("the form shows descriptions, ranges, defaults and choices", async (site) => {
  const { text, body } = await site.open("/pipelines/controls");
  assertStringIncludes(text, "Count How many to take Whole · 1 to 10 · default 3");
  assertStringIncludes(text, "Text required");
  assertStringIncludes(text, "Unit mm inch");
  assertMatch(body, /role="spinbutton"[^>]* value="3" [^>]*aria-valuemin="1" aria-valuemax="10"/);
});

siteTest("a field that is left alone gives the run no parameter", async (site) => {
  const page = await site.run(await site.open("/pipelines/controls"), { Text: "x" });
  assertEquals(await site.app.service.runs.params(page.run.id), { Text: "x" });
  assertEquals(echo(page).Note, "\nfirst\r\nsecond\n");
});

siteTest("edits arrive with their types, and stay for the next run", async (site) => {
  const edits = { Count: "7", Rounded: false, Unit: '"5"', Tags: '["c"]', Text: "a\nb" };
  const first = await site.run(await site.open("/pipelines/controls"), edits);
  const { Note: _, ...values } = echo(first);
  assertEquals(values, { Count: 7, Rounded: false, Unit: "5", Tags: ["c"], Text: "a\nb" });
  const second = await site.run(first);
  assertEquals([echo(second), second.run.executed], [echo(first), 0]);
  const third = await site.run(second, { Count: "", Rounded: true, Unit: "5" });
  assertEquals(echo(third), { ...echo(first), Count: 3, Rounded: true, Unit: 5 });
});

siteTest("values that a browser would change reach the next run as they were", async (site) => {
  const params = {
    A: "x\ry\r\nz\n",
    B: "\n\nx",
    C: "nul\0",
    D: "\ud800",
    E: "5",
    F: "",
    G: "null",
    H: { $edgeline: "bigint", value: "12345678901234567890" },
    I: null,
    J: " x ",
  };
  await formFor(site, Object.fromEntries(Object.keys(params).map((key) => [key, {}])));
  const { runs } = site.app.service;
  const { id } = await runs.start("form", { params });
  const { run } = await site.run(await site.open(`/runs/${id}`));
  assertEquals(await runs.params(run.id), params);
});

siteTest("an edit keeps the line ends that the value had", async (site) => {
  const edits = { Text: "one\ntwo", Note: "first\nthird" };
  const { Text, Note } = echo(await site.run(await site.open("/pipelines/controls"), edits));
  assertEquals([Text, Note], ["one\ntwo", "first\r\nthird"]);
});

siteTest(
  "a large value stays out of the page, and a file replaces it until reset",
  async (site) => {
    const form = await formFor(site, {
      Csv: { schema: { type: "string" }, value: LARGE },
      N: { schema: { type: "number", default: 1 } },
    });
    assertFalse(form.html.includes("Monday"));
    assertStringIncludes(form.text, "Stored value 9.8 KiB, 1,001 lines");
    assertEquals(echo(await site.run(form)).Csv, LARGE);

    for (const content of [LARGE.replaceAll("Monday", "Friday"), "short\r\n"]) {
      const uploaded = await site.run(form, { Csv: new File([content], "other.csv") });
      const again = await site.run(await site.run(uploaded, { N: "2" }), { N: "3" });
      assertEquals(echo(again), { Csv: content, N: 3 });
      assertEquals(echo(await site.run(again, { "p0-reset": true })), { Csv: LARGE, N: 3 });
    }
  },
);

siteTest("null can be chosen where the schema takes it", async (site) => {
  const form = await formFor(site, {
    N: { schema: { type: ["number", "null"], default: 5 } },
    B: { schema: { type: ["boolean", "null"] } },
  });
  assertEquals(echo(await site.run(form, { N: "null", B: "null" })), { N: null, B: null });
});

siteTest("errors stand beside their fields, and what was typed is kept", async (site) => {
  const form = await site.open("/pipelines/controls");
  const page = await site.submit(form, "Run", { Count: "77", Tags: "[1]", Rounded: false });
  assertEquals(page.status, 422);
  assertMatch(page.body, /id="p0-about"><p class="error">[^<]*10/);
  assertMatch(page.body, /id="p4-about"><p class="error">At \/0: /);
  assertMatch(page.body, /id="p5-about"><p class="error">[^<]*is required/);
  assertEquals((await site.app.service.runs.list()).items, []);
  const mended = await site.run(page, { Count: "7", Tags: "", Text: "x" });
  assertEquals(echo(mended).Rounded, false);
});

siteTest("a list that is not JSON is refused, not taken for one item", async (site) => {
  const form = await site.open("/pipelines/controls");
  const page = await site.submit(form, "Run", { Tags: "[a, b]", Text: "x" });
  assertMatch(page.body, /id="p4-about"><p class="error">[^<]*line 1, column 2/);
});

siteTest("a rerun keeps the targets of a run, and the nodes that it replaced", async (site) => {
  const { runs } = site.app.service;
  const { id } = await runs.start("gated", { params: { First: 9 }, targets: ["First"] });
  const page = await site.open(`/runs/${id}`);
  assertStringIncludes(page.text, "Also kept from the run: First");
  assertEquals((await site.run(page)).run.outputs, { First: 9 });
});

siteTest("a run's values can be taken to the latest version", async (site) => {
  const first = await site.run(await formFor(site, { A: { value: 1 }, B: { value: 1 } }), {
    A: "2",
    B: "2",
  });
  await formFor(site, { C: { value: 1 }, A: { value: 1 } });
  const old = await site.open(first.path);
  assertStringIncludes(old.text, "The latest version is 2");
  assertEquals((await site.run(old)).run.version, 1);
  const link = old.links.find((link) => link.includes("from="));
  assert(link);
  assertEquals(echo(await site.run(await site.open(link))), { C: 1, A: 2 });
});

siteTest("a file is read in the charset that is chosen for it", async (site) => {
  const form = await formFor(site, { City: { schema: { type: "string" } } });
  const City = new File([new Uint8Array([0xca, 0xe8, 0xe5, 0xe2])], "city.txt");
  assertStringIncludes((await site.submit(form, "Run", { City })).text, "charset, as in");
  const page = await site.run(form, { City, "p0-charset": "windows-1251" });
  assertEquals(echo(page), { City: "Киев" });

  const offered = [...form.body.matchAll(/<option value="([^"]+)">[^<]*\(/g)];
  assert(offered.length > 10);
  for (const [, charset] of offered) {
    const edits = { City: new File(["Oslo"], "city.txt"), "p0-charset": charset };
    assertEquals(echo(await site.run(form, edits)), { City: "Oslo" }, charset);
  }
});

siteTest("a field that is changed in two ways is refused, and keeps its text", async (site) => {
  const form = await formFor(site, { Csv: { schema: { type: "string" }, value: LARGE } });
  const short = await site.run(form, { Csv: new File(["short"], "a.csv") });
  const file = new File(["filed"], "b.csv");
  const both = await site.submit(short, "Run", { p0: "typed", Csv: file });
  assertStringIncludes(both.text, "Got new text and the file b.csv; give only one");
  assertEquals(echo(await site.run(both)).Csv, "typed");
  assertEquals(echo(await site.run(both, { p0: "", Csv: file })).Csv, "filed");
  const reset = await site.submit(short, "Run", { Csv: "typed", "p0-reset": true });
  assertStringIncludes(reset.text, "Got new text and a ticked box");
});

siteTest("a password is masked, stays out of the page, and serves the next run", async (site) => {
  await site.app.service.pipelines.put("form", {
    format: 1,
    nodes: [
      { key: "Pw", kind: "parameter", schema: { format: "password", default: "stored-word" } },
      { key: "Size", kind: "provider", provider: "expr@1", config: { expr: "$length(pw)" } },
    ],
    edges: [{ from: "Pw", to: "Size", input: "pw" }],
    outputs: ["Size"],
  });
  const form = await site.open("/pipelines/form?node=Pw");
  assertMatch(form.body, /id="p0"[^>]* type="password" autocomplete="new-password"/);
  const again = await site.run(await site.run(form, { Pw: "typed-word" }));
  assertEquals(again.run.outputs, { Size: 10 });
  for (const { html } of [form, await site.open(`${again.path}?node=Pw`)]) {
    assertFalse(/(stored|typed)-word/.test(html));
  }
  assertEquals((await site.run(again, { "p0-reset": true })).run.outputs, { Size: 11 });
});
