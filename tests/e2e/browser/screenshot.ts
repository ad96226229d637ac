/** `deno task screenshot`: retakes docs/screenshot.png, of a rerun of the weather pipeline. */
import { join } from "node:path";
import UPNG from "upng-js";
import { EXAMPLE_SERVER, launch, ROOT, run, startServer } from "./support.ts";

const path = join(ROOT, "docs", "screenshot.png");
await using browser = await launch();
await using server = await startServer({ entry: EXAMPLE_SERVER });
const page = await browser.newPage({ viewport: { width: 1440, height: 900 } });
await page.goto(`${server.url}/pipelines/weather`);
await run(page);
await page.getByRole("spinbutton", { name: "MinRain" }).fill("5");
await run(page);
await page.mouse.move(0, 0);
const image = UPNG.decode(await page.screenshot({ fullPage: true }));
// A palette of 256 colours makes it far smaller, and looks the same.
const png = UPNG.encode(UPNG.toRGBA8(image), image.width, image.height, 256);
await Deno.writeFile(path, new Uint8Array(png));
console.log(`Wrote ${path}: ${Math.round((await Deno.stat(path)).size / 1000)} kB`);
