/**
 * The real process as a {@linkcode Host}, by the APIs that Deno and Node share.
 *
 * @module
 */
import { Console } from "node:console";
import process from "node:process";
import { Writable } from "node:stream";
import { buffer } from "node:stream/consumers";
import { EXIT } from "./failure.ts";
import type { Host, Stream } from "./host.ts";
import { main } from "./program.ts";

const CLEAR_LINE = "\r\x1b[K";
/** A launcher forwards the signal that the terminal also sends, so a quick repeat is ignored. */
const ECHO_MS = 500;

function streamOf(target: typeof process.stdout | typeof process.stderr): Stream {
  const write = target.write.bind(target);
  // The write's callback gets the error. Without a listener, the event would also end the process.
  target.on("error", () => {});
  return {
    isTerminal: Boolean(target.isTTY),
    write: (text) =>
      new Promise((resolve, reject) => write(text, (error) => error ? reject(error) : resolve())),
  };
}

/**
 * Redirects what providers print to `write`, so that standard output holds only the result. This
 * replaces `console`'s methods, which is safe only because the command owns its process.
 */
function divertPrinting(write: (text: string) => void): void {
  const sink = new Writable({
    write(chunk, _encoding, done): void {
      write(String(chunk));
      done();
    },
  });
  const diverted = new Console({ stdout: sink, stderr: sink });
  for (const [name, method] of Object.entries(diverted)) {
    if (typeof method === "function") Object.assign(console, { [name]: method });
  }
  process.stdout.write = sink.write.bind(sink);
}

function listenForInterruption(): AbortSignal {
  const controller = new AbortController();
  let firstAt: number | undefined;
  for (const signal of ["SIGINT", process.platform === "win32" ? "SIGBREAK" : "SIGTERM"]) {
    process.on(signal, () => {
      if (Date.now() - (firstAt ??= Date.now()) > ECHO_MS) process.exit(EXIT.interrupted);
      controller.abort(new DOMException("The run was interrupted", "AbortError"));
    });
  }
  return controller.signal;
}

/** Runs a command line in this process, and ends the process. */
export async function runProcess(
  args: readonly string[],
  place: Partial<Pick<Host, "home" | "defaultProviders">> = {},
): Promise<never> {
  const [stdout, stderr] = [streamOf(process.stdout), streamOf(process.stderr)];
  let hasStatus = false;
  let isMidLine = false;
  let lastMessage = Promise.resolve();
  let signal: AbortSignal | undefined;

  function toStderr(text: string, { isStatus = false } = {}): Promise<void> {
    const prefix = hasStatus ? CLEAR_LINE : "";
    hasStatus = isStatus && text !== "";
    if (!isStatus && text !== "") isMidLine = !text.endsWith("\n");
    // If standard error is closed, there is nowhere to say so.
    return lastMessage = stderr.write(prefix + text).catch(() => {});
  }

  divertPrinting(toStderr);
  const code = await main(args, {
    variables: process.env,
    cwd: process.cwd(),
    home: process.cwd(),
    ...place,
    stdout,
    stderr: { isTerminal: stderr.isTerminal, write: toStderr },
    columns: () => process.stderr.columns || 80,
    status(line): void {
      // Clearing would erase a line that a provider has not finished.
      if (!isMidLine && (hasStatus || line !== "")) toStderr(line, { isStatus: true });
    },
    readStdin: () => buffer(process.stdin),
    interruption: () => signal ??= listenForInterruption(),
  });
  await lastMessage;
  // A provider may have left a timer or a socket open.
  return process.exit(code);
}
