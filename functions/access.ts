/**
 * Authenticates callers. There are no roles: an authenticated caller may do everything.
 *
 * @module
 */
import type { Context, MiddlewareHandler } from "hono";
import { getCookie } from "hono/cookie";
import { EdgelineError } from "../lib/errors.ts";
import type { AppContext, AppEnv } from "./env.ts";
import { isLoopback, peerAddress } from "./peer.ts";
import { HttpError } from "./problem.ts";
import { TokenCheck } from "./token_check.ts";

/**
 * Named here, since `deno doc` cannot see into npm packages.
 *
 * @internal
 */
type HonoContext = Context;

/** Who may call. */
export interface AccessOptions {
  /** The bearer token that every route but health, sign-in and deliveries needs. */
  readonly token?: string;
  /**
   * Who may call when there is no token. `refuse` (the default): nobody. `loopback`: requests from
   * this machine to a loopback host name. `allow`: everybody, for an app behind your own
   * authentication.
   */
  readonly withoutToken?: "refuse" | "loopback" | "allow";
  /** The caller's address, used to rate-limit wrong tokens. Default: the socket's address. */
  readonly clientAddress?: (c: HonoContext) => string | undefined;
}

export const SESSION_COOKIE = "edgeline_session";

const READS = new Set(["GET", "HEAD", "OPTIONS"]);

/** The header of every 401. */
export const CHALLENGE: Readonly<Record<string, string>> = {
  "WWW-Authenticate": 'Bearer realm="Edgeline"',
};

function comesFromAnotherSite(c: AppContext): boolean {
  const site = c.req.header("sec-fetch-site");
  if (site !== undefined) return site !== "same-origin" && site !== "none";
  const origin = c.req.header("origin");
  if (origin === undefined) return false;
  const own = [c.req.url, c.var.root].filter((url) => URL.canParse(url)).map((url) =>
    new URL(url).host
  );
  // The scheme is left out, since a proxy that ends TLS changes it.
  return !URL.canParse(origin) || !own.includes(new URL(origin).host);
}

/** The middleware that guards the routes. */
export class Access {
  readonly #options: AccessOptions;
  readonly #tokenCheck: TokenCheck | undefined;

  /** `maxFailures` is the number of wrong tokens that an address may try in a minute. */
  constructor(options: AccessOptions, maxFailures: number) {
    const token = options.token?.trim();
    if (token && !/^[\x20-\x7e]+$/.test(token)) {
      throw new EdgelineError("The token cannot be sent in a header: use printable ASCII only");
    }
    this.#options = options;
    this.#tokenCheck = token ? new TokenCheck(token, maxFailures) : undefined;
  }

  /** Rejects cross-site writes (CSRF). */
  readonly sameSite: MiddlewareHandler<AppEnv> = (c, next) => {
    if (READS.has(c.req.method) || !comesFromAnotherSite(c)) return next();
    throw new HttpError(403, "A page of another site may not change anything here");
  };

  /** Without a token, rejects a `Host` that is not loopback, to prevent DNS rebinding. */
  readonly ownHost: MiddlewareHandler<AppEnv> = (c, next) => {
    if (this.#tokenCheck !== undefined || this.#options.withoutToken !== "loopback") return next();
    const hosts = [c.req.url, `http://${c.req.header("host") ?? "localhost"}`]
      .map((url) => URL.canParse(url) ? new URL(url).hostname : "");
    if ([...hosts, peerAddress(c) ?? "localhost"].every(isLoopback)) return next();
    throw new HttpError(
      403,
      "Without a token this server answers only to localhost; set EDGELINE_TOKEN to serve other hosts",
    );
  };

  /** Requires the token. A session cookie is enough for reads. */
  readonly signedIn: MiddlewareHandler<AppEnv> = (c, next) => {
    this.#admit(c, READS.has(c.req.method));
    return next();
  };

  /** Requires the token or a session cookie. */
  readonly signedInToPage: MiddlewareHandler<AppEnv> = (c, next) => {
    this.#admit(c, true);
    return next();
  };

  get hasToken(): boolean {
    return this.#tokenCheck !== undefined;
  }

  /**
   * Returns a session that lasts `seconds`, if `given` is the token.
   *
   * @throws {HttpError} 429 after too many wrong tokens.
   */
  signIn(c: AppContext, given: string, seconds: number): string | undefined {
    if (!this.#tokenCheck?.matches(given, this.#addressOf(c))) return undefined;
    return this.#tokenCheck.sessionUntil(Date.now() + seconds * 1000);
  }

  #addressOf(c: AppContext): string | undefined {
    return (this.#options.clientAddress ?? peerAddress)(c);
  }

  #admit(c: AppContext, takesSession: boolean): void {
    if (this.#tokenCheck === undefined) {
      if ((this.#options.withoutToken ?? "refuse") !== "refuse") return;
      throw new HttpError(
        503,
        "This server has no token, so it refuses API calls; set EDGELINE_TOKEN to a long random " +
          "value (or give createApp a token), and deploy again",
      );
    }
    const given = /^Bearer +(.+)$/i.exec(c.req.header("authorization") ?? "")?.[1];
    if (given !== undefined) {
      if (this.#tokenCheck.matches(given, this.#addressOf(c))) return;
      throw new HttpError(401, "The token is wrong", CHALLENGE);
    }
    const session = takesSession ? getCookie(c, SESSION_COOKIE) : undefined;
    if (session && this.#tokenCheck.admits(session, this.#addressOf(c))) return;
    throw new HttpError(
      401,
      "Send the token in the header Authorization: Bearer <token>",
      CHALLENGE,
    );
  }
}
