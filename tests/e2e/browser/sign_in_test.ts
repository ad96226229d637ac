import { assert, assertEquals } from "@std/assert";
import type { Page } from "playwright-core";
import { TOKEN } from "../../support/api.ts";
import { browserTest, openGate, run } from "./support.ts";

const env = { EDGELINE_TOKEN: TOKEN, PREFIX: "/tools/edgeline" };

async function signIn(page: Page, token: string): Promise<void> {
  await page.getByLabel("Token").fill(token);
  await page.getByRole("button", { name: "Sign in" }).click();
}

browserTest("under a prefix, signing in admits pages, images and events, until signing out", {
  env,
  refusals: [401, 401, 401],
}, async (page, url) => {
  await page.goto(`${url}/pipelines/gated`);
  const colour = await page.getByRole("button").evaluate((button) =>
    getComputedStyle(button).color
  );
  assertEquals(colour, "rgb(255, 255, 255)", "The sign-in page has its style");
  await signIn(page, "not the token");
  await page.getByText("That is not this server's token").waitFor();
  await signIn(page, TOKEN);

  await run(page, "Running");
  assert(page.url().startsWith(`${url}/runs/`));
  assertEquals(await page.evaluate(() => document.cookie), "");
  await openGate(url);
  await openGate(url);
  await page.locator("#summary", { hasText: "Succeeded" }).waitFor();
  for (const home of [url, `${url}/`]) {
    await page.goto(home);
    await page.locator(".tile img").first().evaluate((image: HTMLImageElement) => image.decode());
  }
  // An image that was still on its way would be refused once the cookie is gone.
  await page.getByRole("link", { name: "Cache" }).click();

  await page.getByRole("button", { name: "Sign out" }).click();
  await page.getByLabel("Token").waitFor();
  assertEquals((await page.goto(`${url}/runs`))!.status(), 401);
});

browserTest("a session that ends loses no edit", { env, refusals: [401] }, async (page, url) => {
  await page.goto(`${url}/sign-in`);
  await signIn(page, TOKEN);
  await page.getByRole("heading", { name: "weather", exact: true }).click();
  await page.getByRole("spinbutton", { name: "MinRain" }).fill("5");
  await page.context().clearCookies();
  await page.click("#run");
  await page.getByRole("alert").getByText("You are signed out").waitFor();
  assertEquals(await page.getByRole("spinbutton", { name: "MinRain" }).inputValue(), "5");
});
