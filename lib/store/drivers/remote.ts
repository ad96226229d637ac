/**
 * A remote libSQL database, such as Turso's, over HTTP.
 *
 * Each attempt gets a client of its own. A client is cheap and holds no socket,
 * and a shared one would queue requests behind each other's promises, which
 * Workers forbid.
 *
 * @module
 */
import { createClient } from "@libsql/client/http";
import type { Database, DatabaseError } from "../database.ts";
import { remoteError, rowsOf, statusError, toClientStatements } from "./client.ts";
import { closedError, DatabaseSetupError } from "./faults.ts";
import { ATTEMPTS, checkOption, REQUEST_TIMEOUT_MS, withRetries, withTimeout } from "./retry.ts";

/** Options of {@linkcode remoteDatabase}. */
export interface RemoteDatabaseOptions {
  /** A `libsql:`, `https:` or `http:` URL. */
  url: string;
  /** The bearer token, if the server wants one. */
  authToken?: string;
  /** How long one attempt may take, its reply included. Default 10000. */
  timeoutMs?: number;
  /** How many times a batch is sent before it fails. Default 4. */
  attempts?: number;
  /** Stands in for the global `fetch`. */
  fetch?: typeof fetch;
}

const REPLY_IN_CAUSE = 300;

/**
 * Returns a database that costs one request for each batch, and none before.
 * Lost replies, timeouts, server errors and locks are retried with backoff.
 * One instance may serve every request of a Workers isolate.
 *
 * @throws {DatabaseSetupError} If the URL or the token is malformed.
 */
export function remoteDatabase(options: RemoteDatabaseOptions): Database {
  const { timeoutMs = REQUEST_TIMEOUT_MS, attempts = ATTEMPTS } = options;
  checkOption("timeoutMs", timeoutMs, 1);
  checkOption("attempts", attempts, 1);
  const config = configOf(options);
  let closed = false;

  async function send(request: Request, signal: AbortSignal): Promise<Response> {
    const response = await (options.fetch ?? fetch)(request, { signal });
    if (!response.ok) throw await refusal(response, request);
    return response;
  }

  return {
    async batch(statements, mode) {
      if (closed) throw closedError();
      if (statements.length === 0) return [];
      const batch = toClientStatements(statements, mode);
      const attempt = (signal: AbortSignal) =>
        createClient({ ...config, fetch: (request: Request) => send(request, signal) })
          .batch(batch, mode).catch((error) => Promise.reject(remoteError(error)));
      return rowsOf(await withRetries(() => withTimeout(attempt, timeoutMs), attempts));
    },
    close() {
      closed = true;
    },
  };
}

/** The errors keep no cause, since the client's own would quote the URL or the token. */
function configOf(options: RemoteDatabaseOptions) {
  // A secret that was pasted or piped in often ends in a line break.
  const authToken = options.authToken?.trim() || undefined;
  if (authToken !== undefined && !/^[!-~]+$/.test(authToken)) {
    throw new DatabaseSetupError(
      "Cannot open the database: the auth token holds a space, a line break or a character " +
        "outside ASCII; copy it again",
    );
  }
  try {
    const config = { url: options.url.trim(), authToken, intMode: "bigint" as const };
    createClient(config).close();
    const { host, username, password } = new URL(config.url);
    if (host !== "" && username === "" && password === "") return config;
  } catch {
    // Reported below.
  }
  throw new DatabaseSetupError(
    'Cannot open the database: a remote URL looks like "libsql://name.turso.io" or ' +
      '"http://127.0.0.1:8080", with no user name, and no parameters but "tls" and "authToken"',
  );
}

/** Classifies a failure by its status, which the client drops if the reply has a JSON message. */
async function refusal(response: Response, request: Request): Promise<DatabaseError> {
  const token = request.headers.get("authorization")?.slice("Bearer ".length);
  const reply = await response.text().catch(() => "");
  const shown = (token ? reply.replaceAll(token, "[token]") : reply).slice(0, REPLY_IN_CAUSE);
  return statusError(response.status, new Error(`HTTP ${response.status}: ${shown}`));
}
