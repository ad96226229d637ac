/**
 * Batches on a client of `@libsql/client`, known only by its shape.
 *
 * @module
 */
import { DatabaseError, type Rows, type SqlValue, type Statement } from "../database.ts";
import { codeOf, DatabaseSetupError, faultOfCode } from "./faults.ts";
import { fromColumn, type Mode, portable, toBinding } from "../statement.ts";

/** A statement as a libSQL client takes it. */
export interface LibsqlStatement {
  /** The text. */
  sql: string;
  /** The positional arguments. */
  args: (SqlValue | bigint)[];
}

/** What is used of a libSQL client's result. */
export interface LibsqlResult {
  /** The rows, indexed by column. */
  rows: ArrayLike<unknown>[];
}

/** What is used of a libSQL client's interactive transaction. */
export interface LibsqlTransaction {
  /** Runs statements in order. */
  batch(statements: LibsqlStatement[]): Promise<LibsqlResult[]>;
  /** Runs statements that are separated by semicolons. */
  executeMultiple(sql: string): Promise<void>;
  /** Rolls back what is not committed, and gives the connection back. */
  close(): void;
}

/**
 * What is used of a `Client` of `@libsql/client`.
 *
 * @internal
 */
export interface LibsqlClient {
  /** `file`, `http` or `ws`. */
  readonly protocol: string;
  /** Runs statements in one transaction. */
  batch(statements: LibsqlStatement[], mode: "read" | "write"): Promise<LibsqlResult[]>;
  /** Borrows a connection and begins a transaction on it. */
  transaction(mode: "deferred"): Promise<LibsqlTransaction>;
}

/** The client's codes for a reply that is missing or cannot be read. */
const LOST = /^(SERVER_ERROR|STREAM_EXPIRED|HRANA_(PROTO|CLOSED|WEBSOCKET)_ERROR)$/;

/** Checks statements and puts them in the client's form. */
export function toClientStatements(
  statements: readonly Statement[],
  mode: Mode,
): LibsqlStatement[] {
  try {
    return statements.map((statement) => {
      const { sql, args } = portable(statement, mode);
      return { sql, args: args.map(toBinding) };
    });
  } catch (error) {
    throw new DatabaseError("failed", error);
  }
}

/** The rows of each result, as arrays. */
export function rowsOf(results: readonly LibsqlResult[]): Rows[] {
  try {
    return results.map(({ rows }) => rows.map((row) => Array.from(row, fromColumn)));
  } catch (error) {
    throw new DatabaseError("failed", error);
  }
}

/** Wraps the error of a remote client. */
export function remoteError(error: unknown): DatabaseError {
  if (error instanceof DatabaseError) return error;
  const status = (error as { cause?: { status?: unknown } } | null)?.cause?.status;
  if (typeof status === "number") return statusError(status, error);
  // The client gives its own errors a code, save a RangeError for an integer past 2^53.
  // Any other comes from the network.
  const fromClient = error instanceof Error && /^(Libsql\w*|Range)Error$/.test(error.name);
  const code = codeOf(error);
  if (!fromClient || LOST.test(code)) return new DatabaseError("unreachable", error);
  return new DatabaseError(faultOfCode(code), error);
}

/** The error for an HTTP status that is not a success. */
export function statusError(status: number, cause: unknown): DatabaseError {
  if (status === 429) return new DatabaseError("busy", cause);
  if (status === 408 || status >= 500) return new DatabaseError("unreachable", cause);
  if (status === 401 || status === 403) {
    return new DatabaseSetupError(
      `The database refused the auth token (HTTP ${status}); check that DATABASE_AUTH_TOKEN is ` +
        "set, has not expired and belongs to this database",
      cause,
    );
  }
  if (status === 404 || status === 405) {
    return new DatabaseSetupError(
      `No libSQL database answers at the URL (HTTP ${status}); check DATABASE_URL`,
      cause,
    );
  }
  return new DatabaseError("failed", cause);
}
