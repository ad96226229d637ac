/**
 * Lets the runs of one process make an equal call once.
 *
 * A run watches a result key from before it looks the key up until it has the result, and the run
 * that made the call watches until the cache has it. So a result is always found in one of the two.
 *
 * On Workers, a promise belongs to the request that created it, and a request can end without
 * notice. So runs share only plain fields: a waiter polls with its own timer, and makes the call
 * itself if the caller fails, ends, or stops showing that it is alive.
 *
 * @module
 */
import { sleep } from "../../waiting.ts";
import { HashedValue } from "./hashed_value.ts";
import type { CacheSession } from "./session.ts";

const LONGEST_POLL_MS = 20;
const HEARTBEAT_MS = 1_000;
/** Counted in a waiter's own sleeps, so that a blocked event loop makes no caller look dead. */
const LONGEST_SILENCE_MS = 3 * HEARTBEAT_MS;
/** After this many callers have failed, the remaining waiters call at once instead of in turn. */
const MOST_WAITS = 2;

/** What other runs may read of a run that makes calls. */
interface Heartbeat {
  beats: number;
  isOver: boolean;
}

interface SharedCall {
  watchers: number;
  caller?: Heartbeat;
  /** The cache's generation as the caller read it. A purge or a refresh ends the sharing. */
  generation?: number;
  /** `null` for a result that the cache would not hold, which each run computes for itself. */
  result?: HashedValue | null;
}

const GROUPS = new WeakMap<object, Map<string, SharedCall>>();

/** One run's part in the calls that it shares with the other runs on its cache. */
export class SharedCalls {
  readonly #session: CacheSession;
  readonly #group: Map<string, SharedCall>;
  readonly #watched = new Map<string, SharedCall>();
  readonly #heartbeat: Heartbeat = { beats: 0, isOver: false };
  #timer: ReturnType<typeof setInterval> | undefined;

  constructor(session: CacheSession) {
    const { callGroup = session.cache } = session.run.settings;
    if (!GROUPS.has(callGroup)) GROUPS.set(callGroup, new Map());
    this.#session = session;
    this.#group = GROUPS.get(callGroup)!;
  }

  watch(key: string): void {
    if (this.#watched.has(key)) return;
    let call = this.#group.get(key);
    if (call === undefined) {
      call = { watchers: 0, caller: undefined, generation: undefined, result: undefined };
      this.#group.set(key, call);
    }
    call.watchers++;
    this.#watched.set(key, call);
  }

  unwatch(key: string): void {
    const call = this.#watched.get(key);
    if (call === undefined) return;
    this.#watched.delete(key);
    if (--call.watchers === 0) this.#group.delete(key);
  }

  /**
   * Gives another run's result for a key, or `undefined` if this run is to make the call.
   * It returns a promise only if it has to wait.
   */
  join(key: string, waits = 0): HashedValue | undefined | Promise<HashedValue | undefined> {
    const call = this.#watched.get(key);
    if (call === undefined || call.result === null) return undefined;
    const { batcher: { generation }, cache } = this.#session;
    const { caller, result } = call;
    if (call.generation === generation) {
      if (result && (result.expiresAt ?? Infinity) > cache.now()) {
        this.unwatch(key);
        // The tree is never changed, but whether it is stored is each run's own knowledge.
        return Object.assign(new HashedValue(result.tree), { expiresAt: result.expiresAt });
      }
      if (!result && caller && !caller.isOver && caller !== this.#heartbeat) {
        if (waits >= MOST_WAITS) return undefined;
        return this.#waitFor(call, caller).then(() => this.join(key, waits + 1));
      }
    }
    call.caller = this.#heartbeat;
    call.generation = generation;
    call.result = undefined;
    this.#timer ??= setInterval(() => this.#heartbeat.beats++, HEARTBEAT_MS);
  }

  /** Ends this run's call for a key: with its result, or with nothing if it failed. */
  finish(key: string, result?: HashedValue): void {
    const call = this.#watched.get(key);
    if (call?.caller !== this.#heartbeat) return;
    call.caller = undefined;
    call.result = result && (result.fault ?? result.withheld ? null : result);
  }

  /** The run makes no more calls. Its results stay shared until {@linkcode unwatchAll}. */
  stop(): void {
    this.#heartbeat.isOver = true;
    if (this.#timer !== undefined) clearInterval(this.#timer);
  }

  unwatchAll(): void {
    for (const key of this.#watched.keys()) this.unwatch(key);
  }

  async #waitFor(call: SharedCall, caller: Heartbeat): Promise<void> {
    let { beats } = caller;
    let silentMs = 0;
    for (let ms = 1; call.caller === caller && !caller.isOver;) {
      await sleep(ms, this.#session.run.context.signal);
      silentMs = caller.beats === beats ? silentMs + ms : 0;
      beats = caller.beats;
      if (silentMs >= LONGEST_SILENCE_MS) caller.isOver = true;
      ms = Math.min(2 * ms, LONGEST_POLL_MS);
    }
  }
}
