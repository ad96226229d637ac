import type { Context, MiddlewareHandler } from "hono";
import { basePath, baseRoutePath } from "hono/route";
import { EdgelineError } from "../lib/errors.ts";
import type { Service } from "../lib/service/service.ts";
import { adoptRequest } from "./adopt_request.ts";
import type { AppEnv } from "./env.ts";

/** The app's public address, and how its host runs background work. */
export interface HostOptions {
  /** The URL or path at which callers reach the app, if a gateway or `app.mount` hides it. */
  readonly publicUrl?: string;
  /** Keeps work running after the response. Default: `c.executionCtx.waitUntil`. */
  readonly waitUntil?: (work: Promise<unknown>) => void;
}

function waitUntilOf(c: Context, work: Promise<unknown>): void {
  try {
    c.executionCtx.waitUntil(work);
  } catch {
    // Hono throws if there is no execution context. Such hosts outlive the response anyway.
  }
}

/** Percent-encodes the path again: Hono has decoded it, and links go into ASCII-only headers. */
function rootOf(place: string): string {
  return place.replace(/\/+$/, "").replace(/[^!-~]|["<>\\]/gu, encodeURIComponent);
}

function publicRootOf(url: string): string {
  if (!/[?#]/.test(url)) {
    if (/^(\/(?!\/)|$)/.test(url)) return rootOf(url);
    if (/^https?:\/\//i.test(url) && URL.canParse(url)) return rootOf(new URL(url).href);
  }
  throw new EdgelineError(
    `Cannot use "${url}" as publicUrl (EDGELINE_PUBLIC_URL); give a URL such as ` +
      "https://example.com/edgeline or a path such as /edgeline, with no query",
  );
}

/** If two path variables share a name, Hono returns the first, which would be the mount path's. */
function checkMountPath(c: Context): void {
  const variable = /\/(:name|:id)(?![^/{?])/.exec(baseRoutePath(c))?.[1];
  if (variable === undefined) return;
  throw new EdgelineError(
    `Edgeline is mounted under a path with the variable ${variable}, which hides its own; rename it`,
  );
}

/** The first middleware: it sets what handlers find in `c.var`, and logs the request. */
export function begin(service: Service, options: HostOptions): MiddlewareHandler<AppEnv> {
  const publicRoot = options.publicUrl === undefined ? undefined : publicRootOf(options.publicUrl);
  return async (c, next) => {
    const started = performance.now();
    // The host app may already have set an id, with hono/request-id.
    const requestId = c.get("requestId") ?? crypto.randomUUID();
    c.set("service", service);
    c.set("requestId", requestId);
    adoptRequest(c);
    c.set("root", publicRoot ?? rootOf(basePath(c)));
    c.set("background", { waitUntil: options.waitUntil ?? ((work) => waitUntilOf(c, work)) });
    c.header("X-Request-Id", requestId);
    c.header("X-Content-Type-Options", "nosniff");
    checkMountPath(c);
    await next();
    const run = c.get("run");
    service.log({
      event: "request",
      request: requestId,
      method: c.req.method,
      // The query is not logged, because it may hold a sender's token.
      path: service.redact(c.req.path),
      status: c.res.status,
      ms: Math.round(performance.now() - started),
      ...(run !== undefined && { run: service.redact(run) }),
    });
  };
}
