/**
 * Edgeline on Deno Deploy, on remote libSQL.
 *
 * An instance lives on between requests, so background work needs no
 * `waitUntil`. It does not poll for work, which a hosted database would charge for.
 *
 * @module
 */
import type { Variables } from "../settings.ts";
import { databaseAtUrl, Deployment, type EdgeOptions, layered } from "./deployment.ts";

/** Deploy kills an instance five seconds after SIGINT, and requeuing runs may take three. */
const GRACE_MS = 1_500;
/** Deploy skips a cron job while the previous call is running, so a call must fit the interval. */
const CRON_WAIT_MS = 50_000;

/** What {@linkcode denoDeploy} takes. */
export interface DenoDeployOptions extends EdgeOptions {
  /** The settings. Default: the environment. */
  readonly variables?: Variables;
  /** Whether SIGINT requeues the running runs and ends the process. Default true. */
  readonly signals?: boolean;
}

/** The handlers of an app on Deno Deploy. */
export interface DenoDeployApp {
  /** For `Deno.serve`. */
  readonly fetch: (request: Request, connection?: object) => Promise<Response>;
  /** For `Deno.cron`: recovers abandoned runs, processes the queue, and prunes. */
  readonly maintain: () => Promise<void>;
}

/**
 * Makes the handlers. The entry calls `Deno.cron` itself, since Deploy looks for jobs at the top
 * level of a module.
 *
 * @example
 * ```ts ignore
 * import { denoDeploy } from "@edgeline/edgeline/deno-deploy";
 * import { registry } from "./providers.ts";
 *
 * const edgeline = denoDeploy({ registry });
 * Deno.cron("Edgeline maintenance", { minute: { every: 5 } }, edgeline.maintain);
 * Deno.serve(edgeline.fetch);
 * ```
 */
export function denoDeploy(options: DenoDeployOptions = {}): DenoDeployApp {
  const { variables = Deno.env.toObject(), signals = true } = options;
  const deployment = new Deployment((settings) => ({
    ...layered({}, settings, options),
    db: options.db ?? databaseAtUrl(settings),
  }));
  if (signals) {
    Deno.addSignalListener("SIGINT", async () => {
      await deployment.service?.close({ graceMs: GRACE_MS });
      Deno.exit(0);
    });
  }
  return {
    fetch: (request, connection) =>
      deployment.answer(variables, (app) => app.fetch(request, connection)),
    async maintain(): Promise<void> {
      const { service } = await deployment.open(variables);
      await service.maintain();
      await service.idle(CRON_WAIT_MS);
    },
  };
}
