/** Starts a server in a process of its own, and Chromium, and watches the page for faults. */
import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import { fileURLToPath } from "node:url";
import { assertEquals } from "@std/assert";
import { type Browser, type BrowserContextOptions, chromium, type Page } from "playwright-core";
import { eventually } from "../../support/api.ts";
import { tempDir } from "../../support/system.ts";

export const ROOT = fileURLToPath(new URL("../../..", import.meta.url));
/** What `deno task start` runs. */
export const EXAMPLE_SERVER = "examples/serve.ts";
const FIXTURE_SERVER = "tests/functions/dashboard/server.ts";
const NAMES = ["chromium", "chromium-browser", "google-chrome"];

function findChromium(): string {
  const folders = (Deno.env.get("PATH") ?? "").split(delimiter);
  const found = Deno.env.get("CHROMIUM") ||
    NAMES.flatMap((name) => folders.map((folder) => join(folder, name))).find(existsSync);
  if (found) return found;
  throw new Error("These tests need Chromium: put it on PATH, or set CHROMIUM to its path");
}

export function launch(): Promise<Browser> {
  // Text with grey edges looks the same on every screen, and packs smaller.
  const args = ["--disable-quic", "--disable-lcd-text"];
  return chromium.launch({ executablePath: findChromium(), args });
}

export interface ServerOptions {
  readonly entry?: string;
  readonly env?: Record<string, string>;
}

/** A server on a free port of loopback, with a new database. */
export async function startServer(
  { entry = FIXTURE_SERVER, env }: ServerOptions = {},
): Promise<{ url: string } & AsyncDisposable> {
  const folder = await tempDir();
  const child = new Deno.Command(Deno.execPath(), {
    args: ["run", "-A", entry],
    cwd: ROOT,
    env: {
      PORT: "0",
      EDGELINE_HOST: "127.0.0.1",
      EDGELINE_TOKEN: "",
      DATABASE_URL: `file:${join(folder.path, "test.db")}`,
      ...env,
    },
    stdout: "piped",
  }).spawn();
  const address = Promise.withResolvers<string>();
  // The log is read to its end, or a full pipe would stop the server.
  const drained = (async () => {
    for await (const text of child.stdout.pipeThrough(new TextDecoderStream())) {
      const url = /listening on (\S+)/i.exec(text)?.[1];
      if (url) address.resolve(url);
    }
    address.reject(new Error(`${entry} ended before it listened`));
  })();
  return {
    url: await address.promise,
    async [Symbol.asyncDispose]() {
      child.kill("SIGKILL");
      await Promise.all([child.status, drained]);
      await folder[Symbol.asyncDispose]();
    },
  };
}

export interface VisitOptions extends ServerOptions {
  readonly context?: BrowserContextOptions;
  /** The error statuses that the test provokes, in order. Chromium logs each on the console. */
  readonly refusals?: readonly number[];
}

/** Registers a test in a browser. Any console error, violation of the policy or alert fails it. */
export function browserTest(
  name: string,
  options: VisitOptions,
  walk: (page: Page, url: string) => Promise<void>,
): void {
  // Playwright keeps timers and pipes of its own past `close`.
  Deno.test(name, { sanitizeOps: false, sanitizeResources: false }, async () => {
    await using browser = await launch();
    await using server = await startServer(options);
    const page = await browser.newPage({
      viewport: { width: 1440, height: 900 },
      ...options.context,
    });
    page.setDefaultTimeout(60_000);
    const faults: string[] = [];
    const refusals: number[] = [];
    page.on("pageerror", (error) => faults.push(`${error.stack}`));
    page.on("console", (message) => {
      const status = /^Failed to load resource: .* status of (\d+)/.exec(message.text())?.[1];
      if (status) refusals.push(Number(status));
      else if (message.type() === "error") faults.push(message.text());
    });
    page.on("request", (request) => {
      const { origin, protocol } = new URL(request.url());
      if (protocol !== "data:" && origin !== new URL(server.url).origin) faults.push(request.url());
    });
    page.on("dialog", (dialog) => {
      if (dialog.type() !== "beforeunload") faults.push(`A dialog: ${dialog.message()}`);
      return dialog.accept();
    });
    await walk(page, server.url);
    assertEquals({ faults, refusals }, { faults: [], refusals: [...options.refusals ?? []] });
  });
}

/** Does something that starts a run, and waits for that run's page to show a status. */
export async function running(
  page: Page,
  start: () => Promise<unknown>,
  status = "Succeeded",
): Promise<void> {
  const before = new URL(page.url()).pathname;
  await start();
  await page.waitForURL(({ pathname }) => pathname !== before && /\/runs\/[^/]+$/.test(pathname));
  await page.locator("#summary h2", { hasText: status }).waitFor();
}

/** Presses the form's button, and waits for the run. */
export function run(page: Page, status?: string): Promise<void> {
  return running(page, () => page.locator("#run").click(), status);
}

/** The keys that the graph shows in a state, sorted. */
export async function keysIn(page: Page, state: string): Promise<string[]> {
  const nodes = await page.locator(`.graph-node[data-state=${state}]`).all();
  return (await Promise.all(nodes.map((node) => node.getAttribute("data-key")))).map(String).sort();
}

/** Lets the `gate` node of a run go on, as soon as it waits. */
export async function openGate(url: string): Promise<void> {
  const open = async () => (await fetch(new URL("/open-gates", url), { method: "POST" })).json();
  await eventually(open, "a gate");
}
