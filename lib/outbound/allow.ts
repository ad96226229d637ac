/**
 * Decides which URLs outbound calls may reach.
 *
 * Both the list and the URL go through the parser that `fetch` uses, so case, IDN and the many
 * notations of an IP address cannot make the check and the call disagree. Host names are compared,
 * not the addresses that they resolve to.
 *
 * @module
 */

const DEFAULT_PORTS: Readonly<Record<string, number>> = { "http:": 80, "https:": 443 };

const ENTRY = /^(\[[\da-f:.]+\]|[^\s/\\?#@:*[\]]+)(?::(\d{1,5}))?$/i;

/** Parses a URL, or returns `undefined`. */
export function parseUrl(text: string | URL, base?: URL): URL | undefined {
  try {
    return new URL(text, base);
  } catch {
    return undefined;
  }
}

function parseEntry(entry: string): { hostname: string; port?: number } | undefined {
  const [, host, port] = ENTRY.exec(entry.trim()) ?? [];
  const url = host === undefined ? undefined : parseUrl(`http://${host}:${port ?? 80}`);
  return url && { hostname: url.hostname, port: port === undefined ? undefined : Number(port) };
}

/** Why an entry of the list can match no URL, or nothing if it is well formed. */
export function checkAllowHost(entry: string): string | undefined {
  if (parseEntry(entry) !== undefined) return undefined;
  return `${JSON.stringify(entry)} is not host[:port]; write it as api.example.com, ` +
    "localhost:8080 or [::1]:8080, with no scheme, path or wildcard";
}

/** Why a URL cannot be called whatever the list says, or nothing if it can. */
export function checkUrl(url: URL | undefined): string | undefined {
  if (url === undefined || !Object.hasOwn(DEFAULT_PORTS, url.protocol)) {
    return "it must be a whole URL that begins with http:// or https://";
  }
  if (url.username !== "" || url.password !== "") {
    return "it may not hold a user name or password; send credentials in a header";
  }
}

/**
 * Whether `url` is http or https, holds no credentials, and is on a listed
 * host. An entry with no port stands for the default port of the URL's scheme.
 *
 * @example An entry covers one host and one port
 * ```ts
 * import { assertEquals } from "@std/assert";
 * import { isAllowed } from "./allow.ts";
 *
 * assertEquals(isAllowed("https://API.example.com/v1", ["api.example.com"]), true);
 * assertEquals(isAllowed("https://api.example.com:8443/", ["api.example.com"]), false);
 * ```
 */
export function isAllowed(url: string | URL, allowHosts: readonly string[]): boolean {
  const target = parseUrl(url);
  if (target === undefined || checkUrl(target) !== undefined) return false;
  const usual = DEFAULT_PORTS[target.protocol];
  const port = target.port === "" ? usual : Number(target.port);
  return allowHosts.map(parseEntry)
    .some((entry) => entry?.hostname === target.hostname && (entry.port ?? usual) === port);
}
