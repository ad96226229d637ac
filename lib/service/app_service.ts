/**
 * The part of the service that is promised to users. The rest is reached over HTTP.
 *
 * @module
 */
import type { RunRequest } from "../../schema/requests.ts";
import type { Cache } from "../cache/cache.ts";
import type { Limits } from "../limits.ts";
import type { StoredVersion } from "../pipelines/pipelines.ts";
import type { RunRecord } from "../runs/run_record.ts";

/** The result of one round of maintenance. */
export interface Maintenance {
  /** Abandoned runs that were queued again. */
  recovered: number;
  /** Abandoned runs that were given up. */
  failed: number;
  /** How many runs and deliveries it deleted for their age. */
  pruned: { runs: number; deliveries: number };
}

/** The operations that an app offers besides answering requests. */
export interface AppService {
  /** The stored pipelines. */
  readonly pipelines: {
    /** Checks a document and stores it as the next version, unless the latest is the same. */
    put(name: string, document: unknown): Promise<StoredVersion>;
    /** Stores each document whose name has never been used. */
    seed(documents: Readonly<Record<string, unknown>>): Promise<void>;
  };
  /** Their runs. */
  readonly runs: {
    /** Runs a stored pipeline, as `POST …/runs` does. A run that fails is returned, not thrown. */
    start(pipeline: string, request?: RunRequest): Promise<RunRecord>;
    /** A run, by its id. */
    get(id: string): Promise<RunRecord>;
  };
  /** The cache that the runs share. */
  readonly cache: Cache;
  /** The limits in force. */
  readonly limits: Readonly<Limits>;
  /** In a lasting process: looks for work every second and maintains every hour, until closed. */
  start(): void;
  /** Does what `POST /v1/maintenance` does, for a cron of your own. */
  maintain(): Promise<Maintenance>;
  /** Waits up to `ms` until no run or callback is under way here. Returns whether none is. */
  idle(ms?: number): Promise<boolean>;
  /** Takes no more work, lets runs end for up to `graceMs` (20,000), and requeues the rest. */
  close(options?: { readonly graceMs?: number }): Promise<void>;
}
