/**
 * Links between pages. They are paths, never URLs, so they work under any host name.
 *
 * @module
 */
import { basePath } from "hono/route";
import { type AppContext, linkTo } from "../env.ts";

/** The names and values of a query. One that is `undefined` is left out. */
export type LinkQuery = Readonly<Record<string, string | number | undefined>>;

/** The path of a page, given by its segments. */
export function pathTo(
  c: AppContext,
  segments: readonly string[] = [],
  query: LinkQuery = {},
): string {
  const url = new URL(linkTo(c, ...segments), c.req.url);
  for (const [name, value] of Object.entries(query)) {
    if (value !== undefined) url.searchParams.set(name, `${value}`);
  }
  return url.pathname + url.search;
}

/** The whole URL of a path, for use outside the browser. */
export function urlOf(c: AppContext, ...segments: readonly string[]): string {
  return new URL(linkTo(c, ...segments), c.req.url).href;
}

/** The path and query of the request, from the app's root. */
export function pathInApp(c: AppContext): string {
  const { pathname, search } = new URL(c.req.url);
  const depth = basePath(c).split("/").filter(Boolean).length;
  return `/${pathname.split("/").slice(depth + 1).join("/")}${search}`;
}

/** Redirects to a page after a form was posted. */
export function goTo(c: AppContext, segments: readonly string[], query?: LinkQuery): Response {
  return c.redirect(pathTo(c, segments, query), 303);
}
