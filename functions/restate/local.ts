/**
 * A Restate worker as a long-running process, with its settings from the environment.
 *
 * @module
 */
import process from "node:process";
import { EdgelineError } from "../../lib/errors.ts";
import { createRestateWorker, type RestateWorkerOptions } from "../../lib/restate/worker.ts";
import { withTimeout } from "../../lib/waiting.ts";
import { codeVersionFor } from "../code/running_code.ts";
import { isLoopback } from "../peer.ts";
import type { ServeOptions } from "../platforms/local.ts";
import { listen } from "../platforms/listen.ts";
import { drainOnSignals, openLocal } from "../platforms/process.ts";
import { readSettings } from "../settings.ts";

const DEFAULT_PORT = 9080;
/** How long cancelled steps get to save their results. */
const STOPPING_MS = 3_000;

/** What {@linkcode serveRestateWorker} takes. An option overrides its environment variable. */
export type ServeRestateWorkerOptions =
  & Pick<RestateWorkerOptions, "sdk">
  & Partial<Omit<RestateWorkerOptions, "unsigned">>
  & Pick<ServeOptions, "variables" | "signals" | "graceSeconds">;

/** A worker that is listening. */
export interface RestateWorkerServer extends AsyncDisposable {
  /** The address that it listens on. */
  readonly url: string;
  /** Finishes running steps or returns them to Restate, and closes its database. */
  close(): Promise<void>;
}

/**
 * Opens the database, and listens for Restate's calls on `PORT`, by default 9080.
 *
 * @throws {EdgelineError} For a bad setting, or a host beyond loopback with no identity key.
 */
export async function serveRestateWorker(
  options: ServeRestateWorkerOptions,
): Promise<RestateWorkerServer> {
  const settings = readSettings(options.variables ?? process.env);
  const { host = "127.0.0.1", port = DEFAULT_PORT } = settings;
  const { secrets, allowHosts, deploymentId, codeVersion: fromVariable } = settings.app;
  const { identityKeys = settings.identityKeys, graceSeconds = 20 } = options;
  const unsigned = !identityKeys?.length;
  if (unsigned && !isLoopback(host)) {
    throw new EdgelineError(
      `Cannot listen on ${host} with no identity key, since anyone there could pose as Restate; ` +
        "set RESTATE_IDENTITY_KEYS, or leave EDGELINE_HOST unset",
    );
  }
  const own = options.db === undefined ? await openLocal(settings) : undefined;
  try {
    const given = { deploymentId, ...options, codeVersion: options.codeVersion ?? fromVariable };
    const codeVersion = await codeVersionFor(given);
    const worker = createRestateWorker({
      ...{ secrets, allowHosts, patienceSeconds: settings.patienceSeconds, ...given },
      ...{ codeVersion, identityKeys, unsigned, db: options.db ?? own! },
    });
    const hostname = host.replace(/^\[(.*)\]$/, "$1");
    const server = await listen(worker.fetch, hostname, port);

    const drain = async (): Promise<void> => {
      const answered = server.shutdown();
      const wait = (ms: number): Promise<void> =>
        withTimeout(ms, new AbortController().signal, () => answered).catch(() => {});
      await wait(graceSeconds * 1000);
      worker.abort();
      await wait(STOPPING_MS);
      await own?.close();
      ignoreSignals?.();
    };

    let closed: Promise<void> | undefined;
    const close = (): Promise<void> => closed ??= drain();
    const ignoreSignals = options.signals ?? true ? drainOnSignals(close) : undefined;
    const url = `http://${hostname.includes(":") ? `[${hostname}]` : hostname}:${server.port}`;
    return { url, close, [Symbol.asyncDispose]: close };
  } catch (error) {
    await own?.close();
    throw error;
  }
}
