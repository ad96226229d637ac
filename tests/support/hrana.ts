/**
 * A test double for a libSQL server: Hrana 2 over HTTP, on `node:sqlite`.
 *
 * It gives the real client real SQLite over a real socket. Like libsql-server, it refuses
 * to send more than 10 MB of values in one reply. It has no stream expiry.
 *
 * Do not open its file with the local driver in the same process: two copies
 * of SQLite in one process do not see each other's locks.
 *
 * @module
 */
import { Buffer } from "node:buffer";
import { DatabaseSync, type SQLInputValue, type SQLOutputValue } from "node:sqlite";
import { setTimeout as sleep } from "node:timers/promises";

/**
 * What goes wrong with a request. `drop` runs it and breaks off the reply, and
 * `stall` runs it and never ends the reply. `hang` never answers, and a number
 * answers with that status; neither runs it. `blocked` refuses it as Turso does past a quota.
 */
export type HranaFault = "drop" | "stall" | "hang" | "blocked" | number;

/** Options of {@linkcode serveHrana}. */
export interface HranaOptions {
  /** The bearer token that requests must carry. */
  token?: string;
  /** How long a transaction waits to begin while the file is locked. Default 5000. */
  busyTimeoutMs?: number;
  /** Added to every request. */
  latencyMs?: number;
}

/** A running double. */
export interface HranaServer extends AsyncDisposable {
  /** Its address, on loopback. */
  readonly url: string;
  /** How many requests have come, failed ones included. A test may reset it. */
  requests: number;
  /** Added to every request. */
  latencyMs: number;
  /** Queues one fault for each of the next requests. `undefined` lets a request through. */
  inject(...faults: (HranaFault | undefined)[]): void;
}

type Value =
  | { type: "null" }
  | { type: "integer" | "text"; value: string }
  | { type: "float"; value: number }
  | { type: "blob"; base64: string };
type Text = { sql?: string; sql_id?: number };
type Stmt = Text & { args?: Value[]; named_args?: { name: string; value: Value }[] };
type Condition =
  | { type: "ok" | "error"; step: number }
  | { type: "not"; cond: Condition }
  | { type: "and" | "or"; conds: Condition[] };
type Step = { condition?: Condition; stmt: Stmt };
type StreamRequest =
  | { type: "execute"; stmt: Stmt }
  | { type: "batch"; batch: { steps: Step[] } }
  | { type: "sequence" } & Text
  | { type: "store_sql"; sql_id: number; sql: string }
  | { type: "close_sql"; sql_id: number }
  | { type: "close" };

const MAX_REPLY_BYTES = 10_000_000;

const CODES: Record<number, string> = {
  5: "SQLITE_BUSY",
  8: "SQLITE_READONLY",
  13: "SQLITE_FULL",
  18: "SQLITE_TOOBIG",
  19: "SQLITE_CONSTRAINT",
};

/** Serves the SQLite file at the path `file`, on a free loopback port. */
export function serveHrana(file: string, options: HranaOptions = {}): HranaServer {
  const { token, busyTimeoutMs = 5_000, latencyMs = 0 } = options;
  // While one connection stays open, the others need not rebuild the log's index.
  const anchor = new DatabaseSync(file);
  anchor.exec("PRAGMA journal_mode = WAL; PRAGMA schema_version");
  const streams = new Map<string, Stream>();
  const faults: (HranaFault | undefined)[] = [];
  const stopping = Promise.withResolvers<void>();

  async function pipeline(body: string): Promise<Response> {
    const sent: { baton?: string | null; requests: StreamRequest[] } = JSON.parse(body);
    const stream = sent.baton ? streams.get(sent.baton) : new Stream(file, busyTimeoutMs);
    if (!stream) return Response.json({ message: "Unknown baton" }, { status: 400 });
    streams.delete(sent.baton ?? "");
    const results = [];
    for (const request of sent.requests) {
      results.push(
        await stream.handle(request).then(
          (result) => ({ type: "ok", response: { type: request.type, result } }),
          (error) => ({ type: "error", error: toWireError(error) }),
        ),
      );
    }
    const baton = stream.open ? crypto.randomUUID() : null;
    if (baton) streams.set(baton, stream);
    return Response.json({ baton, base_url: null, results });
  }

  async function respond(request: Request): Promise<Response> {
    double.requests++;
    const fault = faults.shift();
    const body = await request.text();
    if (double.latencyMs > 0) await sleep(double.latencyMs);
    if (token !== undefined && request.headers.get("authorization") !== `Bearer ${token}`) {
      return Response.json({ error: "Unauthorized" }, { status: 401 });
    }
    if (new URL(request.url).pathname !== "/v2/pipeline") {
      return new Response(null, { status: 404 });
    }
    if (typeof fault === "number") return new Response("Injected fault", { status: fault });
    if (fault === "hang") return stopping.promise.then(() => new Response(null, { status: 503 }));
    if (fault === "blocked") {
      const error = { message: "Operation was blocked", code: "BLOCKED" };
      const results = JSON.parse(body).requests.map(() => ({ type: "error", error }));
      return Response.json({ baton: null, base_url: null, results });
    }
    const response = await pipeline(body);
    if (fault === undefined) return response;
    return cutShort(await response.bytes(), fault === "stall" ? stopping.promise : undefined);
  }

  const server = Deno.serve({ hostname: "127.0.0.1", port: 0, onListen() {} }, respond);
  const double: HranaServer = {
    url: `http://127.0.0.1:${server.addr.port}`,
    requests: 0,
    latencyMs,
    inject: (...next) => void faults.push(...next),
    async [Symbol.asyncDispose]() {
      stopping.resolve();
      await server.shutdown();
      for (const stream of streams.values()) stream.close();
      anchor.close();
    },
  };
  return double;
}

