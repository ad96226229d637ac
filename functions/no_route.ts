import type { Handler } from "hono";
import { basePath } from "hono/route";
import type { AppEnv } from "./env.ts";
import { HttpError } from "./problem.ts";

function fits(pattern: string, path: string): boolean {
  const [wanted, given] = [pattern.split("/"), path.split("/")];
  return wanted.length === given.length &&
    wanted.every((part, place) =>
      part.startsWith(":") ? given[place] !== "" : part === given[place]
    );
}

/** Answers 405 for a path that one of `routes` has under another method, and else 404. */
export function noRoute(routes: readonly { method: string; path: string }[]): Handler<AppEnv> {
  return (c) => {
    const path = c.req.path.slice(basePath(c).replace(/\/$/, "").length);
    const allowed = routes.filter((route) => route.method !== "ALL" && fits(route.path, path));
    if (allowed.length === 0) {
      throw new HttpError(404, `There is no route ${path}; see /openapi.json`);
    }
    const methods = [...new Set(allowed.map(({ method }) => method))].join(", ");
    throw new HttpError(405, `${path} takes ${methods}, not ${c.req.method}`, { Allow: methods });
  };
}
