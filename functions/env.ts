import type { Context } from "hono";
import type { Background } from "../lib/context/context.ts";
import type { Service } from "../lib/service/service.ts";

/** What every handler finds in `c.var`. */
export interface AppEnv {
  /** Set by the app's first middleware. */
  Variables: {
    service: Service;
    /** Keeps work alive after the response. */
    background: Background;
    /** The prefix of links to the app: empty, a path or a URL, with no trailing slash. */
    root: string;
    /** Names the request in the log, and in its `X-Request-Id` header. */
    requestId: string;
    /** The id of the run that the request concerns, for the log. */
    run?: string;
  };
}

export type AppContext = Context<AppEnv>;

/** The link to one of the app's own paths, given by its segments. */
export function linkTo(c: AppContext, ...segments: readonly string[]): string {
  return `${c.var.root}/${segments.map(encodeURIComponent).join("/")}`;
}
