import { assertEquals } from "@std/assert";
import { Buffer } from "node:buffer";
import type { Page } from "playwright-core";
import { browserTest, run } from "./support.ts";

async function echoedText(page: Page, url: string): Promise<string> {
  await run(page);
  const answer = await page.request.get(page.url().replace(url, `${url}/v1`));
  return (await answer.json()).outputs.Echo.Text;
}

for (const javaScriptEnabled of [true, false]) {
  const name = `a number is never misread, ${javaScriptEnabled ? "with" : "without"} script`;
  const typed = ["2,5", "1 000", "1e", "5mm"];
  browserTest(name, {
    context: { javaScriptEnabled },
    refusals: typed.map(() => 422),
  }, async (page, url) => {
    await page.goto(`${url}/pipelines/weather`);
    const minRain = page.getByRole("spinbutton", { name: "MinRain" });
    for (const text of typed) {
      await minRain.clear();
      await minRain.pressSequentially(text);
      await page.click("#run");
      await page.getByText(`Cannot read "${text}" as a number; write a point`).waitFor();
      assertEquals(await minRain.inputValue(), text);
    }
    assertEquals((await (await page.request.get(`${url}/v1/runs`)).json()).items, []);
  });
}

browserTest("the arrow keys step a number within its range", {}, async (page, url) => {
  await page.goto(`${url}/pipelines/weather`);
  const minHeat = page.getByRole("spinbutton", { name: "MinHeat" });
  for (
    const [text, key, stepped] of [
      ["", "ArrowUp", "31"],
      ["1.1", "ArrowDown", "0.1"],
      ["59.5", "ArrowUp", "60"],
      ["-90", "ArrowDown", "-90"],
      ["2,5", "ArrowUp", "2,5"],
    ]
  ) {
    await minHeat.fill(text);
    await minHeat.press(key);
    assertEquals(await minHeat.inputValue(), stepped);
  }
});

browserTest("of a file and typed text the later counts, and a file can be removed", {
  refusals: [422, 422],
}, async (page, url) => {
  const text = page.getByRole("textbox", { name: "Text" });
  const buffer = Buffer.from([0xca, 0xe8, 0xe5, 0xe2]);
  const choose = () =>
    page.getByLabel("A file for Text").setInputFiles({
      name: "a.csv",
      mimeType: "text/csv",
      buffer,
    });
  async function refused(): Promise<void> {
    await choose();
    await page.click("#run");
    await page.locator(".error", { hasText: "declare its charset" }).waitFor();
  }
  await page.goto(`${url}/pipelines/controls`);
  await refused();
  await text.fill("typed later");
  assertEquals(await echoedText(page, url), "typed later");

  await text.fill("typed earlier");
  await refused();
  await page.getByRole("button", { name: "Remove file" }).click();
  assertEquals(await echoedText(page, url), "typed earlier");

  await text.fill("replaced");
  await choose();
  await page.getByRole("combobox", { name: "Charset" }).selectOption("windows-1251");
  assertEquals(await echoedText(page, url), "Киев");
});
