/**
 * One suite holds every deployment to the same HTTP contract. This is what a
 * deployment gives the suite, and what it has to be started with.
 */
import type { Statement } from "../../lib/store/database.ts";
import type { Api } from "../support/api.ts";

/** A running Edgeline with the registry of `providers.ts`, and the variables below. */
export interface Target {
  api: Api;
  /** Runs statements on its database, to stand in for a worker that died or for time that passed. */
  sql(...statements: Statement[]): Promise<unknown[][][]>;
  /** The port on 127.0.0.1 that it may call, and on which a case may listen. */
  outboundPort: number;
  /** Whether its runtime cannot check a Brotli stream, so that it must refuse one by name. */
  lacksBrotli?: boolean;
}

/** A case uses names of its own, since all cases share one target. */
export type Cases = Record<string, (target: Target) => Promise<void>>;

/** Fits every signature scheme. */
export const WEBHOOK_SECRET = `whsec_${btoa("the secret of the contract suite")}`;

/** The settings of a target, besides its database and token. */
export function variablesFor(outboundPort: number): Record<string, string> {
  return {
    EDGELINE_SECRET_CONTRACT: WEBHOOK_SECRET,
    EDGELINE_ALLOW_HOSTS: `127.0.0.1:${outboundPort}`,
  };
}
