/** The programs that benchmarks start, and the client that calls them. */
import { fileURLToPath } from "node:url";
import { assert } from "@std/assert";
import { tempDir } from "../support/system.ts";

export const TOKEN = "a token for the benchmarks";
export const SECRET = "a secret for the benchmarks";

/** Runs a file of this folder in a process of its own. */
export function command(file: string, args: string[] = []): Deno.Command {
  const [config, path] = ["deno.json", file]
    .map((name) => fileURLToPath(new URL(name, import.meta.url)));
  return new Deno.Command(Deno.execPath(), {
    args: ["run", "-A", "--quiet", "--v8-flags=--expose-gc", "--config", config, path, ...args],
    stdin: "null",
    stdout: "piped",
    stderr: "inherit",
  });
}

/** Runs a program to its end, and returns the lines of JSON that it printed. */
export async function linesOf<T>(file: string, args: string[] = []): Promise<T[]> {
  const { success, stdout } = await command(file, args).output();
  assert(success, `${file} failed`);
  return new TextDecoder().decode(stdout).trim().split("\n").map((line) => JSON.parse(line));
}

// deno-lint-ignore no-explicit-any
export type Json = any;

export interface Client {
  /** Returns the answer's JSON, and throws unless it is a success. */
  call(method: string, path: string, body?: string, headers?: HeadersInit): Promise<Json>;
}

export function clientOf(url: string): Client {
  return {
    async call(method, path, body, headers = { authorization: `Bearer ${TOKEN}` }) {
      const response = await fetch(url + path, {
        method,
        body,
        headers: { "content-type": "application/json", ...headers },
      });
      const text = await response.text();
      assert(response.ok, text.slice(0, 1_000));
      return JSON.parse(text);
    },
  };
}

/** Starts a server of `programs/` on a new database. It prints its URL; its log is dropped. */
export async function startServer(name: string): Promise<Client & AsyncDisposable> {
  const folder = await tempDir();
  const child = command(`programs/${name}.ts`, [`file:${folder.path}/bench.db`]).spawn();
  const reader = child.stdout.getReader();
  const url = new TextDecoder().decode((await reader.read()).value).split("\n")[0];
  reader.releaseLock();
  const logged = child.stdout.pipeTo(new WritableStream());
  return {
    ...clientOf(url),
    async [Symbol.asyncDispose]() {
      child.kill();
      await Promise.all([child.status, logged]);
      await folder[Symbol.asyncDispose]();
    },
  };
}

/** Makes `count` calls, 32 at a time. */
export async function load(count: number, call: (index: number) => Promise<void>): Promise<void> {
  let next = 0;
  await Promise.all(Array.from({ length: 32 }, async () => {
    while (next < count) await call(next++);
  }));
}
