/**
 * The one operation that the store asks of SQLite. A local file, remote libSQL
 * and D1 all offer it, and each call is one round trip.
 *
 * @module
 */
import { EdgelineError } from "../errors.ts";

/** What can be bound to a statement or read from a column. */
export type SqlValue = string | number | null;

/** One SQL statement with its positional arguments. */
export interface Statement {
  /** The text, with `?` for each argument. */
  readonly sql: string;
  /** At most 100, each under 2 MB, as D1 demands. */
  readonly args: readonly SqlValue[];
  /**
   * The text columns of a read that must survive bytes which are not UTF-8.
   *
   * @internal
   */
  readonly suspect?: readonly string[];
  /**
   * A read that need not see what other connections have written in this turn of the event loop.
   *
   * @internal
   */
  readonly mayLag?: boolean;
}

/** The rows of one statement, each in the order of its columns, whose names must differ. */
export type Rows = SqlValue[][];

/** A SQLite database. */
export interface Database {
  /**
   * Runs the statements in order in one transaction, and returns the rows of
   * each. When it resolves, a write is durable. A batch may be sent again
   * after a lost reply, so every write must be idempotent.
   *
   * @throws {DatabaseError}
   */
  batch(statements: readonly Statement[], mode: "read" | "write"): Promise<Rows[]>;
  /** Releases its connections. */
  close(): void | Promise<void>;
}

/**
 * Why a batch failed. After `busy`, `full` or `quota` nothing was written; after `unreachable` that
 * is in doubt.
 */
export type DatabaseFault = "busy" | "unreachable" | "full" | "quota" | "constraint" | "failed";

const MESSAGES: Record<DatabaseFault, string> = {
  busy: "The database is locked by another writer; try again shortly",
  unreachable: "The database did not answer; try again shortly",
  full: "The database cannot be written: its disk is full, or it has reached a size limit or " +
    "a quota; free some space, or raise the limit",
  quota: "The database's host refuses queries, because the plan's quota of rows read or " +
    "written is used up; wait until it is renewed, or raise the plan",
  constraint: "The database refused a write that conflicts with stored data",
  failed: "The database could not carry out a query",
};

/** A failed batch. Its message holds no SQL and no values; the driver's error is its `cause`. */
export class DatabaseError extends EdgelineError {
  /** Always `"DatabaseError"`. */
  override name = "DatabaseError";
  /** Why the batch failed. */
  readonly fault: DatabaseFault;

  /** `cause` is the driver's error. */
  constructor(fault: DatabaseFault, cause?: unknown) {
    super(MESSAGES[fault], { cause });
    this.fault = fault;
  }
}

/** Whether an error is a fault of the database that may be gone at the next try. */
export function isPassing(error: unknown): error is DatabaseError {
  return error instanceof DatabaseError &&
    ["busy", "unreachable", "full", "quota"].includes(error.fault);
}
