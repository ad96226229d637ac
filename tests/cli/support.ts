import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { assertEquals } from "@std/assert";
import type { Host } from "../../cli/host.ts";
import { main } from "../../cli/program.ts";
import { serve, type Server } from "../../functions/platforms/local.ts";
import { Registry } from "../../lib/mod.ts";
import { systemTest, tempDir } from "../support/system.ts";
import { double } from "./providers_fixture.ts";

export const TOKEN = "a token for the tests";

/** A path in the checkout. */
export function inRoot(path: string): string {
  return fileURLToPath(new URL(`../../${path}`, import.meta.url));
}

export const PROVIDERS = ["--providers", inRoot("tests/cli/providers_fixture.ts")];

export const CSV = "location,precipitation\nOslo,7.5\nOslo,2\nLima,0\n";

/** Items -> each Item -> Doubled -> All */
export const DOUBLES = {
  format: 1,
  nodes: [
    { key: "Items", kind: "parameter", schema: { type: "array", items: { type: "number" } } },
    { key: "Item", kind: "each" },
    { key: "Doubled", kind: "provider", provider: "double@1" },
    { key: "All", kind: "collect", over: "Item" },
  ],
  edges: [
    { from: "Items", to: "Item" },
    { from: "Item", to: "Doubled", input: "item" },
    { from: "Doubled", to: "All" },
  ],
  outputs: ["All"],
};

/** A document whose outputs are its parameters, by default all of them. */
export function echo(schemas: [string, object][], outputs = schemas.map(([key]) => key)): object {
  const nodes = schemas.map(([key, schema]) => ({ key, kind: "parameter", schema }));
  return { format: 1, nodes, edges: [], outputs };
}

export interface Result {
  code: number;
  out: string;
  err: string;
  /** The status lines, in the order in which they were shown. */
  statuses: string[];
}

export interface Circumstances extends Partial<Pick<Host, "variables" | "home">> {
  stdin?: string;
  isTerminal?: boolean;
  signal?: AbortSignal;
  /** Hears standard error as it is written. */
  onMessage?(text: string): void;
}

/** A folder with `wet.json`, `doubles.json` and `rain.csv`, and a command line that stands in it. */
export class Desk {
  /** Added to every call. */
  common: string[] = [];
  /** Added to the calls that need the user's code. */
  code: string[] = PROVIDERS;

  constructor(readonly path: string) {
    Deno.copyFileSync(inRoot("examples/wet_days.json"), join(path, "wet.json"));
    this.write("doubles.json", DOUBLES);
    this.write("rain.csv", CSV);
  }

  write(name: string, content: string | Uint8Array | object): void {
    const path = join(this.path, name);
    if (content instanceof Uint8Array) return Deno.writeFileSync(path, content);
    Deno.writeTextFileSync(path, typeof content === "string" ? content : JSON.stringify(content));
  }

  read(name: string): string {
    return Deno.readTextFileSync(join(this.path, name));
  }

  /** Calls the command line in this process. A string is split at its spaces. */
  async call(line: string | string[], given: Circumstances = {}): Promise<Result> {
    const { stdin = "", isTerminal = false, signal = new AbortController().signal } = given;
    const result: Result = { code: -1, out: "", err: "", statuses: [] };
    const stream = (name: "out" | "err"): Host["stdout"] => ({
      isTerminal,
      write(text): Promise<void> {
        result[name] += text;
        if (name === "err") given.onMessage?.(text);
        return Promise.resolve();
      },
    });
    const args = typeof line === "string" ? line.split(" ").filter(Boolean) : line;
    result.code = await main([...this.common, ...args], {
      variables: given.variables ?? {},
      cwd: this.path,
      home: given.home ?? this.path,
      stdout: stream("out"),
      stderr: stream("err"),
      columns: () => 80,
      status: (line) => result.statuses.push(line),
      readStdin: () => Promise.resolve(new TextEncoder().encode(stdin)),
      interruption: () => signal,
    });
    return result;
  }

  /** What a call that must succeed prints. */
  async text(line: string | string[], given?: Circumstances): Promise<string> {
    const { code, out, err } = await this.call(line, given);
    assertEquals(code, 0, err);
    return out;
  }

  // deno-lint-ignore no-explicit-any -- each test knows the shape
  async json(line: string | string[], given?: Circumstances): Promise<any> {
    return JSON.parse(await this.text(line, given));
  }

  /** What a call that must exit with `code`, and print nothing, says. */
  async refusal(code: number, line: string | string[], given?: Circumstances): Promise<string> {
    const result = await this.call(line, given);
    assertEquals([result.code, result.out], [code, ""], result.err);
    return result.err;
  }

  /** Starts a server with the fixture's code, and points every later call at it. */
  async serve(): Promise<Server> {
    const server = await serve({
      variables: { PORT: 0, DATABASE_URL: join(this.path, "server.db"), EDGELINE_TOKEN: TOKEN },
      registry: new Registry([double]),
      basePath: "/edge",
      signals: false,
      log: false,
    });
    this.common = ["--url", `${server.url}/`, "--token", TOKEN];
    this.code = [];
    return server;
  }
}

/** A signal that is aborted when the fixture's provider has begun to wait. */
export function whenWaiting(): AbortSignal {
  const controller = new AbortController();
  addEventListener("edgeline-test-waiting", () => controller.abort(), { once: true });
  return controller.signal;
}

export function deskTest(name: string, test: (desk: Desk) => Promise<void>): void {
  systemTest(name, async () => {
    await using folder = await tempDir();
    await test(new Desk(folder.path));
  });
}

/** One test, on the local database and on a server. */
export function bothTest(name: string, test: (desk: Desk) => Promise<void>): void {
  deskTest(`${name}, locally`, test);
  deskTest(`${name}, on a server`, async (desk) => {
    await using _server = await desk.serve();
    await test(desk);
  });
}
