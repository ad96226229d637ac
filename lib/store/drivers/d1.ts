/**
 * Cloudflare D1, through a Worker's binding.
 *
 * D1's errors have no codes, so here alone faults are told apart by their text.
 *
 * @module
 */
import { messageOf } from "../../errors.ts";
import {
  type Database,
  DatabaseError,
  type DatabaseFault,
  type Rows,
  type Statement,
} from "../database.ts";
import { closedError, faultOfCode, toDatabaseError } from "./faults.ts";
import { ATTEMPTS, withRetries } from "./retry.ts";
import { checkColumns, fromColumn, mapPlaceholders, portable } from "../statement.ts";

/** What is used of a D1 prepared statement. */
export interface D1Statement {
  /** Returns the statement with its positional arguments. */
  bind(...values: unknown[]): D1Statement;
}

/**
 * What is used of a D1 binding.
 *
 * @internal
 */
export interface D1Binding {
  /** Makes a statement, without a round trip. */
  prepare(sql: string): D1Statement;
  /** Runs statements in one transaction. Each row is an object, keyed by column name. */
  batch(statements: D1Statement[]): Promise<{ results?: unknown[] }[]>;
}

/** The errors that D1's documentation says to retry. */
const TRANSIENT = [
  "Network connection lost",
  "storage caused object to be reset",
  "reset because its code was updated",
  "Replica disconnected from primary",
  "transient issue on remote node",
  "request stream because client disconnected",
];
/** These may pass too, but sending the batch again at once would add to the load behind them. */
const STRAINED = /is overloaded|exceeded timeout|limit and was reset/;

const FULL = /Exceeded maximum DB size|maximum account storage limit/;

/**
 * Returns a database that costs one D1 query for each batch, and retries D1's
 * transient errors. One instance may serve every request of an isolate.
 */
export function d1Database(binding: D1Binding): Database {
  let closed = false;
  const send = async (batch: D1Statement[]) => {
    try {
      return await binding.batch(batch);
    } catch (error) {
      throw new DatabaseError(faultOf(messageOf(error)), error);
    }
  };
  const worthRetrying = (error: DatabaseError) => !STRAINED.test(messageOf(error.cause));
  return {
    async batch(statements, mode) {
      if (closed) throw closedError();
      if (statements.length === 0) return [];
      try {
        const batch = statements.map((statement) => bind(binding, portable(statement, mode)));
        const answers = await withRetries(() => send(batch), ATTEMPTS, worthRetrying);
        return answers.map(({ results = [] }) => rowsOf(results as object[]));
      } catch (error) {
        throw toDatabaseError(error);
      }
    },
    close() {
      closed = true;
    },
  };
}

/**
 * D1 binds every number as REAL and takes no bigint, so integers are cast. The
 * plus strips the cast's affinity, which would change how text columns compare.
 */
function bind(binding: D1Binding, { sql, args }: Statement): D1Statement {
  const text = mapPlaceholders(
    sql,
    (placeholder, index) =>
      Number.isSafeInteger(args[index]) ? `(+CAST(${placeholder} AS INTEGER))` : placeholder,
  );
  return binding.prepare(text).bind(...args);
}

function rowsOf(results: readonly object[]): Rows {
  if (results.length > 0) checkColumns(Object.keys(results[0]));
  return results.map((row) => Object.values(row).map(fromColumn));
}

function faultOf(message: string): DatabaseFault {
  // SQLite's code comes last, after text that may quote the caller's values.
  const code = message.match(/SQLITE_[A-Z_]+/g)?.at(-1);
  if (code !== undefined) return faultOfCode(code);
  if (FULL.test(message)) return "full";
  const passing = STRAINED.test(message) || TRANSIENT.some((text) => message.includes(text));
  if (passing) return "unreachable";
  return /daily row (read|write) limit/.test(message) ? "quota" : "failed";
}
