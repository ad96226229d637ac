/** @jsxRuntime automatic */
/** @jsxImportSource hono/jsx */
/**
 * Exchanges the token for a session, which a cookie holds.
 *
 * @module
 */
import { deleteCookie, setCookie } from "hono/cookie";
import { readBytes } from "../../lib/input/body.ts";
import { type Access, CHALLENGE, SESSION_COOKIE } from "../access.ts";
import type { AppContext } from "../env.ts";
import { HttpError } from "../problem.ts";
import { goTo, pathTo, urlOf } from "./links.ts";
import { Brand, page } from "./page.tsx";
import { Hidden } from "./parts.tsx";

const SESSION_SECONDS = 7 * 24 * 60 * 60;
/** Anyone may post this form, so its size limit is far below that of other bodies. */
const MAX_FORM_BYTES = 32_768;

function cookieOptions(c: AppContext): Parameters<typeof setCookie>[3] {
  // Behind a proxy that terminates TLS, only the browser's `Origin` may show the scheme.
  const secure = [c.req.url, urlOf(c), c.req.header("origin")]
    .some((url) => url?.startsWith("https:"));
  return { path: pathTo(c).slice(0, -1) || "/", httpOnly: true, sameSite: "Lax", secure };
}

/** The path in `next` if it is a dashboard page, and otherwise the home page. */
function ownPath(c: AppContext, next: string): string {
  const home = pathTo(c);
  // The host is fixed first, so nothing in `next` can name another.
  const { pathname, search } = new URL(`http://host${home}${next.replace(/^\//, "")}`);
  return pathname.startsWith(home) && !pathname.startsWith("//") ? pathname + search : home;
}

/** The sign-in form, which leads to `next`. */
export function signInPage(
  c: AppContext,
  { next, status, error }: { next: string; status?: 401 | 429; error?: string },
): Promise<Response> {
  if (status === 401) c.header("WWW-Authenticate", CHALLENGE["WWW-Authenticate"]);
  return page(
    c,
    { title: "Sign in", status, bare: true },
    <form class="alone" method="post" action={pathTo(c, ["sign-in"])}>
      <Brand href={pathTo(c)} />
      <h1>Sign in</h1>
      <Hidden fields={{ next }} />
      {/* Password managers want a name to file the token under. */}
      <input hidden autocomplete="username" value="edgeline" />
      <div class="field">
        <label for="token">Token</label>
        <input
          id="token"
          name="token"
          type="password"
          autocomplete="current-password"
          aria-describedby="about-token"
          aria-invalid={error && "true"}
          required
          autofocus
        />
        <div id="about-token">
          {error && <p class="error">{error}</p>}
          <p class="hint">
            The value of <code>EDGELINE_TOKEN</code> on this server.
          </p>
        </div>
      </div>
      <button type="submit" class="primary">Sign in</button>
    </form>,
  );
}

/** Shows the sign-in form, or handles its submission. */
export async function signIn(c: AppContext, access: Access): Promise<Response> {
  if (!access.hasToken) return goTo(c, []);
  if (c.req.method !== "POST") return signInPage(c, { next: "/" });
  const bytes = await readBytes(c.req.raw, MAX_FORM_BYTES).catch(() => {
    throw new HttpError(400, "The sign-in form is too long, or it broke off");
  });
  const form = new URLSearchParams(new TextDecoder().decode(bytes));
  const next = form.get("next") ?? "/";
  let session: string | undefined;
  try {
    session = access.signIn(c, form.get("token")?.trim() ?? "", SESSION_SECONDS);
  } catch (error) {
    if (!(error instanceof HttpError)) throw error;
    const wait = error.headers["Retry-After"];
    c.header("Retry-After", wait);
    return signInPage(c, { next, status: 429, error: `${error.message}. Try again in ${wait} s.` });
  }
  if (session === undefined) {
    return signInPage(c, { next, status: 401, error: "That is not this server's token." });
  }
  setCookie(c, SESSION_COOKIE, session, { ...cookieOptions(c), maxAge: SESSION_SECONDS });
  return c.redirect(ownPath(c, next), 303);
}

/** Makes the browser forget its session. */
export function signOut(c: AppContext): Response {
  deleteCookie(c, SESSION_COOKIE, cookieOptions(c));
  return goTo(c, ["sign-in"]);
}
