import { assertEquals, assertStringIncludes } from "@std/assert";
import { Buffer } from "node:buffer";
import type { Page } from "playwright-core";
import type { Json } from "../../support/api.ts";
import { browserTest, keysIn, openGate, run, running } from "./support.ts";

async function echoed(page: Page): Promise<Json> {
  const [file] = await Promise.all([
    page.waitForEvent("download"),
    page.getByRole("link", { name: "Download Echo as JSON" }).click(),
  ]);
  assertEquals(file.suggestedFilename(), "Echo.json");
  return JSON.parse(await Deno.readTextFile(await file.path()));
}

browserTest("an error stands beside its field, and loses neither a file nor an edit", {
  refusals: [422],
}, async (page, url) => {
  const text = "Zoë,1\r\n".repeat(1_000);
  await page.goto(`${url}/pipelines/controls`);
  await page.getByLabel("A file for Text")
    .setInputFiles({ name: "a.csv", mimeType: "text/csv", buffer: Buffer.from(text, "latin1") });
  await page.getByRole("checkbox", { name: "Rounded" }).uncheck();
  const count = page.getByRole("spinbutton", { name: "Count" });
  await count.fill("77");
  await page.click("#run");
  await page.locator(".field:has([aria-invalid]:focus) .error", { hasText: "<=10" }).waitFor();

  await count.fill("7");
  await run(page);
  await count.fill("8");
  await run(page);
  assertEquals(await echoed(page), {
    Count: 8,
    Rounded: false,
    Unit: "mm",
    Note: "\nfirst\r\nsecond\n",
    Tags: ["a", "b"],
    Text: text,
  });
  await run(page);
  assertEquals(await keysIn(page, "cached"), ["Echo"]);
});

browserTest(
  "a failed run says where and why, and can be mended on the spot",
  {},
  async (page, url) => {
    await page.goto(`${url}/pipelines/wet-days`);
    const csv = page.getByRole("textbox", { name: "Csv" });
    await csv.fill("location,precipitation\nOslo,2,3\nBergen");
    await run(page, "Failed");
    assertEquals(await keysIn(page, "failed"), ["Rows"]);
    assertStringIncludes(await page.innerText("#remarks"), "line 2");
    await csv.fill("location,precipitation\nOslo,2");
    await run(page);
    assertStringIncludes(await page.innerText("#outputs"), "Oslo\t1\t2");
  },
);

browserTest(
  "progress shows live, and a run can be cancelled and replayed",
  {},
  async (page, url) => {
    const node = (key: string, state: string) =>
      page.locator(`[data-key=${key}][data-state=${state}]`).waitFor();
    await page.goto(`${url}/pipelines/gated`);
    await run(page, "Running");
    await node("First", "running");
    await page.getByRole("spinbutton").fill("42");
    await openGate(url);
    await node("First", "executed");
    await node("Second", "running");

    await page.getByRole("button", { name: "Cancel" }).click();
    await page.locator("#summary", { hasText: "Cancelled" }).waitFor();
    assertEquals(await page.getByRole("spinbutton").inputValue(), "42");
    await running(page, () => page.getByRole("button", { name: "Replay" }).click(), "Running");
    await node("First", "running");
    await openGate(url);
    await node("Second", "running");
    await openGate(url);
    assertEquals(await page.innerText("#outputs .figure"), "1");
  },
);

browserTest("hostile names, values and errors stay text", {}, async (page, url) => {
  async function check(): Promise<void> {
    assertEquals(await page.locator("#planted").count(), 0);
    assertStringIncludes(await page.innerText("main"), "<img id=planted");
  }
  await page.goto(`${url}/pipelines/hostile`);
  await run(page);
  for (const node of await page.locator(".graph-node").all()) {
    const key = (await node.getAttribute("data-key"))!;
    await node.click();
    await page.locator("#inspector h2").getByText(key, { exact: true }).waitFor();
    await check();
  }
  const failed = await page.request.post(`${url}/v1/pipelines/hostile/runs?targets=Thrown`);
  for (
    const path of [
      `/runs/${(await failed.json()).run}`,
      "/",
      "/pipelines/hostile/edit",
      "/pipelines/hostile/versions",
    ]
  ) {
    await page.goto(url + path);
    await check();
  }
});

browserTest("a wide output gets the room that it needs, and the run's id can be copied", {
  context: { permissions: ["clipboard-read", "clipboard-write"] },
}, async (page, url) => {
  const row = Object.fromEntries([..."abcdefgh"].map((name) => [name, "Some words"]));
  const nodes = [
    { key: "Row", kind: "parameter", value: row },
    { key: "Rows", kind: "provider", provider: "expr@1", config: { expr: "[row, row]" } },
  ];
  const edges = [{ from: "Row", to: "Rows", input: "row" }];
  await page.request.put(`${url}/v1/pipelines/wide`, {
    data: { format: 1, nodes, edges, outputs: ["Rows"] },
  });
  await page.goto(`${url}/pipelines/wide`);
  await run(page);
  const table = page.locator("#outputs .scroll");
  assertEquals(await table.evaluate((box) => box.scrollWidth - box.clientWidth), 0);

  await page.getByRole("button", { name: "Copy id" }).click();
  await page.getByText("Copied").waitFor();
  assertEquals(
    `${url}/runs/${await page.evaluate(() => navigator.clipboard.readText())}`,
    page.url(),
  );
});
