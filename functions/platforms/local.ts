/**
 * Edgeline as a long-running process on Deno or Node, with its settings from the environment.
 *
 * @module
 */
import process from "node:process";
import { EdgelineError } from "../../lib/errors.ts";
import { withTimeout } from "../../lib/waiting.ts";
import { type App, type AppOptions, assembleApp } from "../app.ts";
import { codeVersionFor } from "../code/running_code.ts";
import { isLoopback } from "../peer.ts";
import { readSettings, type Variables } from "../settings.ts";
import { layered, notReady } from "./deployment.ts";
import { type Handler, listen } from "./listen.ts";
import { batchedLog, drainOnSignals, openLocal, surviveStrayErrors } from "./process.ts";

export { readCodeVersion } from "../code/running_code.ts";

/** How long responses get to finish after the runs have drained. */
const CLOSING_MS = 2_000;

/** What {@linkcode serve} takes. An option overrides its environment variable. */
export interface ServeOptions extends Partial<AppOptions> {
  /** Documents to store, by name, unless a pipeline of that name has ever been stored. */
  readonly seed?: Readonly<Record<string, unknown>>;
  /** The settings. Default: the environment. */
  readonly variables?: Variables;
  /**
   * Whether the server manages the process: SIGINT and SIGTERM drain it and exit, and an uncaught
   * error is only logged. Default true.
   */
  readonly signals?: boolean;
  /** How long running runs may continue at shutdown before they are requeued. Default 20. */
  readonly graceSeconds?: number;
}

/** A server that is listening. */
export interface Server extends AsyncDisposable {
  /** Its URL on this machine, with no trailing slash. */
  readonly url: string;
  /** The app that it serves. */
  readonly app: App;
  /** Whether calls need a token. */
  readonly hasToken: boolean;
  /** Stops taking requests, finishes or requeues runs, and closes a database that it opened. */
  close(): Promise<void>;
}

/**
 * Opens and migrates the database, listens, and recovers abandoned runs by itself.
 *
 * @throws {EdgelineError} For a bad setting, or a host beyond loopback with no token.
 */
export async function serve(options: ServeOptions = {}): Promise<Server> {
  const settings = readSettings(options.variables ?? process.env);
  const { host = "127.0.0.1", port = 8000 } = settings;
  const given = layered({ withoutToken: "loopback", log: batchedLog() }, settings, options);
  if (!given.token && given.withoutToken === "loopback" && !isLoopback(host)) {
    throw new EdgelineError(
      `Cannot listen on ${host} with no token, since anyone there could run pipelines; ` +
        "set EDGELINE_TOKEN, or leave EDGELINE_HOST unset",
    );
  }
  const own = options.db === undefined ? await openLocal(settings) : undefined;
  try {
    const codeVersion = await codeVersionFor(given);
    const app = assembleApp({ ...given, codeVersion, db: options.db ?? own! });
    await app.service.pipelines.seed(options.seed ?? {});
    const requests = new Set<Promise<Response>>();
    let closed: Promise<void> | undefined;
    const handler: Handler = (request, info) => {
      if (closed) {
        return notReady("shutting-down", "The server is shutting down; send the request again");
      }
      const answer = Promise.resolve(app.fetch(request, info));
      requests.add(answer);
      return answer.finally(() => requests.delete(answer));
    };
    const server = await listen(handler, host.replace(/^\[(.*)\]$/, "$1"), port);
    app.service.start();
    const ownsProcess = options.signals ?? true;
    const stopSurviving = ownsProcess
      ? surviveStrayErrors((error) =>
        app.service.logError(error, { during: "work that nothing awaits" })
      )
      : undefined;

    const close = (): Promise<void> =>
      closed ??= (async () => {
        const graceMs = options.graceSeconds && options.graceSeconds * 1000;
        const drained = app.service.close({ graceMs, isBusy: () => requests.size > 0 });
        // Deno's shutdown would break off the bodies that are still arriving.
        await Promise.race([Promise.allSettled(requests), drained]);
        const answered = server.shutdown();
        await drained;
        await withTimeout(CLOSING_MS, new AbortController().signal, () => answered).catch(() => {});
        await own?.close();
        ignoreSignals?.();
        stopSurviving?.();
      })();
    const ignoreSignals = ownsProcess ? drainOnSignals(close) : undefined;
    const { hostname } = server;
    const name = /^(0\.0\.0\.0|::)$/.test(hostname)
      ? "localhost"
      : hostname.includes(":")
      ? `[${hostname}]`
      : hostname;
    const url = `http://${name}:${server.port}${(options.basePath ?? "").replace(/\/$/, "")}`;
    return { url, app, hasToken: Boolean(given.token), close, [Symbol.asyncDispose]: close };
  } catch (error) {
    await own?.close();
    throw error;
  }
}
