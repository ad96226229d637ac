/**
 * A real Restate server, two workers and an API on one database file, and beside
 * them an API with a database of its own, to say what the naive scheduler does.
 *
 * @module
 */
import { existsSync, readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { assertEquals } from "@std/assert";
import { serve, type Server } from "../../../functions/platforms/local.ts";
import { Cluster } from "../../../functions/restate/cluster/cluster.ts";
import type { Database, Rows } from "../../../lib/store/database.ts";
import { openDatabase } from "../../../lib/store/mod.ts";
import { Api, eventually, type Json, TOKEN } from "../../support/api.ts";
import { apiRegistry, SECRET } from "./providers.ts";

type Variables = Record<string, string>;

export function here(file: string): string {
  return fileURLToPath(new URL(file, import.meta.url));
}

export function denoRun(file: string): string[] {
  return ["run", "-A", "--config", here("deno.json"), here(file)];
}

function linesOf(path: string): string[] {
  return existsSync(path) ? readFileSync(path, "utf8").split("\n").slice(0, -1) : [];
}

/** A run's nodes without their times, in the order of their keys. */
export function doings({ nodes }: Json): Json[] {
  return nodes.map(({ ms: _ms, startMs: _start, endMs: _end, ...rest }: Json) => rest)
    .sort((a: Json, b: Json) => a.key < b.key ? -1 : 1);
}

/** The folder in which providers note their calls. Its path makes a test's results its own. */
export class Lab {
  constructor(readonly path: string) {}

  /** The notes of one kind: which process made each, and for which element. */
  notes(kind: string): { pid: number; x: number }[] {
    return linesOf(`${this.path}/calls`).map((line) => line.split(" "))
      .filter(([, what]) => what === kind).map(([pid, , x]) => ({ pid: +pid, x: +x }));
  }

  closeGate(): this {
    Deno.writeTextFileSync(`${this.path}/gate`, "");
    return this;
  }

  openGate(): void {
    Deno.removeSync(`${this.path}/gate`);
  }

  /** Waits until so many calls have been held at the gate. */
  held(count: number): Promise<unknown> {
    return eventually(() => this.notes("held").length >= count, `${count} calls at the gate`);
  }
}

export class Rig implements AsyncDisposable {
  readonly #stack = new AsyncDisposableStack();
  readonly folder = Deno.makeTempDirSync({ prefix: "edgeline-" });
  /** The settings that the API and the workers share. */
  readonly variables: Variables = {
    DATABASE_URL: `file:${this.folder}/shared.db`,
    EDGELINE_TOKEN: TOKEN,
    EDGELINE_SECRET_KEY: SECRET,
    WORKER_LOG: `${this.folder}/workers.log`,
  };
  cluster!: Cluster;
  api!: Api;
  server!: Server;
  naive!: Api;
  #db!: Database;

  static async start(
    { workers, variables, workerVariables }: {
      workers?: number;
      variables?: Variables;
      workerVariables?: Variables;
    } = {},
  ): Promise<Rig> {
    const rig = new Rig();
    const stack = rig.#stack;
    stack.defer(() => Deno.remove(rig.folder, { recursive: true }));
    Object.assign(rig.variables, variables);
    try {
      rig.cluster = stack.use(
        await new Cluster({
          ...{ worker: denoRun("worker.ts"), workers, logLevel: "off" },
          variables: { ...rig.variables, ...workerVariables },
        }).start(),
      );
      rig.variables.RESTATE_URL = rig.cluster.restate.ingress;
      rig.server = stack.use(await rig.serve());
      rig.api = new Api(rig.server.url);
      rig.naive = new Api(stack.use(await rig.serve({ DATABASE_URL: ":memory:" })).url);
      rig.#db = stack.adopt(await openDatabase(rig.variables.DATABASE_URL), (db) => db.close());
      return rig;
    } catch (error) {
      await stack.disposeAsync();
      throw error;
    }
  }

  /** Another API in this process. */
  serve(variables: Variables = {}): Promise<Server> {
    return serve({
      ...{ registry: apiRegistry, log: false, signals: false, graceSeconds: 0 },
      variables: { ...this.variables, PORT: "0", ...variables },
    });
  }

  lab(): Lab {
    return new Lab(Deno.makeTempDirSync({ dir: this.folder }));
  }

  /** Stores a document in both APIs. */
  async store(name: string, document: unknown): Promise<void> {
    await Promise.all([this.api, this.naive].map((api) => api.store(name, document)));
  }

  /** Queues a run on Restate, and returns its id. */
  async queue(name: string, request: object): Promise<string> {
    const body = { ...request, scheduler: "restate" };
    const headers = { prefer: "respond-async" };
    const answer = await this.api.call("POST", `/v1/pipelines/${name}/runs`, body, headers);
    assertEquals(answer.status, 202, answer.text);
    return answer.body.id;
  }

  /** Runs a pipeline to its end, whichever that is. */
  async run(name: string, request: object = {}, api: Api = this.api): Promise<Json> {
    const scheduler = api === this.naive ? "naive" : "restate";
    const path = `/v1/pipelines/${name}/runs`;
    const { status, body, text } = await api.call("POST", path, { ...request, scheduler });
    if (status === 200) return body;
    assertEquals(typeof body.run, "string", text);
    return api.ended(body.run);
  }

  /** Runs a request on Restate and on the naive scheduler, checks that they agree, and returns it. */
  async agree(name: string, request: object = {}, api: Api = this.api): Promise<Json> {
    const [spread, naive] = [
      await this.run(name, request, api),
      await this.run(name, request, this.naive),
    ];
    const told = (run: Json): Json => ({
      ...{ status: run.status, outputs: run.outputs, error: run.error },
      ...(run.status === "succeeded" && { nodes: doings(run), warnings: run.warnings }),
    });
    assertEquals(told(spread), told(naive));
    return spread;
  }

  /** What the workers have logged. */
  workerLog(): Json[] {
    return linesOf(this.variables.WORKER_LOG).map((line) => JSON.parse(line));
  }

  /** The steps that workers have ended for a run. */
  steps({ id }: Json): number {
    return this.workerLog().filter(({ event, run }) => event === "step" && run === id).length;
  }

  async sql(sql: string, ...args: (string | number)[]): Promise<Rows> {
    return (await this.#db.batch([{ sql, args }], "write"))[0];
  }

  /** The pins of runs on Restate, and the texts that nothing refers to. */
  async leftovers(): Promise<{ pins: number; texts: number }> {
    const [[pins, texts]] = await this.sql(`select
      (select count(*) from edgeline_pins where owner like 'restate/%') as pins,
      (select count(*) from edgeline_chunks where digest not in (select digest from edgeline_pins)
        and digest not in (select digest from edgeline_cache_entries)) as texts`);
    return { pins: Number(pins), texts: Number(texts) };
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.#stack.disposeAsync();
  }
}

/** Has the tests of a file share one rig. */
export function sharedRig(): (name: string, test: (rig: Rig) => Promise<void>) => void {
  let rig: Rig | undefined;
  Deno.test.afterAll(() => rig?.[Symbol.asyncDispose]());
  return (name, test) => Deno.test(name, async () => test(rig ??= await Rig.start()));
}
