import { assertEquals, assertFalse, assertMatch, assertStringIncludes } from "@std/assert";
import type { Json } from "../../support/api.ts";
import { documents, echoOf } from "./fixtures.ts";
import { type Page, type Site, siteTest } from "./support.ts";

const LARGE = "Monday,1\r\n".repeat(1_000);

function textIn(page: Page): string {
  return `${page.form("Check").data.get("document")}`;
}

async function save(site: Site, name: string, edit: (text: string) => string): Promise<Page> {
  const editor = await site.open(`/pipelines/${name}/edit`);
  return site.submit(editor, "Save", { document: edit(textIn(editor)) });
}

async function latest(site: Site, name: string): Promise<Json> {
  return await site.app.service.pipelines.get(name);
}

siteTest("saving a document untouched makes no version", async (site) => {
  const values = { A: { value: LARGE }, B: { value: { $stored: "A" } }, C: { value: "\0\r" } };
  await site.app.service.pipelines.put("odd", echoOf(values));
  for (const name of ["odd", "controls", "hostile"]) {
    assertEquals((await save(site, name, (text) => text)).status, 200);
    assertEquals((await latest(site, name)).version, 1, name);
  }
});

siteTest(
  "a large value stays out of the editor, and survives a change of its key",
  async (site) => {
    await site.app.service.pipelines.put("large", echoOf({ Csv: { value: LARGE } }));
    assertFalse((await site.open("/pipelines/large/edit")).html.includes("Monday"));
    await save(site, "large", (text) => text.replace(/("key"|"from"): "Csv"/g, '$1: "Data"'));
    assertEquals((await latest(site, "large")).document.nodes[0], {
      key: "Data",
      kind: "parameter",
      value: LARGE,
    });
    const lost = await save(
      site,
      "large",
      (text) => text.replace('stored": "Data"', 'stored": "X"'),
    );
    assertMatch(lost.text, /\/nodes\/0\/value No value is stored for "X"/);
  },
);

siteTest("mistakes are given with their lines, and the text is kept", async (site) => {
  const editor = await site.open("/pipelines/gated/edit");
  const document = textIn(editor).replace("gate@1", "gates@1").replace('["Second"]', '["Third"]');
  const page = await site.submit(editor, "Save", { document });
  assertEquals([page.status, textIn(page)], [422, document]);
  assertMatch(page.text, /Line 5 \/nodes\/1\/provider There is no provider.* Line 12 \/outputs\/0/);

  const broken = await save(site, "gated", (text) => text.replace('"edges":', '"edges"'));
  assertEquals(broken.status, 400);
  assertStringIncludes(broken.body, 'data-line="8" data-column="11"');
  assertEquals((await latest(site, "gated")).version, 1);
});

siteTest("a check stores nothing", async (site) => {
  const editor = await site.open("/pipelines/gated/edit");
  const document = textIn(editor).replace('"default": 1', '"default": 2');
  const { action, data } = editor.form("Check", { document });
  data.set("check", "only");
  assertStringIncludes(
    (await site.open(action, { method: "POST", body: data })).text,
    "No mistakes",
  );
  assertEquals((await latest(site, "gated")).version, 1);
});

siteTest("a warning shows on its line, and again once the document is stored", async (site) => {
  const form = await site.open("/new");
  const fields = { Name: "circle", document: textIn(form).replace("r * r", "r * radius") };
  const warning = "&quot;radius&quot; matches nothing";
  const { action, data } = form.form("Check", fields);
  data.set("check", "only");
  const checked = await site.open(action, { method: "POST", body: data });
  assertStringIncludes(checked.text, "Valid, with 1 warning");
  assertMatch(checked.body, new RegExp(`data-line="\\d+".*${warning}`));
  const stored = await site.submit(form, "Create", fields);
  assertStringIncludes(stored.text, "Version 1 is stored");
  assertStringIncludes(stored.body, warning);
});

