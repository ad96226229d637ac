/**
 * The database, log and signal handling of a long-running process, on Deno or Node.
 *
 * @module
 */
import { mkdir } from "node:fs/promises";
import { dirname } from "node:path";
import process from "node:process";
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
    beforeOpen: (path) => mkdir(dirname(path), { recursive: true }).then(() => {}, () => {}),
  });
}

/** The default log. Entries are batched, since requests that share a commit finish together. */
export function batchedLog(): (entry: LogEntry) => void {
  const lines: string[] = [];
  function flush(): void {
    try {
      console.log(lines.splice(0).join("\n"));
    } catch {
      // The log's reader has closed the pipe, which is no reason to stop serving.
    }
  }
  return (entry) => {
    if (lines.push(logLine(entry)) === 1) queueMicrotask(flush);
  };
}

/** Makes SIGINT and SIGTERM close a server and exit. Returns a function that undoes this. */
export function drainOnSignals(close: () => Promise<void>): () => void {
  const signals = ["SIGINT", process.platform === "win32" ? "SIGBREAK" : "SIGTERM"] as const;
  // A launcher forwards the signal that the terminal also sends, so a repeat must not force an
  // exit.
  const drain = (): void => void close().then(() => process.exit(0));
  for (const signal of signals) process.on(signal, drain);
  const ignoreNpx = watchNpx(drain);
  return () => {
    for (const signal of signals) process.off(signal, drain);
    ignoreNpx();
  };
}

/**
 * Reports uncaught errors instead of exiting, which would end every run in the process. Returns a
 * function that undoes this.
 */
export function surviveStrayErrors(report: (error: unknown) => void): () => void {
  if (process.versions.deno === undefined) {
    // Node raises an unhandled rejection as this event too.
    process.on("uncaughtException", report);
    return () => process.off("uncaughtException", report);
  }
  const types = ["unhandledrejection", "error"] as const;
  function listener(event: ErrorEvent | PromiseRejectionEvent): void {
    event.preventDefault();
    report("reason" in event ? event.reason : event.error);
  }
  for (const type of types) addEventListener(type, listener);
  // A write past the file size limit ends a process that does not catch this signal.
  const signals = Deno.build.os === "windows" ? [] : ["SIGXFSZ"] as const;
  const ignore = (): void => {};
  for (const signal of signals) Deno.addSignalListener(signal, ignore);
  return () => {
    for (const type of types) removeEventListener(type, listener);
    for (const signal of signals) Deno.removeSignalListener(signal, ignore);
  };
}
