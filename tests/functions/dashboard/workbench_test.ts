import {
  assert,
  assertEquals,
  assertFalse,
  assertLessOrEqual,
  assertMatch,
  assertStringIncludes,
} from "@std/assert";
import type { AppOptions, AppService } from "@edgeline/edgeline/app";
import { openDatabase } from "@edgeline/edgeline/database";
import { exampleDocuments } from "../../../examples/mod.ts";
import { assembleApp } from "../../../functions/app.ts";
import { eventually } from "../../support/api.ts";
import { systemTest } from "../../support/system.ts";
import { documents, echoOf, openGates, registry } from "./fixtures.ts";
import { Site, siteTest } from "./support.ts";

const CSV =
  "location,date,precipitation,temp_max\nSeattle,2012-01-01,2,9\nNew York,2013-01-01,7,31\n";

async function withExamples(site: Site): Promise<void> {
  await site.app.service.pipelines.seed(exampleDocuments(CSV));
}

siteTest("a rerun shows each node as executed, cached or not needed, and why", async (site) => {
  await withExamples(site);
  const first = await site.run(await site.open("/pipelines/weather"));
  assertStringIncludes(first.text, "9 executed Change a value and run again");
  const { states, text } = await site.run(first, { MinRain: "5" });
  assertEquals(
    [states.Table, states["HotDays[Seattle]"], states["WetDays[Seattle]"]],
    ["unneeded", "cached", "executed"],
  );
  assertStringIncludes(text, "3 executed 4 cached 2 not needed");
  assertStringIncludes(text, "WetDays[Seattle] executed input changed: MinRain");
  assertStringIncludes(text, "city wetDays hotDays Seattle 0 0 New York 1 1");
});

siteTest("a graph has the same layout before a run and after it", async (site) => {
  await withExamples(site);
  const before = await site.open("/pipelines/weather");
  const places = (html: string) => html.match(/transform="[^"]*"(?= color)/g)!;
  assertEquals(places(before.body).length, 14);
  assertEquals(places((await site.run(before)).body), places(before.body));
});

