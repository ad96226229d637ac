/**
 * The messages between the API, Restate and the workers. A run that is under way during an
 * upgrade reads those of the earlier version, so their fields keep their names.
 *
 * Restate's journal holds ids and digests only. What they stand for, a blob
 * of JSON or a long value, lies in the shared store until the run ends.
 *
 * @module
 */
import type { CacheMode } from "../../schema/requests.ts";
import type { Limits } from "../limits.ts";
import type { HashedValue } from "../engine/mod.ts";
import type { RunError } from "../runs/run_record.ts";
import type { Start } from "../store/restate_queries.ts";
import type { RunProgress } from "./progress.ts";

/** The name under which the workers register. */
export const SERVICE = "edgeline";

/** What the API hands to Restate. */
export interface Ticket extends Start {
  /** The digest of the {@linkcode RunSpec}. */
  readonly job: string;
}

/** A value in a blob: itself if it is short, else its digest. */
export interface ValueRef extends Partial<Pick<HashedValue, "digest" | "expiresAt" | "withheld">> {
  /** Why it cannot be hashed. */
  readonly fault?: string;
  /** If the value is a caught failure, the node that failed. `fault` is then its message. */
  readonly failedAt?: string;
  /** Its JSON encoding. */
  readonly tree?: unknown;
  /** The length of a long value's text, if that is known. */
  readonly length?: number;
  /** Whether a long value is held for the run. Otherwise only its digest is of use. */
  readonly held?: true;
}

/** How work is cut up. */
export interface StepLimits {
  /** The steps of one run that may be under way at once. */
  readonly steps: number;
  /** The most elements in one step. */
  readonly batch: number;
}

/** What a run is to compute, and how. */
export interface RunSpec extends StepLimits {
  /** The pipeline's name. */
  readonly pipeline: string;
  /** Its version. */
  readonly version: number;
  /** The keys to compute. */
  readonly targets: readonly string[];
  /** The valid value of each parameter, defaults included, so that every worker has the same. */
  readonly parameters: readonly (readonly [key: string, value: ValueRef])[];
  /** How it uses the cache. */
  readonly cache: CacheMode;
  /** The cache's size budget. */
  readonly cacheBytes?: number;
  /** The API's limits. */
  readonly limits: Limits;
}

/** Why some work gave no result. Restate retries none of these. */
export type Interruption =
  | { readonly kind: "failed"; readonly error: RunError; readonly attempts?: number }
  /** The run has ended, or the worker's database has never heard of it. */
  | { readonly kind: "released" }
  /** Restate stopped retrying, or was told to. */
  | { readonly kind: "given-up"; readonly message: string };

/** What a run that succeeded leaves for the API. */
export interface Ending {
  /** The targets' values, in order. */
  readonly outputs: readonly ValueRef[];
  /** Its report. */
  readonly board: RunProgress;
}

/** How an invocation ends. `ending` is the digest of an {@linkcode Ending}. */
export type InvocationResult = { readonly kind: "done"; readonly ending: string } | Interruption;
