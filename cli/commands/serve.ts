import { once } from "node:events";
import { readSettings } from "../../functions/settings.ts";
import { watchNpx } from "../../functions/platforms/npx.ts";
import { openLocalDatabase } from "../database.ts";
import { Failure } from "../failure.ts";
import { loadVersionedProviders } from "../providers.ts";
import type { Session } from "../session.ts";
import { jsonText } from "../text.ts";

/** The server's advice names variables, which does not help if a flag overrides them. */
function withFlags(error: unknown): never {
  const { message, details } = Failure.from(error);
  throw new Failure(
    message.replace(/\bPORT\b/g, "--port").replace(/\bEDGELINE_HOST\b/g, "--host"),
    details,
  );
}

/** `edgeline serve`. Its log is its result, so that goes to standard output. */
export async function serve(
  session: Session,
  { port, host: hostname }: { port?: number; host?: string },
): Promise<void> {
  const { host, options } = session;
  if (options.url !== undefined) {
    throw new Failure("serve takes no --url; say where it listens with --host and --port");
  }
  const flags = { PORT: port, EDGELINE_HOST: hostname, EDGELINE_TOKEN: options.token };
  const given = Object.entries(flags).filter(([, value]) => value !== undefined);
  const variables = { ...host.variables, ...Object.fromEntries(given) };
  const settings = readSettings(variables);
  const code = await loadVersionedProviders(session, settings);
  const { db, place } = await openLocalDatabase(session, { settings, need: "create" });
  const local = await import("../../functions/platforms/local.ts");
  const server = await local.serve({
    variables,
    ...code,
    db,
    signals: false,
    log(entry): void {
      const line = jsonText({ time: new Date().toISOString(), ...entry }, { pretty: false });
      // A log that nobody reads any more is no reason to stop serving.
      host.stdout.write(line).catch(() => {});
    },
  }).catch(withFlags);
  session.defer(() => server.close());
  const orphaned = new AbortController();
  session.defer(watchNpx(() => orphaned.abort()));
  const signal = AbortSignal.any([host.interruption(), orphaned.signal]);
  await session.say(`Edgeline is listening on ${server.url}, with the database ${place}`);
  if (!signal.aborted) await once(signal, "abort");
  await session.say("Stopping once the runs under way have ended; Ctrl-C again leaves at once");
}