siteTest("a save does not overwrite a change that its author has not seen", async (site) => {
  await site.app.service.pipelines.put("shared", echoOf({ Csv: { value: LARGE } }, "old"));
  const editor = await site.open("/pipelines/shared/edit");
  await site.app.service.pipelines.put("shared", echoOf({ Csv: { value: "none" } }, "theirs"));
  const refused = await site.submit(editor, "Save", {
    document: textIn(editor).replace('"old"', '"mine"'),
  });
  assertEquals([refused.status, (await latest(site, "shared")).version], [412, 2]);
  assertMatch(refused.body, /<ins>[^<]*theirs/);
  await site.submit(refused, "Save over version 2");
  const { version, document } = await latest(site, "shared");
  assertEquals([version, document.description, document.nodes[0].value], [3, "mine", LARGE]);
});

siteTest("a new pipeline needs a free, valid name, and its starter runs", async (site) => {
  const form = await site.open("/new");
  for (const [Name, status] of [["", 422], ["a/b", 422], ["gated", 412]] as const) {
    const page = await site.submit(form, "Create", { Name });
    assertEquals(page.status, status);
    assertStringIncludes(page.body, 'id="about-name" class="error"');
  }
  const { run } = await site.run(await site.submit(form, "Create", { Name: "円" }), {
    Radius: "1",
  });
  assertEquals([run.pipeline, run.outputs], ["円", { Area: 3.14159 }]);
});

siteTest(
  "versions show what changed, in a large value too, and an old one is restored",
  async (site) => {
    const { pipelines } = site.app.service;
    await pipelines.put("data", echoOf({ Csv: { value: LARGE } }));
    await pipelines.put("data", echoOf({ Csv: { value: LARGE.replace("1", "2") } }));
    const { body } = await site.open("/pipelines/data/versions");
    assertEquals(body.match(/<(ins|del)>(?=[^<]*digest)/g), ["<del>", "<ins>"]);

    const old = await site.open("/pipelines/data/versions?version=1");
    assertStringIncludes((await site.submit(old, "Restore")).text, "Version 3 is stored");
    assertEquals((await latest(site, "data")).document.nodes[0].value, LARGE);
    assertEquals((await site.submit(old, "Restore")).status, 412);
  },
);

siteTest("an archived pipeline leaves the list, until a version is restored", async (site) => {
  const archived = await site.submit(await site.open("/pipelines/gated/versions"), "Archive");
  assertStringIncludes(archived.text, "This pipeline is archived");
  assertFalse((await site.open("/")).text.includes("gated"));
  await site.submit(archived, "Restore");
  assertStringIncludes((await site.open("/")).text, "gated");
});

siteTest("an archived pipeline's tabs lead to where it can be revived", async (site) => {
  await site.app.service.pipelines.archive("gated");
  for (const tab of ["", "/edit"]) {
    assertEquals((await site.open(`/pipelines/gated${tab}`)).path, "/pipelines/gated/versions");
    const { status, path, text } = await site.open(`/pipelines/control${tab}`);
    assertEquals([status, path], [404, `/pipelines/control${tab}`]);
    assertStringIncludes(text, '"controls"');
  }
  assertEquals((await site.open("/pipelines/controls?version=9")).status, 404);
});

siteTest("restoring or archiving after another's change shows that change", async (site) => {
  const { pipelines } = site.app.service;
  const describe = (text: string) =>
    pipelines.put("gated", { ...documents.gated, description: text });
  await describe("Mine");
  const old = await site.open("/pipelines/gated/versions?version=1");
  const latest = await site.open("/pipelines/gated/versions");
  await describe("Theirs");
  for (const [page, button] of [[old, "Restore"], [latest, "Archive"]] as const) {
    const { text } = await site.submit(page, button);
    assertMatch(text, /Nothing was done.* Changes from version 2 to 3 .*Theirs/);
  }
  assertEquals((await pipelines.get("gated")).version, 3);
});
