/** Builds Workers as users do, and runs them in workerd with the settings of `wrangler.jsonc`. */
import { join } from "node:path";
import { createInterface } from "node:readline";
import type { Readable } from "node:stream";
import { fileURLToPath } from "node:url";
import { assert, assertEquals } from "@std/assert";
import { Miniflare } from "miniflare";
import type { Statement } from "../../../lib/store/database.ts";
import { Api, eventually, type Json, TOKEN } from "../../support/api.ts";
import type { Invocation } from "./worker.ts";

export const ROOT = fileURLToPath(new URL("../../..", import.meta.url));
export const FREE_PLAN_QUERIES = 50;

export const wrangler = JSON.parse(
  Deno.readTextFileSync(join(ROOT, "wrangler.jsonc")).replace(/^\s*\/\/.*$/gm, ""),
);

/** Runs `deno task build`, and returns the module that it wrote. */
export async function build(entry?: string, output = "dist/worker.js"): Promise<string> {
  const args = ["task", "build", ...entry === undefined ? [] : [entry, output]];
  const { success, stderr } = await new Deno.Command(Deno.execPath(), { args, cwd: ROOT }).output();
  assert(success, new TextDecoder().decode(stderr));
  return Deno.readTextFile(output.startsWith("dist") ? join(ROOT, output) : output);
}

/** The Worker of `worker.ts`, which the `test` task builds first. */
export function testWorker(): string {
  return Deno.readTextFileSync(join(ROOT, "dist/test/worker.js"));
}

interface Options {
  /** Besides the token; `undefined` unsets one. */
  variables?: Record<string, string | undefined>;
  /** Whether it has the D1 binding, or the folder that keeps that database. Default true. */
  d1?: boolean | string;
}

export class Workerd implements AsyncDisposable {
  readonly api: Api;
  readonly #lines: string[] = [];
  readonly #miniflare: Miniflare;
  #disposed: Promise<void> | undefined;

  constructor(contents: string, { variables, d1 = true }: Options = {}) {
    const bindings = Object.entries({ EDGELINE_TOKEN: TOKEN, ...variables });
    this.#miniflare = new Miniflare({
      cf: false,
      host: "127.0.0.1",
      port: 0,
      modules: [{ type: "ESModule", path: "worker.js", contents }],
      compatibilityDate: wrangler.compatibility_date,
      compatibilityFlags: wrangler.compatibility_flags,
      d1Databases: d1 ? [wrangler.d1_databases[0].binding] : [],
      d1Persist: typeof d1 === "string" && d1,
      bindings: Object.fromEntries(bindings.filter(([, value]) => value !== undefined)),
      unsafeTriggerHandlers: true,
      handleRuntimeStdio: (...streams: Readable[]) => {
        for (const input of streams) {
          createInterface({ input }).on("line", (line) => this.#lines.push(line));
        }
      },
    });
    this.api = new Api(async (path, init) => fetch(new URL(path, await this.url()), init));
  }

  url(): Promise<URL> {
    return this.#miniflare.ready as Promise<URL>;
  }

  async probe(name: string, body?: unknown): Promise<Json> {
    const answer = await this.api.call("POST", `/test/${name}`, body);
    assertEquals(answer.status, 200, answer.text);
    return answer.body;
  }

  /** Runs statements on its D1 database, outside any invocation of Edgeline. */
  sql(...statements: Statement[]): Promise<unknown[][][]> {
    return this.probe("sql", statements);
  }

  /** Fires a cron trigger, by default that of `wrangler.jsonc`, and waits for its end. */
  async cron(time: string, cron: string = wrangler.triggers.crons[0]): Promise<string> {
    const query = new URLSearchParams({ cron, time: `${Date.parse(`2026-01-01T${time}Z`)}` });
    return (await this.api.get(`/cdn-cgi/handler/scheduled?${query}`)).text;
  }

  /**
   * Waits for all background work, and returns what happened since the last call. No invocation
   * may have passed the limit on queries, and neither Edgeline nor workerd may have complained.
   */
  async settle(): Promise<{ invocations: Invocation[]; calls: unknown[] }> {
    const seen = await eventually(async () => {
      const seen = await this.probe("seen");
      return seen.invocations.every(({ pending }: Invocation) => pending === 0) && seen;
    }, "the end of background work");
    await this.probe("forget");
    assertEquals(seen.invocations.filter((i: Invocation) => i.queries > FREE_PLAN_QUERIES), []);
    assertEquals(this.complaints(), []);
    return seen;
  }

  /** The errors that Edgeline logged, and whatever workerd itself had to say. */
  complaints(): string[] {
    return this.#lines.filter((line) => !/^\{.*"event":"(?!error)/.test(line));
  }

  /** Kills workerd, whatever it is doing. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.#disposed ??= this.#miniflare.dispose();
  }
}
