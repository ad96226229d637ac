/**
 * Brings a database's schema up to date, without a file system.
 *
 * A migration's batch begins by inserting its own record. Of two processes, or
 * of a batch and its resend, the second fails on that key and changes nothing.
 *
 * @module
 */
import { createHash } from "node:crypto";
import { EdgelineError } from "../errors.ts";
import { type Database, DatabaseError, isPassing, type Rows } from "./database.ts";
import { outline } from "./statement.ts";

/** One step of the schema's history. Once released, it must never change. */
export interface Migration {
  /** Its name, such as `0000_start`. */
  readonly tag: string;
  /** One SQL statement each. They run in one transaction, so foreign keys stay on throughout. */
  readonly statements: readonly string[];
}

/** The database's history is not this code's, or a migration failed. */
export class MigrationError extends EdgelineError {
  /** Always `"MigrationError"`. */
  override name = "MigrationError";
  /** The migration at fault. */
  readonly tag: string;

  /** `problem` continues a sentence about the migration. */
  constructor(tag: string, problem: string, options?: ErrorOptions) {
    super(`Cannot migrate the database: migration "${tag}" ${problem}`, options);
    this.tag = tag;
  }
}

const CREATE_HISTORY = {
  sql: "CREATE TABLE IF NOT EXISTS edgeline_migrations (position INTEGER PRIMARY KEY, " +
    "tag TEXT NOT NULL, hash TEXT NOT NULL, applied_at INTEGER NOT NULL)",
  args: [],
};
const READ_HISTORY = {
  sql: "SELECT tag, hash FROM edgeline_migrations ORDER BY position",
  args: [],
};
const RECORD =
  "INSERT INTO edgeline_migrations (position, tag, hash, applied_at) VALUES (?, ?, ?, ?)";

/**
 * Applies the pending migrations in order, each atomically and exactly once.
 * For a database that is up to date it costs one read, and takes no lock.
 *
 * @throws {MigrationError} If the database has a migration that is unknown or
 * has changed, or if one fails.
 * @throws {DatabaseError} If the database cannot be reached or stays locked.
 */
export async function migrate(db: Database, migrations: readonly Migration[]): Promise<void> {
  let applied = countApplied(await openHistory(db), migrations);
  while (applied < migrations.length) applied = await applyNext(db, migrations, applied);
}

async function openHistory(db: Database): Promise<Rows> {
  try {
    return (await db.batch([READ_HISTORY], "read"))[0];
  } catch (error) {
    // A missing table has no code of its own. Any other cause will fail the next batch too.
    if (!(error instanceof DatabaseError) || error.fault !== "failed") throw error;
    return (await db.batch([CREATE_HISTORY, READ_HISTORY], "write"))[1];
  }
}

/** Returns how many migrations the database has afterwards. */
async function applyNext(
  db: Database,
  migrations: readonly Migration[],
  position: number,
): Promise<number> {
  const migration = migrations[position];
  const record = { sql: RECORD, args: [position, migration.tag, hashOf(migration), Date.now()] };
  const steps = migration.statements.filter((sql) => outline(sql) !== "");
  try {
    await db.batch([record, ...steps.map((sql) => ({ sql, args: [] }))], "write");
    return position + 1;
  } catch (error) {
    // Another process may have come first, or this batch committed and its reply was lost.
    const [history] = await db.batch([READ_HISTORY], "read");
    const applied = countApplied(history, migrations);
    if (applied > position) return applied;
    if (isPassing(error)) throw error;
    throw new MigrationError(
      migration.tag,
      "failed and was rolled back; check that the database is writable and holds no other " +
        "tables of the same names",
      { cause: error },
    );
  }
}

/** Throws unless the history is the start of `migrations`. */
function countApplied(history: Rows, migrations: readonly Migration[]): number {
  history.forEach(([tag, hash], position) => {
    const expected: Migration | undefined = migrations[position];
    if (expected?.tag !== tag) {
      throw new MigrationError(
        String(tag),
        migrations.some((migration) => migration.tag === tag)
          ? "was applied in another order than this code has; add new migrations at the end only"
          : "is in the database but unknown to this version; upgrade Edgeline or use another database",
      );
    }
    if (hashOf(expected) !== hash) {
      throw new MigrationError(
        expected.tag,
        "has changed since it was applied; restore it and put the change in a new migration",
      );
    }
  });
  return history.length;
}

function hashOf({ statements }: Migration): string {
  return createHash("sha256").update(JSON.stringify(statements)).digest("hex");
}
