/**
 * The options of the service, and the state that its parts share.
 *
 * @module
 */
import { Codecs } from "../cache/codec.ts";
import { Registry } from "../document/registry.ts";
import { EdgelineError, messageOf } from "../errors.ts";
import { BUILT_FINGERPRINTS, type CodeVersion, codeVersionFault } from "../graph/code_version.ts";
import type { Prepared } from "../pipeline/planner.ts";
import { type Limits, limitsOf } from "../limits.ts";
import { checkAllowHost } from "../outbound/allow.ts";
import { positive } from "../options.ts";
import { type Hooks, listHooks } from "../engine/mod.ts";
import { isSecretName, redact, type Secrets } from "../secrets.ts";
import { CacheTable } from "../store/cache_table.ts";
import { asDatabase, type DatabaseSource } from "../store/drivers/adopt.ts";
import { Store, type Write } from "../store/store.ts";

/** One line of the log. */
export interface LogEntry {
  /** `request`, `delivery`, `run`, `recovery`, `callback`, `warning` or `error`. */
  readonly event: string;
  /** Ids, counts and times. Never a value or a secret. */
  readonly [field: string]: unknown;
}

/** A stored run that is handed to an engine outside this process. */
export interface RemoteRun extends Prepared {
  /** The run's id. */
  readonly id: string;
  /** The pipeline's name. */
  readonly pipeline: string;
  /** Its version. */
  readonly version: number;
  /** When it was first taken. Recovery keeps this, and a restart of a failed run does not. */
  readonly startedAt: number;
  /** The store that the engine's workers share. */
  readonly store: Store;
  /** Adds a write to the attempt's last batch, which records the run or requeues it. */
  atEnd(write: Write): void;
}

/**
 * Runs a whole run elsewhere, keeps `settings.report` current, and returns the targets' values.
 *
 * @internal
 */
export type RemoteScheduler = (run: RemoteRun) => Promise<unknown[]>;

/** What a host allows one invocation. Such a host may also end one without notice. */
export interface InvocationLimits {
  /** Database calls: 50 on Cloudflare's free plan. */
  readonly queries?: number;
  /** How long work may go on after the response: 30 on Cloudflare. */
  readonly backgroundSeconds?: number;
  /**
   * The database calls that the calling invocation has made. Default: each task counts its own.
   *
   * @internal
   */
  readonly spent?: () => number;
}

/** How the service works. */
export interface ServiceOptions {
  /** From `openDatabase`; or a libSQL client, a D1 binding or a drizzle instance over either. */
  readonly db: DatabaseSource;
  /** The code that documents may name. Default: the built-in providers. */
  readonly registry?: Registry;
  /**
   * A text that changes with your code, so that the cache sees edits to helpers. `serve` and
   * `edgeline build` supply a default that is more exact.
   */
  readonly codeVersion?: CodeVersion;
  /** The host's name for this deployment. It is the `codeVersion` if there is no other. */
  readonly deploymentId?: string;
  /** Secrets by name. Only names that start with `EDGELINE_SECRET_` are kept. */
  readonly secrets?: Readonly<Record<string, unknown>>;
  /** The `host[:port]` entries that `http.fetch` and callbacks may reach. Default: none. */
  readonly allowHosts?: readonly string[];
  /** Replaces some of the default limits. */
  readonly limits?: Partial<Limits>;
  /** The cache's size budget. Default 256 MiB. */
  readonly cacheBytes?: number;
  /** How long a silent worker keeps its run. Default 30. */
  readonly leaseSeconds?: number;
  /** How long ended runs and deliveries are kept. Default 30. */
  readonly retentionDays?: number;
  /** Queued runs that this process works on at once. Default 8. */
  readonly concurrency?: number;
  /** Runs that may be queued; also, synchronous runs at once in a process. Default 10,000. */
  readonly queueLength?: number;
  /** Observers of every run. */
  readonly hooks?: Hooks | readonly Hooks[];
  /** Takes each line of the log. Default: JSON on the console. `false` writes none. */
  readonly log?: ((entry: LogEntry) => void) | false;
  /** Runs the runs whose scheduler is `restate`. */
  readonly restate?: RemoteScheduler;
  /** Set this on hosts that run a function for each request, not a lasting process. */
  readonly invocation?: InvocationLimits;
}

/** Keeps work alive after the response, on hosts that would otherwise end it. */
export interface Background {
  /** The host's `waitUntil`. */
  readonly waitUntil?: (work: Promise<unknown>) => void;
  /** How long the work may take, if that differs from `backgroundSeconds`. */
  readonly seconds?: number;
}

