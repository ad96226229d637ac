import { assertEquals, assertStringIncludes } from "@std/assert";
import { browserTest, run } from "./support.ts";

for (const javaScriptEnabled of [true, false]) {
  const name = `a version is edited and restored, ${javaScriptEnabled ? "with" : "without"} script`;
  browserTest(name, { context: { javaScriptEnabled } }, async (page, url) => {
    const minHeat = page.getByRole("spinbutton", { name: "MinHeat" });
    await page.goto(`${url}/pipelines/weather`);
    await page.getByRole("link", { name: "Edit" }).click();
    const editor = page.getByLabel("Document");
    await editor.fill((await editor.inputValue()).replace('"default": 30', '"default": 25'));
    await page.getByRole("button", { name: "Save" }).click();
    await page.getByText("Version 2 is stored").waitFor();
    assertEquals(await minHeat.inputValue(), "25");

    await page.getByRole("link", { name: "Versions" }).click();
    assertEquals((await page.innerText("del")).trim(), '"default": 30,');
    assertEquals((await page.innerText("ins")).trim(), '"default": 25,');
    await page.getByRole("link", { name: "Version 1" }).click();
    await page.getByRole("button", { name: "Restore version 1" }).click();
    await page.getByText("Version 3 is stored").waitFor();
    assertEquals(await minHeat.inputValue(), "30");
    await run(page);
    assertStringIncludes(await page.innerText("#outputs"), "New York");
  });
}

browserTest(
  "mistakes are marked on their lines while the text is edited",
  {},
  async (page, url) => {
    await page.goto(`${url}/pipelines/weather/edit`);
    const editor = page.getByLabel("Document");
    const text = await editor.inputValue();
    await editor.fill(text.replace('"readings@1"', '"reading@1"'));
    await page.locator(".mistake", { hasText: 'did you mean "readings@1"' }).waitFor();
    assertStringIncludes(await page.innerText(".wrong"), '"reading@1"');

    await editor.fill(text.replace('"format": 1', '"format" 1'));
    await page.getByRole("link", { name: "Line 2", exact: true }).click();
    await page.keyboard.type(":");
    await page.locator("#verdict", { hasText: "No mistakes" }).waitFor();
    assertEquals(await page.locator(".wrong").count(), 0);
  },
);

browserTest("a save that meets another's change keeps the text, and shows theirs", {
  refusals: [412],
}, async (page, url) => {
  await page.goto(`${url}/pipelines/controls/edit`);
  const editor = page.getByLabel("Document");
  const text = await editor.inputValue();
  await page.request.put(`${url}/v1/pipelines/controls`, {
    data: JSON.parse(text.replace("One parameter", "Theirs")),
  });
  await editor.fill(text.replace("One parameter", "Mine"));
  await editor.press("Control+Enter");
  await page.locator("#conflict ins", { hasText: "Theirs" }).waitFor();
  await page.getByRole("button", { name: "Save over version 2" }).click();
  await page.getByText("Version 3 is stored").waitFor();
  assertStringIncludes(await page.innerText(".heading"), "Mine of each kind");
});

browserTest("a pipeline is created, run and archived", { refusals: [422] }, async (page, url) => {
  await page.goto(url);
  await page.getByRole("link", { name: "New pipeline" }).click();
  await page.getByRole("button", { name: "Create" }).click();
  await page.locator("#name[aria-invalid]:focus").fill("circle");
  await page.keyboard.press("Enter");
  await run(page);
  assertEquals(await page.innerText("#outputs .figure"), "12.56636");
  await page.getByRole("link", { name: "Versions" }).click();
  await page.getByText("Archive…").click();
  await page.getByRole("button", { name: "Archive", exact: true }).click();
  await page.getByText("This pipeline is archived").waitFor();
});

browserTest("a restore that meets another's change shows it, and can be tried again", {
  refusals: [412],
}, async (page, url) => {
  const address = `${url}/v1/pipelines/gated`;
  const { document } = await (await page.request.get(address)).json();
  await page.request.put(address, { data: { ...document, description: "Mine" } });
  await page.goto(`${url}/pipelines/gated/versions?version=1`);
  await page.request.put(address, { data: { ...document, description: "Theirs" } });
  const restore = page.getByRole("button", { name: "Restore version 1" });
  await restore.click();
  await page.locator("ins", { hasText: "Theirs" }).waitFor();
  await page.getByRole("link", { name: "Version 1" }).click();
  await restore.click();
  await page.getByText("Version 4 is stored").waitFor();
});
