/**
 * Edgeline as a Supabase Edge Function, on remote libSQL.
 *
 * @module
 */
import { EdgelineError } from "../../lib/errors.ts";
import type { Variables } from "../settings.ts";
import { databaseAtUrl, Deployment, type EdgeOptions, layered } from "./deployment.ts";

const FREE_PLAN_SECONDS = 150;
/** An instance that gets requests after its expected end is assumed to live this much longer. */
const MIN_BACKGROUND_SECONDS = 20;

/** What {@linkcode supabase} takes. */
export interface SupabaseOptions extends EdgeOptions {
  /** The function's name, which Supabase leaves at the start of each path. Default `edgeline`. */
  readonly name?: string;
  /** How long Supabase lets an instance live. Default 150, as on the free plan; paid plans give 400. */
  readonly lifetimeSeconds?: number;
  /** The settings. Default: the environment. */
  readonly variables?: Variables;
}

interface SupabaseGlobals {
  EdgeRuntime?: { waitUntil(work: Promise<unknown>): void };
}

/**
 * Makes the function's handler. Deploy it with `verify_jwt = false`, since callers send
 * Edgeline's token, and webhooks their signatures.
 *
 * @example
 * ```ts ignore
 * import { supabase } from "@edgeline/edgeline/supabase";
 * import { registry } from "./providers.ts";
 *
 * Deno.serve(supabase({ name: "edgeline", registry }));
 * ```
 */
export function supabase(options: SupabaseOptions = {}): (request: Request) => Promise<Response> {
  const { name = "edgeline", lifetimeSeconds = FREE_PLAN_SECONDS } = options;
  const { variables = Deno.env.toObject() } = options;
  const endsAt = Date.now() + lifetimeSeconds * 1000;
  const defaults: EdgeOptions = {
    basePath: `/${name}`,
    publicUrl: `/functions/v1/${name}`,
    waitUntil: (work) => (globalThis as SupabaseGlobals).EdgeRuntime?.waitUntil(work),
    // The socket's address is the gateway's, so one caller's wrong tokens would lock everyone out.
    // Cloudflare is in front of the gateway. A caller can choose all but the last forwarded address.
    clientAddress: ({ req }) =>
      req.header("cf-connecting-ip") ?? req.header("x-forwarded-for")?.split(",").at(-1)?.trim(),
    invocation: {
      // The lifetime counts from the instance's start, so a later request has less time left.
      get backgroundSeconds(): number {
        return Math.max((endsAt - Date.now()) / 1000, MIN_BACKGROUND_SECONDS);
      },
    },
  };
  const deployment = new Deployment((settings) => {
    if (!(lifetimeSeconds > 0)) {
      throw new EdgelineError(
        `The option lifetimeSeconds must be a positive number, not ${lifetimeSeconds}`,
      );
    }
    return { ...layered(defaults, settings, options), db: options.db ?? databaseAtUrl(settings) };
  });
  return (request) =>
    deployment.answer(variables, (app) => {
      const base = options.basePath ?? defaults.basePath!;
      if (`${new URL(request.url).pathname}/`.startsWith(`${base}/`)) return app.fetch(request);
      throw new EdgelineError(
        `It answers under ${base} only; give supabase() the name that the function is deployed under`,
      );
    });
}
