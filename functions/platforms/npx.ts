/**
 * `npx` runs its command under `sh -c`, and sends SIGTERM only to that shell. Debian's shell exits
 * without forwarding it, which would orphan the server. So the shell's exit is treated as the
 * signal.
 *
 * @module
 */
import { readFileSync } from "node:fs";
import process from "node:process";

const LOOK_MS = 250;

function readProcess(pid: number, file: string): string {
  try {
    return readFileSync(`/proc/${pid}/${file}`, "utf8");
  } catch {
    return "";
  }
}

function isNpxShell(pid: number): boolean {
  const [shell, flag, command] = readProcess(pid, "cmdline").split("\0");
  return shell === "sh" && flag === "-c" && /^'?(deno|edgeline)\b/.test(command);
}

/** If npx started this process, calls `stop` when the shell exits. Returns a cancel function. */
export function watchNpx(stop: () => void): () => void {
  const isGranted = (name: "env" | "run"): boolean =>
    process.versions.deno === undefined || Deno.permissions.querySync({ name }).state === "granted";
  // Reading /proc needs every permission, and must not prompt for them.
  const applies = isGranted("run") && isGranted("env") && process.env.npm_command === "exec";
  if (!applies) return () => {};
  // With `deno task` the shell is the grandparent.
  const grandparent = Number(/^PPid:\s*(\d+)/m.exec(readProcess(process.ppid, "status"))?.[1]);
  const shell = [process.ppid, grandparent].find(isNpxShell);
  if (shell === undefined) return () => {};
  const timer = setInterval(() => isNpxShell(shell) || stop(), LOOK_MS);
  return () => clearInterval(timer);
}
