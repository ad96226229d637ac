/** @jsxRuntime automatic */
/** @jsxImportSource hono/jsx */
import { getCookie } from "hono/cookie";
import { html, raw } from "hono/html";
import type { Child } from "hono/jsx";
import type { ContentfulStatusCode } from "hono/utils/http-status";
import { sha256 } from "../../lib/cache/digest.ts";
import { SESSION_COOKIE } from "../access.ts";
import type { AppContext } from "../env.ts";
import { pathTo } from "./links.ts";
import { SCRIPT } from "./script.ts";
import { STYLE } from "./style.ts";

export interface PageOptions {
  readonly title: string;
  /** The section to highlight in the top bar. */
  readonly section?: keyof typeof SECTIONS;
  /** Default 200. */
  readonly status?: ContentfulStatusCode;
  /** Leaves out the top bar, for a caller who is not signed in. */
  readonly bare?: boolean;
  /** Makes a browser without JavaScript reload the page shortly. */
  readonly unfinished?: boolean;
}

const SECTIONS = { Pipelines: [], Runs: ["runs"], Triggers: ["triggers"], Cache: ["cache"] };

const LOGO = `<svg xmlns='http://www.w3.org/2000/svg' viewBox='0 0 24 24' aria-hidden='true'>\
<rect width='24' height='24' rx='6' fill='#4f46e5'/><path d='M7 7c6 0 3 5 10 5c-7 0-4 5-10 5' \
fill='none' stroke='#fff' stroke-width='1.5'/><path d='M6.5 7h0M6.5 17h0M17.5 12h0' \
stroke='#fff' stroke-width='5' stroke-linecap='round'/></svg>`;

let policy: string | undefined;

/** The style and the script are inline and allowed by their hashes, so no route serves them. */
function contentSecurityPolicy(): string {
  const source = (text: string): string => `'sha256-${sha256(text, "base64")}'`;
  return policy ??= `default-src 'none'; script-src ${source(SCRIPT)}; ` +
    `style-src ${source(STYLE)}; img-src 'self' data:; connect-src 'self'; ` +
    "form-action 'self'; base-uri 'none'; frame-ancestors 'none'";
}

/** The logo and the product's name. */
export function Brand({ href }: { href: string }) {
  return <a class="brand" href={href}>{raw(LOGO)}Edgeline</a>;
}

function TopBar({ c, section }: { c: AppContext; section: PageOptions["section"] }) {
  return (
    <header class="top">
      <a class="skip" href="#main">Skip to the content</a>
      <Brand href={pathTo(c)} />
      <nav aria-label="Sections">
        {Object.entries(SECTIONS).map(([name, path]) => (
          <a href={pathTo(c, path)} aria-current={name === section ? "true" : undefined}>{name}</a>
        ))}
      </nav>
      {getCookie(c, SESSION_COOKIE) && (
        <form method="post" action={pathTo(c, ["sign-out"])}>
          <button type="submit" class="plain">Sign out</button>
        </form>
      )}
    </header>
  );
}

/** Answers with a page. */
export async function page(c: AppContext, options: PageOptions, content: Child): Promise<Response> {
  const { title, section, status = 200, bare, unfinished } = options;
  const body = (
    <div id="app">
      {!bare && <TopBar c={c} section={section} />}
      <main id="main" tabindex={-1}>{content}</main>
    </div>
  );
  // deno-fmt-ignore
  const document = await html`<!doctype html><html lang="en"><head><meta charset="utf-8">
<meta name="viewport" content="width=device-width,initial-scale=1"><title>${title} · Edgeline</title>
<link rel="icon" href="data:image/svg+xml,${encodeURIComponent(LOGO)}">
${unfinished && raw('<noscript><meta http-equiv="refresh" content="2"></noscript>')}
${raw(`<style>${STYLE}</style><script type="module">${SCRIPT}</script>`)}</head>
<body>${body}<p id="toast" role="alert"></p><p id="said" class="unseen" role="status"></p></body></html>`;
  return c.body(`${document}`, status, {
    "Content-Type": "text/html; charset=utf-8",
    "Content-Security-Policy": contentSecurityPolicy(),
    "Cache-Control": "no-store",
    "Referrer-Policy": "same-origin",
  });
}