siteTest("a selected node shows its provider, config and last value", async (site) => {
  await withExamples(site);
  const before = await site.open("/pipelines/weather?node=Table");
  assertMatch(before.text, /Provider csv.parse@1 .* Config \{ "columns".* The cache has none/);
  await site.run(before);
  const { text } = await site.open("/pipelines/weather?node=Table");
  assertStringIncludes(
    text,
    "Last computed value location date precipitation temp_max Seattle 2012-01-01 2 9",
  );
  await site.run(await site.open("/pipelines/weather-by-year"));
  const mapped = await site.open("/pipelines/weather-by-year?node=YearRow");
  assertStringIncludes(mapped.text, "Last computed values: 2 of 2");
});

siteTest("a failed run marks its node, and does not call the rest not needed", async (site) => {
  await withExamples(site);
  const page = await site.run(await site.open("/pipelines/wet-days"), { Csv: "a,b\n1,2,3\n4" });
  assertEquals(page.states, { Rows: "failed" });
  assertStringIncludes(page.text, page.run.error!.message);
});

siteTest("a run under way can be followed with no script, cancelled and replayed", async (site) => {
  const { path } = await site.submit(await site.open("/pipelines/gated"), "Run");
  await eventually(openGates, "the first gate");
  const running = await eventually(async () => {
    const page = await site.open(path);
    return page.states.Second === "running" ? page : undefined;
  }, "the second gate");
  assertEquals(running.states.First, "executed");
  assertStringIncludes(running.html, '<noscript><meta http-equiv="refresh"');

  const cancelled = await site.ended(await site.submit(running, "Cancel"));
  assertEquals([cancelled.run.status, cancelled.states.Second], ["cancelled", undefined]);
  assertFalse(cancelled.html.includes("<noscript>"));
  assertStringIncludes(cancelled.text, "1 stopped");
  const [ran, drawn] = [/Cancelled after (\S+) (m?)s/, /0 to (\S+) (m?)s/].map((pattern) => {
    const [, amount, milli] = pattern.exec(cancelled.text)!;
    return +amount * (milli ? 1 : 1_000);
  });
  assertLessOrEqual(ran, drawn, "The timeline spans the run");
  assertMatch(cancelled.text, /Timeline .* stopped (uncached )?\S+ m?s/);
  const replay = await site.submit(cancelled, "Replay");
  assertStringIncludes(replay.text, `replays ${cancelled.run.id.slice(-8)}`);
});

siteTest("cancelling a run that has just ended shows how it ended", async (site) => {
  const { id } = await site.app.service.runs.start("controls", { params: { Text: "x" } });
  const { status, text } = await site.open(`/runs/${id}/cancel`, { method: "POST" });
  assertEquals(status, 200);
  assertStringIncludes(text, "Succeeded");
});

siteTest("an output downloads whole, while its page shows only a part", async (site) => {
  const rows = Array.from({ length: 5_000 }, (_, n) => ({ n, word: `word ${n}` }));
  await site.app.service.pipelines.put("rows", {
    ...echoOf({ "Größe/1": { value: rows } }),
    outputs: ["Größe/1"],
  });
  const page = await site.run(await site.open("/pipelines/rows"));
  assertStringIncludes(page.text, "The first 100 of 5,000 rows");
  assertFalse(page.html.includes("word 4999"));
  const [csv, json] = await Promise.all(
    page.links.filter((link) => link.includes("/download")).map((link) => site.open(link)),
  );
  assert(csv.html.endsWith("\r\n4999,word 4999\r\n"));
  assertEquals(JSON.parse(json.html), rows);
  assertEquals(
    json.response.headers.get("content-disposition"),
    "attachment; filename*=UTF-8''Gr%C3%B6%C3%9Fe_1.json",
  );
  for (const query of ["key=constructor", "key=Größe/1&format=html"]) {
    assertEquals((await site.open(`${page.path}/download?${query}`)).status, 404);
  }
});

siteTest("of a huge graph, a page draws the part around the selected node", async (site) => {
  const keys = Array.from({ length: 1_500 }, (_, n) => `N${n}`);
  await site.app.service.pipelines.put("huge", {
    format: 1,
    nodes: keys.map((key, n) => n ? { key, kind: "alias" } : { key, kind: "parameter", value: 1 }),
    edges: keys.slice(1).map((to, n) => ({ from: keys[n], to })),
    outputs: [keys.at(-1)],
  });
  const { html, text } = await site.open("/pipelines/huge?node=N700");
  assertLessOrEqual(html.length, 150_000);
  assertStringIncludes(html, 'data-key="N690"');
  assertStringIncludes(text, "a part of 1,500 nodes");
});

/** Tests the site of a new deployment, on a database that an earlier one has used. */
function redeployedTest(
  name: string,
  options: Partial<AppOptions>,
  test: (earlier: AppService, site: Site) => Promise<void>,
): void {
  systemTest(name, async () => {
    const db = await openDatabase(":memory:");
    const common = { db, withoutToken: "allow", log: false } as const;
    const { service } = assembleApp({ ...common, registry });
    await service.pipelines.seed(documents);
    await test(service, new Site(assembleApp({ ...common, ...options })));
    await service.close();
    await db.close();
  });
}

redeployedTest(
  "a pipeline whose code is gone says so, and its pages open",
  {},
  async (earlier, site) => {
    const { id } = await earlier.runs.start("gated", { params: { Second: "kept" } });
    assertMatch((await site.open(`/runs/${id}`)).text, /does not fit the code.* Second .* kept/);
    for (const path of ["", "/edit", "/versions", "/thumbnail"]) {
      assertEquals((await site.open(`/pipelines/gated${path}`)).status, 200);
    }
  },
);

redeployedTest("a last value hides what has become a secret", {
  secrets: { EDGELINE_SECRET_A: "very-secret-value" },
}, async (earlier, site) => {
  await earlier.runs.start("controls", { params: { Text: "very-secret-value" } });
  const { text } = await site.open("/pipelines/controls?node=Echo");
  assertMatch(text, /Last computed value .*"Text": "\[/);
  assertFalse(text.includes("very-secret-value"));
});

siteTest("a run's page shows a misspelt field, also on a rerun", async (site) => {
  await withExamples(site);
  const first = await site.run(await site.open("/pipelines/wet-days"), {
    Csv: "location,<Precipitation>\nOslo,5",
  });
  for (const { text, body } of [first, await site.run(first)]) {
    assertMatch(text, /In "Wet": The field "precipitation" matches nothing, .* "<Precipitation>"/);
    assertFalse(body.includes("<Precipitation>"));
  }
});

siteTest("a document whose nodes name their inputs is drawn and inspected", async (site) => {
  await site.app.service.pipelines.put("named", {
    format: 1,
    nodes: [{ key: "Source", kind: "parameter" }, { key: "Copy", kind: "alias", from: "Source" }],
    outputs: ["Copy"],
  });
  assertMatch((await site.open("/pipelines/named?node=Copy")).text, /Reads\s+Source/);
  for (const path of ["/edit", "/versions", "/thumbnail"]) {
    assertEquals((await site.open(`/pipelines/named${path}`)).status, 200);
  }
});
