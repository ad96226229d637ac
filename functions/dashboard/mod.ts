/**
 * The dashboard: server-rendered pages, progressively enhanced by a small script.
 *
 * @module
 */
import { type Handler, Hono } from "hono";
import type { Access } from "../access.ts";
import type { AppEnv } from "../env.ts";
import { cachePage, purgeCache } from "./cache.tsx";
import { download } from "./download.ts";
import { editorPage, saveDocument } from "./editor.tsx";
import { historyPage } from "./history.tsx";
import { homePage } from "./home.tsx";
import { pathInApp } from "./links.ts";
import { answerWithPage } from "./problem_page.tsx";
import { signIn, signOut } from "./sign_in.tsx";
import { thumbnail } from "./thumbnail.ts";
import { deliveryPage, replayDelivery, triggerPage, triggersPage } from "./triggers.tsx";
import { archivePipeline, restoreVersion, unlessArchived, versionsPage } from "./versions.tsx";
import { cancelRun, pipelinePage, replayRun, runPage, startRun } from "./workbench.tsx";

export { problemsAsPages } from "./problem_page.tsx";

const PAGES: readonly [method: string, path: string, handler: Handler<AppEnv>][] = [
  ["GET", "/", homePage],
  ["GET", "/new", editorPage],
  ["POST", "/new", saveDocument],
  ["GET", "/pipelines/:name", unlessArchived(pipelinePage)],
  ["POST", "/pipelines/:name", startRun],
  ["GET", "/pipelines/:name/thumbnail", thumbnail],
  ["GET", "/pipelines/:name/edit", unlessArchived(editorPage)],
  ["POST", "/pipelines/:name/edit", saveDocument],
  ["GET", "/pipelines/:name/versions", versionsPage],
  ["POST", "/pipelines/:name/restore", restoreVersion],
  ["POST", "/pipelines/:name/archive", archivePipeline],
  ["GET", "/runs", historyPage],
  ["GET", "/runs/:id", runPage],
  ["GET", "/runs/:id/download", download],
  ["POST", "/runs/:id/cancel", cancelRun],
  ["POST", "/runs/:id/replay", replayRun],
  ["GET", "/triggers", triggersPage],
  ["GET", "/triggers/:name", triggerPage],
  ["GET", "/triggers/:name/deliveries/:id", deliveryPage],
  ["POST", "/triggers/:name/deliveries/:id/replay", replayDelivery],
  ["GET", "/cache", cachePage],
  ["POST", "/cache/purge", purgeCache],
  ["POST", "/sign-out", signOut],
];

/** The pages. They have their own access check, because a session cookie may post to them. */
export function dashboardRoutes(access: Access): Hono<AppEnv> {
  const routes = new Hono<AppEnv>()
    .onError(answerWithPage)
    .on(["GET", "POST"], "/sign-in", (c) => signIn(c, access));
  for (const [method, path, handler] of PAGES) {
    routes.on(method, path, access.signedInToPage, handler);
  }
  // Under a prefix, Hono matches the route "/" only without a trailing slash.
  return routes.use((c, next) =>
    c.req.method === "GET" && c.req.path.endsWith("/") && /^\/(\?|$)/.test(pathInApp(c))
      ? access.signedInToPage(c, async () => void (c.res = await homePage(c)))
      : next()
  );
}
