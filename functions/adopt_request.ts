/**
 * Lets the app be mounted in an app of another copy of Hono.
 *
 * A linked clone imports its own version of Hono, whichever the user has. Each copy keeps a
 * request's routes under a symbol of its own, and `hono/route` reads only that of its copy.
 *
 * @module
 */
import type { Context } from "hono";
import { HonoRequest } from "hono/request";
import { EdgelineError } from "../lib/errors.ts";

/** Lets `hono/route` read a request that another copy of Hono has routed. */
export function adoptRequest({ req }: Context): void {
  if (req instanceof HonoRequest) return;
  const [ours, theirs] = [HonoRequest.prototype, Object.getPrototypeOf(req)]
    .map(Object.getOwnPropertySymbols);
  if (ours.length !== 1 || theirs.length !== 1) {
    throw new EdgelineError(
      "Edgeline cannot be routed to by this version of Hono; give createApp a basePath, and " +
        "pass it whole requests with app.fetch",
    );
  }
  Reflect.set(req, ours[0], Reflect.get(req, theirs[0]));
}
