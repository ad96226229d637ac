/** Edgeline for tests: an app in this process, or a server in a process of its own. */
import { fileURLToPath } from "node:url";
import { assert } from "@std/assert";
import { type AppOptions, assembleApp, type AssembledApp } from "../../functions/app.ts";
import type { LogEntry } from "../../lib/context/context.ts";
import type { Database, Rows, Statement } from "../../lib/store/database.ts";
import { openDatabase } from "../../lib/store/drivers/open.ts";
import { registry } from "../contract/providers.ts";
import { Api, eventually, TOKEN } from "./api.ts";
import { tempDir } from "./system.ts";

/** One call to the database. */
export interface RoundTrip {
  statements: readonly Statement[];
  mode: "read" | "write";
  /** Absent if it failed, or has not ended. */
  rows?: Rows[];
}

export interface TestAppOptions extends Partial<Omit<AppOptions, "db">> {
  /** An SQLite file to share or to reopen. Default: a new one, which is removed at the end. */
  file?: string;
  /** Stands between the app and its database, as to make some batches fail. */
  wrap?(db: Database): Database;
}

export interface TestApp extends AsyncDisposable {
  app: AssembledApp;
  api: Api;
  /** The path of its database. */
  file: string;
  /** What it has logged. */
  log: LogEntry[];
  /** Its calls to the database. A test may empty it. */
  roundTrips: RoundTrip[];
  /** Runs statements on its database, uncounted. */
  sql(...statements: Statement[]): Promise<Rows[]>;
}

function recording(db: Database, roundTrips: RoundTrip[]): Database {
  return {
    async batch(statements, mode) {
      const trip: RoundTrip = { statements, mode };
      roundTrips.push(trip);
      return trip.rows = await db.batch(statements, mode);
    },
    close: () => db.close(),
  };
}

/**
 * An app with the tests' token and the contract's providers, unless `options` say otherwise.
 * It polls for nothing until `app.service.start()`.
 */
export async function testApp({ file, wrap, ...options }: TestAppOptions = {}): Promise<TestApp> {
  const folder = file === undefined ? await tempDir() : undefined;
  file ??= `${folder!.path}/edgeline.db`;
  const db = await openDatabase(file);
  const log: LogEntry[] = [];
  const roundTrips: RoundTrip[] = [];
  const app = assembleApp({
    token: TOKEN,
    registry,
    log: (entry) => log.push(entry),
    ...options,
    db: recording(wrap?.(db) ?? db, roundTrips),
  });
  return {
    app,
    api: new Api((path, init) => app.request((options.basePath ?? "") + path, init)),
    file,
    log,
    roundTrips,
    sql: (...statements) => db.batch(statements, "write"),
    async [Symbol.asyncDispose]() {
      await app.service.close({ graceMs: 0 });
      await db.close();
      await folder?.[Symbol.asyncDispose]();
    },
  };
}

const CONFIG = fileURLToPath(new URL("../../deno.json", import.meta.url));

export interface ServerOptions {
  /** The SQLite file, or a database URL. */
  file: string;
  /** It must print "listening on <url>". Default: a server with the contract's providers. */
  script?: URL;
  /** Over a free port and the tests' token. An empty value counts as unset. */
  env?: Record<string, string>;
}

/** A server in a process of its own. Disposal kills it. */
export class ServerProcess implements AsyncDisposable {
  /** It changes at a restart. */
  url = "";
  /** What its processes have printed, on both streams. */
  output = "";
  /** It follows a restart. */
  readonly api: Api = new Api((path, init) => fetch(this.url + path, init));
  readonly #options: ServerOptions;
  #child!: Deno.ChildProcess;
  #ended!: Promise<Deno.CommandStatus>;
  #isRunning = false;

  /** Starts a server, and waits until it listens. */
  static async start(options: ServerOptions): Promise<ServerProcess> {
    const server = new ServerProcess(options);
    await server.#spawn();
    return server;
  }

  private constructor(options: ServerOptions) {
    this.#options = options;
  }

  get pid(): number {
    return this.#child.pid;
  }

  /** Resolves when the process has ended, and all of its output is in. */
  get ended(): Promise<Deno.CommandStatus> {
    return this.#ended;
  }

  /** The lines of its log so far. */
  get log(): LogEntry[] {
    return (this.output.match(/^\{.*\}$/gm) ?? []).map((line) => JSON.parse(line));
  }

  /** Sends a signal and does not wait, as for SIGSTOP and SIGCONT. */
  signal(signal: Deno.Signal): void {
    try {
      if (this.#isRunning) this.#child.kill(signal);
    } catch {
      // It has just ended by itself.
    }
  }

  /** Signals the process, and waits for its end. */
  kill(signal: Deno.Signal = "SIGKILL"): Promise<Deno.CommandStatus> {
    this.signal(signal);
    return this.#ended;
  }

  /** Ends the process if it still runs, and starts another on the same database. */
  async restart(signal: Deno.Signal = "SIGKILL"): Promise<void> {
    await this.kill(signal);
    await this.#spawn();
  }

  async [Symbol.asyncDispose](): Promise<void> {
    await this.kill();
  }

  async #spawn(): Promise<void> {
    const { file, env, script = new URL("contract_server.ts", import.meta.url) } = this.#options;
    const inherited = Object.entries(Deno.env.toObject())
      .filter(([name]) => !/^(EDGELINE|DATABASE|RESTATE)_/.test(name));
    const child = this.#child = new Deno.Command(Deno.execPath(), {
      args: ["run", "-A", "--config", CONFIG, fileURLToPath(script)],
      clearEnv: true,
      env: {
        ...Object.fromEntries(inherited),
        ...{ NO_COLOR: "1", PORT: "0", DATABASE_URL: file, EDGELINE_TOKEN: TOKEN },
        ...env,
      },
      stdin: "null",
      stdout: "piped",
      stderr: "piped",
    }).spawn();
    const start = this.output.length;
    const copy = async (stream: ReadableStream<Uint8Array<ArrayBuffer>>): Promise<void> => {
      for await (const text of stream.pipeThrough(new TextDecoderStream())) this.output += text;
    };
    this.#isRunning = true;
    this.#ended = Promise.all([child.status, copy(child.stdout), copy(child.stderr)])
      .then(([status]) => status).finally(() => this.#isRunning = false);
    try {
      this.url = await eventually(() => {
        const printed = this.output.slice(start);
        const url = /listening on (http\S+)\s/.exec(printed)?.[1];
        assert(url || this.#isRunning, `The server ended before it listened:\n${printed}`);
        return url;
      }, "the server to listen");
    } catch (error) {
      await this.kill();
      throw error;
    }
  }
}

/** A port on loopback that was free a moment ago. */
export function freePort(): number {
  using listener = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  return listener.addr.port;
}
