/** @jsxRuntime automatic */
/** @jsxImportSource hono/jsx */
import type { MiddlewareHandler } from "hono";
import type { AppContext, AppEnv } from "../env.ts";
import { HttpError, type Problem, problemOf } from "../problem.ts";
import { pathInApp, pathTo } from "./links.ts";
import { page } from "./page.tsx";
import { Issues } from "./parts.tsx";
import { signInPage } from "./sign_in.tsx";

const API = /^\/(v1|webhooks|health|openapi\.json)([/?]|$)/;

/** The dashboard page that submitted the form, if the browser names it. */
function formPageOf(c: AppContext): string | undefined {
  const referer = c.req.method === "POST" ? c.req.header("referer") : undefined;
  return referer?.startsWith(`${new URL(c.req.url).origin}/`) ? referer : undefined;
}

function problemPage(c: AppContext, problem: Problem): Promise<Response> {
  const { status, title, detail, errors } = problem;
  if (status === 401) {
    return signInPage(c, { next: c.req.method === "GET" ? pathInApp(c) : "/", status });
  }
  const back = formPageOf(c);
  return page(
    c,
    { title, status },
    <div class="alone">
      <p class="hint">Error {status}</p>
      <h1>{title}</h1>
      <div id="problem">
        <p>{detail}</p>
        {status !== 422 && <Issues issues={errors} />}
      </div>
      <a class="button" href={back ?? pathTo(c)}>{back ? "Go back" : "Go to the pipelines"}</a>
    </div>,
  );
}

/** The error handler of pages. */
export function answerWithPage(error: unknown, c: AppContext): Promise<Response> {
  const headers = error instanceof HttpError ? error.headers : {};
  for (const [name, value] of Object.entries(headers)) c.header(name, value);
  return problemPage(c, problemOf(error, c));
}

/** Renders a problem as a page for browsers, when it arose outside the pages and the API. */
export const problemsAsPages: MiddlewareHandler<AppEnv> = (c, next) => {
  if (!c.req.header("accept")?.includes("text/html")) return next();
  if (API.test(pathInApp(c))) return next();
  return next().then(async () => {
    if (c.res.headers.get("content-type") !== "application/problem+json") return;
    c.res = await problemPage(c, await c.res.json());
  });
};
