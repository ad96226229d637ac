import type { Handler } from "hono";
import { basePath } from "hono/route";
import { nearest } from "../lib/suggest.ts";
import { type AppEnv, linkTo } from "./env.ts";
import { HttpError } from "./problem.ts";

function fits(pattern: string, path: string): boolean {
  const [wanted, given] = [pattern.split("/"), path.split("/")];
  return wanted.length === given.length &&
    wanted.every((part, place) =>
      part.startsWith(":") ? given[place] !== "" : part === given[place]
    );
}

/** A pattern with the segments of `path` for its variables, so that the two can be compared. */
function filled(pattern: string, path: string): string {
  const given = path.split("/");
  return pattern.split("/").map((part, place) => part.startsWith(":") && given[place] || part)
    .join("/");
}

/** Answers 405 if one of `routes` has the path under another method, and 404 otherwise. */
export function noRoute(routes: readonly { method: string; path: string }[]): Handler<AppEnv> {
  return (c) => {
    const path = c.req.path.slice(basePath(c).replace(/\/$/, "").length);
    const known = routes.filter(({ method }) => method !== "ALL");
    const allowed = known.filter((route) => fits(route.path, path));
    if (allowed.length === 0) {
      // A path that lacks its "/v1" would otherwise be nearest to a dashboard page.
      const guess = known.some((route) => fits(route.path, `/v1${path}`))
        ? `/v1${path}`
        : nearest(path, known.map((route) => filled(route.path, path)));
      const hint = guess === undefined
        ? `see ${linkTo(c, "openapi.json")}`
        : `did you mean ${guess}?`;
      throw new HttpError(404, `There is no route ${path}; ${hint}`);
    }
    const methods = [...new Set(allowed.map(({ method }) => method))].join(", ");
    throw new HttpError(405, `${path} takes ${methods}, not ${c.req.method}`, { Allow: methods });
  };
}
