/**
 * What every lasting Deno process of Edgeline's needs: its database, port, log and signals.
 *
 * @module
 */
import { dirname } from "node:path";
import { EdgelineError, messageOf } from "../../lib/errors.ts";
import { type LogEntry, logLine } from "../../lib/context/context.ts";
import type { Database } from "../../lib/store/database.ts";
import { openDatabase } from "../../lib/store/drivers/open.ts";
import { DEFAULT_DATABASE, type Settings } from "../settings.ts";
import { watchNpx } from "./npx.ts";

/** Opens the database that some settings name, creating a file's folder if need be. */
export function openLocal(settings: Settings): Promise<Database> {
  return openDatabase(settings.databaseUrl ?? DEFAULT_DATABASE, {
    authToken: settings.databaseAuthToken,
    // If that fails, opening says what is wrong with the path.
    beforeOpen: (path) => Deno.mkdir(dirname(path), { recursive: true }).catch(() => {}),
  });
}

/** Listens, or says which setting to change. */
export function listen(
  handler: Deno.ServeHandler<Deno.NetAddr>,
  hostname: string,
  port: number,
): Deno.HttpServer<Deno.NetAddr> {
  try {
    return Deno.serve({ hostname, port, onListen() {} }, handler);
  } catch (error) {
    const why = error instanceof Deno.errors.AddrInUse ? "it is in use" : messageOf(error);
    throw new EdgelineError(
      `Cannot listen on ${hostname}:${port}: ${why}; set PORT or EDGELINE_HOST`,
    );
  }
}

/** The default log. Requests that shared a commit end together, and share a write here too. */
export function batchedLog(): (entry: LogEntry) => void {
  const lines: string[] = [];
  function flush(): void {
    try {
      console.log(lines.splice(0).join("\n"));
    } catch {
      // Its reader has gone, which is no reason to stop serving.
    }
  }
  return (entry) => {
    if (lines.push(logLine(entry)) === 1) queueMicrotask(flush);
  };
}

/** Has SIGINT and SIGTERM close a server and end the process. Returns the way to undo that. */
export function drainOnSignals(close: () => Promise<void>): () => void {
  const signals = ["SIGINT", Deno.build.os === "windows" ? "SIGBREAK" : "SIGTERM"] as const;
  // A launcher passes on the signal that the terminal also sends, so a repeat is no order to hurry.
  const drain = (): void => void close().then(() => Deno.exit(0));
  for (const signal of signals) Deno.addSignalListener(signal, drain);
  const ignoreNpx = watchNpx(drain);
  return () => {
    for (const signal of signals) Deno.removeSignalListener(signal, drain);
    ignoreNpx();
  };
}

/**
 * Reports the errors that nothing catches, instead of ending the process and every run in it.
 * Returns the way to undo that.
 */
export function surviveStrayErrors(report: (error: unknown) => void): () => void {
  const types = ["unhandledrejection", "error"] as const;
  function listener(event: ErrorEvent | PromiseRejectionEvent): void {
    event.preventDefault();
    report("reason" in event ? event.reason : event.error);
  }
  for (const type of types) addEventListener(type, listener);
  return () => types.forEach((type) => removeEventListener(type, listener));
}
