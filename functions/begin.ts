import type { Context, MiddlewareHandler } from "hono";
import { basePath } from "hono/route";
import type { Service } from "../lib/service/service.ts";
import type { AppEnv } from "./env.ts";

/** Where the app stands, and how its host keeps work alive. */
export interface HostOptions {
  /** The URL or path at which callers reach the app, if a gateway or `app.mount` hides it. */
  readonly publicUrl?: string;
  /** Keeps work alive after the response. Default: that of the request's execution context. */
  readonly waitUntil?: (work: Promise<unknown>) => void;
}

function waitUntilOf(c: Context, work: Promise<unknown>): void {
  try {
    c.executionCtx.waitUntil(work);
  } catch {
    // Hono throws where there is no execution context; there the process outlives the response.
  }
}

/** The first middleware: it sets what handlers find in `c.var`, and logs the request. */
export function begin(service: Service, options: HostOptions): MiddlewareHandler<AppEnv> {
  const publicRoot = options.publicUrl?.replace(/\/+$/, "");
  return async (c, next) => {
    const started = performance.now();
    const requestId = crypto.randomUUID();
    c.set("service", service);
    c.set("requestId", requestId);
    c.set("root", publicRoot ?? basePath(c).replace(/\/$/, ""));
    c.set("background", { waitUntil: options.waitUntil ?? ((work) => waitUntilOf(c, work)) });
    c.header("X-Request-Id", requestId);
    c.header("X-Content-Type-Options", "nosniff");
    await next();
    service.log({
      event: "request",
      request: requestId,
      method: c.req.method,
      // The query stays out: it may hold a sender's token.
      path: service.redact(c.req.path),
      status: c.res.status,
      ms: Math.round(performance.now() - started),
      run: c.get("run"),
    });
  };
}
