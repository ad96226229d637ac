import type { Context } from "hono";

interface Connection {
  /** From `Deno.serve`. */
  remoteAddr?: { hostname?: string };
  /** From Hono's server for Node. */
  incoming?: { socket?: { remoteAddress?: string } };
}

/** The address that a request came from, where the server says. No header is believed. */
export function peerAddress(c: Context): string | undefined {
  const connection = c.env as Connection | undefined;
  return connection?.remoteAddr?.hostname ?? connection?.incoming?.socket?.remoteAddress;
}

/** Whether a host name or an address is this machine's own. */
export function isLoopback(host: string): boolean {
  return /^(localhost|.+\.localhost|(::ffff:)?127(\.\d{1,3}){3}|::1|\[::1\])$/i.test(host);
}
