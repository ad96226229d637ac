import { assertEquals, assertStringIncludes } from "@std/assert";
import { createHmac } from "node:crypto";
import { browserTest, running } from "./support.ts";

const SECRET = "a secret for the tests";
const TRIGGER = {
  pipeline: "controls",
  scheme: "github",
  secret: "EDGELINE_SECRET_A",
  params: { Count: "body.count", Text: "'x'" },
};

for (const javaScriptEnabled of [true, false]) {
  const name = `a refused delivery is replayed, ${javaScriptEnabled ? "with" : "without"} script`;
  browserTest(name, {
    env: { EDGELINE_SECRET_A: SECRET },
    context: { javaScriptEnabled, viewport: { width: 375, height: 800 } },
    refusals: [422],
  }, async (page, url) => {
    const trigger = `${url}/v1/triggers/counts`;
    await page.request.put(trigger, { data: TRIGGER });
    const data = JSON.stringify({ count: 77 });
    const headers = {
      "content-type": "application/json",
      "x-github-event": "push",
      "x-github-delivery": "1",
      "x-hub-signature-256": `sha256=${createHmac("sha256", SECRET).update(data).digest("hex")}`,
    };
    await page.request.post(`${url}/webhooks/counts`, { data, headers });

    await page.goto(`${url}/triggers/counts`);
    await page.locator("tr", { hasText: "Invalid" }).getByRole("link").click();
    const replay = page.getByRole("button", { name: "Replay" });
    await replay.click();
    await page.getByText("Cannot replay the delivery").waitFor();
    if (!javaScriptEnabled) await page.getByRole("link", { name: "Go back" }).click();

    const params = { ...TRIGGER.params, Count: "body.count % 10" };
    await page.request.put(trigger, { data: { ...TRIGGER, params } });
    await running(page, () => replay.click());
    assertStringIncludes(await page.innerText("#outputs"), '"Count": 7');
    await page.getByRole("link", { name: "counts" }).click();
    const log = page.locator(".scroll", { hasText: "Succeeded" });
    assertEquals(await log.evaluate((box) => box.scrollWidth - box.clientWidth), 0);
  });
}
