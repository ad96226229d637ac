/**
 * Makes a {@linkcode Database} of the connection that an application already has.
 * Sources are told apart by their shape, so that no driver package is imported.
 *
 * @module
 */
import type { Database } from "../database.ts";
import { type LibsqlClient, remoteError, rowsOf, toClientStatements } from "./client.ts";
import { type D1Binding, d1Database } from "./d1.ts";
import { closedError, DatabaseSetupError } from "./faults.ts";
import { localSender, type Sender } from "./local_client.ts";
import { ATTEMPTS, REQUEST_TIMEOUT_MS, withRetries, withTimeout } from "./retry.ts";

/**
 * What is used of a drizzle instance.
 *
 * @internal
 */
export interface DrizzleSource {
  /** The client or binding that it wraps. */
  readonly $client: LibsqlClient | D1Binding;
}

/** Edgeline's own database, a libSQL client, a D1 binding, or drizzle over either of those. */
export type DatabaseSource = Database | LibsqlClient | D1Binding | DrizzleSource;

const ONE = { sql: "SELECT 1", args: [] };

/**
 * Returns a {@linkcode Database} as it is, and wraps any other source. A wrapped
 * source stays its owner's: its settings are kept, and `close()` leaves it open.
 *
 * @throws {DatabaseSetupError} If the source is of no known kind.
 */
export function asDatabase(source: DatabaseSource): Database {
  // The order matters, since every kind has a method named `batch`.
  const inner: unknown = (source as Partial<DrizzleSource> | undefined)?.$client ?? source;
  if (has(inner, "batch", "executeMultiple", "transaction")) {
    return clientDatabase(inner as LibsqlClient);
  }
  if (has(inner, "batch", "prepare")) return d1Database(inner as D1Binding);
  if (inner === source && has(source, "batch", "close")) return source as Database;
  throw new DatabaseSetupError(
    `Cannot use ${describe(source)} as the database; pass the result of openDatabase(), ` +
      "a client of @libsql/client, a D1 binding, or a drizzle instance over one of those two",
  );
}

function has(value: unknown, ...methods: string[]): boolean {
  return methods.every((name) => typeof Object(value)[name] === "function");
}

function describe(source: unknown): string {
  if (source === undefined || source === null) return String(source);
  if (has(source, "then")) return "a promise (await it first)";
  return typeof source === "object" ? "this object" : `a ${typeof source}`;
}

function clientDatabase(client: LibsqlClient): Database {
  const send = client.protocol === "file" ? localSender(client) : remoteSender(client);
  let readsNumbers = false;
  let closed = false;
  return {
    async batch(statements, mode) {
      if (closed) throw closedError();
      if (statements.length === 0) return [];
      const batch = toClientStatements(statements, mode);
      if (readsNumbers) return rowsOf(await send(batch, mode));
      // A client does not tell its intMode, so the first batch carries a probe query.
      const rows = rowsOf(await send([...batch, ONE], mode));
      if (rows.pop()?.[0][0] !== 1) {
        throw new DatabaseSetupError(
          'Cannot use a client that reads integers as text; set its intMode to "number" or "bigint"',
        );
      }
      readsNumbers = true;
      return rows;
    },
    close() {
      closed = true;
    },
  };
}

/** The client takes no signal, so an attempt that times out is abandoned, not cancelled. */
function remoteSender(client: LibsqlClient): Sender {
  return (statements, mode) => {
    const attempt = () =>
      client.batch(statements, mode).catch((error) => Promise.reject(remoteError(error)));
    return withRetries(() => withTimeout(attempt, REQUEST_TIMEOUT_MS), ATTEMPTS);
  };
}
