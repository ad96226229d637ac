import { once } from "node:events";
import process from "node:process";
import { readSettings } from "../../functions/settings.ts";
import { openLocalDatabase } from "../database.ts";
import { Failure } from "../failure.ts";
import { loadProviders } from "../providers.ts";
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
  if (process.versions.deno === undefined) {
    throw new Failure("serve needs Deno; every other command runs on Node", {
      notes: [`With only Node at hand: npx deno run -A ${process.argv[1]} serve`],
    });
  }
  const flags = { PORT: port, EDGELINE_HOST: hostname, EDGELINE_TOKEN: options.token };
  const given = Object.entries(flags).filter(([, value]) => value !== undefined);
  const variables = { ...host.variables, ...Object.fromEntries(given) };
  const settings = readSettings(variables);
  const registry = await loadProviders(session);
  const { db, place } = await openLocalDatabase(session, { settings, need: "create" });
  const local = await import("../../functions/platforms/local.ts");
  const server = await local.serve({
    variables,
    registry,
    db,
    signals: false,
    log(entry): void {
      const line = jsonText({ time: new Date().toISOString(), ...entry }, { pretty: false });
      // A log that nobody reads any more is no reason to stop serving.
      host.stdout.write(line).catch(() => {});
    },
  }).catch(withFlags);
  session.defer(() => server.close());
  const signal = host.interruption();
  await session.say(`Edgeline is listening on ${server.url}, with the database ${place}`);
  if (!signal.aborted) await once(signal, "abort");
  await session.say("Stopping once the runs under way have ended; Ctrl-C again leaves at once");
}