/** The options with their defaults, and the store. */
export interface Context {
  readonly store: Store;
  readonly cache: CacheTable;
  readonly registry: Registry;
  readonly codeVersion?: CodeVersion;
  /** The registry's codecs and the built-in ones. */
  readonly codecs: Codecs;
  readonly secrets: Secrets;
  readonly allowHosts: readonly string[];
  readonly limits: Limits;
  readonly leaseMs: number;
  readonly retentionMs: number;
  readonly concurrency: number;
  readonly queueLength: number;
  readonly hooks: readonly Hooks[];
  readonly restate?: RemoteScheduler;
  /** Absent in a lasting process. */
  readonly invocation?: InvocationLimits;
  log(entry: LogEntry): void;
  /** Logs an error that no caller will see in full. */
  logError(error: unknown, fields: Record<string, unknown>): void;
}

/** The database calls that the calling invocation may still make. `store` is the task's view. */
export function queriesLeft({ invocation }: Context, store: Store): number {
  return (invocation?.queries ?? Infinity) - (invocation?.spent?.() ?? store.roundTrips);
}

function secretsOf(given: Readonly<Record<string, unknown>> = {}): Secrets {
  const secrets: Record<string, string> = Object.create(null);
  for (const [name, value] of Object.entries(given)) {
    if (isSecretName(name) && typeof value === "string" && value !== "") secrets[name] = value;
  }
  return Object.freeze(secrets);
}

/** An entry as a line of the default log. */
export function logLine(entry: LogEntry): string {
  return JSON.stringify({ time: new Date().toISOString(), ...entry });
}

/** The default log. */
export function logToConsole(entry: LogEntry): void {
  console.log(logLine(entry));
}

/** Whether the cache would miss an edit to a helper of the registry's code. */
export function needsCodeVersion(
  { registry, codeVersion = BUILT_FINGERPRINTS }: Pick<ServiceOptions, "registry" | "codeVersion">,
): boolean {
  if (registry === undefined || codeVersion !== undefined) return false;
  return [...registry.providers.values()].some(({ code }) => code.trackCode && !code.builtIn) ||
    registry.decorators.size > 0;
}

const NO_CODE_VERSION = "The cache cannot see edits to your providers' helpers here, and may " +
  'serve stale results. Build with "edgeline build", or set the option codeVersion ' +
  "(EDGELINE_CODE_VERSION) to a text that changes with your code. A provider with " +
  "trackCode: false needs neither";

/** Checks the options, and fills in their defaults. */
export function createContext(options: ServiceOptions): Context {
  const { registry = new Registry(), allowHosts = [], log = logToConsole } = options;
  for (const entry of allowHosts) {
    const fault = checkAllowHost(entry);
    if (fault !== undefined) throw new EdgelineError(`Cannot allow a host: ${fault}`);
  }
  const codeVersion = options.codeVersion ?? BUILT_FINGERPRINTS ?? options.deploymentId;
  const fault = codeVersionFault(codeVersion);
  if (fault !== undefined) throw new EdgelineError(`The option ${fault}`);
  const secrets = secretsOf(options.secrets);
  const write = (entry: LogEntry): void => {
    try {
      if (log) log(entry);
    } catch {
      // The logged action has happened, so a failing logger must not turn it into an error.
    }
  };
  if (needsCodeVersion({ registry, codeVersion })) {
    write({ event: "warning", code: "no-code-version", detail: NO_CODE_VERSION });
  }
  return {
    store: new Store(asDatabase(options.db)),
    cache: new CacheTable({ maxBytes: options.cacheBytes }),
    registry,
    codeVersion,
    codecs: new Codecs(registry.codecs),
    secrets,
    allowHosts,
    limits: limitsOf(options.limits),
    leaseMs: Math.ceil(
      positive("leaseSeconds", options.leaseSeconds ?? 30, { whole: false }) * 1000,
    ),
    retentionMs: positive("retentionDays", options.retentionDays ?? 30, { whole: false }) *
      86_400_000,
    concurrency: positive("concurrency", options.concurrency ?? 8, { whole: true }),
    queueLength: positive("queueLength", options.queueLength ?? 10_000, { whole: true }),
    hooks: listHooks(options.hooks),
    restate: options.restate,
    invocation: options.invocation,
    log: write,
    logError(error, fields): void {
      const { stack, cause } = Object(error) as Error;
      write({
        event: "error",
        ...fields,
        error: redact(stack ?? messageOf(error), secrets),
        ...(cause !== undefined && { cause: redact(messageOf(cause), secrets) }),
      });
    },
  };
}