/** Promises the whole reply, sends half of it, and ends it after `until`. */
function cutShort(reply: Uint8Array, until?: Promise<void>): Response {
  const { readable, writable } = new TransformStream<Uint8Array>();
  const writer = writable.getWriter();
  writer.write(reply.subarray(0, reply.length >> 1)).then(() => until).then(() => writer.close())
    .catch(() => {/* The client left first. */});
  const headers = { "content-type": "application/json", "content-length": `${reply.length}` };
  return new Response(readable, { headers });
}

/** One connection, with the SQL texts that its client has stored. */
class Stream {
  readonly #db: DatabaseSync;
  readonly #busyTimeoutMs: number;
  readonly #texts = new Map<number | undefined, string>();
  open = true;

  constructor(file: string, busyTimeoutMs: number) {
    this.#db = new DatabaseSync(file);
    this.#busyTimeoutMs = busyTimeoutMs;
  }

  async handle(request: StreamRequest): Promise<unknown> {
    switch (request.type) {
      case "execute":
        return await this.#execute(request.stmt);
      case "batch":
        return await this.#batch(request.batch.steps);
      case "sequence":
        return void this.#db.exec(this.#text(request));
      case "store_sql":
        return void this.#texts.set(request.sql_id, request.sql);
      case "close_sql":
        return void this.#texts.delete(request.sql_id);
      case "close":
        return this.close();
      default:
        throw new Error("Unsupported request");
    }
  }

  close(): void {
    this.open = false;
    this.#db.close();
  }

  async #batch(steps: Step[]) {
    const results: unknown[] = steps.map(() => null);
    const errors: unknown[] = steps.map(() => null);
    function holds(condition: Condition): boolean {
      if ("step" in condition) {
        return (condition.type === "ok" ? results : errors)[condition.step] !== null;
      }
      if ("cond" in condition) return !holds(condition.cond);
      return condition.conds[condition.type === "and" ? "every" : "some"](holds);
    }
    for (const [i, { condition, stmt }] of steps.entries()) {
      if (condition && !holds(condition)) continue;
      try {
        results[i] = await this.#execute(stmt);
      } catch (error) {
        errors[i] = toWireError(error);
      }
    }
    const cells = results.flatMap((result) => (result as { rows: Value[][] })?.rows.flat() ?? []);
    const sizes = cells.map((cell) => cell.type === "text" ? Buffer.byteLength(cell.value) : 8);
    if (sizes.reduce((sum, size) => sum + size, 0) > MAX_REPLY_BYTES) {
      throw new Error("Response is too large");
    }
    return { step_results: results, step_errors: errors };
  }

  /** Polls for a lock, since SQLite's own wait would stall the test that shares this thread. */
  async #execute(stmt: Stmt) {
    const deadline = performance.now() + this.#busyTimeoutMs;
    for (;; await sleep(2)) {
      try {
        return this.#run(stmt);
      } catch (error) {
        if (toWireError(error).code !== "SQLITE_BUSY" || performance.now() >= deadline) throw error;
      }
    }
  }

  #run(stmt: Stmt) {
    // READONLY is libSQL's addition to SQLite's grammar.
    const sql = this.#text(stmt).replace(/^BEGIN TRANSACTION READONLY$/, "BEGIN");
    const before = this.#counters();
    const statement = this.#db.prepare(sql);
    statement.setReadBigInts(true);
    statement.setReturnArrays(true);
    const named = (stmt.named_args ?? []).map(({ name, value }) => [name, fromWire(value)]);
    const rows: unknown[] = named.length > 0
      ? statement.all(Object.fromEntries(named))
      : statement.all(...(stmt.args ?? []).map(fromWire));
    const after = this.#counters();
    return {
      cols: statement.columns().map(({ name, type }) => ({ name, decltype: type })),
      rows: (rows as SQLOutputValue[][]).map((row) => row.map(toWire)),
      affected_row_count: after.total === before.total ? 0 : after.last,
      last_insert_rowid: after.rowid,
    };
  }

  #counters() {
    return this.#db.prepare(
      "SELECT total_changes() AS total, changes() AS last, last_insert_rowid() || '' AS rowid",
    ).get()!;
  }

  #text({ sql, sql_id }: Text): string {
    const text = sql ?? this.#texts.get(sql_id);
    if (text === undefined) throw new Error(`No SQL is stored as ${sql_id}`);
    return text;
  }
}

function fromWire(value: Value): SQLInputValue {
  if (value.type === "null") return null;
  if (value.type === "blob") return Buffer.from(value.base64, "base64");
  return value.type === "integer" ? BigInt(value.value) : value.value;
}

function toWire(value: SQLOutputValue): Value {
  if (value === null) return { type: "null" };
  if (typeof value === "string") return { type: "text", value };
  if (typeof value === "number") return { type: "float", value };
  if (typeof value === "bigint") return { type: "integer", value: value.toString() };
  return { type: "blob", base64: Buffer.from(value).toString("base64") };
}

function toWireError(error: unknown): { message: string; code: string } {
  const { message, errcode = 1 } = error as Error & { errcode?: number };
  return { message, code: CODES[errcode & 0xff] ?? "SQLITE_ERROR" };
}
