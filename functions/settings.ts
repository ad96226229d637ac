/**
 * Reads Edgeline's settings from the variables that a platform's entry point passes in.
 *
 * @module
 */
import { type Issue, ValidationError } from "../lib/errors.ts";
import { DEFAULT_LIMITS, type Limits, limitVariable } from "../lib/limits.ts";
import { isIngressUrl, restateScheduler } from "../lib/restate/scheduler.ts";
import { isSecretName } from "../lib/secrets.ts";
import type { AppOptions } from "./app.ts";

/** The database of a process on this machine, unless `DATABASE_URL` names another. */
export const DEFAULT_DATABASE = "file:data/edgeline.db";

/** Variables by name: the environment, or a Worker's bindings. */
export type Variables = Readonly<Record<string, unknown>>;

/** The parsed variables. An option is absent if its variable is unset or empty. */
export interface Settings {
  /** For {@linkcode createApp}. */
  readonly app: Omit<AppOptions, "db">;
  /** `DATABASE_URL`. */
  readonly databaseUrl?: string;
  /** `DATABASE_AUTH_TOKEN`. */
  readonly databaseAuthToken?: string;
  /** `PORT`. */
  readonly port?: number;
  /** `EDGELINE_HOST`. */
  readonly host?: string;
  /** `EDGELINE_QUERIES_PER_REQUEST`. */
  readonly queriesPerRequest?: number;
  /** `RESTATE_IDENTITY_KEYS`, for a worker. */
  readonly identityKeys?: readonly string[];
  /** `EDGELINE_RESTATE_PATIENCE_SECONDS`, for a worker. */
  readonly patienceSeconds?: number;
}

function present<T extends object>(options: T): T {
  return Object.fromEntries(
    Object.entries(options).filter(([, value]) => value !== undefined),
  ) as T;
}

/** Cloudflare gives it in a binding; Deno Deploy and Supabase, in a variable. */
function deploymentIdOf(
  { CF_VERSION_METADATA, DENO_DEPLOYMENT_ID }: Variables,
): string | undefined {
  const id = Object(CF_VERSION_METADATA).id ?? DENO_DEPLOYMENT_ID;
  return typeof id === "string" && id !== "" ? id : undefined;
}

/**
 * Reads the settings.
 *
 * @throws {ValidationError} Naming every variable whose value is of no use.
 */
export function readSettings(variables: Variables): Settings {
  const issues: Issue[] = [];

  function text(name: string): string | undefined {
    const value = variables[name];
    return (typeof value === "string" || typeof value === "number") && `${value}`.trim() ||
      undefined;
  }

  function number(
    name: string,
    wanted: string,
    isFit: (value: number) => boolean,
  ): number | undefined {
    const given = text(name);
    if (given === undefined) return undefined;
    if (isFit(Number(given))) return Number(given);
    issues.push({ pointer: "", detail: `${name} must be ${wanted}, not "${given}"` });
  }

  const amount = (name: string): number | undefined =>
    number(name, "a positive number", (value) => value > 0 && value < Infinity);
  const count = (name: string): number | undefined =>
    number(name, "a whole number from 1", (value) => value > 0 && Number.isSafeInteger(value));
  const limits = Object.keys(DEFAULT_LIMITS).map((
    name,
  ) => [name, count(limitVariable(name as keyof Limits))]);

  const patienceSeconds = amount("EDGELINE_RESTATE_PATIENCE_SECONDS");

  function restate(): AppOptions["restate"] {
    const [url, token] = [text("RESTATE_URL"), text("RESTATE_AUTH_TOKEN")];
    const [steps, batch] = [count("EDGELINE_RESTATE_STEPS"), count("EDGELINE_RESTATE_BATCH")];
    if (url === undefined) return undefined;
    if (isIngressUrl(url)) return restateScheduler({ url, token, steps, batch, patienceSeconds });
    const detail = "RESTATE_URL must be an http or https URL, with no password and no query";
    issues.push({ pointer: "", detail });
  }

  function addressIn(name: string): AppOptions["clientAddress"] {
    const header = text(name);
    if (header === undefined) return undefined;
    // A proxy appends its caller's address. Earlier entries come from the caller, and may be
    // forged.
    if (/^[\w-]+$/.test(header)) return (c) => c.req.header(header)?.split(",").at(-1)?.trim();
    issues.push({ pointer: "", detail: `${name} must be the name of a header, not "${header}"` });
  }

  const settings: Settings = present({
    app: present({
      token: text("EDGELINE_TOKEN"),
      codeVersion: text("EDGELINE_CODE_VERSION"),
      deploymentId: deploymentIdOf(variables),
      publicUrl: text("EDGELINE_PUBLIC_URL"),
      clientAddress: addressIn("EDGELINE_ADDRESS_HEADER"),
      secrets: Object.fromEntries(Object.entries(variables).filter(([name]) => isSecretName(name))),
      allowHosts: text("EDGELINE_ALLOW_HOSTS")?.split(",").map((host) => host.trim()).filter(
        Boolean,
      ),
      leaseSeconds: amount("EDGELINE_LEASE_SECONDS"),
      retentionDays: amount("EDGELINE_RETENTION_DAYS"),
      concurrency: count("EDGELINE_CONCURRENCY"),
      queueLength: count("EDGELINE_QUEUE_LENGTH"),
      cacheBytes: count("EDGELINE_CACHE_BYTES"),
      restate: restate(),
      limits: present(Object.fromEntries(limits)),
    }),
    databaseUrl: text("DATABASE_URL"),
    databaseAuthToken: text("DATABASE_AUTH_TOKEN"),
    port: number(
      "PORT",
      "from 0 to 65535",
      (port) => Number.isInteger(port) && port >= 0 && port < 65_536,
    ),
    host: text("EDGELINE_HOST"),
    queriesPerRequest: count("EDGELINE_QUERIES_PER_REQUEST"),
    identityKeys: text("RESTATE_IDENTITY_KEYS")?.split(/[\s,]+/).filter(Boolean),
    patienceSeconds,
  });
  if (issues.length > 0) throw new ValidationError("Invalid settings", issues);
  return settings;
}
