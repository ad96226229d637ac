/**
 * Batches on a local libSQL client that its owner goes on using.
 *
 * A statement that meets SQLITE_BUSY breaks its connection: nothing written
 * there afterwards is committed. `reconnect()` fixes that, but ends the owner's
 * transactions too. So locks are taken only through `executeMultiple`, which
 * fails cleanly, and connections that the owner has broken are skipped.
 *
 * @module
 */
import type { LibsqlClient, LibsqlResult, LibsqlStatement, LibsqlTransaction } from "./client.ts";
import { toDatabaseError } from "./faults.ts";
import { BUSY_TIMEOUT_MS, whenUnlocked } from "./retry.ts";
import type { Mode } from "../statement.ts";

/** Runs a batch in one transaction. */
export type Sender = (statements: LibsqlStatement[], mode: Mode) => Promise<LibsqlResult[]>;

const LOCK = {
  read: "PRAGMA schema_version",
  // Without WAL, anything less leaves the commit to wait for readers.
  write: "COMMIT; BEGIN EXCLUSIVE",
};
const FILE_NAME = { sql: "PRAGMA database_list", args: [] };
/** The size of the client's pool, unless its owner chose another. */
const MAX_SPOILT = 20;

/** Returns a sender that waits for locks and changes none of the client's settings. */
export function localSender(client: LibsqlClient): Sender {
  let inMemory: boolean | undefined;
  let previous: Promise<unknown> = Promise.resolve();

  async function attempt(statements: LibsqlStatement[], mode: Mode): Promise<LibsqlResult[]> {
    // The client is synchronous underneath. Begun in a fresh turn of the event loop, a transaction
    // ends before any of the owner's code can run into its lock.
    await new Promise((resolve) => (globalThis.setImmediate ?? setTimeout)(resolve));
    inMemory ??= !(await client.batch([FILE_NAME], "read"))[0].rows[0]?.[2];
    // Nothing else can lock memory, and before 0.18 a transaction made the client forget it.
    if (inMemory) return await client.batch(statements, mode);
    return await withSoundConnection(client, async (transaction) => {
      await transaction.executeMultiple(LOCK[mode]);
      const results = await transaction.batch(statements);
      await transaction.executeMultiple("COMMIT");
      return results;
    });
  }

  return (statements, mode) =>
    whenUnlocked(() => {
      const results = previous.then(() => attempt(statements, mode));
      previous = results.then(() => {}, () => {});
      return results;
    }, BUSY_TIMEOUT_MS);
}

async function withSoundConnection<T>(
  client: LibsqlClient,
  work: (transaction: LibsqlTransaction) => Promise<T>,
  passedOver = 0,
): Promise<T> {
  const transaction = await client.transaction("deferred");
  try {
    try {
      // Only a broken connection fails to commit an empty transaction.
      await transaction.executeMultiple("COMMIT; BEGIN");
    } catch (error) {
      if (toDatabaseError(error).fault !== "busy" || passedOver >= MAX_SPOILT) throw error;
      // While this one is borrowed, the pool hands out another.
      return await withSoundConnection(client, work, passedOver + 1);
    }
    return await work(transaction);
  } finally {
    transaction.close();
  }
}
