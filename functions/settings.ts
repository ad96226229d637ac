/**
 * Reads Edgeline's settings from the variables that a platform entry hands it.
 *
 * @module
 */
import { type Issue, ValidationError } from "../lib/errors.ts";
import { DEFAULT_LIMITS, type Limits, limitVariable } from "../lib/limits.ts";
import { isSecretName } from "../lib/secrets.ts";
import type { AppOptions } from "./app.ts";

/** Variables by name: the environment, or a Worker's bindings. */
export type Variables = Readonly<Record<string, unknown>>;

/** What the variables say. An option is absent where its variable is unset or empty. */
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
}

function present<T extends object>(options: T): T {
  return Object.fromEntries(
    Object.entries(options).filter(([, value]) => value !== undefined),
  ) as T;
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

  const settings: Settings = present({
    app: present({
      token: text("EDGELINE_TOKEN"),
      publicUrl: text("EDGELINE_PUBLIC_URL"),
      secrets: Object.fromEntries(Object.entries(variables).filter(([name]) => isSecretName(name))),
      allowHosts: text("EDGELINE_ALLOW_HOSTS")?.split(",").map((host) => host.trim()).filter(
        Boolean,
      ),
      leaseSeconds: amount("EDGELINE_LEASE_SECONDS"),
      retentionDays: amount("EDGELINE_RETENTION_DAYS"),
      concurrency: count("EDGELINE_CONCURRENCY"),
      queueLength: count("EDGELINE_QUEUE_LENGTH"),
      cacheBytes: count("EDGELINE_CACHE_BYTES"),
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
  });
  if (issues.length > 0) throw new ValidationError("Invalid settings", issues);
  return settings;
}
