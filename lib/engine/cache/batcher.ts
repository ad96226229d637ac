/**
 * Sends one run's requests to its cache, in as few round trips as it can.
 *
 * Writes are queued until the run ends, or until `flush_policy.ts` asks for a save. A cache that
 * fails gives a warning, never an error. A cancelled run abandons a read, but waits for a write,
 * which a host might cut short once the run is over.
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
import { unlessAborted } from "../../waiting.ts";
import type { Run } from "../run.ts";
import { FlushPolicy } from "./flush_policy.ts";

/** The reply of a cache that has nothing. */
export const EMPTY_REPLY: CacheReply = { entries: [], values: new Map(), surveyed: new Map() };

/** Once a run has waited this long for a call, it saves the quick results from before that call. */
const LONGEST_IDLE_MS = 250;

/** How a {@linkcode CacheBatcher} works. */
export interface BatcherOptions {
  /** Drops every write, and lets a failed read throw, since a forecast would then be a guess. */
  readonly readOnly?: boolean;
  /** Called when a write before the last has ended, whether or not it succeeded. */
  readonly onWritten?: (entries: readonly CacheEntry[]) => void;
}

/** The round trips of one run. */
export class CacheBatcher {
  /** How many more the run may make for lookups and saves. */
  roundTripsLeft: number;
  /** The generation of the cache that the run first read. */
  generation: number | undefined;
  readonly #run: Run;
  readonly #cache: Cache;
  readonly #options: BatcherOptions;
  readonly #policy: FlushPolicy;
  #writes: CacheEntry[] = [];
  /** The shortcuts of a refresh wait for its end, since its later results would drop them. */
  readonly #lastWrites: CacheEntry[] = [];
  #touched: string[] = [];
  #writesFail = false;
  #readsFail = false;
  /** The write that is under way. No request overtakes it, since it may need what that stores. */
  #writing: Promise<unknown> | undefined;
  #nextSave: Promise<unknown> | undefined;
  #idleTimer: ReturnType<typeof setInterval> | undefined;
  #isIdle = false;
  #isClosed = false;

  constructor(run: Run, options: BatcherOptions) {
    this.#run = run;
    this.#cache = run.settings.cache!;
    this.#options = options;
    this.#policy = new FlushPolicy(run.settings.resumed ?? false);
    this.roundTripsLeft = run.settings.maxRoundTrips ?? Infinity;
  }

  get isWriting(): boolean {
    return this.#writing !== undefined;
  }

  /**
   * Reads from the cache. A cache that fails has nothing.
   *
   * @throws The reason of the run's signal, once that aborts.
   */
  async read(request: CacheRequest): Promise<CacheReply> {
    while (this.#writing) await this.#writing;
    this.#run.settings.signal?.throwIfAborted();
    // A long value that this run has freed may still be in the queue.
    const writes = request.read || request.findWithValues ? this.#takeWrites(false) : {};
    if (this.#readsFail) return EMPTY_REPLY;
    const reply = writes.write
      ? await this.#write({ ...request, ...writes })
      : await this.#onlyRead(request);
    this.generation ??= reply?.generation;
    return reply ?? this.read(request);
  }

  queue(entry: CacheEntry): void {
    if (this.#options.readOnly) return;
    const waitsForEnd = entry.kind === "shortcut" && this.#run.settings.refresh;
    (waitsForEnd ? this.#lastWrites : this.#writes).push(entry);
    this.#policy.queued(ENTRY_BYTES + (entry.text?.length ?? 0));
  }

  /** Notes that an entry was used. */
  touch(key: string): void {
    this.#touched.push(key);
  }

  /** Notes that a task took `ms`, and saves the queue if it is now worth a round trip. */
  afterTask(ms: number): Promise<unknown> | undefined {
    this.#isIdle = false;
    this.#idleTimer ??= this.#isClosed ? undefined : setInterval(this.#saveIfIdle, LONGEST_IDLE_MS);
    // Tasks that finish while one save is under way share the next.
    return this.#nextSave ?? (this.#policy.isDueAfter(ms) ? this.#startSave() : undefined);
  }

  /** Writes what is left, with the run's counts. `release` is called once that has ended. */
  async close(count: NonNullable<CacheRequest["count"]>, release: () => void): Promise<void> {
    const { signal, onLastWrite } = this.#run.settings;
    this.#isClosed = true;
    if (this.#idleTimer !== undefined) clearInterval(this.#idleTimer);
    while (this.#nextSave ?? this.#writing) await (this.#nextSave ?? this.#writing);
    const writes = this.#writes = this.#writes.concat(this.#lastWrites);
    const isWorthIt = signal?.aborted
      ? writes.some(({ kind }) => kind === "result")
      : writes.length + this.#touched.length + count.hits + count.misses > 0;
    if (!isWorthIt || this.#options.readOnly) return release();
    this.#writesFail = false;
    const request = { count, last: true, ...this.#takeWrites(true) };
    if (onLastWrite) return onLastWrite({ request, release });
    await this.#write(request);
    release();
  }

  readonly #saveIfIdle = (): void => {
    if (this.#isIdle && this.#writes.some(({ kind }) => kind === "result")) this.#startSave();
    this.#isIdle = true;
  };

  #startSave(): Promise<unknown> | undefined {
    if (this.#writes.length > 0 && this.roundTripsLeft > 0) this.#nextSave ??= this.#save();
    return this.#nextSave;
  }

  async #save(): Promise<void> {
    do await this.#writing; while (this.#writing);
    this.#nextSave = undefined;
    if (this.roundTripsLeft <= 0) return;
    const writes = this.#takeWrites(false);
    if (writes.write) await this.#write(writes);
  }

  /** Touches alone do not turn a read into a write; they wait for the next write. */
  #takeWrites(isLast: boolean): CacheRequest {
    const write = this.#writes;
    const touch = this.#touched;
    if (write.length === 0 && !isLast) return {};
    this.#writes = [];
    this.#touched = [];
    this.#policy.saved();
    const { refresh } = this.#run.settings;
    // A refresh starts new generations itself, and takes nothing from an older generation.
    const generation = refresh ? undefined : this.generation;
    return this.#writesFail ? {} : { write, touch, refresh, generation };
  }

  #write(request: CacheRequest): Promise<CacheReply | undefined> {
    return this.#writing = this.#send(request).catch((error) => this.#warnOfFailure(error))
      .finally(() => {
        this.#writing = undefined;
        if (!request.last) this.#options.onWritten?.(request.write!);
      });
  }

  async #onlyRead(request: CacheRequest): Promise<CacheReply | undefined> {
    const { signal } = this.#run.settings;
    try {
      return await (signal ? unlessAborted(this.#send(request), signal) : this.#send(request));
    } catch (error) {
      if (this.#options.readOnly || signal?.aborted) throw error;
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
