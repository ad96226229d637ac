/**
 * Finds the version of the code that this process runs. The parser is loaded only if it is needed.
 *
 * @module
 */
import { realpathSync } from "node:fs";
import { createRequire } from "node:module";
import process from "node:process";
import { fileURLToPath } from "node:url";
import { logToConsole, needsCodeVersion, type ServiceOptions } from "../../lib/context/context.ts";
import { messageOf } from "../../lib/errors.ts";
import type { CodeVersion, Fingerprints } from "../../lib/graph/code_version.ts";

/** Files of code that this process has imported. */
export interface LoadedCode {
  /** Their absolute paths. */
  readonly files: readonly string[];
  /** When it began to import them. */
  readonly loadedAt: number;
}

/** The analysis starts a process, and must not prompt for the permission. */
function mayAnalyse(): boolean {
  return process.versions.deno === undefined ||
    (["read", "env", "run"] as const).every((name) =>
        Deno.permissions.querySync({ name }).state === "granted"
      ) && !Deno.build.standalone;
}

async function fingerprintsOf(code?: LoadedCode): Promise<Fingerprints> {
  const { readFingerprints } = await import("./read_fingerprints.ts");
  if (code !== undefined) return readFingerprints(code.files, code);
  // Node keeps the argument as it was given, which may be a folder or lack its extension.
  const main = process.versions.deno
    ? fileURLToPath(Deno.mainModule)
    : createRequire(import.meta.url).resolve(process.argv[1]);
  return readFingerprints([realpathSync(main)], { loadedAt: performance.timeOrigin });
}

/**
 * Reads the source of the running program, from its main module on, and returns a value for the
 * option `codeVersion` of `createApp` or of a pipeline. `serve` does this by itself.
 *
 * @throws {EdgelineError} If the source cannot be read, or was edited since the program started.
 */
export function readCodeVersion(): Promise<CodeVersion> {
  return fingerprintsOf();
}

/** The option `codeVersion` for a service, by default from the main module. */
export async function codeVersionFor(
  options: Pick<ServiceOptions, "registry" | "codeVersion" | "deploymentId" | "log">,
  code?: LoadedCode,
): Promise<CodeVersion | undefined> {
  if (!needsCodeVersion(options) || !mayAnalyse()) return options.codeVersion;
  try {
    return await fingerprintsOf(code);
  } catch (error) {
    if (options.deploymentId !== undefined) return undefined;
    const detail = `${messageOf(error)}. So your providers' results are not reused after a ` +
      "restart; to keep them, set EDGELINE_CODE_VERSION to a text that changes with your code";
    const { log = logToConsole } = options;
    if (log) log({ event: "warning", code: "no-fingerprints", detail });
    return crypto.randomUUID();
  }
}
