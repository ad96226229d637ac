/**
 * Turns the engines' errors into {@linkcode DatabaseError}s.
 *
 * @module
 */
import { DatabaseError, type DatabaseFault } from "../database.ts";

/** The database is set up wrongly, so trying again cannot help. The message says what to fix. */
export class DatabaseSetupError extends DatabaseError {
  override name = "DatabaseSetupError";

  /** `message` must hold no secret. */
  constructor(message: string, cause?: unknown) {
    super("failed", cause);
    this.message = message;
  }
}

/** The `code` of an engine's error, or the empty string. */
export function codeOf(error: unknown): string {
  const code = (error as { code?: unknown } | null)?.code;
  return typeof code === "string" ? code : "";
}

/** The fault for a result code of SQLite, plain or extended, or of libSQL. */
export function faultOfCode(code: string): DatabaseFault {
  if (code === "BLOCKED") return "quota";
  if (/^SQLITE_(BUSY|LOCKED|PROTOCOL)|^TRANSACTION_(BUSY|TIMEOUT|ACTIVE)/.test(code)) return "busy";
  // SQLite reports a quota or a file size limit as a failed write, and not as a full disk.
  if (/^SQLITE_(FULL|IOERR_(WRITE|SHMSIZE))$/.test(code)) return "full";
  return code.startsWith("SQLITE_CONSTRAINT") ? "constraint" : "failed";
}

/** Wraps an error by its code, unless it is wrapped already. */
export function toDatabaseError(error: unknown): DatabaseError {
  if (error instanceof DatabaseError) return error;
  return new DatabaseError(faultOfCode(codeOf(error)), error);
}

/** The error for a batch that comes after `close()`. */
export function closedError(): DatabaseError {
  return new DatabaseSetupError("The database has been closed");
}
