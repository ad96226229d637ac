import { assert, assertEquals, assertStringIncludes } from "@std/assert";
import type { Page } from "playwright-core";
import { browserTest, EXAMPLE_SERVER, keysIn, run, running } from "./support.ts";

const REUSED = ["Days[NewYork]", "Days[Seattle]", "HotDays[NewYork]", "HotDays[Seattle]"];

async function firstMinute(page: Page, url: string): Promise<void> {
  await page.goto(url);
  await page.getByRole("heading", { name: "weather", exact: true }).click();
  await page.locator(".graph-node[data-key=Comparison]").waitFor();
  await run(page);

  const minRain = page.getByRole("spinbutton", { name: "MinRain" });
  await minRain.fill("5");
  await running(page, () => minRain.press("Enter"));
  assertEquals(await keysIn(page, "cached"), REUSED);
  assertEquals(await keysIn(page, "unneeded"), ["Readings", "Table"]);
  assertEquals(await keysIn(page, "executed"), [
    "Comparison",
    "WetDays[NewYork]",
    "WetDays[Seattle]",
  ]);
  assertStringIncludes(await page.innerText("#outputs"), "Seattle\t263\t63");
  assertEquals(await minRain.inputValue(), "5");

  await page.locator(".graph-node[data-key=Table]").click();
  await page.locator("#inspector", { hasText: /csv.parse@1.*2012-01-01/s }).waitFor();
}

browserTest(
  "the first minute shows which nodes were reused",
  { entry: EXAMPLE_SERVER },
  firstMinute,
);

browserTest("the first minute works with no script", {
  entry: EXAMPLE_SERVER,
  context: { javaScriptEnabled: false },
}, firstMinute);

browserTest("every page fits a narrow screen, in the dark", {
  context: { viewport: { width: 390, height: 800 }, colorScheme: "dark" },
}, async (page, url) => {
  await firstMinute(page, url);
  const paths = [
    "/",
    "/new",
    "/runs",
    "/triggers",
    "/cache",
    "/pipelines/hostile",
    "/pipelines/weather/edit",
    "/pipelines/weather/versions",
  ];
  for (const address of [page.url(), ...paths.map((path) => url + path)]) {
    await page.goto(address);
    assertEquals(await page.evaluate(() => document.documentElement.scrollWidth), 390, address);
  }
  const background = await page.evaluate(() =>
    getComputedStyle(document.documentElement).backgroundColor
  );
  assert(background.match(/\d+/g)!.every((part) => Number(part) < 40), background);
});

browserTest(
  "the keyboard keeps its place, from run to run and node to node",
  {},
  async (page, url) => {
    await page.goto(`${url}/pipelines/weather`);
    await page.getByRole("spinbutton", { name: "MinRain" }).focus();
    await running(page, () => page.keyboard.press("Enter"));
    const first = page.url();
    await page.keyboard.type("5");
    await running(page, () => page.keyboard.press("Enter"));
    assertEquals(await keysIn(page, "cached"), REUSED);
    assertStringIncludes(await page.locator("#said").innerText(), "3 executed 4 cached");

    await page.keyboard.type("8");
    await page.locator(".graph-node[data-key=Readings]").focus();
    await page.keyboard.press("Enter");
    await page.locator(".graph-node.is-selected:focus").waitFor();
    await page.keyboard.press("Escape");
    await page.locator(".graph-node[data-key=Readings]:not(.is-selected):focus").waitFor();
    assertEquals(await page.getByRole("spinbutton", { name: "MinRain" }).inputValue(), "8");

    await page.goBack();
    await page.locator("#summary", { hasText: "9 executed" }).waitFor();
    assertEquals(page.url(), first);
  },
);
