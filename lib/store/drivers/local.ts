/**
 * A SQLite file, or a database in memory, on libSQL's native engine.
 *
 * It uses the engine directly because `@libsql/client` compiles every statement
 * on every call, and can lose a write that follows SQLITE_BUSY.
 *
 * @module
 */
import { fileURLToPath } from "node:url";
import type { Database, Rows, Statement } from "../database.ts";
import { Connection } from "./connection.ts";
import { closedError, codeOf, DatabaseSetupError, toDatabaseError } from "./faults.ts";
import { ReadQueue } from "./read_queue.ts";
import { BUSY_TIMEOUT_MS, checkOption, whenUnlocked } from "./retry.ts";
import { WriteQueue } from "./write_queue.ts";

/** Options of {@linkcode openLocalDatabase}. */
export interface LocalDatabaseOptions {
  /** How long a batch waits for another process's lock before it fails as `busy`. Default 5000. */
  busyTimeoutMs?: number;
  /** Called with the file's path before it is opened. */
  beforeOpen?: (path: string) => Promise<void>;
}

const SETTINGS = [
  "PRAGMA journal_mode = WAL",
  "PRAGMA synchronous = FULL",
  // On macOS a plain fsync leaves the data in the drive's cache.
  "PRAGMA fullfsync = ON",
  "PRAGMA foreign_keys = ON",
  // Cache keys are random, so lookups read all over their index. The default is 2 MB.
  "PRAGMA cache_size = -32768",
  // A statement that writes many rows first copies each page, by default to a temporary file.
  "PRAGMA temp_store = MEMORY",
  // A checkpoint copies each page once, so a longer log saves copying the same index pages again.
  "PRAGMA wal_autocheckpoint = 8000",
  // Otherwise the log stays as large as the largest write ever made.
  `PRAGMA journal_size_limit = ${64 * 1024 * 1024}`,
].join(";");

/**
 * Opens a `file:` URL or `:memory:`. A missing file is created, but not its folder.
 *
 * Several processes may share a file. Writes that arrive together share one
 * commit, and `close()` waits for those that are under way.
 *
 * @throws {DatabaseSetupError} If the URL is malformed or the file cannot be used.
 */
export async function openLocalDatabase(
  url: string,
  options: LocalDatabaseOptions = {},
): Promise<Database> {
  const { busyTimeoutMs = BUSY_TIMEOUT_MS } = options;
  checkOption("busyTimeoutMs", busyTimeoutMs, 0);
  const path = pathOf(url);
  if (url !== ":memory:") await options.beforeOpen?.(path);
  // Imported here, so that the addon is loaded only by those who open a file.
  const { default: Engine } = await import("libsql");
  let connection: Connection | undefined;
  try {
    const opened = connection = new Connection(new Engine(path));
    await whenUnlocked(() => opened.exec(SETTINGS), busyTimeoutMs);
    return new LocalDatabase(opened, busyTimeoutMs);
  } catch (thrown) {
    connection?.close();
    const error = toDatabaseError(thrown);
    if (error.fault === "busy" || error.fault === "full") throw error;
    const advice = /^SQLITE_(NOTADB|CORRUPT)/.test(codeOf(error.cause))
      ? "it is not a SQLite database, or is damaged; choose another path or restore a backup"
      : "check that its folder exists and is writable, and that the path names a file";
    throw new DatabaseSetupError(`Cannot open the database "${path}": ${advice}`, error.cause);
  }
}

/** The path that a `file:` URL names; nothing for other text. Throws if its encoding is broken. */
export function pathInFileUrl(url: string): string | undefined {
  if (/^file:\/[^?#]*$/i.test(url)) return fileURLToPath(url);
  if (/^file:[^?#]+$/i.test(url)) return decodeURIComponent(url.slice("file:".length));
}

function pathOf(url: string): string {
  if (url === ":memory:") return url;
  let cause: unknown;
  try {
    const path = pathInFileUrl(url);
    if (path !== undefined) return path;
  } catch (error) {
    cause = error;
  }
  throw new DatabaseSetupError(
    'Cannot open the database: a local URL looks like "file:data/app.db", "file:///srv/app.db" ' +
      'or ":memory:", with no host or query, and with "%", "?" and "#" percent-encoded',
    cause,
  );
}

class LocalDatabase implements Database {
  readonly #connection: Connection;
  readonly #reads: ReadQueue;
  readonly #writes: WriteQueue;
  readonly #busyTimeoutMs: number;
  #closing: Promise<void> | undefined;

  constructor(connection: Connection, busyTimeoutMs: number) {
    this.#connection = connection;
    this.#reads = new ReadQueue(connection);
    this.#writes = new WriteQueue(connection, busyTimeoutMs);
    this.#busyTimeoutMs = busyTimeoutMs;
  }

  batch(statements: readonly Statement[], mode: "read" | "write"): Promise<Rows[]> {
    if (this.#closing) return Promise.reject(closedError());
    if (statements.length === 0) return Promise.resolve([]);
    if (mode === "write") return this.#writes.add(statements);
    return whenUnlocked(() => this.#read(statements), this.#busyTimeoutMs);
  }

  close(): Promise<void> {
    return this.#closing ??= this.#close();
  }

  #read(statements: readonly Statement[]): Rows[] | Promise<Rows[]> {
    if (this.#closing) throw closedError();
    if (statements.every(({ mayLag }) => mayLag)) return this.#connection.readRecent(statements);
    return this.#reads.add(statements);
  }

  async #close(): Promise<void> {
    this.#reads.flush();
    await this.#writes.settled();
    try {
      // The engine lets go of the file only when its statements are collected. Emptying the log
      // now makes the main file complete, so that it can be copied alone.
      this.#connection.exec("PRAGMA wal_checkpoint(TRUNCATE)");
    } catch {
      // The log is as durable as the main file, and the next connection reads it.
    }
    this.#connection.close();
  }
}
