/**
 * Group commit for a local file.
 *
 * Batches that arrive close together share a transaction, and
 * so one fsync. If one fails, they run again, each in a savepoint that keeps its
 * failure its own. None is answered before the commit. While another process
 * holds the lock, the queue polls for it on a timer and the thread stays free.
 *
 * @module
 */
import { setImmediate } from "node:timers";
import { DatabaseError, type Rows, type Statement } from "../database.ts";
import type { Connection } from "./connection.ts";
import { toDatabaseError } from "./faults.ts";
import { lockPause } from "./retry.ts";

/** Bounds how long one commit holds the lock and the thread. */
const MAX_GROUP = 256;
/** A request takes several turns of the event loop to get from its socket to its write. */
const QUIET_TURNS = 40;
const LONGEST_GATHERING_MS = 20;

interface QueuedWrite {
  readonly statements: readonly Statement[];
  readonly deadline: number;
  resolve(rows: Rows[]): void;
  reject(error: DatabaseError): void;
}

/** Commits write batches in the order of their arrival. */
export class WriteQueue {
  readonly #connection: Connection;
  readonly #busyTimeoutMs: number;
  #waiting: QueuedWrite[] = [];
  #draining: Promise<void> | undefined;
  #wasShared = false;

  constructor(connection: Connection, busyTimeoutMs: number) {
    this.#connection = connection;
    this.#busyTimeoutMs = busyTimeoutMs;
  }

  /** Resolves once the batch is durable. */
  add(statements: readonly Statement[]): Promise<Rows[]> {
    return new Promise((resolve, reject) => {
      const deadline = performance.now() + this.#busyTimeoutMs;
      this.#waiting.push({ statements, deadline, resolve, reject });
      this.#draining ??= this.#drain();
    });
  }

  /** Resolves once every batch has been answered. */
  async settled(): Promise<void> {
    await this.#draining;
  }

  async #drain(): Promise<void> {
    let failures = 0;
    while (this.#waiting.length > 0) {
      await this.#gather();
      const group = this.#waiting.splice(0, MAX_GROUP);
      this.#wasShared = group.length > 1;
      const locked = this.#commit(group);
      if (locked === undefined) failures = 0;
      else if (this.#requeue(group, locked)) {
        await new Promise((resolve) => setTimeout(resolve, lockPause(failures++)));
      }
    }
    this.#draining = undefined;
  }

  /** Waits one turn, or under load until writes stop arriving, since a commit blocks the thread. */
  async #gather(): Promise<void> {
    const end = performance.now() + LONGEST_GATHERING_MS;
    let quiet = 0;
    do {
      const before = this.#waiting.length;
      await new Promise((resolve) => setImmediate(resolve));
      quiet = this.#waiting.length > before ? 0 : quiet + 1;
    } while (this.#wasShared && quiet < QUIET_TURNS && performance.now() < end);
  }

  /** Answers the writes and takes them out of `group`, or stops at a lock and returns its error. */
  #commit(group: QueuedWrite[]): DatabaseError | undefined {
    let size = group.length;
    while (group.length > 0) {
      try {
        this.#commitTogether(group.slice(0, size));
        group.splice(0, size);
      } catch (thrown) {
        const error = toDatabaseError(thrown);
        if (error.fault === "busy") return error;
        if (size === 1) group.shift()!.reject(error);
        // The whole transaction was lost (a deferred constraint, a full disk), and only running
        // each batch alone tells whose fault that was.
        size = 1;
      }
    }
  }

  #commitTogether(writes: readonly QueuedWrite[]): void {
    this.#transact(writes).forEach((outcome, i) => {
      if (outcome instanceof DatabaseError) writes[i].reject(outcome);
      else writes[i].resolve(outcome);
    });
  }

  /** Savepoints copy each page that a batch changes, so they wait until there is a failure. */
  #transact(writes: readonly QueuedWrite[]): (Rows[] | DatabaseError)[] {
    const connection = this.#connection;
    const runAll = <T>(run: (statements: readonly Statement[]) => T): T[] =>
      connection.transaction("write", () => writes.map(({ statements }) => run(statements)));
    try {
      return runAll((statements) => connection.run(statements, "write"));
    } catch (error) {
      if (writes.length === 1 || toDatabaseError(error).fault === "busy") throw error;
      return runAll((statements) => this.#runInSavepoint(statements));
    }
  }

  #runInSavepoint(statements: readonly Statement[]): Rows[] | DatabaseError {
    const connection = this.#connection;
    let outcome: Rows[] | DatabaseError;
    connection.exec("SAVEPOINT batch");
    try {
      outcome = connection.run(statements, "write");
    } catch (error) {
      if (!connection.inTransaction) throw error;
      connection.exec("ROLLBACK TO batch");
      outcome = toDatabaseError(error);
    }
    connection.exec("RELEASE batch");
    return outcome;
  }

  /** Puts `group` back in front, fails the overdue writes, and tells whether any are left. */
  #requeue(group: readonly QueuedWrite[], locked: DatabaseError): boolean {
    const now = performance.now();
    this.#waiting = group.concat(this.#waiting).filter((write) => {
      if (write.deadline > now) return true;
      write.reject(locked);
      return false;
    });
    return this.#waiting.length > 0;
  }
}
