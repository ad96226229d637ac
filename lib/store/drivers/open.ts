/**
 * Picks a driver by URL. Workers have no files, and import `remote.ts` instead.
 *
 * @module
 */
import type { Database } from "../database.ts";
import { DatabaseSetupError } from "./faults.ts";
import { openLocalDatabase } from "./local.ts";
import { remoteDatabase } from "./remote.ts";

/** Options of {@linkcode openDatabase}. */
export interface OpenDatabaseOptions {
  /** The bearer token of a remote database. */
  authToken?: string;
  /** How long a batch waits for the lock of a local file. Default 5000. */
  busyTimeoutMs?: number;
  /** Called with a local file's path before it is opened, as to create its folder. */
  beforeOpen?: (path: string) => Promise<void>;
}

/**
 * Opens a path, a `file:` URL, `:memory:`, or a `libsql:`, `https:` or `http:`
 * URL. The native addon is loaded for the first three only.
 *
 * @throws {DatabaseSetupError} If the URL is of another kind, or the file cannot be used.
 */
export async function openDatabase(
  url: string,
  options: OpenDatabaseOptions = {},
): Promise<Database> {
  const place = url.trim();
  // One letter before a colon is a Windows drive.
  const scheme = /^([a-z][a-z\d+.-]+):/i.exec(place)?.[1].toLowerCase();
  if (scheme === "libsql" || scheme === "https" || scheme === "http") {
    return remoteDatabase({ url: place, authToken: options.authToken });
  }
  if (scheme === "file" || place === ":memory:") return await openLocalDatabase(place, options);
  // A URL that kept its quotes must not become the name of a file.
  if (scheme === undefined && place !== "" && !place.includes("://")) {
    return await openLocalDatabase(`file:${encodeURIComponent(place)}`, options);
  }
  // The rest of the URL stays out of the message, since it may hold a password.
  const problem = scheme
    ? `the scheme "${scheme}:" is not supported`
    : `the URL is ${place === "" ? "empty" : "malformed"}`;
  throw new DatabaseSetupError(
    `Cannot open the database: ${problem}; give a path, ":memory:", or a URL that starts with ` +
      '"file:", "libsql:", "https:" or "http:"',
  );
}
