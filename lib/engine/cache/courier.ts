/**
 * Carries one run's requests to its cache, in as few round trips as it can.
 *
 * Writes wait and travel with the next read, unless `pace.ts` finds that too much
 * would be lost in a crash. A cache that fails is a warning, never an error.
 *
 * A run that is cancelled walks away from a read. It waits for a write, which a
 * host may cut short once the run is over, and makes a last one only for results.
 *
 * @module
 */
import {
  type Cache,
  type CacheEntry,
  type CacheReply,
  type CacheRequest,
  ENTRY_BYTES,
} from "../../cache/cache.ts";
import { EdgelineError, messageOf } from "../../errors.ts";
import type { Run } from "../run.ts";
import { unlessAborted } from "../../waiting.ts";
import { Pace } from "./pace.ts";

const NOTHING: CacheReply = { entries: [], values: new Map(), surveyed: new Map() };

/** The round trips of one run. */
export class Courier {
  /** How many more the run may make for lookups and saves. */
  roundTripsLeft: number;
  readonly #run: Run;
  readonly #cache: Cache;
  readonly #readOnly: boolean;
  readonly #pace: Pace;
  #generation: number | undefined;
  #writes: CacheEntry[] = [];
  /** The shortcuts of a refresh, which its own later results would drop. */
  readonly #lastWrites: CacheEntry[] = [];
  #touched: string[] = [];
  #writesFail = false;
  #readsFail = false;
  /** The write that is under way. No request passes it, since it may need what that stores. */
  #writing: Promise<unknown> | undefined;
  #waitingSave: Promise<unknown> | undefined;

  /** A read-only one leaves the cache exactly as it is. */
  constructor(run: Run, readOnly: boolean) {
    this.#run = run;
    this.#cache = run.settings.cache!;
    this.#readOnly = readOnly;
    this.#pace = new Pace(run.settings.resumed ?? false);
    this.roundTripsLeft = run.settings.maxRoundTrips ?? Infinity;
  }

  /**
   * Sends the queue with some reads. A cache that fails has nothing.
   *
   * @throws The reason of the run's signal, once that aborts.
   */
  async read(request: CacheRequest): Promise<CacheReply> {
    while (this.#writing) await this.#writing;
    this.#run.settings.signal?.throwIfAborted();
    const writes = this.#takeWrites(false);
    if (this.#readsFail) return NOTHING;
    const reply = writes.write
      ? await this.#write({ ...request, ...writes })
      : await this.#onlyRead(request);
    this.#generation ??= reply?.generation;
    return reply ?? this.read(request);
  }

  /** Queues an entry. */
  queue(entry: CacheEntry): void {
    const waitsForEnd = entry.kind === "shortcut" && this.#run.settings.refresh;
    (waitsForEnd ? this.#lastWrites : this.#writes).push(entry);
    this.#pace.queued(ENTRY_BYTES + (entry.text?.length ?? 0));
  }

  /** Notes that an entry was used. */
  touch(key: string): void {
    this.#touched.push(key);
  }

  /** Notes that a task took `ms`, and saves the queue if it is now worth a round trip. */
  worked(ms: number): Promise<unknown> | undefined {
    // Tasks that finish while one save is under way share the next.
    if (this.#waitingSave) return this.#waitingSave;
    if (!this.#pace.isDueAfter(ms) || this.#writes.length === 0) return undefined;
    return this.roundTripsLeft > 0 ? this.#waitingSave = this.#save() : undefined;
  }

  /** Writes what is left, with the run's counts. */
  async close(count: NonNullable<CacheRequest["count"]>): Promise<void> {
    while (this.#waitingSave ?? this.#writing) await (this.#waitingSave ?? this.#writing);
    const writes = this.#writes = this.#writes.concat(this.#lastWrites);
    if (writes.length + this.#touched.length + count.misses === 0 || this.#readOnly) return;
    if (this.#run.settings.signal?.aborted && !writes.some(({ kind }) => kind === "result")) return;
    this.#writesFail = false;
    await this.#write({ count, last: true, ...this.#takeWrites(true) });
  }

  async #save(): Promise<void> {
    do await this.#writing; while (this.#writing);
    this.#waitingSave = undefined;
    if (this.roundTripsLeft <= 0) return;
    const writes = this.#takeWrites(false);
    if (writes.write) await this.#write(writes);
  }

  /** Touches alone do not turn a read into a write; they wait for one. */
  #takeWrites(last: boolean): CacheRequest {
    const write = this.#writes;
    const touch = this.#touched;
    if (this.#readOnly || (write.length === 0 && !last)) return {};
    this.#writes = [];
    this.#touched = [];
    this.#pace.saved();
    const { refresh } = this.#run.settings;
    // A refresh starts new generations itself, and takes nothing from an older one.
    const generation = refresh ? undefined : this.#generation;
    return this.#writesFail ? {} : { write, touch, refresh, generation };
  }

  #write(request: CacheRequest): Promise<CacheReply | undefined> {
    return this.#writing = this.#send(request).catch((error) => this.#warnOfFailure(error))
      .finally(() => this.#writing = undefined);
  }

  async #onlyRead(request: CacheRequest): Promise<CacheReply | undefined> {
    const { signal } = this.#run.settings;
    try {
      return await (signal ? unlessAborted(this.#send(request), signal) : this.#send(request));
    } catch (error) {
      // A forecast that could not read the cache would be a guess.
      if (this.#readOnly || signal?.aborted) throw error;
      this.#readsFail = true;
      return this.#warnOfFailure(error);
    }
  }

  async #send(request: CacheRequest): Promise<CacheReply> {
    this.roundTripsLeft--;
    const reply = await this.#cache.exchange(request);
    if (reply.writeError !== undefined) this.#warnOfFailure(reply.writeError);
    return reply;
  }

  #warnOfFailure(error: unknown): undefined {
    this.#writesFail = true;
    const cause = error instanceof EdgelineError ? error.message : messageOf(error).slice(0, 200);
    this.#run.warn({ code: "cache-failed", detail: `The run went on without its cache: ${cause}` });
  }
}
