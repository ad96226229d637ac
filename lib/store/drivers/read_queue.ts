/**
 * Reads of a local file that arrive in one turn of the event loop share a
 * snapshot, which costs more to take than a lookup does. Equal batches, such as
 * those for a busy pipeline's version, run once. The snapshot is taken after all
 * of them have arrived, so each sees every write that was committed before it.
 *
 * @module
 */
import { setImmediate } from "node:timers";
import type { Rows, Statement } from "../database.ts";
import type { Connection } from "./connection.ts";

/** A batch is compared with this many of those before it. */
const MAX_COMPARED = 8;

type Batch = readonly Statement[];

interface QueuedRead {
  readonly batch: Batch;
  resolve(rows: Rows[]): void;
  reject(error: unknown): void;
}

function isSame(a: Batch, b: Batch): boolean {
  return a.length === b.length &&
    a.every(({ sql, args }, at) =>
      sql === b[at].sql && args.length === b[at].args.length &&
      args.every((arg, place) => arg === b[at].args[place])
    );
}

/** Runs read batches. Its errors are the engine's own. */
export class ReadQueue {
  readonly #connection: Connection;
  #waiting: QueuedRead[] = [];

  constructor(connection: Connection) {
    this.#connection = connection;
  }

  /** Resolves with the rows of each statement. */
  add(batch: Batch): Promise<Rows[]> {
    return new Promise((resolve, reject) => {
      if (this.#waiting.push({ batch, resolve, reject }) === 1) setImmediate(() => this.flush());
    });
  }

  /** Answers the waiting batches now. */
  flush(): void {
    const reads = this.#waiting;
    this.#waiting = [];
    if (reads.length > 0) this.#answer(reads);
  }

  #answer(reads: readonly QueuedRead[]): void {
    try {
      const results = this.#connection.transaction("read", () => this.#run(reads));
      reads.forEach(({ resolve }, place) => resolve(results[place]));
    } catch (error) {
      // Only running each batch alone tells whose fault it was.
      if (reads.length === 1) reads[0].reject(error);
      else for (const read of reads) this.#answer([read]);
    }
  }

  #run(reads: readonly QueuedRead[]): Rows[][] {
    const done: { batch: Batch; result: Rows[] }[] = [];
    return reads.map(({ batch }) => {
      const equal = done.find((earlier) => isSame(earlier.batch, batch));
      if (equal) return equal.result.map((rows) => rows.map((row) => row.slice()));
      const result = this.#connection.run(batch, "read");
      if (done.push({ batch, result }) > MAX_COMPARED) done.shift();
      return result;
    });
  }
}
